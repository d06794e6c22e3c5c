"""All bonds of a pair up to a length, in the primitive cell."""

import math
from functools import lru_cache

import numpy as np

from jsymm.arrays import Floats, Ints, nearest_integers, norms
from jsymm.clusters.action import ideal_vectors, reverse
from jsymm.clusters.pairs import Pair
from jsymm.errors import JsymmError
from jsymm.structure.geometry import heights, is_skewed, reduction, volume
from jsymm.symmetry.symmetry import Symmetry

MAX_BONDS = 2_000_000
# Half the last printed digit, so that a length copied from a table includes its own shell.
LENGTH_SLACK = 5e-5
_FEW_CANDIDATES = 30_000
_UNCHANGED = np.eye(3, dtype=np.int64)


class Neighbours:
    """Searches the exactly symmetric structure, so each list is closed under the group."""

    def __init__(self, symmetry: Symmetry, open_axis: int | None, max_bonds: int) -> None:
        self._symmetry = symmetry
        self._max_bonds = max_bonds
        lattice = symmetry.ideal_lattice
        self._basis, self._cell, positions = _UNCHANGED, lattice, symmetry.positions
        if is_skewed(lattice):
            self._basis = reduction(lattice)
            self._cell, positions = self._basis @ lattice, positions @ np.linalg.inv(self._basis)
        self._cells = nearest_integers(np.floor(positions))
        self._points = (positions - self._cells).dot(self._cell)
        self._vacuum: Floats | None = None
        if open_axis is not None:
            across = symmetry.unfolding.matrix[open_axis] @ lattice
            self._vacuum = across / (across @ across)

    def within(self, pair: Pair, cutoff: float) -> tuple[Ints, Floats]:
        """Bonds from the pair's first sites to its second, each once, and their lengths."""
        sites = (pair.first | pair.second).nonzero()[0]
        ends, cells = self._search(sites, cutoff)
        ends = sites[ends]
        cells = cells + self._cells[ends[:, 0]] - self._cells[ends[:, 1]]
        cells = cells if self._basis is _UNCHANGED else cells @ self._basis
        bonds = np.concatenate([ends, cells], axis=1)
        if pair.first is not pair.second:
            forward = pair.first[bonds[:, 0]] & pair.second[bonds[:, 1]]
            backward = pair.first[bonds[:, 1]] & pair.second[bonds[:, 0]]
            bonds = np.vstack([bonds[forward], reverse(bonds[backward & ~forward])])
        vectors = ideal_vectors(self._symmetry, bonds)
        lengths = norms(vectors)
        limit = cutoff + LENGTH_SLACK
        # Lengths in an orbit differ by rounding error, so the limit must not lie among them.
        while np.abs(lengths - limit).min(initial=1.0) < 1e-10:
            limit += 3e-10
        kept = lengths < limit
        if self._vacuum is not None:
            kept &= np.abs(vectors @ self._vacuum) < 0.5
        return bonds[kept], lengths[kept]

    def check_total(self, primitive_bonds: float, cutoff: float) -> None:
        count = primitive_bonds * self._symmetry.unfolding.index
        if count > self._max_bonds:
            raise JsymmError(
                f"a cutoff of {cutoff:g} Å takes in about {count:.2g} bonds, above the limit of "
                f"{self._max_bonds:,}. Lower the cutoff, or raise the limit with --max-bonds.",
                "too-large",
            )

    def _search(self, sites: Ints, cutoff: float) -> tuple[Ints, Ints]:
        """Places in `sites` of both ends, and the cell of the second."""
        reach, points = min(cutoff, 1e30) + 2 * LENGTH_SLACK, self._points[sites]
        spans = tuple(2 * math.ceil(reach / height) + 1 for height in heights(self._cell).tolist())
        candidates = len(sites) ** 2 * math.prod(spans) // 2
        if candidates <= _FEW_CANDIDATES:
            # Trying them all is then quicker than vesin's set-up.
            ends, cells = _candidates(len(sites), spans)
            inside, across = points[ends[:, 1]] - points[ends[:, 0]], cells.dot(self._cell)
            squares = 2 * inside.dot(across.T) + (across * across).sum(axis=1)
            pair, cell = (squares < reach**2 - (inside * inside).sum(axis=1)[:, None]).nonzero()
            kept = (ends[pair, 0] < ends[pair, 1]) | (cell > len(cells) // 2)
            return ends[pair[kept]], cells[cell[kept]]
        if candidates * self._symmetry.unfolding.index > self._max_bonds:
            self._check_count(sites, cutoff, spans)
        from vesin import NeighborList

        search = NeighborList(cutoff=reach, full_list=False, n_threads=1)
        ends, cells = search.compute(points, self._cell, True, quantities="PS")
        return ends, cells

    def _check_count(self, sites: Ints, cutoff: float, spans: tuple[int, ...]) -> None:
        """Refuse a search that is too large before it allocates anything."""
        count, radius = len(sites), min(cutoff, 1e30)
        sphere = 4 / 3 * math.pi * radius**3
        self.check_total(0.9 * count**2 * sphere / abs(volume(self._cell)) / 2, cutoff)
        # The mean density misleads for slabs and clusters, so count around a few sites.
        self.check_total(math.prod(spans) / 20 / self._symmetry.unfolding.index, cutoff)
        if count * math.prod(spans) < 3e6:
            shifts = _block_of_cells(spans) @ self._cell
            cloud = self._points[sites][:, None] + shifts
            sample = self._points[sites[:: max(1, count // 5)]]
            found = np.mean([(norms(cloud - point) < radius).sum() - 1 for point in sample])
            self.check_total(0.8 * count * float(found) / 2, cutoff)


def _block_of_cells(spans: tuple[int, ...]) -> Ints:
    """In lexical order, so that the home cell is in the middle and each half mirrors the other."""
    cells: Ints = np.indices(spans).reshape(3, -1).T - np.array(spans) // 2
    return cells


@lru_cache(maxsize=256)
def _candidates(sites: int, spans: tuple[int, ...]) -> tuple[Ints, Ints]:
    return np.column_stack(np.triu_indices(sites)), np.ascontiguousarray(_block_of_cells(spans))
