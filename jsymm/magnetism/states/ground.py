"""The ground state of a model in the user's terms: its cell, its spins and its symmetry."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.supercell import Supercell, bare_supercell, filled, wavevectors_of
from jsymm.arrays import (
    Floats,
    FrozenArrays,
    Ints,
    cells_around,
    inverse,
    nearest_integers,
    norms,
)
from jsymm.errors import JsymmError, Note
from jsymm.magnetism.orders.description import MOMENT_TOLERANCE, OrderSymmetry, described
from jsymm.magnetism.states.degeneracy import degeneracy_notes, free_axes, upright
from jsymm.magnetism.states.landscape import SpinLattice, State, Winding
from jsymm.magnetism.states.search import Search
from jsymm.magnetism.states.softest import Mode
from jsymm.magnetism.states.threads import one_thread
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.progress import Progress, silently
from jsymm.structure.geometry import reduction
from jsymm.structure.slab import vacuum_axis

_LARGEST_CENTRING = 4


@dataclass(frozen=True, eq=False, repr=False)
class LowestState(FrozenArrays):
    """The lowest classical state that was found. Vectors are Cartesian, in the input's frame."""

    analysis: AllowedTerms
    """That of the model."""
    is_proven: bool
    """Whether the state meets a lower bound. Otherwise it is the lowest that was found."""
    lower_bound: float
    """No state lies below this, in meV per spin."""
    degeneracies: tuple[Note, ...]
    """Each reason why other states have the same energy."""
    free_axes: Floats  # about which all spins can turn at no cost; two stand for all
    terms: Hamiltonian
    model: SpinLattice
    state: State

    @property
    def energy(self) -> float:
        """In meV per spin, with every term and the field."""
        return self.state.energy

    @property
    def spiral(self) -> Winding | None:
        """None if the state repeats with `cell`. Else its `wavevector` in Å⁻¹, and its `axis`."""
        return self.state.spiral

    @cached_property
    def supercell(self) -> Supercell:
        """The input's cell if the state repeats with it and it is small; else the smallest."""
        own, matrix = self.analysis.axes.symmetry.unfolding, self.state.matrix
        multiples = own.matrix @ inverse(matrix)
        if own.index <= _LARGEST_CENTRING and np.allclose(multiples, np.rint(multiples)):
            count = len(self.analysis.structure)
            return Supercell(self.analysis, np.eye(3), np.arange(count), np.zeros((count, 3), int))
        shape = self.block_shape()
        if shape.prod() * own.index * len(self.model.classes) == len(self.state.directions):
            return filled(self.analysis, np.diag(shape) @ own.matrix)
        return filled(self.analysis, reduction(matrix @ self.model.lattice) @ matrix)

    def directions_on(self, sites: Ints, cells: Ints) -> Floats:
        """The directions on these magnetic sites of the structure, in these cells of the input."""
        classes, places = self.analysis.axes.symmetry.unfolding.to_primitive(sites, cells)
        return self.model.directions_at(
            self.state, self.model.classes.searchsorted(classes), places
        )

    @property
    def cell(self) -> Floats:
        """The magnetic cell as rows, in Å."""
        return self.supercell.cell

    @property
    def positions(self) -> Floats:
        """(spins, 3): the place of each spin in that cell, in Å."""
        return np.asarray(self.supercell.cartesian[self.supercell.magnetic])

    @cached_property
    def directions(self) -> Floats:
        """(spins, 3): the unit vector of each spin."""
        own = self.supercell.magnetic
        return (
            self.directions_on(self.supercell.sites[own], self.supercell.cells[own]).round(14) + 0.0
        )

    @cached_property
    def moments(self) -> Floats:
        """(spins, 3): the moments −g S, in μB. They oppose the spins."""
        return self._moments_of(self.directions)

    def _moments_of(self, directions: Floats) -> Floats:
        own = self.terms.sites.searchsorted(self.supercell.sites[self.supercell.magnetic])
        spins = directions * self.terms.spins[own, None]
        return np.asarray(-np.einsum("sab,sb->sa", self.terms.g[own], spins) + 0.0)

    @property
    def net_moment(self) -> Floats:
        """The mean moment, in μB per spin."""
        steady = self.directions
        if self.spiral:  # the rest averages out
            steady = np.outer(steady @ self.spiral.axis, self.spiral.axis)
        return np.asarray(self._moments_of(steady).mean(axis=0).round(8) + 0.0)

    @cached_property
    def site_moments(self) -> Floats:
        """The moments on all atoms of the magnetic cell, with zeros on those without a spin."""
        moments = np.zeros((len(self.supercell.sites), 3))
        moments[self.supercell.magnetic] = self.moments
        return moments

    @cached_property
    def order(self) -> OrderSymmetry | None:
        """What `magnetic_order` says of the moments; None for a spiral, or if they vanish."""
        if self.spiral or norms(self.moments).max() <= MOMENT_TOLERANCE:
            return None
        axes = replace(self.analysis.axes, symmetry=self.supercell.symmetry)
        for slack in MOMENT_TOLERANCE * np.array([1, 0.1, 0.01]):
            try:
                return described(axes, self.supercell.structure, self.site_moments, slack, [])
            except JsymmError:  # a small canting makes some moments nearly equivalent
                continue
        return None

    @cached_property
    def wavevectors(self) -> Floats:
        """The k that hold 1% of the state or more, in the input's reciprocal cell; one of ±k."""
        to_input = self.analysis.axes.symmetry.unfolding.matrix.T
        if self.spiral:
            return np.asarray(
                [self.model.lattice @ self.spiral.wavevector / (2 * np.pi)] @ to_input
            )
        options, count = wavevectors_of(self.state.matrix), len(self.model.classes)
        cells = bare_supercell(self.state.matrix, 1).cells
        waves = np.exp(2j * np.pi * options @ cells.T) @ self.state.directions.reshape(count, -1, 3)
        shares = (np.abs(waves) ** 2).sum(axis=(0, 2)) / (count * len(cells) ** 2)
        found: list[Floats] = []
        for k in options[np.argsort(-shares.round(6), kind="stable")[: (shares >= 0.01).sum()]]:
            if not any(np.allclose(k + other, np.rint(k + other)) for other in found):
                found.append(k)
        return np.array([_plainest(k, to_input) for k in found])

    @property
    def has_long_period(self) -> bool:
        """Whether its strongest wavevector repeats only after more than six primitive cells."""
        k = inverse(self.analysis.axes.symmetry.unfolding.matrix) @ self.wavevectors[0]
        multiples = np.outer(np.arange(1, 7), k)
        return bool(np.abs(multiples - np.rint(multiples)).max(axis=1).min() > 1e-6)

    @property
    def wavenumber(self) -> float:
        """|q| of its strongest wavevector, in Å⁻¹."""
        return float(2 * np.pi * norms(inverse(self.terms.cell) @ self.wavevectors[0]))

    def block_shape(self, most_spins: int = 100) -> Ints:
        """The fewest input cells along each vector with which the state repeats.

        For a spiral, it is the block of at most `most_spins` in which it comes closest to that.
        """
        own = self.analysis.axes.symmetry.unfolding.matrix
        turns = self.wavevectors.T if self.spiral else own @ inverse(self.state.matrix)
        most = (
            max(most_spins // len(self.terms.sites), 1)
            if self.spiral
            else len(self.state.directions)
        )
        counts = np.arange(1, most + 1)[:, None]
        multiples = counts[..., None] * turns
        misses = (np.abs(multiples - np.rint(multiples)).max(axis=2) / counts).round(6)
        options = [
            np.unique(np.minimum.accumulate(each), return_index=True)[1] for each in misses.T
        ]
        shapes = np.reshape(np.meshgrid(*options), (3, -1)).T + 1
        shapes = shapes[shapes.prod(axis=1) <= most] if self.spiral else shapes
        return np.asarray(shapes[norms(misses[shapes - 1, np.arange(3)]).argmin()])

    def on_block(self, terms: Hamiltonian, shape: Ints) -> Floats:
        """Directions (*shape, sites, 3) for `terms`, whose atoms and cell may have been moved.

        A spiral is stretched to the nearest that repeats with a block of more than one cell.
        """
        cells = np.moveaxis(np.indices(tuple(shape)), 0, -1)[..., None, :]
        points = (terms.positions + cells) @ terms.cell @ inverse(self.terms.cell)
        offsets, source = nearest_integers(points - self.terms.positions), self
        if self.spiral and shape.prod() > 1:
            k = np.rint(self.wavevectors[0] * shape) / shape
            spiral = self.spiral._replace(wavevector=2 * np.pi * inverse(self.terms.cell) @ k)
            source = replace(self, state=self.state._replace(spiral=spiral))
        return source.directions_on(np.broadcast_to(terms.sites, offsets.shape[:-1]), offsets)


def _plainest(k: Floats, to_input: Ints) -> Floats:
    """Of the equivalents of ±k, the one with the smallest components in the input's cell."""
    options = (k + cells_around((2, 2, 2))) @ to_input
    options = np.vstack([options, -options]).round(9) + 0.0
    return np.asarray(
        options[np.lexsort([*-options.T[::-1], np.abs(options).sum(axis=1).round(6)])[0]]
    )


@one_thread()
def lowest_state(
    analysis: AllowedTerms,
    terms: Hamiltonian,
    progress: Progress = silently,
    mode: Mode | None = None,
) -> LowestState:
    """The ground state of the model `terms`, as far as the search finds it. See `Search`."""
    search = Search(terms, analysis.axes.symmetry, mode)
    state = search.run(progress)
    axes = free_axes(search.model, state)
    dimension = 3 if vacuum_axis(analysis.structure) is None else 2
    found = LowestState(
        analysis=analysis,
        is_proven=search.is_proven(state),
        lower_bound=search.bound,
        degeneracies=tuple(degeneracy_notes(search, state, axes, dimension)),
        free_axes=axes,
        terms=terms,
        model=search.model,
        state=upright(state, axes),
    )
    net = found.net_moment
    # Of the two states that time reversal relates, take that with the positive net moment.
    sign = 1 if terms.field.any() or net[np.abs(net).round(6).argmax()] >= 0 else -1
    return replace(found, state=found.state._replace(directions=sign * found.state.directions))
