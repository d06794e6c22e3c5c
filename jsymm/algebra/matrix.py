"""Small matrices as tuples of rows, with entries in Q(√3)."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from jsymm.algebra.field import ONE, ZERO, Operand, Scalar, Surd, rational
from jsymm.arrays import Floats

Vector: TypeAlias = tuple[Scalar, ...]
Matrix: TypeAlias = tuple[Vector, ...]


def from_integers(rows: Iterable[Iterable[int]]) -> Matrix:
    return tuple(tuple(map(rational, row)) for row in rows)


def identity(size: int) -> Matrix:
    return tuple(tuple(ONE if i == j else ZERO for j in range(size)) for i in range(size))


def transpose(matrix: Sequence[Vector]) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def total(values: Iterable[Scalar]) -> Scalar:
    result: Scalar = ZERO
    for value in values:
        if value:
            result = result + value if result else value
    return result


def scale(matrix: Matrix, factor: Operand) -> Matrix:
    number = factor if isinstance(factor, Surd | float) else rational(factor)
    return tuple(tuple(entry * number for entry in row) for row in matrix)


def add(matrices: Sequence[Matrix]) -> Matrix:
    return tuple(tuple(map(total, zip(*rows, strict=True))) for rows in zip(*matrices, strict=True))


def is_exact(matrix: Sequence[Vector]) -> bool:
    return all(isinstance(entry, Surd) for row in matrix for entry in row)


def to_floats(matrix: Sequence[Vector]) -> Floats:
    return np.array([[float(entry) for entry in row] for row in matrix], dtype=float)
