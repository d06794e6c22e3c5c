"""The energy per spin as a function of unit vectors, in any supercell of the primitive cell.

The energy and its gradient come from the linear map. Its quadratic part is a matrix, which is
tabulated once for each supercell. A unit vector is x/|x| for a free x, so SciPy needs no
constraint.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jsymm.analysis.supercell import bare_supercell
from jsymm.arrays import Floats, Ints, norms, unit
from jsymm.clusters.action import body_of, split
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.model.linear import LinearMap, Products, Spirals, across, spun
from jsymm.symmetry.symmetry import Symmetry

PRIMITIVE = np.eye(3, dtype=np.int64)


class Winding(NamedTuple):
    """The spins of the cell at R are turned about the unit vector `axis` by `wavevector`·R."""

    wavevector: Floats
    axis: Floats


class State(NamedTuple):
    """Unit vectors in the supercell `matrix`, in the order of `bare_supercell`."""

    energy: float  # meV per spin
    matrix: Ints
    directions: Floats
    spiral: Winding | None = None


@dataclass(frozen=True, eq=False)
class SpinLattice:
    """A model in its primitive cell, for unit vectors. Spin k is on primitive site `classes[k]`."""

    lattice: Floats
    classes: Ints
    products: list[Products]

    @cached_property
    def scale(self) -> float:
        """A typical size of the energy per spin."""
        sizes = (norms(each.tensors.reshape(len(each.rows), -1)).sum() for each in self.products)
        return float(sum(sizes) / len(self.classes))

    def of_degree(self, *degrees: int) -> list[Products]:
        """The terms with these numbers of spins in a product."""
        return [each for each in self.products if body_of(each.rows) in degrees]

    @cached_property
    def field(self) -> Floats:
        """(spins, 3): the gradient of the Zeeman term."""
        pulls = np.zeros((len(self.classes), 3))
        for rows, tensors in self.of_degree(1):
            pulls[rows[:, 0]] += tensors[:, 0]
        return pulls

    def linear_map(self, matrix: Ints, *degrees: int) -> LinearMap:
        """The map of the terms of these degrees, with one column."""
        return LinearMap([self.of_degree(*degrees)], bare_supercell(matrix, len(self.classes)))

    def energies(self, state: State, turns: Floats) -> Floats:
        """The energy per spin of `state` after each rotation of all its spins, (turns, 3, 3)."""
        spirals = None
        if state.spiral:
            reduced = self.lattice @ state.spiral.wavevector / (2 * np.pi)
            spirals = Spirals(np.tile(reduced, (len(turns), 1)), turns @ state.spiral.axis)
        linear, spins = self.linear_map(state.matrix, 1, 2, 4, 6), state.directions @ turns.mT
        return np.asarray(linear.energies(spins, spirals).sum(axis=1) / len(state.directions))

    def directions_at(self, state: State, spins: Ints, cells: Ints) -> Floats:
        """The directions of `state` on these spins of these primitive cells."""
        atoms = bare_supercell(state.matrix, len(self.classes)).to_user(spins, cells)[0]
        if state.spiral is None:
            return np.asarray(state.directions[atoms])
        angles = cells @ self.lattice @ state.spiral.wavevector
        return spun(state.directions[atoms], state.spiral.axis, angles)


def spin_lattice(terms: Hamiltonian, symmetry: Symmetry) -> SpinLattice:
    """The `terms` of the input's cell, with one copy of each."""
    (classes, first), products = terms.primitive_spins(symmetry), []
    for listed, tensors in terms.products():
        kept, rows = terms.folded(listed, symmetry)
        lengths = terms.spins[first][split(rows)[0]].prod(axis=1)
        products.append(Products(rows, (tensors[kept].T * lengths).T))
    return SpinLattice(symmetry.ideal_lattice @ symmetry.frame.rotation, classes, products)


def descended(
    height: Callable[[Floats], tuple[float, Floats]], start: Floats, steps: int
) -> Floats:
    """Where L-BFGS ends after at most `steps`. `height` gives a value of order 1, and its slope."""
    from scipy.optimize import minimize

    options = {"maxiter": steps, "ftol": 1e-16, "gtol": 1e-10, "maxcor": 5 if steps < 200 else 25}
    return np.asarray(minimize(height, start, jac=True, method="L-BFGS-B", options=options).x)


class Landscape:
    """The states that repeat with the supercell `matrix`."""

    def __init__(self, model: SpinLattice, matrix: Ints) -> None:
        self.matrix, self._scale = matrix, model.scale
        spins = bare_supercell(matrix, len(model.classes)).classes
        self.size, self._field = len(spins), model.field[spins]
        units = np.eye(3 * self.size).reshape(-1, self.size, 3)
        pulls = model.linear_map(matrix, 2).gradients(units).sum(axis=-1)
        self._hessian = pulls.reshape(3 * self.size, -1)
        self._higher = {d: model.linear_map(matrix, d) for d in (4, 6) if model.of_degree(d)}

    def energies(self, directions: Floats) -> tuple[Floats, Floats]:
        """The energy of the cell, and its gradient, for each state of (states, spins, 3)."""
        quadratic = (directions.reshape(len(directions), -1) @ self._hessian).reshape(
            directions.shape
        )
        gradient, weighted = quadratic + self._field, quadratic / 2 + self._field
        for degree, linear in self._higher.items():
            part = linear.gradients(directions)[..., 0]
            gradient, weighted = gradient + part, weighted + part / degree
        return (weighted * directions).sum(axis=(1, 2)), gradient

    def soft_starts(self, count: int, rng: np.random.Generator) -> Floats:
        """Random mixtures of the modes of J(q), from the softest ones alone to all alike."""
        values, modes = np.linalg.eigh(self._hessian)
        widths = np.geomspace(1e-3, 3, count)[:, None] * self._scale
        weights = rng.normal(size=(count, len(values))) * widths / (values - values[0] + widths)
        return unit((weights @ modes.T).reshape(count, -1, 3))

    def relaxed(self, starts: Floats, steps: int) -> State:
        """The lowest state downhill of `starts`. They descend together, as one sum."""

        def height(flat: Floats) -> tuple[float, Floats]:
            free = flat.reshape(starts.shape)
            lengths = norms(free)[..., None]
            energies, gradient = self.energies(directions := free / lengths)
            slope = across(gradient, directions) / (lengths * self._scale)
            return energies.sum() / self._scale, slope.ravel()

        ends = unit(descended(height, starts.ravel(), steps).reshape(starts.shape))
        energies = self.energies(ends)[0] / self.size
        return State(float(energies.min()), self.matrix, ends[energies.argmin()])
