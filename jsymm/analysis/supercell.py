"""Supercells of the primitive lattice, in the input's frame and with its origin."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import Floats, FrozenArrays, Ints, block_of_cells, nearest_integers
from jsymm.checks import number_array, typed_numbers
from jsymm.errors import JsymmError, quoted
from jsymm.structure.geometry import volume
from jsymm.structure.slab import vacuum_axis
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry
from jsymm.symmetry.unfolding import Unfolding

MAX_ATOMS = 5000


@dataclass(frozen=True, eq=False)
class Supercell(FrozenArrays):
    """`matrix` @ the input's cell. Atom k is the input's site `sites[k]` in its cell `cells[k]`."""

    analysis: AllowedTerms
    matrix: Floats
    sites: Ints
    cells: Ints

    @property
    def cell(self) -> Floats:
        return self.matrix @ self.analysis.structure.cell

    @property
    def cartesian(self) -> Floats:
        structure = self.analysis.structure
        points: Floats = (structure.positions[self.sites] + self.cells) @ structure.cell
        return points

    @property
    def elements(self) -> list[str]:
        return [self.analysis.structure.elements[site] for site in self.sites]

    @cached_property
    def structure(self) -> Structure:
        """Its atoms, with fractional positions that rounding has not moved below 0."""
        positions = (self.cartesian @ np.linalg.inv(self.cell)).round(10)
        inside = np.where(positions > -1e-7, np.maximum(positions, 0.0), positions) + 0.0
        own, sites = self.analysis.structure, self.sites.tolist()
        crosses = np.abs(self.matrix[:, np.logical_not(own.periodic)]).any(axis=1)
        return Structure(
            self.cell,
            inside,
            tuple(own.species[site] for site in sites),
            tuple(own.file_labels[site] for site in sites),
            periodic=tuple(not x for x in np.ravel(crosses)) if crosses.sum() == 1 else (True,) * 3,
            source=own.source,
        )

    @cached_property
    def symmetry(self) -> Symmetry:
        """The crystal's symmetry, with this cell in the place of the user's."""
        return replace(self.analysis.axes.symmetry, unfolding=self.unfolding)

    def to_dict(self) -> dict[str, Any]:
        """As a plan stores it."""
        atoms = np.column_stack([self.sites, self.cells]).tolist()
        return {"matrix": self.matrix.tolist(), "cell": self.cell.tolist(), "atoms": atoms}

    @cached_property
    def unfolding(self) -> Unfolding:
        own = self.analysis.axes.symmetry.unfolding
        return Unfolding(
            nearest_integers(self.matrix @ own.matrix), *own.to_primitive(self.sites, self.cells)
        )

    @cached_property
    def magnetic(self) -> Ints:
        return np.flatnonzero(self.analysis.chosen[self.unfolding.classes])


def stored_supercell(analysis: AllowedTerms, stored: Any) -> Supercell:
    """The supercell whose `to_dict()` this is."""
    atoms = np.array(stored["atoms"], dtype=np.int64)
    matrix = number_array(stored["matrix"], (3, 3), "the supercell")
    cell = Supercell(analysis, matrix, atoms[:, 0], atoms[:, 1:])
    if not cell.unfolding.is_one_to_one:
        raise JsymmError("its supercell is damaged.", "foreign-file")
    return cell


def filled(analysis: AllowedTerms, matrix: Ints) -> Supercell:
    """The supercell of a matrix in the primitive basis, with its atoms grouped by element."""
    structure, symmetry = analysis.structure, analysis.axes.symmetry
    own = symmetry.unfolding
    in_input = np.round(matrix @ np.linalg.inv(own.matrix) * own.index) / own.index + 0.0
    if volume(in_input @ structure.cell) < 0:  # VASP refuses a left-handed cell
        signs = np.ones((3, 1), dtype=np.int64)
        signs[int(vacuum_axis(structure) != 1)] = -1  # a layer keeps its side of the vacuum
        matrix, in_input = matrix * signs, in_input * signs + 0.0
    bare = bare_supercell(matrix, len(symmetry.positions))
    classes, places = bare.classes, bare.cells
    sites, cells = own.to_user(classes, places)
    outside = np.floor((structure.positions[sites] + cells) @ np.linalg.inv(in_input) + 1e-8)
    sites, cells = own.to_user(classes, places - nearest_integers(outside) @ matrix)
    ranks = np.array([structure.elements.index(element) for element in structure.elements])
    order = np.lexsort([*cells.T[::-1], sites, ranks[sites]])
    return Supercell(analysis, in_input, sites[order], cells[order])


def bare_supercell(matrix: Ints, sites: int) -> Unfolding:
    """Each primitive site in each cell of the box that the Hermite normal form spans."""
    steps = block_of_cells(hermite(matrix).diagonal())
    return Unfolding(matrix, np.repeat(np.arange(sites), len(steps)), np.tile(steps, (sites, 1)))


def hermite(matrix: Ints) -> Ints:
    """The one upper triangular basis of the lattice that three or more rows generate."""
    rows = [np.array(row) for row in matrix]
    for k in range(3):
        for other in range(k + 1, len(rows)):
            while rows[other][k]:
                remainder = rows[k] - rows[k][k] // rows[other][k] * rows[other]
                rows[k], rows[other] = rows[other], remainder
        rows[k] = rows[k] * np.sign(rows[k][k])
        for other in range(k):
            rows[other] = rows[other] - rows[other][k] // rows[k][k] * rows[k]
    return np.array(rows[:3])


def given_matrix(analysis: AllowedTerms, given: Any) -> Ints:
    """From 3 or 9 multiples of the input's vectors to the primitive basis."""
    numbers = typed_numbers(given.replace("x", " ") if isinstance(given, str) else given)
    numbers = np.diag(numbers) if len(numbers) == 3 else numbers
    matrix = numbers.reshape(3, 3) if numbers.size == 9 else np.zeros((3, 3))
    if not (np.abs(matrix) <= MAX_ATOMS).all() or (matrix % 1).any() or abs(volume(matrix)) < 0.5:
        raise JsymmError(f"a supercell is 3 or 9 whole numbers with a volume, not {quoted(given)}.")
    return nearest_integers(matrix) @ analysis.axes.symmetry.unfolding.matrix


def periods_of(wavevectors: Floats, denominator: int) -> Ints:
    """The lattice vectors t with whole k·t for all these k, whose `denominator` is given.

    The k and the reciprocal lattice generate a finer lattice, and this is its dual.
    """
    finer = hermite(nearest_integers(np.vstack([wavevectors, np.eye(3)]) * denominator))
    return hermite(nearest_integers(denominator * np.linalg.inv(finer).T))


def wavevectors_of(matrix: Ints) -> Floats:
    """The wavevectors that repeat with a supercell, in the reciprocal basis of the small cell."""
    found = bare_supercell(matrix.T, 1).cells @ np.linalg.inv(matrix).T
    return np.asarray(found - np.rint(found))


def hermite_forms(index: int, most: int) -> Ints:
    """One basis for each sublattice of this index, or for a sample if they are more than `most`."""
    divisors = [n for n in range(1, index + 1) if index % n == 0]
    forms = []
    for a, b in ((a, b) for a in divisors for b in divisors if index % (a * b) == 0):
        c = index // (a * b)
        entries = np.arange(0, b * c * c, 1 + 2 * (b * c * c // most))
        block = np.tile(np.diag([a, b, c]), (len(entries), 1, 1))
        block[:, 0, 1], block[:, 0, 2], block[:, 1, 2] = np.unravel_index(entries, (b, c, c))
        forms.append(block)
    return np.concatenate(forms)
