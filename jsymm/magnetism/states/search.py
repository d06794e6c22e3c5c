"""The lowest classical state of a model, among periodic states and spirals.

No state lies below the lowest eigenvalue of J(q) plus the least value of each other term. A state
that meets this bound is proven. The same bound, on the wavevectors of one supercell, rules that
supercell out.
"""

from functools import cached_property

import numpy as np

from jsymm.analysis.supercell import bare_supercell, hermite
from jsymm.arrays import Floats, norms, unit
from jsymm.errors import JsymmError
from jsymm.magnetism.orders.operations import point_group, spin_rotations
from jsymm.magnetism.states.cells import MOST_SPINS, CellList
from jsymm.magnetism.states.landscape import PRIMITIVE, Landscape, State, spin_lattice
from jsymm.magnetism.states.softest import Mode, shortest_equivalents, softest_mode
from jsymm.magnetism.states.spectrum import spectrum_of
from jsymm.magnetism.states.spirals import SpiralLandscape
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.progress import Progress, silently
from jsymm.symmetry.symmetry import Symmetry

_SAME_ENERGY = 1e-10  # of the scale
_NEARLY = 0.02  # a rough descent that ends this near the best is finished
_ROUGH, _FINE = 70, 3000  # steps of a descent
_MOST_CELLS, _MOST_WORK = 60, 1500  # supercells, and their spins together
_CELLS_AFTER_PROOF = 6
_MOST_IN_A_SPIRAL = 100  # spins


class Search:
    """The seeded search for the ground state of `terms`, whose softest `mode` may be known."""

    def __init__(self, terms: Hamiltonian, symmetry: Symmetry, mode: Mode | None = None) -> None:
        self._known_mode = mode
        self.model, self._symmetry = spin_lattice(terms, symmetry), symmetry
        if not self.model.products:
            raise JsymmError("every parameter is 0. Give the model values.", "no-values")
        if len(self.model.classes) > MOST_SPINS:
            raise JsymmError(
                f"the primitive cell has {len(self.model.classes)} spins, and a ground state is "
                f"sought for up to {MOST_SPINS}. Export the model to a spin code.",
                "too-large",
            )
        self.spectrum = spectrum_of(terms, symmetry) if terms.exchange.any() else None
        self.slack, self._rng = _SAME_ENERGY * self.model.scale, np.random.default_rng(0)
        turned = spin_rotations(symmetry) @ terms.field
        keeps_field = np.minimum(norms(turned - terms.field), norms(turned + terms.field)) < 1e-9
        self.cells = CellList(
            self.model, self.spectrum, point_group(symmetry)[keeps_field], symmetry.unfolding.matrix
        )
        self.found: list[State] = []

    @cached_property
    def mode(self) -> Mode | None:
        """The softest mode, if the model has exchange."""
        if self.spectrum is None:
            return None
        return self._known_mode or softest_mode(self.spectrum, point_group(self._symmetry))

    @cached_property
    def _least_of_others(self) -> float:
        """A bound on the terms outside J(q), per spin.

        A product of unit vectors is a unit vector. So a term is no lower than minus the largest
        singular value of its tensor, whichever half of its indices number the rows.
        """
        total = norms(self.model.field).sum()
        for _, tensors in self.model.of_degree(4, 6):
            side = 3 ** (tensors.ndim // 2 - 1)
            halves = (np.swapaxes(tensors, 3, k).reshape(-1, side, side) for k in (3, 4, 5))
            total += np.min([np.linalg.norm(each, 2, axis=(1, 2)) for each in halves], axis=0).sum()
        return float(-total / len(self.model.classes))

    @cached_property
    def bound(self) -> float:
        """No state has a lower energy per spin."""
        if self.mode:
            return self.mode.energy + self._least_of_others
        wells = [np.linalg.eigvalsh(each.tensors)[..., 0].sum() for each in self.model.of_degree(2)]
        return float(sum(wells) / len(self.model.classes) + self._least_of_others)

    def is_proven(self, state: State) -> bool:
        """Whether `state` meets the bound."""
        return state.energy <= self.bound + 10 * self.slack

    @property
    def best(self) -> State:
        """The lowest so far. Among equals, a periodic one in the smallest cell."""
        least = min(state.energy for state in self.found)
        equal = [state for state in self.found if state.energy <= least + self.slack]
        return min(equal, key=lambda state: (state.spiral is not None, len(state.directions)))

    def polished(self, state: State) -> State:
        """The minimum that lies downhill of `state`, to full precision."""
        if state.spiral and self.spectrum:
            spirals = SpiralLandscape(self.model, self.spectrum)
            return spirals.relaxed(state.directions, state.spiral, _FINE // 10)
        return Landscape(self.model, state.matrix).relaxed(state.directions[None], _FINE)

    def _descend(self, landscape: Landscape, starts: Floats) -> None:
        state = landscape.relaxed(starts, _ROUGH)
        if not self.found or state.energy < self.best.energy + _NEARLY * self.model.scale:
            self.found.append(landscape.relaxed(state.directions[None], _FINE))

    def _visit(self, landscape: Landscape) -> None:
        count = int(np.clip(400 // landscape.size, 6, 32))
        self._descend(landscape, landscape.soft_starts(count, self._rng))

    def _shake(self, state: State) -> None:
        """Descend again after turning all spins together, and after reversing or moving some."""
        from scipy.spatial.transform import Rotation

        count, spins = int(np.clip(400 // len(state.directions), 4, 32)), state.directions
        chances = np.linspace(0.05, 0.5, count)[:, None, None]
        chosen = self._rng.random((count, len(spins), 1)) < chances
        noise = self._rng.normal(size=(count, *spins.shape))
        turned = spins @ Rotation.from_quat(self._rng.normal(size=(count, 4))).as_matrix()
        landscape = Landscape(self.model, state.matrix)
        for starts in (
            turned,
            np.where(chosen, -spins, spins) + noise / 10,
            spins + 3 * chosen * noise,
        ):
            self._descend(landscape, unit(starts))

    def run(self, progress: Progress = silently, most_cells: int = _MOST_CELLS) -> State:
        """The lowest state that is found, in its smallest cell."""
        self._visit(Landscape(self.model, PRIMITIVE))
        soft = [self.mode.wavevector, *self.mode.minima[1:3]] if self.mode else []
        is_worthwhile = len(self.model.classes) <= _MOST_IN_A_SPIRAL and not self.is_proven(
            self.best
        )
        if self.spectrum and len(self.spectrum.connected) and is_worthwhile:
            star = shortest_equivalents(self.spectrum, soft[0], point_group(self._symmetry))
            spiral = self.polished(
                SpiralLandscape(self.model, self.spectrum).lowest(star, self._rng)
            )
            self.found.append(spiral)
            soft += [spiral.spiral.wavevector] if spiral.spiral else []
        work = visited = after_proof = 0
        higher = sum(len(each.rows) for each in self.model.of_degree(4, 6))
        cost = 1 + higher // (15 * len(self.model.classes))  # of a spin, beside a quadratic one
        for matrix in progress(self.cells.listed(soft), "Supercells"):
            if self.cells.bound(matrix) + self._least_of_others <= self.best.energy + self.slack:
                self._visit(landscape := Landscape(self.model, matrix))
                work, visited = work + cost * landscape.size, visited + 1
            # After a proof, further cells only show whether other states are as low.
            after_proof += self.is_proven(self.best)
            if work > _MOST_WORK or visited >= most_cells or after_proof > _CELLS_AFTER_PROOF:
                break
        periodic = sorted((s for s in self.found if not s.spiral), key=lambda s: s.energy)
        for state in periodic[: 0 if self.is_proven(self.best) else max(1, most_cells // 15)]:
            self._shake(state)
        return self._in_smallest_cell(self.best)

    def _in_smallest_cell(self, state: State) -> State:
        count = len(self.model.classes)
        cell = bare_supercell(state.matrix, count)
        steps = cell.cells[cell.classes == 0]
        moved = self.model.directions_at(
            state, np.tile(cell.classes, (len(steps), 1)), cell.cells + steps[:, None]
        )
        periods = steps[norms(moved - state.directions).max(axis=1) < 1e-4]
        if len(periods) == 1:
            return state
        smaller = bare_supercell(hermite(np.vstack([state.matrix, periods])), count)
        directions = self.model.directions_at(state, smaller.classes, smaller.cells)
        return self.polished(State(state.energy, smaller.matrix, directions))
