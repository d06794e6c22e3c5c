"""Small matrices as tuples of rows, with entries in Q(√3)."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from jsymm.algebra.field import Operand, Scalar, Surd, rational

Vector: TypeAlias = tuple[Scalar, ...]
Matrix: TypeAlias = tuple[Vector, ...]


def from_integers(rows: Iterable[Iterable[int]]) -> Matrix:
    return tuple(tuple(map(rational, row)) for row in rows)


def transpose(matrix: Sequence[Vector]) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def scale(matrix: Matrix, factor: Operand) -> Matrix:
    number = factor if isinstance(factor, Surd | float) else rational(factor)
    return tuple(tuple(entry * number for entry in row) for row in matrix)


def is_exact(matrix: Sequence[Vector]) -> bool:
    return all(isinstance(entry, Surd) for row in matrix for entry in row)
