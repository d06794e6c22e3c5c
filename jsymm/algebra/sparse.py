"""Exact vectors as {place: entry} without zeros, and matrices as their columns.

A representation of four spins has up to 135 components, of which an operation mixes only a few.
"""

from collections.abc import Iterable
from typing import TypeAlias

from jsymm.algebra.field import ONE, ZERO, Scalar
from jsymm.algebra.matrix import Matrix, Vector

Sparse: TypeAlias = dict[int, Scalar]
Columns: TypeAlias = tuple[Sparse, ...]


def from_dense(vector: Vector) -> Sparse:
    return {place: entry for place, entry in enumerate(vector) if entry}


def columns_of(matrix: Matrix) -> Columns:
    return tuple(map(from_dense, zip(*matrix, strict=True)))


def to_dense(vectors: Iterable[Sparse], size: int) -> Matrix:
    """The vectors as rows of `size` entries, with their zeros."""
    return tuple(tuple(vector.get(place, ZERO) for place in range(size)) for vector in vectors)


def combination(parts: Iterable[tuple[Scalar, Sparse]]) -> Sparse:
    """Σ weight · vector."""
    summed: Sparse = {}
    for weight, vector in parts:
        for place, entry in vector.items():
            term = entry if weight is ONE else weight * entry
            summed[place] = summed[place] + term if place in summed else term
    return {place: summed[place] for place in sorted(summed) if summed[place]}


def apply(matrix: Columns, vector: Sparse) -> Sparse:
    return combination((entry, matrix[place]) for place, entry in vector.items())


def echelon(vectors: Iterable[Sparse]) -> tuple[dict[int, Sparse], list[int]]:
    """The reduced echelon basis of exact vectors, and which of them are independent.

    Each basis vector is listed under its first place, where it is 1 and the others are 0. A vector
    is independent if it is no combination of earlier ones.
    """
    basis: dict[int, Sparse] = {}
    independent = []
    for number, vector in enumerate(vectors):
        vector = combination(
            [(ONE, vector), *((-x, basis[k]) for k, x in vector.items() if k in basis)]
        )
        if vector:
            lead = min(vector)
            new = combination([(ONE / vector[lead], vector)])
            for place, old in basis.items():
                basis[place] = combination([(ONE, old), (-old[lead], new)]) if lead in old else old
            basis[lead] = new
            independent.append(number)
    return basis, independent


def rank(rows: Iterable[Vector]) -> int:
    """The number of independent ones among exact dense rows."""
    return len(echelon(map(from_dense, rows))[1])
