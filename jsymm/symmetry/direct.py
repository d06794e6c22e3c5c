"""The symmetry of a crystal that leaves no doubt about it, without a finder's search.

Every operation maps a reduced cell onto itself, and one chosen atom onto an atom of its kind, so
there are few candidates. If each either holds almost exactly, or fails by more than twice the
tolerance, then every search at that tolerance finds the same ones. Otherwise there is no answer.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from jsymm.arrays import Floats, Ints, inverse, largest, nearest_integers, squared_norms
from jsymm.structure.geometry import cell_count, primitive_basis
from jsymm.symmetry.finders import Crystal
from jsymm.symmetry.lattice import SHORT_ROWS, lattice_rotations, reduced, row_numbers
from jsymm.symmetry.naming import named_group
from jsymm.symmetry.symmetry import Symmetry, folded, symmetry_from

_Phases: TypeAlias = NDArray[np.complex128]

# A finder may start from another atom than ours, which can halve a candidate's miss.
_MARGIN = 2.5
# As a share of the tolerance: a crystal that is this close to its symmetry has it for any finder.
EXACT = 1 / 20
# Mismatches are squares, which rounding blurs below this.
_LEAST_TOLERANCE = 1e-5
_MOST_PAIRS, _BATCH = 20_000_000, 30_000
_MOST_SITES = 1000
_OTHER_KIND = 1e4
_TURN = 2j * np.pi
_UNTURNED = np.arange(4)[None]
_ONES = np.ones(8)
_GRID_WEIGHTS = np.array([1, 1 << 9, 1 << 18])


class Measured(NamedTuple):
    symmetry: Symmetry
    is_isolated: bool  # no search up to the loose tolerance could find more


class _NoAnswer(Exception):
    pass


class _Atoms:
    """Compares many points with all atoms in one product of matrices.

    A point is a phase for each axis, weighted by the cell's height, and one for its kind. The
    mismatch of two points is then 0 if they coincide, and never above their squared distance.
    """

    def __init__(self, back: Floats, phases: _Phases) -> None:
        scales = [1 / (6 * np.pi**2 * (x * x + y * y + z * z)) for x, y, z in back.T.tolist()]
        self._total = sum(scales) + _OTHER_KIND
        self.phases, self._weighted = phases, (phases * (*scales, _OTHER_KIND)).view(float)

    def is_crowded(self, reach: float) -> bool:
        overlaps = self.phases.view(float).dot(self._weighted.T)
        return int(np.count_nonzero(overlaps > self._total - reach**2)) > len(overlaps)

    def tried(self, sites: _Phases, turns: Ints, moves: _Phases) -> tuple[Floats, Ints]:
        """The largest mismatch of each candidate, and the atoms (sites, candidates) that are hit.

        A candidate turns a site by picking four of its phases, and moves it by four factors.
        """
        if len(sites) * len(moves) * len(self.phases) > _MOST_PAIRS:
            raise _NoAnswer
        images = (sites.take(turns, 1) * moves).view(float).reshape(-1, 8)
        hits, step = np.empty(len(images), dtype=np.int64), _BATCH // len(self.phases) + 1
        for k in range(0, len(images), step):
            images[k : k + step].dot(self._weighted.T).argmax(1, hits[k : k + step])
        overlaps = (images * self._weighted.take(hits, 0)).dot(_ONES).reshape(len(sites), -1)
        return self._total - np.minimum.reduce(overlaps), hits.reshape(overlaps.shape)


def _few(sites: _Phases, count: int) -> _Phases:
    """From all over the list. They rule out most candidates."""
    step = len(sites) // count + 1
    return sites[step // 2 :: step]


def _phases(turns: Floats, kinds: Floats) -> _Phases:
    phases: _Phases = np.exp(np.concatenate([turns, kinds[:, None]], axis=1) * _TURN)
    return phases


def _translations(
    cell: Floats, points: Floats, kinds: Floats, rare: Ints, reach: float
) -> Iterator[Floats]:
    """Guesses at the pure translations, each from more atoms than the one before."""
    back = inverse(cell)
    positions = points.dot(back)
    atoms = _Atoms(back, _phases(positions, kinds))
    for count in (5, 41, len(points) + 1):
        misses, _ = atoms.tried(_few(atoms.phases, count), _UNTURNED, atoms.phases.take(rare, 0))
        rare = rare[misses < reach**2]
        yield positions.take(rare, 0)


def _primitive_cell(cell: Floats, translations: Floats) -> Floats:
    """Reduced, and right-handed."""
    if (index := len(translations)) > 1:
        cell = primitive_basis(np.rint(translations * index) % index / index).dot(cell)
    if (lattice := reduced(cell)) is None:
        raise _NoAnswer
    return lattice


def _folding(positions: Floats, kinds: Ints, index: int) -> tuple[Ints, Ints] | None:
    """Each atom's primitive site, and the first atom of each. The deviation will check them."""
    if index == 1:
        return np.arange(len(kinds)), np.arange(len(kinds))
    # The odd shift keeps round coordinates away from the edges of the grid.
    grid = nearest_integers(positions * 512.0 - 0.128_062_9) & 511
    copies: dict[int, list[int]] = {}
    for atom, key in enumerate((grid.dot(_GRID_WEIGHTS) + (kinds << 27)).tolist()):
        copies.setdefault(key, []).append(atom)
    if set(map(len, copies.values())) != {index}:
        return None
    table = np.array(list(copies.values()))
    return table.argsort(axis=None) // index, table[:, 0]


def _operations(
    lattice: Floats, back: Floats, sites: Floats, kinds: Floats, tight: float, reach: float
) -> tuple[Ints, Floats, Ints, bool]:
    """Rotations, translations and permutations that hold, and whether no other is within reach.

    The site at the origin is of kind 0. A pure translation shows as a repeated rotation.
    """
    rotations, strains = lattice_rotations(lattice, reach)
    # A turned site's phases are among these, and the last is its kind's.
    phases = _phases(sites.dot(SHORT_ROWS.T), kinds)
    picks = np.full((len(rotations), 4), -1)
    picks[:, :3] = row_numbers(rotations)
    atoms = _Atoms(back, phases.take(picks[0], 1))
    if atoms.is_crowded(tight):  # a finder refuses atoms that are so close
        raise _NoAnswer
    turns, targets = (kinds == 0)[None].repeat(len(rotations), 0).nonzero()
    if len(turns) * len(sites) > 300:
        misses, _ = atoms.tried(
            _few(phases, 3), picks.take(turns, 0), atoms.phases.take(targets, 0)
        )
        near = misses < reach**2
        turns, targets = turns[near], targets[near]
    misses, hits = atoms.tried(phases, picks.take(turns, 0), atoms.phases.take(targets, 0))
    (exact,) = ((misses < tight**2) & (strains < tight).take(turns)).nonzero()
    return (
        rotations.take(turns.take(exact), 0),
        sites.take(targets.take(exact), 0),
        hits.T.take(exact, 0),
        np.count_nonzero(misses < reach**2) == len(exact),
    )


def _deviation(symmetry: Symmetry, atoms: Floats) -> float:
    """About how far, in Å, the input's atoms or cell miss the symmetry."""
    lattice, unfolding = symmetry.lattice, symmetry.unfolding
    moved = (atoms - unfolding.cells - symmetry.positions.take(unfolding.classes, 0)).dot(lattice)
    strain = symmetry.ideal_lattice - lattice.dot(symmetry.frame.rotation.T)
    return math.sqrt(largest(squared_norms(np.concatenate([moved, strain]))))


def _measured(crystal: Crystal, tolerance: float, loose: float) -> Measured:
    tight, reach = _MARGIN * tolerance, _MARGIN * max(tolerance, loose)
    counts = np.bincount(crystal.kinds).tolist()
    rarest = counts.index(min(counts))
    (rare,) = (crystal.kinds == rarest).nonzero()
    anchor = crystal.points[rare.item(0)]
    points, kinds = crystal.points - anchor, (crystal.kinds - rarest) / len(counts)
    can_repeat = math.gcd(*counts) > 1
    guesses = _translations(crystal.cell, points, kinds, rare, tight)
    for translations in guesses if can_repeat else [np.zeros((1, 3))]:
        back = inverse(lattice := _primitive_cell(crystal.cell, translations))
        positions, matrix = points.dot(back), nearest_integers(crystal.cell.dot(back))
        fits = largest(np.abs(matrix.dot(lattice) - crystal.cell)) < 1e-8
        if fits and (folding := _folding(positions, crystal.kinds, cell_count(matrix))):
            break
    else:
        raise _NoAnswer
    classes, leaders = folding
    if len(leaders) > _MOST_SITES:
        raise _NoAnswer

    rotations, translations, permutations, is_isolated = _operations(
        lattice, back, positions.take(leaders, 0), kinds.take(leaders), tight, reach
    )
    if (named := named_group(rotations, translations)) is None:
        raise _NoAnswer
    group, origin = named
    atoms = positions - origin
    unfolding, sites = folded(atoms, matrix, classes, leaders)
    origin = anchor + origin.dot(lattice)
    symmetry = symmetry_from(group, lattice, origin, unfolding, sites, permutations)
    if not (unfolding.is_one_to_one and _deviation(symmetry, atoms) < EXACT * tolerance):
        raise _NoAnswer
    return Measured(symmetry, is_isolated)


def measured_symmetry(crystal: Crystal, tolerance: float, loose: float = 0.0) -> Measured | None:
    """None where only a search can tell."""
    with suppress(_NoAnswer):
        if tolerance >= _LEAST_TOLERANCE:
            return _measured(crystal, tolerance, loose)
    return None
