"""Why a component vanishes, or is tied to others.

An operation demands (ρ(g) − 1) v = 0. A relation is forced by a set of operations if it lies in
the span of their demands; the smallest such set is its reason.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from jsymm.algebra.matrix import Matrix
from jsymm.algebra.rotation import Rotation
from jsymm.algebra.sparse import echelon, from_dense, rank, to_dense
from jsymm.algebra.sums import linear, python_syntax
from jsymm.clusters.action import Permutation
from jsymm.tensors.terms import Term, dense_representation


class Constraint(NamedTuple):
    component: str
    value: str  # in terms of earlier components
    causes: tuple[int, ...]  # places in the stabilizer


@lru_cache(maxsize=1024)
def constraints(
    term: Term, stabilizer: tuple[tuple[Rotation, Permutation], ...]
) -> tuple[Constraint, ...]:
    """The relations among a term's components, each with the fewest operations that force it.

    Operations that come first in `stabilizer` are preferred as causes.
    """
    size = len(term.components)
    # Components are reversed, so that reduction expresses late components by early ones.
    demands = [
        tuple((*row[:k], row[k] - 1, *row[k + 1 :])[::-1] for k, row in enumerate(rho))
        for rho in (dense_representation(term, *element) for element in stabilizer)
    ]
    relations, _ = echelon(from_dense(row) for demand in demands for row in demand)
    found = []
    for pivot in sorted(relations, reverse=True):
        (relation,) = to_dense([relations[pivot]], size)
        earlier = [-value for value in relation[:pivot:-1]]
        value = python_syntax(linear(earlier, term.components[: len(earlier)]))
        causes = _smallest_cause((relation,), demands)
        found.append(Constraint(term.components[size - 1 - pivot], value, causes))
    return tuple(found)


def _smallest_cause(relation: Matrix, demands: Sequence[Matrix]) -> tuple[int, ...]:
    """The first smallest set of operations whose demands span the relation."""
    useful = [k for k, demand in enumerate(demands) if any(map(any, demand))]
    for size in range(1, len(useful)):
        for chosen in itertools.combinations(useful, size):
            rows = [row for k in chosen for row in demands[k]]
            if rank([*rows, *relation]) == rank(rows):
                return chosen
    return tuple(useful)


def moriya_rule(fold: int, is_proper: bool, flips: bool) -> tuple[int, str] | None:
    """The rule that an operation of a bond's stabilizer stands for, numbered as Moriya did."""
    if fold == 1:
        return None if is_proper else (1, "an inversion centre at the midpoint forbids D")
    if fold == 2 and not is_proper:
        if flips:
            return 2, "D lies in a mirror plane that bisects the bond"
        return 3, "D is normal to a mirror plane that holds the bond"
    if fold == 2 and flips:
        return 4, "D is normal to a 2-fold axis that bisects the bond"
    return (5, "D lies along a rotation axis that holds the bond") if is_proper else None
