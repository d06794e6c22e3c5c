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
    """The number of sites in each cluster: 1 for a site, 2 for a bond, up to 4."""
    return int(rows.shape[-1] + 3) // 4


@cache
def permutations(body: int) -> tuple[Permutation, ...]:
    """Every order of a cluster's members. Order 0 leaves them as they are."""
    return tuple(itertools.permutations(range(body)))


def split(rows: Ints) -> tuple[Ints, Ints]:
    """The site (..., members) and the cell (..., members, 3) of each member of the clusters."""
    body = body_of(rows)
    cells = np.zeros((*rows.shape[:-1], body, 3), dtype=np.int64)
    cells[..., 1:, :] = rows[..., body:].reshape(*rows.shape[:-1], body - 1, 3)
    return rows[..., :body], cells


def joined(sites: Ints, cells: Ints) -> Ints:
    """The rows of clusters with these members, each moved to start in the home cell."""
    steps = cells[..., 1:, :] - cells[..., :1, :]
    return np.concatenate([sites, steps.reshape(*sites.shape[:-1], 3 * steps.shape[-2])], axis=-1)


@cache
def _selection(body: int, members: tuple[int, ...]) -> Ints:
    """The matrix that takes a row to that of the given members, since this step is linear."""
    sites, cells = split(np.eye(4 * body - 3, dtype=np.int64))
    return read_only(joined(sites[:, members], cells[:, members]))


def selected(rows: Ints, members: tuple[int, ...]) -> Ints:
    """The clusters made of these members of each one, in this order. A member may be repeated."""
    chosen: Ints = rows.dot(_selection(body_of(rows), members))
    return chosen


def reverse(bonds: Ints) -> Ints:
    """Each bond in the other direction: (j, i, −n) for (i, j, n)."""
    return selected(bonds, REVERSAL)


def images(symmetry: Symmetry, operations: Ints, rows: Ints) -> Ints:
    """(clusters, operations, row): each primitive cluster's image under each operation."""
    sites, cells = split(rows)
    moved, places = symmetry.act(operations, sites.T.ravel(), cells.swapaxes(0, 1).reshape(-1, 3))
    shape = sites.shape[1], len(rows), len(operations)
    home, *others = places.reshape(*shape, 3)
    return np.concatenate([*moved.reshape(*shape, 1), *(each - home for each in others)], axis=2)


def bond_vectors(cell: Floats, positions: Floats, bonds: Ints) -> Floats:
    """The Cartesian vector of each bond, from its first site to its second."""
    inside = positions.take(bonds[:, 1], 0) - positions.take(bonds[:, 0], 0)
    vectors: Floats = (inside + bonds[:, 2:].astype(float)).dot(cell)
    return vectors


def ideal_vectors(symmetry: Symmetry, bonds: Ints) -> Floats:
    """`bond_vectors` of primitive bonds, in the exactly symmetric structure and its frame."""
    return bond_vectors(symmetry.ideal_lattice, symmetry.positions, bonds)


def to_primitive(symmetry: Symmetry, rows: Ints) -> Ints:
    """Clusters of the user's cell, written in the sites and cells of the primitive one."""
    return joined(*symmetry.unfolding.to_primitive(*split(rows)))


def unfold(symmetry: Symmetry, rows: Ints) -> Ints:
    """All copies of primitive clusters in the user's cell: `index` rows for each, in turn."""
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
    """Bounds on the entries of a row, and the weights that turn a row into one integer.

    The entries are the digits of that integer. Reordering the members is linear in the row, so
    column k of the weights gives the integer of the cluster in order k.
    """
    # In another order of the members, a cell can be twice as far.
    limits = [sites] * body + [2 * reach] * (3 * body - 3)
    spans = [sites + 2] * body + [4 * reach + 1] * (3 * body - 3)
    *weights, total = itertools.accumulate(spans[::-1], lambda a, b: a * b, initial=1)
    plain = np.array(weights[::-1], dtype=np.int64 if total < 2**61 else object)
    columns = np.array([_selection(body, order) @ plain for order in permutations(body)]).T
    return np.array(limits), columns


class ClusterIndex:
    """Finds clusters in a list, whatever the order of their members, by binary search.

    Entry place · `orders` + k stands for the cluster at that place, with its members in order k.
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
        """The places of the clusters that repeat no earlier one, in any order of members."""
        return first_places(self._codes.min(axis=1))

    def entries(self, rows: Ints) -> Ints:
        """The entry of each of `rows`, as one flat array. All of them must be in the list."""
        codes = rows.reshape(-1, rows.shape[-1]).dot(self._weights)
        slots = self._keys.searchsorted(codes)
        missing = np.count_nonzero(self._keys.take(slots, mode="clip") != codes)
        assert not missing, "a list of clusters is closed under the group"
        found: Ints = self._entries.take(slots)
        return found

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """The place in the list of each of `rows`, or −1, and the order of members that it has."""
        codes = np.clip(rows, -self._limits, self._limits) @ self._weights
        slots = self._keys.searchsorted(codes)
        places, orders = np.divmod(self._entries.take(slots, mode="clip"), self.orders)
        return np.where(self._keys.take(slots, mode="clip") == codes, places, -1), orders
