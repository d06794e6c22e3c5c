"""The symmetry of a crystal that leaves no doubt about it, without a finder's search.

Every operation maps a reduced cell onto itself, and one chosen atom onto an atom of its kind, so
there are few candidates. If each either holds almost exactly, or fails by more than twice the
tolerance, then every search at that tolerance finds the same ones. Otherwise there is no answer.
"""

import itertools
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import spglib

from jsymm.arrays import IDENTITY, Floats, Ints, Mask, first_places, inverse, nearest_integers
from jsymm.structure.geometry import cell_count, close_pairs, in_first_tile, primitive_basis, volume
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
_EVERY = slice(None)
# The axes come first, so that the identity is the first rotation.
_SHORT = np.array([step for step in itertools.product((1, 0, -1), repeat=3) if any(step)])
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
        scales = [
            *(1 / (6 * np.pi**2 * (x * x + y * y + z * z)) for x, y, z in back.T.tolist()),
            1e4,
        ]
        self._total = sum(scales)
        self._phases = (_on_circles(positions, kinds) * scales).view(float).T

    def nearest(self, points: Floats, kinds: Floats) -> tuple[Floats, Ints]:
        """The least mismatch of each point, and the atom that gives it."""
        count, shape = len(self.positions), points.shape[:-1]
        flat = _on_circles(points, kinds).view(float).reshape(-1, 8)
        best, hit = np.empty(len(flat)), np.empty(len(flat), dtype=np.int64)
        for start in range(0, len(flat), step := _BATCH // count + 1):
            part = slice(start, start + step)
            overlaps = flat[part].dot(self._phases)
            hit[part] = overlaps.argmax(axis=1)
            best[part] = overlaps.take(hit[part] + np.arange(0, overlaps.size, count))
        return self._total - best.reshape(shape), hit.reshape(shape)

    def tried(self, transposed: Floats, shifts: Floats, sites: slice) -> tuple[Floats, Ints]:
        """For each candidate, the largest mismatch of these sites, and the atoms that they hit."""
        points = self.positions[sites]
        if len(shifts) * len(points) * len(self.positions) > _MOST_PAIRS:
            raise _NoAnswer
        misses, hit = self.nearest(points @ transposed + shifts[:, None], self._kinds[sites])
        return misses.max(axis=1), hit

    def few(self, count: int) -> slice:
        """Sites from all over the list. They rule out most candidates."""
        step = len(self.positions) // count + 1
        return slice(step // 2, None, step)


class _NoAnswer(Exception):
    pass


def _on_circles(points: Floats, kinds: Floats) -> Any:
    turns = np.empty((*points.shape[:-1], 4))
    turns[..., :3], turns[..., 3] = points, kinds
    return np.exp(2j * np.pi * turns)


def _lattice_rotations(lattice: Floats, reach: float) -> tuple[Ints, list[float]]:
    """Of a reduced cell, transposed, with about how far each misses."""
    vectors = _SHORT.dot(lattice)
    dots = vectors.dot(vectors.T).tolist()
    a, b, c = (dots[axis][axis] ** 0.5 for axis in range(3))
    first, second, third = (
        [(k, miss) for k in range(26) if (miss := abs(dots[k][k] / size - size) / 2) < reach]
        for size in (a, b, c)
    )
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
                    misses.append(max(along_a, along_b, along_c, ab, ac, bc))
    return _SHORT.take(triples, axis=0), misses


def _primitive_cell(
    crystal: Crystal, kinds: Floats, is_rare: Mask, tight: float, reach: float, probes: int
) -> tuple[Floats, Ints, bool]:
    """A reduced primitive cell, an atom for each of its sites, and whether nothing else is near.

    Only `probes` atoms are tried, so the cell can be too small.
    """
    back = inverse(crystal.cell)
    positions, basis = crystal.points.dot(back), IDENTITY
    sites, is_isolated = np.arange(len(kinds)), True
    if len(shifts := positions[is_rare]) > 1:
        atoms, shifts = _Atoms(back, positions, kinds), shifts - shifts[0]
        misses = atoms.tried(IDENTITY, shifts, atoms.few(probes))[0]
        exact = misses < tight**2
        if len(near := shifts[(misses < reach**2) & ~exact]):
            is_isolated = atoms.tried(IDENTITY, near, _EVERY)[0].min() > reach**2
        if (index := np.count_nonzero(exact)) > 1:
            basis = primitive_basis(np.rint(shifts[exact] * index) % index / index)
            sites = in_first_tile(positions, basis).nonzero()[0]
    lattice = quietly(spglib.niggli_reduce, basis.dot(crystal.cell))
    if lattice is None or not len(sites):
        raise _NoAnswer
    return lattice if volume(lattice) > 0 else -lattice, sites, is_isolated


def _measured(crystal: Crystal, tolerance: float, loose: float, probes: int) -> Measured:
    tight, reach = _MARGIN * tolerance, _MARGIN * max(tolerance, loose)
    counts = np.bincount(crystal.kinds)
    kinds, is_rare = crystal.kinds / len(counts), crystal.kinds == counts.argmin()
    lattice, leaders, is_isolated = _primitive_cell(crystal, kinds, is_rare, tight, reach, probes)
    back = inverse(lattice)
    positions, matrix = crystal.points.dot(back), nearest_integers(crystal.cell.dot(back))
    classes, index = leaders, cell_count(matrix)
    if index * len(leaders) != len(kinds) or len(leaders) * len(kinds) > _MOST_PAIRS:
        raise _NoAnswer
    if index > 1:
        found = _Atoms(back, positions[leaders], kinds[leaders]).nearest(positions, kinds)[1]
        leaders = first_places(found.tolist())
        if np.bincount(found).tolist() != [index] * len(leaders):
            raise _NoAnswer
        classes = found[leaders].argsort()[found]
        if (kinds[leaders][classes] != kinds).any():
            raise _NoAnswer

    atoms = _Atoms(back, positions[leaders], kinds[leaders])
    transposed, strains = _lattice_rotations(lattice, reach)
    targets = atoms.positions[is_rare[leaders]]
    # A finder refuses atoms that are closer than its tolerance.
    close = close_pairs(lattice, atoms.positions, atoms.positions, tight)[0]
    if (
        not len(targets)
        or len(close) > len(leaders)
        or len(targets) * len(leaders) > _MOST_PAIRS / 48
    ):
        raise _NoAnswer
    shifts = (targets - (targets[0] @ transposed)[:, None]).reshape(-1, 3)
    turns, strained = (np.repeat(each, len(targets), axis=0) for each in (transposed, strains))
    if len(shifts) * len(leaders) > 300:
        near = atoms.tried(turns.astype(float), shifts, atoms.few(3))[0] < reach**2
        turns, strained, shifts = turns[near], strained[near], shifts[near]
    misses, permutations = atoms.tried(turns.astype(float), shifts, _EVERY)
    exact = np.maximum(misses, strained**2) < tight**2
    if (named := named_group(turns[exact].swapaxes(1, 2), shifts[exact])) is None:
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
    if tolerance < _LEAST_TOLERANCE:
        return None
    for probes in sorted({min(count, len(crystal.kinds)) for count in (8, 41, len(crystal.kinds))}):
        with suppress(_NoAnswer):
            return _measured(crystal, tolerance, loose, probes + 1)
    return None
