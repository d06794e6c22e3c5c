"""The tensors that a stabilizer allows, and their images under other operations.

P = (1/|St|) Σ ρ(g) projects onto the allowed tensors, so its independent columns are a basis, and
its trace is their number. Few distinct stabilizers exist, so all of this is memoised.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeAlias

from jsymm.algebra import matrix as algebra
from jsymm.algebra.field import ONE
from jsymm.algebra.matrix import Matrix, Vector
from jsymm.algebra.rotation import Rotation
from jsymm.algebra.sums import linear, python_syntax
from jsymm.arrays import Floats, FrozenArrays, read_only
from jsymm.tensors.terms import Term, representation

# Proper rotations, each with whether it reverses the bond.
Stabilizer: TypeAlias = frozenset[tuple[Rotation, bool]]


@dataclass(frozen=True, eq=False)
class Form(FrozenArrays):
    """The components of a term are Σ `parameters[p]` · `vectors[p]`."""

    term: Term
    parameters: tuple[str, ...]
    vectors: Matrix

    @cached_property
    def rows(self) -> tuple[Vector, ...]:
        """For each component, its coefficients on the parameters."""
        return algebra.transpose(self.vectors) or ((),) * len(self.term.components)

    @cached_property
    def expressions(self) -> tuple[str, ...]:
        return tuple(python_syntax(linear(row, self.parameters)) for row in self.rows)

    @cached_property
    def array(self) -> Floats:
        """(parameters, components)."""
        return read_only(algebra.to_floats(self.vectors).reshape(-1, len(self.term.components)))

    @cached_property
    def is_exact(self) -> bool:
        return algebra.is_exact(self.vectors)


@lru_cache(maxsize=4096)
def allowed_form(term: Term, stabilizer: Stabilizer) -> Form:
    """Each basis vector is scaled so that its own component is 1, and takes that one's name."""
    matrices = [representation(term, rotation, flips) for rotation, flips in stabilizer]
    projector = algebra.scale(algebra.add(matrices), Fraction(1, len(matrices)))
    independent = algebra.row_reduce(projector)[1]
    assert algebra.trace(projector) == len(independent), "the character formula gives the rank"
    columns = algebra.transpose(projector)
    return Form(
        term,
        tuple(term.components[k] for k in independent),
        tuple(algebra.scale((columns[k],), ONE / columns[k][k])[0] for k in independent),
    )


@lru_cache(maxsize=1 << 15)
def carried(form: Form, proper: Rotation) -> Form:
    """The form on the image of a bond or site, in the same parameters."""
    matrix = representation(form.term, proper, False)
    return Form(form.term, form.parameters, tuple(algebra.apply(matrix, v) for v in form.vectors))
