"""The rotations that a reduced cell can have.

Their entries are 0 or ±1, and so are those of their powers. That leaves 480 proper rotations for
all lattices together, and one product of matrices tries them all on a cell's metric.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
import spglib

from jsymm.arrays import Floats, Ints, read_only
from jsymm.structure.geometry import volume
from jsymm.structure.spglib_calls import quietly

# Every row that such a matrix can have, in lexical order.
SHORT_ROWS = read_only(np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3))))
_FIRST, _SECOND = (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)


class _Candidates(NamedTuple):
    rotations: Ints  # (2, proper ones, 3, 3): each, and its product with the inversion
    changes: Floats  # from six entries of a metric to their changes under each proper one


def row_numbers(rotations: Ints) -> Ints:
    """The place of each row in `SHORT_ROWS`."""
    numbers: Ints = rotations.dot((9, 3, 1)) + len(SHORT_ROWS) // 2
    return numbers


@cache
def small_unimodular() -> Ints:
    """All matrices of determinant 1 whose entries are 0 or ±1, in lexical order."""
    volumes = np.cross(SHORT_ROWS[:, None], SHORT_ROWS) @ SHORT_ROWS.T
    return read_only(SHORT_ROWS.astype(np.int64)[np.argwhere(volumes == 1)])


@cache
def _candidates() -> _Candidates:
    proper = power = small_unimodular().astype(float)
    # A matrix of infinite order has left the range by its sixth power.
    for _ in range(5):
        power = power @ proper
        is_small = np.abs(power).reshape(-1, 9).max(axis=1) < 2
        proper, power = proper[is_small], power[is_small]
    proper = proper[np.argsort(-proper.trace(axis1=1, axis2=2), kind="stable")]
    units = np.zeros((6, 1, 3, 3))
    units[range(6), 0, _FIRST, _SECOND] = units[range(6), 0, _SECOND, _FIRST] = 1
    changes = (proper.swapaxes(1, 2) @ units @ proper - units)[..., _FIRST, _SECOND]
    return _Candidates(
        np.array([proper, -proper], dtype=np.int64), changes.swapaxes(1, 2).reshape(6, -1)
    )


def lattice_rotations(cell: Floats, reach: float) -> tuple[Ints, Floats]:
    """Those of a reduced cell, the identity first, and about how far each misses, in Å."""
    (aa, ab, ac), (_, bb, bc), (_, _, cc) = cell.dot(cell.T).tolist()
    a, b, c = math.sqrt(aa), math.sqrt(bb), math.sqrt(cc)
    metric, sizes = np.array([(aa, bb, cc, ab, ac, bc), (a + a, b + b, c + c, a + b, a + c, b + c)])
    rotations, changes = _candidates()
    misses = (np.abs(metric.dot(changes)).reshape(6, -1) / sizes[:, None]).max(axis=0)
    (near,) = (misses < reach).nonzero()
    misses = misses.take(near)
    return rotations.take(near, 1).reshape(-1, 3, 3), np.concatenate([misses, misses])


def reduced(cell: Floats) -> Floats | None:
    """The same lattice, in a right-handed cell of its three shortest vectors."""
    (aa, ab, ac), (_, bb, bc), (_, _, cc) = cell.dot(cell.T).tolist()
    # Minkowski's conditions: no diagonal of a face, or of the body, could replace an edge.
    gain = max(
        2 * abs(ab) - min(aa, bb),
        2 * abs(ac) - min(aa, cc),
        2 * abs(bc) - min(bb, cc),
        2 * (abs(ab) + abs(ac) + abs(bc)) - (aa + bb + cc - max(aa, bb, cc)),
    )
    shortest: Floats | None = cell if gain < 1e-9 else quietly(spglib.niggli_reduce, cell)
    return shortest if shortest is None or volume(shortest) > 0 else -shortest
