"""Supercells of the primitive lattice, in the input's frame and with its origin."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.analysis.result import Analysis
from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers, norms, sort_key
from jsymm.dft.couplings import Couplings
from jsymm.errors import JsymmError, quoted
from jsymm.structure.geometry import cell_count, reduction, volume
from jsymm.symmetry.unfolding import Unfolding

MAX_ATOMS = 5000
_MOST_RANKED, _MOST_TRIED = 3000, 120


@dataclass(frozen=True, eq=False)
class Supercell(FrozenArrays):
    """`matrix` @ the input's cell. Atom k is the input's site `sites[k]` in its cell `cells[k]`."""

    analysis: Analysis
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
    def unfolding(self) -> Unfolding:
        own = self.analysis.axes.symmetry.unfolding
        return Unfolding(
            nearest_integers(self.matrix @ own.matrix), *own.to_primitive(self.sites, self.cells)
        )

    @cached_property
    def magnetic(self) -> Ints:
        return np.flatnonzero(self.analysis.chosen[self.unfolding.classes])


def filled(analysis: Analysis, matrix: Ints) -> Supercell:
    """For a matrix in the primitive basis. Atoms are grouped by element, as VASP needs them."""
    structure, symmetry = analysis.structure, analysis.axes.symmetry
    own, index = symmetry.unfolding, cell_count(matrix)
    if index * len(symmetry.positions) > MAX_ATOMS:
        raise JsymmError(f"the supercell has more than {MAX_ATOMS:,} atoms.", "too-large")
    in_input = np.round(matrix @ np.linalg.inv(own.matrix) * own.index) / own.index + 0.0
    if volume(in_input @ structure.cell) < 0:  # VASP refuses a left-handed cell
        matrix, in_input = (
            matrix * np.array([[1], [1], [-1]]),
            in_input * np.array([[1], [1], [-1]]) + 0.0,
        )
    steps = np.indices(_diagonal(matrix)).reshape(3, -1).T
    classes = np.repeat(np.arange(len(symmetry.positions)), index)
    places = np.tile(steps, (len(symmetry.positions), 1))
    sites, cells = own.to_user(classes, places)
    outside = np.floor((structure.positions[sites] + cells) @ np.linalg.inv(in_input) + 1e-8)
    sites, cells = own.to_user(classes, places - nearest_integers(outside) @ matrix)
    ranks = np.array([structure.elements.index(element) for element in structure.elements])
    order = np.lexsort([*cells.T[::-1], sites, ranks[sites]])
    return Supercell(analysis, in_input, sites[order], cells[order])


def _diagonal(matrix: Ints) -> tuple[int, int, int]:
    """That of the Hermite normal form: its box holds each primitive cell of the supercell once."""
    first = int(np.gcd.reduce(matrix[:, 0]))
    second = int(np.gcd.reduce(np.cross(matrix[:, 0], matrix[:, 1])))
    return first, second // first, cell_count(matrix) // second


def given_matrix(analysis: Analysis, given: Any) -> Ints:
    """From 3 or 9 multiples of the input's vectors to the primitive basis."""
    try:
        numbers = np.array(
            given.replace(",", " ").replace(";", " ").replace("x", " ").split()
            if isinstance(given, str)
            else given,
            dtype=float,
        )
        matrix = np.diag(numbers) if numbers.shape == (3,) else numbers.reshape(3, 3)
    except (TypeError, ValueError):
        matrix = np.zeros((3, 3))
    if not (np.abs(matrix) <= MAX_ATOMS).all() or (matrix % 1).any() or abs(volume(matrix)) < 0.5:
        raise JsymmError(f"a supercell is 3 or 9 whole numbers with a volume, not {quoted(given)}.")
    return nearest_integers(matrix) @ analysis.axes.symmetry.unfolding.matrix


def _hermite_forms(index: int) -> Ints:
    """One basis for each sublattice of this index."""
    divisors = [n for n in range(1, index + 1) if index % n == 0]
    forms = []
    for a, b in ((a, b) for a in divisors for b in divisors if index % (a * b) == 0):
        c = index // (a * b)
        entries = np.arange(0, b * c * c, 1 + 2 * (b * c * c // _MOST_RANKED))
        block = np.tile(np.diag([a, b, c]), (len(entries), 1, 1))
        block[:, 0, 1], block[:, 0, 2], block[:, 1, 2] = np.unravel_index(entries, (b, c, c))
        forms.append(block)
    return np.concatenate(forms)


def _contains(forms: Ints, vectors: Ints) -> Any:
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


def _indices(most: int) -> Iterator[int]:
    index = 1
    while index <= most:
        yield index
        index += 1 + index // 24


def smallest_matrix(
    analysis: Analysis, couplings: Couplings, serves: Callable[[Ints], bool]
) -> Ints:
    """By growing size; within one, cells with few clashing bonds and long periods come first."""
    symmetry, periodic = analysis.axes.symmetry, analysis.structure.periodic
    own = symmetry.unfolding
    basis = reduction(symmetry.lattice)
    back = nearest_integers(np.linalg.inv(basis).astype(float))
    clashes = _clashes(couplings) @ back
    near = np.indices((7, 7, 7)).reshape(3, -1).T[:171] - 3
    lengths = norms(near @ basis @ symmetry.lattice)
    for index in _indices(MAX_ATOMS // len(symmetry.positions)):
        if index == own.index and serves(own.matrix):
            return own.matrix
        forms = _hermite_forms(index)
        if not all(periodic):
            forms = forms[_contains(forms, own.matrix[[periodic.index(False)]] @ back)[:, 0]]
        periods = np.where(_contains(forms, near), lengths, 1e6).min(axis=1)
        order = np.lexsort([-sort_key(periods), _contains(forms, clashes).sum(axis=1)])
        for matrix in forms[order[:_MOST_TRIED]] @ basis:
            if serves(matrix):
                return np.asarray(reduction(matrix @ symmetry.lattice) @ matrix)
    raise JsymmError(
        f"no supercell of up to {MAX_ATOMS:,} atoms separates the parameters. Lower the cutoff.",
        "too-large",
    )
