"""The smallest supercell that serves, and the most compact of its size.

Every sublattice of each index is tried, modulo the crystal's rotations. Once a budget of trials is
spent, only promising ones are, and the result is no longer proven to be the smallest.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.supercell import MAX_ATOMS, hermite, hermite_forms
from jsymm.arrays import Ints, Mask, nearest_integers, norms, sort_key
from jsymm.dft.plan.couplings import Couplings
from jsymm.errors import JsymmError
from jsymm.structure.geometry import reduction
from jsymm.structure.slab import as_layer, vacuum_axis

_MOST_LISTED = 20_000
_TRIALS, _PROMISING = 1500, 40


def _contains(forms: Ints, vectors: Ints) -> Mask:
    """(forms, vectors): whether the vector belongs to the sublattice."""
    found = np.empty((len(forms), len(vectors)), dtype=bool)
    for start in range(0, len(forms), 256):
        steps = vectors @ np.linalg.inv(forms[start : start + 256])
        found[start : start + 256] = np.abs(steps - np.rint(steps)).max(axis=2) < 1e-6
    return found


def _clashes(couplings: Couplings) -> Ints:
    """The lattice vectors by which two bonds between the same sites differ."""
    bonds = couplings.both_ways
    found = []
    for pair in np.unique(bonds[:, :2], axis=0):
        offsets = bonds[(bonds[:, :2] == pair).all(axis=1), 2:]
        found.append(np.unique((offsets[:, None] - offsets).reshape(-1, 3), axis=0))
    return np.unique(np.vstack(found), axis=0)


def across_vacuum(analysis: AllowedTerms) -> Ints | None:
    """The primitive lattice vector across a layer's vacuum, which every supercell must keep."""
    structure = analysis.structure
    if (axis := vacuum_axis(structure)) is None:
        return None
    moved = nearest_integers(as_layer(structure).positions - structure.positions)[:, axis]
    for i, j, *cell in (orbit.members.rows.T for orbit in analysis.orbits):
        if all(structure.periodic) and (cell[axis] - moved[j] + moved[i]).any():
            return None  # bonds cross the gap, so the user takes it for a crystal
    return np.asarray(analysis.axes.symmetry.unfolding.matrix[axis])


def _distinct(
    analysis: AllowedTerms, forms: Ints, vacuum: Ints | None, avoided: Ints | None = None
) -> Iterator[Ints]:
    """One of each set of sublattices that the rotations relate, the most compact first.

    Each keeps the `vacuum` vector. Those that hold fewer of the `avoided` vectors come earlier.
    """
    symmetry = analysis.axes.symmetry
    if vacuum is not None:
        forms = forms[_contains(forms, vacuum[None])[:, 0]]
    cells = [reduction(cell) @ cell for cell in forms @ symmetry.ideal_lattice]
    edges = np.sort(norms(np.reshape(cells, (-1, 3, 3))))
    wishes = [-sort_key(edges[:, 0]), sort_key((edges**2).sum(axis=1))]
    wishes += [] if avoided is None else [_contains(forms, avoided).sum(axis=1)]
    seen, shapes = np.zeros(len(forms), dtype=bool), sort_key(edges)
    for k in np.lexsort(wishes):
        if not seen[k]:
            yield forms[k]
            alike = np.flatnonzero((np.abs(shapes - shapes[k]) < 10).all(axis=1))
            images = (forms[k] @ symmetry.group.rotations.swapaxes(1, 2)).reshape(-1, 3)
            inside = _contains(forms[alike], images).reshape(len(alike), -1, 3)
            seen[alike] |= (inside.sum(axis=2) == 3).any(axis=1)


def sublattices(analysis: AllowedTerms, index: int) -> list[Ints]:
    """The supercells of this index that no rotation relates, the most compact first."""
    vacuum, forms = across_vacuum(analysis), hermite_forms(index, _MOST_LISTED)
    return [_tidied(analysis, each, vacuum) for each in _distinct(analysis, forms, vacuum)]


def smallest_matrix(
    analysis: AllowedTerms, couplings: Couplings, serves: Callable[[Ints], bool]
) -> tuple[Ints, bool]:
    """The smallest supercell that `serves`, in the primitive basis, and whether that is proven."""
    symmetry, vacuum = analysis.axes.symmetry, across_vacuum(analysis)
    budget = max(
        _PROMISING,
        _TRIALS * min(1.0, 30 / len(couplings.names)) ** 1.5 * min(1.0, 8 / analysis.chosen.sum()),
    )
    index, is_proven = 1, True
    while index * len(symmetry.positions) <= MAX_ATOMS:
        is_complete = budget > 0 and index**2 < _MOST_LISTED
        forms = hermite_forms(index, _MOST_LISTED if is_complete or vacuum is not None else 1500)
        trials = _distinct(analysis, forms, vacuum, None if is_complete else _clashes(couplings))
        for matrix in itertools.islice(trials, None if is_complete else _PROMISING):
            budget -= 1
            if serves(matrix):
                return _tidied(analysis, matrix, vacuum), is_proven
        is_proven &= is_complete
        index += 1 + (0 if is_complete else index // 16)
    raise JsymmError(
        f"no supercell of up to {MAX_ATOMS:,} atoms separates the parameters. Lower the cutoff.",
        "too-large",
    )


def _tidied(analysis: AllowedTerms, matrix: Ints, vacuum: Ints | None) -> Ints:
    """The user's own cell if it is equivalent; else short vectors, with a layer's vacuum last."""
    symmetry = analysis.axes.symmetry
    own = symmetry.unfolding.matrix
    if any((hermite(matrix @ turn.T) == hermite(own)).all() for turn in symmetry.group.rotations):
        return own
    if vacuum is None or (axis := vacuum_axis(analysis.structure)) is None:
        return np.asarray(reduction(matrix @ symmetry.lattice) @ matrix)
    # In the user's basis with the vacuum first, the other rows of the normal form lie in the plane.
    axes = np.roll(own, -axis, axis=0)
    count = symmetry.unfolding.index
    plane = hermite(nearest_integers(matrix @ np.linalg.inv(axes) * count))[1:] @ axes // count
    basis = np.vstack([plane, 100 * vacuum])
    return np.vstack([(reduction(basis @ symmetry.lattice) @ basis)[:2], vacuum])
