"""Clusters as rows of integers: the site of each member, then the cell of each but the first.

A site is (i), and a bond is (i, j, n1, n2, n3): from site i to site j in cell n. {R|t} takes a
member (j, n) to (g j, R n + shift of j), and the cluster is moved back to start in the home cell.
No tolerance is involved.
"""

import itertools
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np

from jsymm.arrays import Floats, Ints, first_places, read_only
from jsymm.symmetry.symmetry import Symmetry

# Member m of one cluster is member `permutation[m]` of another.
Permutation: TypeAlias = tuple[int, ...]
REVERSAL: Permutation = (1, 0)


def body_of(rows: Ints) -> int:
    """The number of members."""
    return int(rows.shape[-1] + 3) // 4


@cache
def permutations(body: int) -> tuple[Permutation, ...]:
    """The identity first."""
    return tuple(itertools.permutations(range(body)))


def split(rows: Ints) -> tuple[Ints, Ints]:
    """Sites (..., members) and cells (..., members, 3)."""
    body = body_of(rows)
    cells = np.zeros((*rows.shape[:-1], body, 3), dtype=np.int64)
    cells[..., 1:, :] = rows[..., body:].reshape(*rows.shape[:-1], body - 1, 3)
    return rows[..., :body], cells


def joined(sites: Ints, cells: Ints) -> Ints:
    """The rows of these members, wherever the first one is."""
    steps = cells[..., 1:, :] - cells[..., :1, :]
    return np.concatenate([sites, steps.reshape(*sites.shape[:-1], 3 * steps.shape[-2])], axis=-1)


@cache
def _selection(body: int, members: tuple[int, ...]) -> Ints:
    sites, cells = split(np.eye(4 * body - 3, dtype=np.int64))
    return read_only(joined(sites[:, members], cells[:, members]))


def selected(rows: Ints, members: tuple[int, ...]) -> Ints:
    """The rows of these members of each cluster, in this order. A member may be repeated."""
    chosen: Ints = rows.dot(_selection(body_of(rows), members))
    return chosen


def reverse(bonds: Ints) -> Ints:
    return selected(bonds, REVERSAL)


def images(symmetry: Symmetry, operations: Ints, rows: Ints) -> Ints:
    """(clusters, operations, row): each primitive cluster's image under each operation."""
    sites, cells = split(rows)
    moved, places = symmetry.act(operations, sites.ravel(), cells.reshape(-1, 3))
    shape = *sites.shape, len(operations)
    return joined(moved.reshape(shape).swapaxes(1, 2), places.reshape(*shape, 3).swapaxes(1, 2))


def bond_vectors(cell: Floats, positions: Floats, bonds: Ints) -> Floats:
    inside = positions.take(bonds[:, 1], 0) - positions.take(bonds[:, 0], 0)
    vectors: Floats = (inside + bonds[:, 2:].astype(float)).dot(cell)
    return vectors


def ideal_vectors(symmetry: Symmetry, bonds: Ints) -> Floats:
    """In the exact frame, with exactly the crystal's symmetry."""
    return bond_vectors(symmetry.ideal_lattice, symmetry.positions, bonds)


def to_primitive(symmetry: Symmetry, rows: Ints) -> Ints:
    return joined(*symmetry.unfolding.to_primitive(*split(rows)))


def unfold(symmetry: Symmetry, rows: Ints) -> Ints:
    """Each primitive cluster in turn, from every site of the user's that starts it."""
    unfolding = symmetry.unfolding
    first = unfolding.copies.take(rows[:, 0], 0).ravel()
    result, home = rows.repeat(unfolding.index, 0), unfolding.cells.take(first, 0)
    result[:, 0] = first
    body = body_of(rows)
    for member in range(1, body):
        cell = slice(body + 3 * member - 3, body + 3 * member)
        result[:, member], result[:, cell] = unfolding.to_user(
            result[:, member], home + result[:, cell]
        )
    return result


@lru_cache(maxsize=1024)
def _coding(body: int, sites: int, reach: int) -> tuple[Ints, Any]:
    """Bounds on a row, and weights that give it one number for each order of its members."""
    # In another order of the members, a cell can be twice as far.
    limits = [sites] * body + [2 * reach] * (3 * body - 3)
    spans = [sites + 2] * body + [4 * reach + 1] * (3 * body - 3)
    *weights, total = itertools.accumulate(spans[::-1], lambda a, b: a * b, initial=1)
    plain = np.array(weights[::-1], dtype=np.int64 if total < 2**61 else object)
    columns = np.array([_selection(body, order) @ plain for order in permutations(body)]).T
    return np.array(limits), columns


class ClusterIndex:
    """Finds clusters in a list, whatever the order of their members.

    It has an entry for each order of each cluster, numbered place · orders + order.
    """

    def __init__(self, rows: Ints) -> None:
        body, sizes = body_of(rows), np.abs(rows).max(axis=0).tolist()
        self._limits, weights = _coding(
            body, max(sizes[:body]) + 1, max(sizes[body:], default=0) + 1
        )
        self._weights, self._codes = weights[:, 0], rows.dot(weights)
        # Among repeats, the first in the list comes first.
        self._entries = self._codes.argsort(axis=None, kind="stable")
        self._keys = self._codes.take(self._entries)
        self.orders: int = weights.shape[1]

    @property
    def distinct(self) -> Ints:
        """The first place of each cluster in the list."""
        return first_places(self._codes.min(axis=1))

    def entries(self, rows: Ints) -> Ints:
        """Of clusters that are known to be in the list, as one flat array."""
        codes = rows.reshape(-1, rows.shape[-1]).dot(self._weights)
        slots = self._keys.searchsorted(codes)
        missing = np.count_nonzero(self._keys.take(slots, mode="clip") != codes)
        assert not missing, "a list of clusters is closed under the group"
        found: Ints = self._entries.take(slots)
        return found

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each one's place in the list or −1, and the number of its permutation of that entry."""
        codes = np.clip(rows, -self._limits, self._limits) @ self._weights
        slots = self._keys.searchsorted(codes)
        places, orders = np.divmod(self._entries.take(slots, mode="clip"), self.orders)
        return np.where(self._keys.take(slots, mode="clip") == codes, places, -1), orders
