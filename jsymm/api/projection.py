"""The allowed exchange that is nearest to given matrices, in the least-squares sense."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jsymm.api.analysis import Analysis, Orbit
from jsymm.arrays import IDENTITY, Floats, FrozenArrays, Ints, Mask
from jsymm.checks import number_array
from jsymm.clusters.orbits import places_in
from jsymm.errors import JsymmError, quoted
from jsymm.model.values import nearest_combination


@dataclass(frozen=True, eq=False)
class OrbitProjection:
    """`norm` and `forbidden` are root mean squares, over the given matrices, of Frobenius norms."""

    index: int
    orbit: Orbit
    values: dict[str, Any]  # None where the given parts of the matrices leave a value open
    bonds_given: int
    norm: float
    forbidden: float
    completed: dict[str, float]  # `values`, with the least anisotropy in what is open
    null: Floats  # rows that span what is open


@dataclass(frozen=True, eq=False)
class Projection(FrozenArrays):
    """Exchange matrices from any source, projected onto those that symmetry allows."""

    orbits: tuple[OrbitProjection, ...]
    """Each with `index`, `values`, `bonds_given`, `norm` and `forbidden`."""
    matrices: Floats
    """The allowed matrix that takes the place of each given one."""


def bond_row(result: Analysis, bond: Any) -> list[int]:
    """From (i, j, offset), with sites as indices or labels, or from an `OrbitBond`."""
    labels = result.structure.labels
    try:
        i, j, offset = (bond.i, bond.j, bond.offset) if hasattr(bond, "offset") else bond
        row = [*(labels.index(end) if isinstance(end, str) else end for end in (i, j)), *offset]
    except (TypeError, ValueError):
        row = []
    if len(row) != 5 or not all(isinstance(n, int | np.integer) and abs(int(n)) < 1e9 for n in row):
        raise JsymmError(f"a bond is (i, j, [n1, n2, n3]) with known sites, not {quoted(bond)}.")
    return list(map(int, row))


def locate(result: Analysis, rows: Ints) -> tuple[Ints, Ints, Mask]:
    """Each bond's orbit, its place in it, and whether it is listed the other way round."""
    numbers, places, backward = places_in([orbit.members for orbit in result.orbits], rows)
    absent = (numbers < 0) | (rows[:, :2] < 0).any(axis=1)
    if absent.any():
        i, j, *offset = rows[absent.argmax()].tolist()
        raise JsymmError(
            f"no orbit holds the bond from site {i} to site {j} in cell {offset}. Check it against "
            "the pairs and the cutoff."
        )
    return numbers, places, backward > 0


def project(result: Analysis, bonds: Sequence[Any], matrices: Any) -> Projection:
    """Project exchange matrices (n, 3, 3), in the input's frame, onto what symmetry allows.

    `bonds` are (i, j, offset), in either direction. Orbits may be given in part.
    """
    rows = np.array([bond_row(result, bond) for bond in bonds], dtype=np.int64).reshape(-1, 5)
    given = number_array(matrices, (len(rows), 3, 3), "the matrices")
    whole = np.broadcast_to(IDENTITY, (len(rows), 2, 3, 3))
    return projected(result, rows, given, whole, 1e-9)


def projected(
    result: Analysis, rows: Ints, given: Floats, valid: Floats, floor: float
) -> Projection:
    """`project`, for matrices M of which only P M Q counts, with the projectors (P, Q) in `valid`.

    A change of the parameters that alters those parts by less than `floor` is left open.
    """
    numbers, places, backward = locate(result, rows)
    allowed, orbits = np.empty_like(given), []
    for number in np.unique(numbers).tolist():
        orbit, own = result.orbits[number], numbers == number
        basis = orbit.input_basis[places[own]]
        basis = np.where(backward[own, None, None, None], basis.swapaxes(2, 3), basis).swapaxes(
            0, 1
        )
        left, right = valid[own].swapaxes(0, 1)
        seen, target = (left @ basis @ right).reshape(len(basis), -1), left @ given[own] @ right
        sizes, axes = np.linalg.eigh(seen @ seen.T / own.sum())
        fixed, null = axes.T[sizes > floor**2], axes.T[sizes <= floor**2]
        weights, fitted = nearest_combination(fixed @ seen, target.ravel())
        weights = weights @ fixed
        if len(null):
            start = basis[:, 0]
            anisotropic = start - np.trace(start, axis1=1, axis2=2)[:, None, None] / 3 * IDENTITY
            parts = (np.tensordot(each, anisotropic, 1) for each in (null, weights))
            weights = weights - nearest_combination(*parts)[0] @ null
        allowed[own] = np.tensordot(weights, basis, 1)
        completed = dict(zip(orbit.parameters, weights.tolist(), strict=True))
        is_open = dict(zip(completed, np.linalg.norm(null, axis=0) > max(floor, 1e-6), strict=True))
        orbits.append(
            OrbitProjection(
                index=number,
                orbit=orbit,
                values={name: None if is_open[name] else x for name, x in completed.items()},
                bonds_given=len(set(places[own])),
                norm=float(np.linalg.norm(target) / np.sqrt(own.sum())),
                forbidden=float(np.linalg.norm(target.ravel() - fitted) / np.sqrt(own.sum())),
                completed=completed,
                null=null,
            )
        )
    return Projection(tuple(orbits), allowed)
