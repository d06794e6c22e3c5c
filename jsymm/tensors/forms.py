"""The tensors that a stabilizer allows, and their images under other operations.

P = (1/|St|) Σ ρ(g) projects onto the allowed tensors, so its independent columns are a basis, and
its trace is their number. Few distinct stabilizers exist, so all of this is memoised.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra import sparse
from jsymm.algebra.field import ONE, ZERO
from jsymm.algebra.matrix import Matrix, Vector
from jsymm.algebra.rotation import Rotation
from jsymm.algebra.sparse import Columns
from jsymm.algebra.sums import linear, python_syntax
from jsymm.arrays import Floats, FrozenArrays, read_only
from jsymm.clusters.action import Permutation
from jsymm.tensors.terms import Term, representation

# Proper rotations, each with its permutation of the members.
Stabilizer: TypeAlias = frozenset[tuple[Rotation, Permutation]]


@dataclass(frozen=True)
class Form(FrozenArrays):
    """The components of a term are Σ `parameters[p]` · `columns[p]`."""

    term: Term
    parameters: tuple[str, ...]
    columns: Columns

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(tuple(sorted(column.items())) for column in self.columns))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def vectors(self) -> Matrix:
        """The tensor of each parameter, as a row of all its components."""
        return sparse.to_dense(self.columns, len(self.term.components))

    @cached_property
    def rows(self) -> tuple[Vector, ...]:
        """For each component, its coefficients on the parameters."""
        return algebra.transpose(self.vectors) or ((),) * len(self.term.components)

    @cached_property
    def expressions(self) -> tuple[str, ...]:
        """Each component as a sum over parameters, in Python syntax."""
        return tuple(python_syntax(linear(row, self.parameters)) for row in self.rows)

    @cached_property
    def array(self) -> Floats:
        """`vectors` in floating point: (parameters, components)."""
        array = np.zeros((len(self.columns), len(self.term.components)))
        for row, column in zip(array, self.columns, strict=True):
            row[list(column)] = list(map(float, column.values()))
        return read_only(array)

    @cached_property
    def is_exact(self) -> bool:
        """Whether every coefficient lies in Q(√3)."""
        return algebra.is_exact([tuple(column.values()) for column in self.columns])


@lru_cache(maxsize=4096)
def allowed_form(term: Term, stabilizer: Stabilizer) -> Form:
    """The tensors of a term that a stabilizer leaves unchanged.

    The independent columns of Σ ρ(g) span them. Column k is scaled so that its component k is 1,
    and its parameter takes the name of that component.
    """
    matrices = [representation(term, *element) for element in stabilizer]
    summed = [
        sparse.combination((ONE, each) for each in parts) for parts in zip(*matrices, strict=True)
    ]
    independent = sparse.echelon(summed)[1]
    trace = sum(column.get(k, ZERO) for k, column in enumerate(summed))
    assert trace == len(independent) * len(matrices), "the character formula gives the rank"
    return Form(
        term,
        tuple(term.components[k] for k in independent),
        tuple(sparse.combination([(ONE / summed[k][k], summed[k])]) for k in independent),
    )


@lru_cache(maxsize=1 << 13)
def carried(form: Form, proper: Rotation, order: Permutation = (0, 1, 2, 3)) -> Form:
    """The form on the image of a cluster, whose member m has become member `order[m]`."""
    matrix = representation(form.term, proper, order)
    return Form(form.term, form.parameters, tuple(sparse.apply(matrix, v) for v in form.columns))


def isotropic_form(term: Term) -> Form:
    """The tensors of a term that no common rotation of the spins changes."""
    names = tuple(name for name, _ in term.isotropic)
    return Form(term, names, tuple(dict.fromkeys(places, ONE) for _, places in term.isotropic))
