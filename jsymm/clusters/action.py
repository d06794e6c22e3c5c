"""Clusters as rows of integers: the site of each member, then the cell of each but the first.

A site is (i), and a bond is (i, j, n1, n2, n3): from site i to site j in cell n. {R|t} takes a
member (j, n) to (g j, R n + shift of j), and the cluster is moved back to start in the home cell.
No tolerance is involved.
"""

import itertools
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np

from jsymm.arrays import Floats, Ints, read_only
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
    return rows @ _selection(body_of(rows), members)


def reverse(bonds: Ints) -> Ints:
    return selected(bonds, REVERSAL)


def images(symmetry: Symmetry, operations: Ints, rows: Ints) -> Ints:
    """(clusters, operations, row), for clusters of the primitive cell."""
    body = body_of(rows)
    result = np.empty((len(rows), len(operations), rows.shape[1]), dtype=np.int64)
    result[..., 0] = symmetry.permutations[operations, rows[:, :1]]
    home = symmetry.shifts[operations, rows[:, :1]]
    for member, cell in _later_members(body):
        result[..., member], cells = symmetry.act(operations, rows[:, member], rows[:, cell])
        result[..., cell] = cells - home
    return result


@cache
def _later_members(body: int) -> tuple[tuple[int, slice], ...]:
    """The columns of the site and of the cell, for each member but the first."""
    return tuple((m, slice(body + 3 * m - 3, body + 3 * m)) for m in range(1, body))


def bond_vectors(cell: Floats, positions: Floats, bonds: Ints) -> Floats:
    vectors: Floats = (positions[bonds[:, 1]] - positions[bonds[:, 0]] + bonds[:, 2:]).dot(cell)
    return vectors


def ideal_vectors(symmetry: Symmetry, bonds: Ints) -> Floats:
    """In the exact frame, with exactly the crystal's symmetry."""
    return bond_vectors(symmetry.ideal_lattice, symmetry.positions, bonds)


def to_primitive(symmetry: Symmetry, rows: Ints) -> Ints:
    return joined(*symmetry.unfolding.to_primitive(*split(rows)))


def unfold(symmetry: Symmetry, rows: Ints) -> Ints:
    """(clusters, copies, row): each primitive one from every site of the user's that starts it."""
    unfolding = symmetry.unfolding
    first = unfolding.copies[rows[:, 0]]
    result = np.empty((*first.shape, rows.shape[1]), dtype=np.int64)
    result[..., 0] = first
    for member, cell in _later_members(body_of(rows)):
        result[..., member], result[..., cell] = unfolding.to_user(
            rows[:, member, None], unfolding.cells[first] + rows[:, None, cell]
        )
    return result


@lru_cache(maxsize=1024)
def _coding(body: int, sites: int, reach: int) -> tuple[Ints, Ints, Any]:
    """Bounds on a row, and weights that give it one number for each order of its members."""
    limits = [sites] * body + [reach] * (3 * body - 3)
    # Differences between two cells reach twice as far.
    spans = [sites + 2] * body + [4 * reach + 1] * (3 * body - 3)
    *weights, total = itertools.accumulate(spans[::-1], lambda a, b: a * b, initial=1)
    plain = np.array(weights[::-1], dtype=np.int64 if total < 2**61 else object)
    columns = np.array([_selection(body, order) @ plain for order in permutations(body)]).T
    return -np.array(limits), np.array(limits), columns


@cache
def _relative_orders(body: int) -> Ints:
    """Entry (a, b) is the number of the permutation a∘b⁻¹."""
    orders = permutations(body)
    return np.array(
        [[orders.index(tuple(a[b.index(m)] for m in range(body))) for b in orders] for a in orders]
    )


class ClusterIndex:
    """Finds clusters in a list, whatever the order of their members."""

    def __init__(self, rows: Ints) -> None:
        self._body = body = body_of(rows)
        sizes = np.abs(rows).max(axis=0).tolist()
        self._low, self._high, self._weights = _coding(
            body, max(sizes[:body]) + 1, max(sizes[body:], default=0) + 1
        )
        codes = rows @ self._weights
        keys = codes.min(axis=-1)
        # Among repeats, the first in the list comes first.
        self._places = keys.argsort(kind="stable")
        self._keys, self._orders = keys[self._places], codes.argmin(axis=-1)

    @property
    def distinct(self) -> Ints:
        """The first place of each cluster in the list."""
        places: Ints = self._places[np.append(True, self._keys[1:] != self._keys[:-1])]
        return places

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each one's place in the list or −1, and the number of its permutation of that entry."""
        codes = np.minimum(np.maximum(rows, self._low), self._high) @ self._weights
        keys = codes.min(axis=-1)
        slots = self._keys.searchsorted(keys)
        places = self._places.take(slots, mode="clip")
        orders = _relative_orders(self._body)[self._orders[places], codes.argmin(axis=-1)]
        return np.where(self._keys.take(slots, mode="clip") == keys, places, -1), orders
