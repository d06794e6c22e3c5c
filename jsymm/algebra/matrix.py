"""Small matrices as tuples of rows, and exact row reduction."""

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


def row_reduce(matrix: Sequence[Vector]) -> tuple[Matrix, tuple[int, ...]]:
    """The non-zero rows of the reduced echelon form, and their pivot columns."""
    if not is_exact(matrix):
        raise TypeError("row reduction has no tolerance, so it takes exact entries only")
    rows = list(matrix)
    pivots: list[int] = []
    for column in range(len(rows[0]) if rows else 0):
        rank = len(pivots)
        found = next((k for k in range(rank, len(rows)) if rows[k][column]), None)
        if found is None:
            continue
        rows[rank], rows[found] = rows[found], rows[rank]
        (lead,) = scale((rows[rank],), ONE / rows[rank][column])
        for k, row in enumerate(rows):
            if k == rank:
                rows[k] = lead
            elif factor := row[column]:
                rows[k] = tuple(x - factor * y if y else x for x, y in zip(row, lead, strict=True))
        pivots.append(column)
    return tuple(rows[: len(pivots)]), tuple(pivots)


def rank(matrix: Sequence[Vector]) -> int:
    return len(row_reduce(matrix)[1])
