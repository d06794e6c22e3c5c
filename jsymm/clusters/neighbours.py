"""All bonds of a pair up to a length, in the primitive cell."""

import itertools
import math
from functools import lru_cache

import numpy as np

from jsymm.arrays import (
    Floats,
    Ints,
    Mask,
    cells_around,
    largest,
    norms,
    squared_norms,
)
from jsymm.clusters.action import ideal_vectors
from jsymm.clusters.pairs import Pair
from jsymm.errors import JsymmError
from jsymm.structure.geometry import heights, is_skewed, reduction, volume
from jsymm.symmetry.symmetry import Symmetry

MAX_BONDS = 2_000_000
# Half the last printed digit, so that a length copied from a table includes its own shell.
LENGTH_SLACK = 5e-5
_FEW_CANDIDATES = 30_000


class Neighbours:
    """Searches the exactly symmetric structure, so each list is closed under the group."""

    def __init__(self, symmetry: Symmetry, open_axis: int | None, max_bonds: int) -> None:
        self._symmetry = symmetry
        self._max_bonds = max_bonds
        lattice = symmetry.ideal_lattice
        self._basis, self._cell, self._positions = None, lattice, symmetry.positions
        if is_skewed(lattice):
            self._basis = reduction(lattice)
            self._cell = self._basis @ lattice
            self._positions = symmetry.positions @ np.linalg.inv(self._basis)
        self._vacuum: Floats | None = None
        if open_axis is not None:
            across = symmetry.unfolding.matrix[open_axis] @ lattice
            self._vacuum = across / (across @ across)

    def within(self, pair: Pair, cutoff: float) -> tuple[Ints, Floats]:
        """Bonds from the pair's first sites to its second, each once, and their lengths."""
        bonds = self.among(pair.first | pair.second, cutoff)
        bonds = bonds if pair.first is pair.second else pair.bonds_in(bonds)
        return bonds, norms(ideal_vectors(self._symmetry, bonds))

    def among(self, chosen: Mask, cutoff: float) -> Ints:
        """All bonds between the chosen sites, each once."""
        (sites,) = chosen.nonzero()
        ends, cells = self._search(sites, cutoff)
        cells = cells if self._basis is None else cells @ self._basis
        bonds = np.concatenate([sites.take(ends), cells], axis=1)
        vectors = ideal_vectors(self._symmetry, bonds)
        lengths, limit = norms(vectors), cutoff + LENGTH_SLACK
        if len(bonds) and largest(lengths) > limit - 1e-10:
            # Lengths in an orbit differ by rounding error, so the limit must not lie among them.
            while np.abs(lengths - limit).min() < 1e-10:
                limit += 3e-10
            bonds, vectors = bonds[lengths < limit], vectors[lengths < limit]
        return bonds if self._vacuum is None else bonds[np.abs(vectors @ self._vacuum) < 0.5]

    def check_total(self, primitive_bonds: float, cutoff: float) -> None:
        """Refuse if so many bonds of the primitive cell are too many in the user's cell."""
        count = primitive_bonds * self._symmetry.unfolding.index
        if count > self._max_bonds:
            raise JsymmError(
                f"a cutoff of {cutoff:g} Å takes in about {count:.2g} bonds, above the limit of "
                f"{self._max_bonds:,}. Lower the cutoff, or raise the limit with --max-bonds.",
                "too-large",
            )

    def _search(self, sites: Ints, cutoff: float) -> tuple[Ints, Ints]:
        """The bonds among `sites`, each once: the places of both ends, and the second's cell."""
        reach, positions = min(cutoff, 1e30) + 2 * LENGTH_SLACK, self._positions.take(sites, 0)
        # Around the nearest copy of the second site.
        spans = tuple([2 * int(reach / height + 0.5) + 1 for height in heights(self._cell)])
        if len(sites) ** 2 * math.prod(spans) // 2 <= _FEW_CANDIDATES:
            # Trying them all is then quicker than vesin's set-up.
            ends, block, is_once = _candidates(len(sites), spans)
            steps = positions.take(ends[:, 1], 0) - positions.take(ends[:, 0], 0)
            nearest = np.rint(steps)
            inside, across = (steps - nearest).dot(self._cell), block.dot(self._cell)
            gaps = (reach**2 - squared_norms(inside))[:, None] - squared_norms(across)
            pair, cell = ((inside.dot(across.T) * 2.0 < gaps) & is_once).nonzero()
            cells = block.take(cell, 0) - nearest.take(pair, 0)
            return ends.take(pair, 0), cells.astype(np.int64)
        spans = tuple(2 * math.ceil(reach / height) + 1 for height in heights(self._cell))
        candidates = len(sites) ** 2 * math.prod(spans) // 2
        if candidates * self._symmetry.unfolding.index > self._max_bonds:
            self._check_count(positions % 1.0 @ self._cell, cutoff, spans)
        from vesin import NeighborList

        search = NeighborList(cutoff=reach, full_list=False, n_threads=1)
        ends, cells = search.compute(positions @ self._cell, self._cell, True, quantities="PS")
        return ends.astype(np.int64), cells

    def _check_count(self, points: Floats, cutoff: float, spans: tuple[int, ...]) -> None:
        """Refuse a search that is too large before it allocates anything."""
        count, radius = len(points), min(cutoff, 1e30)
        sphere = 4 / 3 * math.pi * radius**3
        self.check_total(0.9 * count**2 * sphere / abs(volume(self._cell)) / 2, cutoff)
        # The mean density misleads for slabs and clusters, so count around a few sites.
        self.check_total(math.prod(spans) / 20 / self._symmetry.unfolding.index, cutoff)
        if count * math.prod(spans) < 3e6:
            shifts = cells_around(np.array(spans) // 2) @ self._cell
            cloud = points[:, None] + shifts
            sample = points[:: max(1, count // 5)]
            found = np.mean([(norms(cloud - point) < radius).sum() - 1 for point in sample])
            self.check_total(0.8 * count * float(found) / 2, cutoff)


@lru_cache(maxsize=256)
def _candidates(sites: int, spans: tuple[int, ...]) -> tuple[Ints, Floats, Mask]:
    """Pairs i ≤ j of sites, a block of cells, and which (pair, cell) to try.

    A bond from a site to its own copy in cell n is that to cell −n reversed, so half are left out.
    """
    ends = np.array(list(itertools.combinations_with_replacement(range(sites), 2)))
    block = cells_around(np.array(spans) // 2).astype(float, order="C")
    return ends, block, (ends[:, :1] < ends[:, 1:]) | (np.arange(len(block)) > len(block) // 2)
