"""What a run of TB2J with spin-orbit coupling says, and which runs would say the rest.

TB2J tilts two spins a little, so a run measures only the 2×2 block of a tensor across the moments.
Three directions give a whole tensor. But the bonds of an orbit lie differently to the moments, and
symmetry relates them, so fewer runs often do.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import run
from jsymm.arrays import IDENTITY, Floats, norms
from jsymm.dft.tb2j.exchange_out import Tb2jFile
from jsymm.errors import JsymmError

# Moments that are nearly along an axis must not seem to measure a component along it.
UNSEEN = 0.05
_DIRECTIONS = sorted(
    (v for v in itertools.product((1, 0, -1), repeat=3) if v > (0, 0, 0)),
    key=lambda v: (np.abs(v).sum(), v[2] == 0),
)


def across_projectors(directions: Floats) -> Floats:
    """(..., 3, 3): the projector onto the plane across each direction; 1 where that is zero."""
    units = directions / np.maximum(norms(directions), 1e-12)[..., None]
    return np.asarray(IDENTITY - units[..., None] * units[..., None, :])


def looks_unmerged(file: Tb2jFile) -> bool:
    """Whether the tensors' entries along the moments stand out, as they do in a single run.

    There they differ from those across by about the exchange itself. A real anisotropy is smaller
    than that, or else shows across the moments too.
    """
    directions = file.moments[file.bonds[:, 0]]
    across = across_projectors(directions)
    symmetric = (file.couplings + file.couplings.swapaxes(1, 2)) / 2
    block = across @ symmetric @ across
    mean = np.trace(block, axis1=1, axis2=2) / 2
    along = np.trace(symmetric, axis1=1, axis2=2) - 3 * mean
    anisotropy = np.linalg.norm(block - mean[:, None, None] * across) / 2**0.5
    return bool(np.linalg.norm(along) > max(2 * anisotropy, 0.1 * np.linalg.norm(mean)))


def _rows(orbit: BondOrbit, direction: Sequence[float]) -> Floats:
    across = across_projectors(np.array(direction, dtype=float))
    return (across @ orbit.input_basis @ across).swapaxes(0, 1).reshape(len(orbit.parameters), -1).T


def fewest_directions(unknown: Iterable[tuple[BondOrbit, Floats]]) -> list[tuple[int, ...]]:
    """The fewest directions of the moments whose runs fix what is unknown; axes if they will do.

    Each orbit comes with rows that span its unknown parameters.
    """
    open_ones = [(orbit, null) for orbit, null in unknown if len(null)]
    products = {
        direction: [
            (rows := _rows(o, direction) @ null.T).T @ rows / o.size for o, null in open_ones
        ]
        for direction in _DIRECTIONS
    }

    def fixes_all(chosen: tuple[tuple[int, ...], ...]) -> bool:
        sums = map(sum, zip(*map(products.__getitem__, chosen), strict=True))
        return all(np.linalg.eigvalsh(each)[0] > (2 * UNSEEN) ** 2 for each in sums)

    options = (c for count in (1, 2) for c in itertools.combinations(_DIRECTIONS, count))
    by_cost = sorted(options, key=lambda chosen: (len(chosen), np.abs(chosen).sum()))
    return list(next(filter(fixes_all, by_cost), _DIRECTIONS[:3])) if open_ones else []


def directions_text(directions: Sequence[tuple[int, ...]]) -> str:
    """Such as "one run with the moments along x"."""
    names = ["xyz"[v.index(1)] if sum(map(abs, v)) == 1 else str(v) for v in directions]
    count = ("one run", "two runs", "three runs")[len(names) - 1]
    return f"{count} with the moments along {' and '.join(names)}"


def tb2j_directions(source: Any, **options: Any) -> list[tuple[int, ...]]:
    """The fewest Cartesian directions of the moments whose TB2J runs fix every exchange tensor.

    `source` and `options` are as for `analyze`. `symmetrize` merges the runs.
    """
    orbits = run(source, settings_from(options)).orbits
    if not orbits:
        raise JsymmError("no bond is within the cutoff. Raise it.", "no-bonds")
    return fewest_directions((orbit, np.eye(len(orbit.parameters))) for orbit in orbits)
