"""A space group in a primitive basis: pure group theory, built once.

Modulo lattice translations the group has at most 48 members {R|t}, one for each rotation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
import spglib

from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers
from jsymm.structure.geometry import primitive_basis
from jsymm.structure.spglib_calls import quietly


@dataclass(frozen=True, eq=False)
class Setting(FrozenArrays):
    """Operation 0 is the identity, and `products[g, h]` is the operation "h, then g"."""

    number: int
    symbol: str
    # The primitive vectors, as rows in the conventional basis; None outside a standard setting.
    centring: Floats | None
    rotations: Ints
    translations: Floats
    products: Ints

    @cached_property
    def inverses(self) -> Ints:
        return np.asarray(self.products.argmin(axis=1))

    @cached_property
    def side_by_side(self) -> Floats:
        """(3, operations · 3): takes a fractional row to its images under all rotations."""
        return self.rotations.reshape(-1, 3).T.astype(float)

    @cached_property
    def mean_of_undone(self) -> Floats:
        """(operations · 3, 3): turns each of such images back, and takes their mean."""
        undone = self.rotations.take(self.inverses, 0).swapaxes(1, 2)
        return undone.reshape(-1, 3) / len(undone)

    @cached_property
    def generators(self) -> list[int]:
        return generators_of(self.products)

    @cached_property
    def build_steps(self) -> list[tuple[Ints, Ints]]:
        """Pairs (g, h) whose products, step by step, give all operations from the generators."""
        known = np.array([0, *self.generators])
        steps = []
        while len(known) < len(self.products):
            reached, first = np.unique(self.products[np.ix_(known, known)], return_index=True)
            g, h = np.divmod(first[~np.isin(reached, known)], len(known))
            steps.append((known[g], known[h]))
            known = reached
        return steps


def product_table(rotations: Ints) -> Ints | None:
    """None if the matrices are no group, or one is repeated."""
    codes = rotation_codes(rotations)
    if len(set(codes.tolist())) < len(codes):
        return None
    order, wanted = codes.argsort(), rotation_codes(rotations[:, None] @ rotations)
    products: Ints = order.take(codes[order].searchsorted(wanted), mode="clip")
    return products if (codes[products] == wanted).all() else None


def generators_of(products: Ints) -> list[int]:
    """Few operations that generate all."""
    return list(_generators(products.tobytes(), len(products)))


@lru_cache(maxsize=1024)
def _generators(products: bytes, order: int) -> list[int]:
    table = np.frombuffer(products, dtype=np.int64).reshape(order, order).tolist()

    def generated(generators: list[int]) -> set[int]:
        members, fresh = {0}, {0}
        while fresh := {table[g][h] for g in generators for h in fresh} - members:
            members |= fresh
        return members

    chosen: list[int] = []
    members = {0}
    while len(members) < len(table):
        best, tried = 0, set(members)
        for g in range(len(table)):
            if g not in tried and len(members) < len(table):
                tried |= (found := generated([*chosen, g]))
                best, members = (g, found) if len(found) > len(members) else (best, members)
        chosen.append(best)
    return chosen


@cache
def setting(hall_number: int) -> Setting:
    """In a primitive basis of that standard setting."""
    kind = quietly(spglib.get_spacegroup_type, hall_number)
    listed = quietly(spglib.get_symmetry_from_database, hall_number)
    rotations, translations = listed["rotations"], listed["translations"]
    centring = primitive_basis(translations[(rotations == np.eye(3)).all(axis=(1, 2))])
    first = np.sort(np.unique(rotation_codes(rotations), return_index=True)[1])
    to_primitive = np.linalg.inv(centring.T)
    primitive = nearest_integers(to_primitive @ rotations[first] @ centring.T)
    products = product_table(primitive)
    assert products is not None
    return Setting(
        kind.number,
        kind.international_short,
        centring,
        primitive,
        translations[first] @ to_primitive.T,
        products,
    )


def rotation_codes(rotations: Ints) -> Ints:
    """One integer for each matrix of small integers."""
    codes: Ints = rotations.reshape(*rotations.shape[:-2], 9) @ 64 ** np.arange(9)
    return codes
