"""The symmetry of a crystal that leaves no doubt about it, without a finder's search.

Every operation maps a reduced cell onto itself, and one chosen atom onto an atom of its kind, so
there are few candidates. If each either holds almost exactly, or fails by more than twice the
tolerance, then every search at that tolerance finds the same ones. Otherwise there is no answer.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import spglib

from jsymm.arrays import Floats, Ints, Mask, inverse, nearest_integers
from jsymm.structure.geometry import cell_count, primitive_basis, volume
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.finders import Crystal
from jsymm.symmetry.naming import named_group
from jsymm.symmetry.symmetry import Symmetry, folded, symmetry_from

# A finder may start from another atom than ours, which can halve a candidate's miss.
_MARGIN = 2.5
# As a share of the tolerance: a crystal that is this close to its symmetry has it for any finder.
EXACT = 1 / 20
# Mismatches are squares, which rounding blurs below this.
_LEAST_TOLERANCE = 1e-5
_MOST_PAIRS, _BATCH = 20_000_000, 30_000
_MOST_SITES = 1000
_OTHER_KIND = 1e4
_EVERY = slice(None)
# The axes come first, so that the identity is the first rotation.
_SHORT = np.array([step for step in itertools.product((1.0, 0.0, -1.0), repeat=3) if any(step)])
_SHORT = _SHORT[np.argsort(np.abs(_SHORT).sum(axis=1) - _SHORT.min(axis=1), kind="stable")]


class Measured(NamedTuple):
    symmetry: Symmetry
    is_isolated: bool  # no search up to the loose tolerance could find more


class _Atoms:
    """Compares many points with all atoms in one product of matrices.

    A point is a phase for each axis, weighted by the cell's height, and one for its kind. The
    mismatch of two points is then 0 if they coincide, and never above their squared distance.
    """

    def __init__(self, back: Floats, positions: Floats, kinds: Floats) -> None:
        self.positions, self._kinds = positions, kinds
        scales = [1 / (6 * np.pi**2 * (x * x + y * y + z * z)) for x, y, z in back.T.tolist()]
        self._total = sum(scales) + _OTHER_KIND
        self._own = _on_circles(positions, kinds)
        self._phases = (self._own * (*scales, _OTHER_KIND)).view(float).T

    def is_crowded(self, reach: float) -> bool:
        overlaps = self._own.view(float).dot(self._phases)
        return int(np.count_nonzero(overlaps > self._total - reach**2)) > len(overlaps)

    def tried(self, transposed: Floats | None, shifts: Floats, sites: slice) -> tuple[Floats, Ints]:
        """For each candidate, the largest mismatch of these sites, and the atoms that they hit."""
        points, count = self.positions[sites], len(self.positions)
        if len(shifts) * len(points) * count > _MOST_PAIRS:
            raise _NoAnswer
        if transposed is None:
            phases = self._own[sites] * _on_circles(shifts, 0.0)[:, None]
        else:
            phases = _on_circles(points @ transposed + shifts[:, None], self._kinds[sites])
        flat, best, hits = phases.view(float).reshape(-1, 8), [], []
        for start in range(0, len(flat), step := _BATCH // count + 1):
            overlaps = flat[start : start + step].dot(self._phases)
            hits.append(overlaps.argmax(axis=1))
            best.append(overlaps.take(hits[-1] + np.arange(0, overlaps.size, count)))
        least, hit = (
            (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(len(shifts), -1)
            for parts in (best, hits)
        )
        return self._total - least.min(axis=1), hit

    def few(self, count: int) -> slice:
        """Sites from all over the list. They rule out most candidates."""
        step = len(self.positions) // count + 1
        return slice(step // 2, None, step)


class _NoAnswer(Exception):
    pass


def _on_circles(points: Floats, kinds: Floats | float) -> Any:
    turns = np.empty((*points.shape[:-1], 4))
    turns[..., :3], turns[..., 3] = points, kinds
    return np.exp(2j * np.pi * turns)


def _lattice_rotations(lattice: Floats, reach: float) -> tuple[Floats, list[float]]:
    """Of a reduced cell, transposed, with about the square of what each misses by."""
    vectors = _SHORT.dot(lattice)
    products = vectors.dot(vectors.T)
    squares = products.diagonal().tolist()
    a, b, c = (square**0.5 for square in squares[:3])
    first, second, third = (
        [(k, abs(x / size - size) / 2) for k, x in enumerate(squares) if low < x < high]
        for size in (a, b, c)
        for low, high in [(size * (size - 2 * reach), size * (size + 2 * reach))]
    )
    dots = {k: products[k].tolist() for k, _ in first + second}
    triples, misses = [], []
    for (i, along_a), (j, along_b) in itertools.product(first, second):
        if (ab := abs(dots[i][j] - dots[0][1]) / (a + b)) < reach:
            for k, along_c in third:
                ac, bc = (
                    abs(dots[i][k] - dots[0][2]) / (a + c),
                    abs(dots[j][k] - dots[1][2]) / (b + c),
                )
                if ac < reach and bc < reach:
                    triples.append((i, j, k))
                    misses.append(max(along_a, along_b, along_c, ab, ac, bc) ** 2)
    return _SHORT.take(triples, axis=0), misses


def _translations(
    crystal: Crystal, kinds: Floats, is_rare: Mask, tight: float, reach: float
) -> Iterator[tuple[Floats, bool]]:
    """The pure translations, and whether no further one is near.

    The first answer rests on a few atoms, and can hold too many. Each next one rests on more.
    """
    if np.count_nonzero(is_rare) == 1:
        yield np.zeros((1, 3)), True
        return
    back = inverse(crystal.cell)
    atoms = _Atoms(back, crystal.points.dot(back), kinds)
    shifts, is_isolated = atoms.positions[is_rare], True
    shifts -= shifts[0]
    for sites in (atoms.few(9), atoms.few(41), _EVERY):
        misses = atoms.tried(None, shifts, sites)[0].tolist()
        if near := [k for k, miss in enumerate(misses) if tight**2 <= miss < reach**2]:
            is_isolated &= atoms.tried(None, shifts[near], _EVERY)[0].min() > reach**2
        shifts = shifts[[miss < tight**2 for miss in misses]]
        yield shifts, is_isolated


def _primitive_cell(cell: Floats, translations: Floats) -> Floats:
    """Reduced, and right-handed."""
    if (index := len(translations)) > 1:
        cell = primitive_basis(np.rint(translations * index) % index / index).dot(cell)
    reduced: Floats | None = quietly(spglib.niggli_reduce, cell)
    if reduced is None:
        raise _NoAnswer
    return reduced if volume(reduced) > 0 else -reduced


def _folding(positions: Floats, kinds: Ints, index: int) -> tuple[Ints, Ints] | None:
    """Each atom's primitive site, and the first atom of each. The deviation will check them."""
    if index == 1:
        return np.arange(len(kinds)), np.arange(len(kinds))
    # The odd shift keeps round coordinates away from the edges of the grid.
    grid = np.floor(positions * 512 + 0.371_937_1).astype(np.int64) & 511
    copies: dict[int, list[int]] = {}
    for atom, key in enumerate((grid.dot((1, 1 << 9, 1 << 18)) + (kinds << 27)).tolist()):
        copies.setdefault(key, []).append(atom)
    if set(map(len, copies.values())) != {index}:
        return None
    table = np.array(list(copies.values()))
    return table.ravel().argsort() // index, table[:, 0]


def _measured(crystal: Crystal, tolerance: float, loose: float) -> Measured:
    tight, reach = _MARGIN * tolerance, _MARGIN * max(tolerance, loose)
    counts = np.bincount(crystal.kinds)
    kinds, is_rare = crystal.kinds / len(counts), crystal.kinds == counts.argmin()
    for translations, is_isolated in _translations(crystal, kinds, is_rare, tight, reach):  # noqa: B007
        back = inverse(lattice := _primitive_cell(crystal.cell, translations))
        positions, matrix = crystal.points.dot(back), nearest_integers(crystal.cell.dot(back))
        fits = np.abs(matrix.dot(lattice) - crystal.cell).max() < 1e-8
        if fits and (folding := _folding(positions, crystal.kinds, cell_count(matrix))):
            break
    else:
        raise _NoAnswer
    classes, leaders = folding
    if len(leaders) > _MOST_SITES:
        raise _NoAnswer

    atoms = _Atoms(back, positions[leaders], kinds[leaders])
    transposed, strains = _lattice_rotations(lattice, reach)
    targets = atoms.positions[is_rare[leaders]]
    if atoms.is_crowded(tight):  # a finder refuses atoms that are so close
        raise _NoAnswer
    shifts = (targets - (targets[0] @ transposed)[:, None]).reshape(-1, 3)
    turns, strained = (
        transposed.repeat(len(targets), axis=0),
        np.array(strains).repeat(len(targets)),
    )
    if len(shifts) * len(leaders) > 300:
        near = atoms.tried(turns, shifts, atoms.few(3))[0] < reach**2
        turns, strained, shifts = turns[near], strained[near], shifts[near]
    misses, permutations = atoms.tried(turns, shifts, _EVERY)
    exact = np.maximum(misses, strained) < tight**2
    if (named := named_group(turns[exact].swapaxes(1, 2).astype(np.int64), shifts[exact])) is None:
        raise _NoAnswer
    group, origin = named[0], named[1].dot(lattice)
    unfolding, sites = folded(crystal, lattice, matrix, origin, classes, leaders)
    symmetry = symmetry_from(group, lattice, origin, unfolding, sites, permutations[exact])
    if not (unfolding.is_one_to_one and symmetry.deviation(crystal.points) < EXACT * tolerance):
        raise _NoAnswer
    return Measured(
        symmetry, is_isolated and np.count_nonzero(misses < reach**2) == len(group.rotations)
    )


def measured_symmetry(crystal: Crystal, tolerance: float, loose: float = 0.0) -> Measured | None:
    """None where only a search can tell."""
    with suppress(_NoAnswer):
        if tolerance >= _LEAST_TOLERANCE:
            return _measured(crystal, tolerance, loose)
    return None
