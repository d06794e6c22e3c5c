"""Terms of degree four in the spins of 2, 3 or 4 sites.

Without spin-orbit coupling they are products of two scalar products. With it, they are products of
one Stevens polynomial of rank at least 1 on each member, with ranks that add up to four.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from jsymm.algebra.field import ONE, Scalar
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.polynomial import Polynomial
from jsymm.algebra.sparse import Columns, columns_of
from jsymm.arrays import Floats, read_only
from jsymm.clusters.action import Permutation
from jsymm.tensors import stevens
from jsymm.tensors.terms import Term

_LETTERS = {2: "B", 3: "Y", 4: "K"}
_PAIRINGS = {
    2: [((0, 1), (0, 1))],
    3: [((0, 1), (0, 2)), ((0, 1), (1, 2)), ((0, 2), (1, 2))],
    4: [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))],
}


class Factor(NamedTuple):
    """A function of the spins of its `members`: as a tensor on them, and as a polynomial."""

    name: str
    members: tuple[int, ...]
    tensor: Floats
    polynomial: Polynomial


def _dot(first: int, second: int) -> Factor:
    """The scalar product of the spins of two members."""
    a, b = f"S{first + 1}", f"S{second + 1}"
    polynomial = Polynomial(((a + axis, b + axis), ONE) for axis in "xyz")
    return Factor(f"({a}.{b})", (first, second), np.eye(3), polynomial)


def _harmonic(member: int, rank: int, q: int) -> Factor:
    """O[rank,q] of the spin of one member."""
    spin = f"S{member + 1}"
    name = spin + "zxy"[q] if rank == 1 else f"O[{rank},{q}]({spin})"
    own = {axis: Polynomial.symbol(spin + axis) for axis in "xyz"}
    tensor = stevens.tensors(rank)[stevens.orders(rank).index(q)]
    return Factor(name, (member,) * rank, tensor, stevens.polynomial(rank, q).substituted(own))


@dataclass(frozen=True, eq=False)
class Quartic(Term):
    """Each component is the product of its `factors`."""

    factors: tuple[tuple[Factor, ...], ...] = ()
    body: int = 0

    def __reduce__(self) -> tuple[object, ...]:
        return (scalar_products if "isotropic" in self.name else harmonics), (self.body,)


def scalar_products(body: int) -> Quartic:
    """The isotropic term: B (S₁·S₂)², Y (S₁·S₂)(S₁·S₃) or K (S₁·S₂)(S₃·S₄).

    Its components are the ways to pair the members. An operation only permutes those.
    """
    pairings = _PAIRINGS[body]

    def represent(rotation: Matrix, order: Permutation) -> Columns:
        images = (sorted(tuple(sorted((order[a], order[b]))) for a, b in each) for each in pairings)
        return tuple({list(map(list, pairings)).index(image): ONE} for image in images)  # type: ignore[arg-type]

    names = tuple(f"{_LETTERS[body]}{k + 1}" for k in range(len(pairings)))
    factors = tuple(tuple(itertools.starmap(_dot, each)) for each in pairings)
    return Quartic(f"isotropic{body}", names, represent, factors=factors, body=body)


def numbered(names: tuple[str, ...]) -> tuple[str, ...]:
    """Names for the allowed parameters: Y for a single one, and otherwise Y1, Y2, ..."""
    letter = names[0][0]
    return tuple(f"{letter}{k + 1}" for k in range(len(names))) if names[1:] else (letter,)


@cache
def harmonics(body: int) -> Quartic:
    """The general term: a product of O[k,q] of each member, whose ranks k add up to four."""
    patterns = [ranks for ranks in itertools.product((3, 2, 1), repeat=body) if sum(ranks) == 4]
    ranked = [
        tuple(zip(range(body), ranks, orders, strict=True))
        for ranks in patterns
        for orders in itertools.product(*map(stevens.orders, ranks))
    ]
    known = {each: _harmonic(*each) for each in set(itertools.chain(*ranked))}
    factors = tuple(tuple(map(known.__getitem__, product)) for product in ranked)
    names = tuple("_".join(["C", *(stevens.label(k, q) for _, k, q in each)]) for each in ranked)
    return Quartic(f"quartic{body}", names, partial(_represent, patterns), (), factors, body)


def _represent(patterns: list[tuple[int, ...]], rotation: Matrix, order: Permutation) -> Columns:
    """ρ(g) of `harmonics`: the Kronecker product of the members' Stevens representations.

    `patterns` lists the ranks of the members, one block of components for each. A permutation of
    the members takes a block to that of the permuted ranks.
    """
    turned = {rank: columns_of(stevens.represent(rank, rotation)) for rank in (1, 2, 3)}
    sizes = [math.prod(2 * rank + 1 for rank in ranks) for ranks in patterns]
    starts = dict(zip(patterns, itertools.accumulate(sizes, initial=0), strict=False))
    body, columns = len(patterns[0]), []
    for ranks in patterns:
        moved = tuple(ranks[order.index(m)] for m in range(body))
        # The Kronecker product, with the factor of member m in the place order[m].
        block: list[dict[int, Scalar]] = [{starts[moved]: ONE}]
        for member, rank in enumerate(ranks):
            stride = math.prod(2 * k + 1 for k in moved[order[member] + 1 :])
            block = [
                {a + b * stride: x * y for a, x in column.items() for b, y in factor.items()}
                for column in block
                for factor in turned[rank]
            ]
        columns += block
    return tuple(columns)


@cache
def tensors(term: Quartic) -> dict[tuple[int, ...], Floats]:
    """Each component as T · S_a ⊗ S_b ⊗ S_c ⊗ S_d: the tensors T, by the members (a, b, c, d)."""
    found: dict[tuple[int, ...], Floats] = {}
    for k, product in enumerate(term.factors):
        members = [member for factor in product for member in factor.members]
        tensor = reduce(np.multiply.outer, [factor.tensor for factor in product])
        own = found.setdefault(tuple(sorted(members)), np.zeros((len(term.factors), 3, 3, 3, 3)))
        own[k] = tensor.transpose(np.argsort(members, kind="stable"))
    return {members: read_only(array) for members, array in found.items()}
