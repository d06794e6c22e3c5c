"""Array types and helpers, and a base class that keeps the arrays of a result read-only.

A crystal's arrays are tiny, so the cost of NumPy is in the call. The code on the way from a file to
its orbits therefore prefers `dot` to `@` and `take` to indexing, which cost a third.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])
_ONES, _FIRST = np.ones(3), np.ones(1, dtype=bool)
IDENTITY = np.eye(3)
IDENTITY.setflags(write=False)


def read_only(array: _Array) -> _Array:
    array.setflags(write=False)
    return array


def nearest_integers(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def squared_norms(vectors: Floats) -> Floats:
    """Squared lengths along the last axis."""
    ones = _ONES if vectors.shape[-1] == 3 else np.ones(vectors.shape[-1])
    squares = vectors * vectors
    sums: Floats = squares.dot(ones) if squares.ndim < 3 else squares @ ones
    return sums


def norms(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(squared_norms(vectors))


def unit(vectors: Floats) -> Floats:
    """The directions of vectors (..., 3)."""
    return np.asarray(vectors / norms(vectors)[..., None])


def block_of_cells(shape: Any) -> Ints:
    """(cells, 3): every triple of integers from 0 up to `shape`, the last one running fastest."""
    return np.asarray(np.indices(tuple(shape)).reshape(3, -1).T)


def cells_around(reach: Any) -> Ints:
    """(cells, 3): the block from −`reach` to `reach`. Cell k from the end is minus cell k."""
    return np.asarray(block_of_cells(2 * np.asarray(reach) + 1) - reach)


def largest(values: Floats) -> float:
    """`values.max()`, NaN included, without the set-up of a reduction."""
    return values.item(values.argmax())


def _cofactors(matrix: Floats | Ints) -> tuple[Any, ...]:
    """The cofactors of a 3×3 matrix, transposed and laid end to end."""
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    return (
        e * i - f * h, c * h - b * i, b * f - c * e,
        f * g - d * i, a * i - c * g, c * d - a * f,
        d * h - e * g, b * g - a * h, a * e - b * d,
    )  # fmt: skip


def adjugate(matrix: Ints) -> Ints:
    return np.array(_cofactors(matrix)).reshape(3, 3)


def inverse(matrix: Floats | Ints) -> Floats:
    """The inverse of a 3×3 matrix, by cofactors: LAPACK's set-up would be most of its time."""
    entries = _cofactors(matrix)
    size = matrix.item(0) * entries[0] + matrix.item(1) * entries[3] + matrix.item(2) * entries[6]
    result: Floats = np.array(entries).reshape(3, 3) / size
    return result


def first_places(keys: Ints) -> Ints:
    """Where each distinct key first stands, in ascending order."""
    order = keys.argsort(kind="stable")
    ordered = keys.take(order)
    places = order.take(np.concatenate([_FIRST, ordered[1:] != ordered[:-1]]).nonzero()[0])
    places.sort()
    return places


def sort_key(values: Floats) -> Ints:
    """Integers that order `values` but are blind to rounding noise.

    The step is about 1e-6 and is not a round number, so no decimal input lies on its edge.
    """
    return nearest_integers(values * 999_983.718_281)


def least(rows: Floats, slack: float) -> Ints:
    """The places of the rows that come first in lexical order. Values within `slack` tie."""
    kept = np.arange(len(rows))
    for column in rows.T:
        kept = kept[column[kept] <= column[kept].min() + slack]
    return kept


def nearest_rotation(matrix: Floats) -> Floats:
    """The orthogonal matrix that is closest to `matrix`."""
    left, _, right = np.linalg.svd(matrix)
    closest: Floats = left @ right
    return closest


class FrozenArrays:
    """For frozen dataclasses: locks array fields when built, and again when unpickled."""

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        FrozenArrays.__post_init__(self)
