"""The eigenvalues of J(q) along the path of Setyawan and Curtarolo, which ASE gives."""

from typing import NamedTuple

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.errors import JsymmError
from jsymm.magnetism.states.spectrum import Spectrum

_POINTS = 300


class Bands(NamedTuple):
    """A row of NaN in `energies` marks each jump of the path."""

    distances: Floats  # along the path, in Å⁻¹
    energies: Floats  # (points, modes), in meV per spin
    ticks: list[tuple[float, str]]


def bands_of(spectrum: Spectrum, is_layer: bool) -> Bands:
    from ase.cell import Cell
    from ase.dft.kpoints import parse_path_string

    vacuum = norms(spectrum.reciprocal).argmin()
    try:
        path = Cell(spectrum.lattice).bandpath(
            npoints=0, pbc=[not is_layer or axis != vacuum for axis in range(3)]
        )
    except (RuntimeError, AssertionError, ValueError):
        raise JsymmError("ASE finds no standard path for this lattice.", "no-path") from None
    sections = parse_path_string(path.path)
    corners = [
        np.array([path.special_points[n] for n in names]) @ spectrum.reciprocal
        for names in sections
    ]
    step = sum(norms(np.diff(points, axis=0)).sum() for points in corners) / _POINTS
    distances, energies, end = [], [], 0.0
    ticks: dict[float, str] = {}
    for names, points in zip(sections, corners, strict=True):
        marks = end + np.append(0, norms(np.diff(points, axis=0)).cumsum())
        along = np.union1d(marks, np.arange(end, marks[-1], step))
        found = spectrum.eigenvalues(
            np.column_stack([np.interp(along, marks, x) for x in points.T])
        )
        distances += [along, along[-1:]]
        energies += [found, found[:1] * np.nan]
        for mark, name in zip(marks.tolist(), names, strict=True):
            ticks[mark] = (ticks[mark] + "|" if mark in ticks else "") + name.replace("G", "Γ")
        end = float(marks[-1])
    return Bands(np.concatenate(distances[:-1]), np.concatenate(energies[:-1]), list(ticks.items()))
