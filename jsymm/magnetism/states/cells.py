"""The supercells in which a ground state is sought, the most promising first."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import networkx
import numpy as np

from jsymm.analysis.supercell import hermite, hermite_forms, periods_of, wavevectors_of
from jsymm.arrays import IDENTITY, Floats, Ints, block_of_cells, inverse, nearest_integers, norms
from jsymm.clusters.action import body_of, selected
from jsymm.magnetism.states.landscape import SpinLattice
from jsymm.magnetism.states.spectrum import Spectrum
from jsymm.structure.geometry import cell_count, reduction

MOST_SPINS = 300
_LONGEST_PERIOD, _SOFT_POINTS, _WITH_ARMS = 12, 10, 3
_BLOCKS = [(2, 2, 1), (2, 2, 2), (3, 3, 1), (4, 2, 1), (4, 4, 1), (3, 2, 1)]


class CellList:
    """Supercells as matrices on the primitive cell.

    `rotations` are Cartesian and keep the model, and `given` is the input's cell.
    """

    def __init__(
        self, model: SpinLattice, spectrum: Spectrum | None, rotations: Floats, given: Ints
    ) -> None:
        self._model, self._spectrum, self._given = model, spectrum, given
        self._reciprocal = 2 * np.pi * inverse(model.lattice).T
        # They act on rows k in the reciprocal basis.
        self._turns = nearest_integers(self._reciprocal @ rotations.mT @ inverse(self._reciprocal))

    @cached_property
    def bonds(self) -> Ints:
        """Rows (i, j, cell): from the first member of each term to each of its others."""
        pairs = [
            selected(rows, (0, member))
            for rows, _ in self._model.of_degree(2, 4)
            for member in range(1, body_of(rows))
        ]
        return np.unique(np.vstack([np.empty((0, 5), np.int64), *pairs]), axis=0)

    @cached_property
    def graph(self) -> "networkx.Graph[int]":
        """The spins of the primitive cell, joined where a term joins any of their copies."""
        graph: networkx.Graph[int] = networkx.empty_graph(len(self._model.classes))
        graph.add_edges_from(self.bonds[:, :2].tolist())
        return graph

    @cached_property
    def loops(self) -> Ints:
        """The lattice vectors by which a closed path of bonds leads from a spin to its copy.

        Only the phases of a wavevector along these matter to the energy.
        """
        steps = {(i, j): np.array(cell) for i, j, *cell in self.bonds.tolist()}
        places = np.zeros((len(self._model.classes), 3), dtype=np.int64)
        for i, j in networkx.dfs_edges(self.graph):
            places[j] = places[i] + (steps[i, j] if (i, j) in steps else -steps[j, i])
        starts, ends = self.bonds[:, :2].T
        return np.unique(places[starts] + self.bonds[:, 2:] - places[ends], axis=0)

    def _fingerprint(self, wavevectors: Floats) -> float:
        """A generic number that is equal for sets which symmetry or the loops make equivalent."""
        weights = np.sqrt(np.arange(2, 2 + len(self.loops)))
        generic = np.cos(2 * np.pi * wavevectors @ self._turns @ self.loops.T + weights) @ weights
        return round(float(np.sin(generic).mean(axis=1).min()), 8)

    def bound(self, matrix: Ints) -> float:
        """The least energy per spin that the quadratic terms can have in this supercell."""
        if self._spectrum is None:
            return -np.inf
        return float(self._spectrum.eigenvalues(wavevectors_of(matrix) @ self._reciprocal).min())

    def _near(self, wavevector: Floats, longest: int) -> list[tuple[Floats, int]]:
        """Ever closer fractions of a Cartesian wavevector: k, and its denominator."""
        reduced, found, closest = wavevector @ inverse(self._reciprocal), [], np.inf
        for period in range(1, longest + 1):
            k = np.rint(reduced * period) / period
            turns = self.loops @ (k - reduced)
            if (miss := float(norms(turns - np.rint(turns)))) < closest - 1e-6:
                found.append((k, period))
                closest = miss
        return found

    def _soft_points(self, wavevectors: list[Floats]) -> list[tuple[Floats, int]]:
        """Commensurate k of low energy: those near `wavevectors`, and the best of short periods."""
        if self._spectrum is None:
            return []
        most = MOST_SPINS // len(self._model.classes)
        shifted = [q + g for q in wavevectors for g in self._across(q)]
        points = [each for q in shifted for each in self._near(q, min(most, 4 * _LONGEST_PERIOD))]
        modes = self._spectrum.on_site[:, 0].size
        for period in range(2, 1 + min(most, 8 if modes <= 12 else 4 if modes <= 48 else 2)):
            points += [(k / period, period) for k in block_of_cells([period] * 3)]
        energies = self._spectrum.eigenvalues(np.array([k for k, _ in points]) @ self._reciprocal)
        levels = np.rint(energies[:, 0] / self._model.scale * 1e9)
        periods = np.array([period for _, period in points])
        in_input = nearest_integers(np.array([k * n for k, n in points])) @ self._given.T
        blocks = periods[:, None] // np.gcd(in_input, periods[:, None])
        order = np.lexsort([blocks[:, 2], blocks.prod(axis=1), periods, levels])
        chosen: dict[float, tuple[Floats, int]] = {}
        long_ones = 0
        for k, period in (points[place] for place in order):
            if period <= _LONGEST_PERIOD or (long_ones := long_ones + 1) <= 2:
                chosen.setdefault(self._fingerprint(k[None]), (k, period))
            if len(chosen) == _SOFT_POINTS:
                break
        return list(chosen.values())

    def _across(self, wavevector: Floats) -> Floats:
        """Changes of a wavevector along which no bond leads, and which make it 0 on an axis."""
        assert self._spectrum is not None
        free = IDENTITY - self._spectrum.connected.T @ self._spectrum.connected
        shifts = [np.zeros(3)]
        for axes in itertools.combinations(self._model.lattice, round(np.trace(free))):
            rows = np.reshape(axes, (-1, 3))
            shifts.append(-np.linalg.pinv(rows @ free, 1e-8) @ rows @ wavevector)
        return np.array(shifts)

    def _with_arms(self, k: Floats, period: int) -> Iterator[Ints]:
        """The supercells of k with one more arm of its star, and with all."""
        star = np.unique(nearest_integers(k * period) @ self._turns % period, axis=0) / period
        yield periods_of(star, period)
        yield from (periods_of(np.array([k, other]), period) for other in star)

    def _sizes(self, matrix: Ints) -> tuple[int, int]:
        """Its primitive cells, and the input's cells in the smallest block that repeats with it."""
        count = cell_count(matrix)
        steps = nearest_integers(self._given @ inverse(matrix) * count)
        return count, int((count // np.gcd(np.gcd.reduce(steps, axis=1), count)).prod())

    def _small(self) -> Iterator[Ints]:
        """All of up to four cells, and a few blocks of the input's cell and of the shortest."""
        for index in (2, 3, 4):
            yield from hermite_forms(index, 100)
        for cell in (self._given, reduction(self._model.lattice)):
            for block in [(1, 1, 1), (2, 1, 1), (3, 1, 1), *_BLOCKS]:
                shapes = sorted(set(itertools.permutations(block)))
                yield from (np.diag(shape) @ cell for shape in shapes)

    def listed(self, wavevectors: list[Floats]) -> Iterator[Ints]:
        """Distinct supercells beside the primitive one, near the soft `wavevectors` first."""
        points, count = self._soft_points(wavevectors), len(self._model.classes)
        soft = [periods_of(k[None], period) for k, period in points]
        arms = [each for point in points[:_WITH_ARMS] for each in self._with_arms(*point)]
        arms = sorted((each for each in arms if cell_count(each) <= 48), key=self._sizes)
        small = sorted((each for each in self._small() if cell_count(each) <= 16), key=self._sizes)
        seen = {self._fingerprint(np.zeros((1, 3)))}
        for matrix in (*soft[:1], *arms[:4], *soft[1:], *small, *arms[4:]):
            if cell_count(matrix) * count <= MOST_SPINS:
                if (key := self._fingerprint(wavevectors_of(matrix))) not in seen:
                    yield hermite(matrix)
                seen.add(key)
