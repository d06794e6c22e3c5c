"""Array types, and a base class that keeps the arrays of a result read-only."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])
_ONES = np.ones(3)
IDENTITY = np.eye(3)
IDENTITY.setflags(write=False)


def read_only(array: _Array) -> _Array:
    array.setflags(write=False)
    return array


def nearest_integers(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def norms(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    ones = _ONES if vectors.shape[-1] == 3 else np.ones(vectors.shape[-1])
    squares = vectors * vectors
    # At these sizes the cost is in the call, and `dot` is the cheaper one, up to two dimensions.
    lengths: Floats = np.sqrt(squares.dot(ones) if squares.ndim < 3 else squares @ ones)
    return lengths


def inverse(matrix: Floats | Ints) -> Floats:
    """Of one 3×3 matrix, by cofactors: at this size LAPACK's set-up is most of its time."""
    a, b, c, d, e, f, g, h, i = matrix.ravel().tolist()
    first, second, third = e * i - f * h, f * g - d * i, d * h - e * g
    adjugate = (
        *(first, c * h - b * i, b * f - c * e),
        *(second, a * i - c * g, c * d - a * f),
        *(third, b * g - a * h, a * e - b * d),
    )
    result: Floats = np.array(adjugate).reshape(3, 3) / (a * first + b * second + c * third)
    return result


def first_places(keys: list[int]) -> Ints:
    """Where each distinct key first stands, in ascending order."""
    places = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    return np.array(sorted(places.values()))


def sort_key(values: Floats) -> Ints:
    """Integers that order `values` but are blind to rounding noise.

    The step is about 1e-6 and is not a round number, so no decimal input lies on its edge.
    """
    return nearest_integers(values * 999_983.718_281)


def least(rows: Floats, slack: float) -> Ints:
    """The rows that are smallest, column by column. Values within `slack` tie."""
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
