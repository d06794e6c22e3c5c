"""Exact vectors as {place: entry} without zeros, and matrices as their columns.

A representation of four spins has up to 135 components, of which an operation mixes only a few.
"""

from collections.abc import Iterable, Sequence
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
    """One row for each vector."""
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


def independent(vectors: Sequence[Sparse]) -> list[int]:
    """The places of the exact vectors that are no combination of earlier ones."""
    pivots: dict[int, Sparse] = {}
    found = []
    for place, vector in enumerate(vectors):
        while vector and (lead := min(vector)) in pivots:
            vector = combination([(ONE, vector), (-vector[lead], pivots[lead])])
        if vector:
            pivots[lead] = combination([(ONE / vector[lead], vector)])
            found.append(place)
    return found
