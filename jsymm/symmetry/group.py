"""A space group in a primitive basis: pure group theory, built once for each tabulated setting.

Modulo lattice translations the group has at most 48 members {R|t}, one for each rotation.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import spglib

from jsymm.arrays import Floats, FrozenArrays, Ints, first_places, nearest_integers
from jsymm.structure.geometry import primitive_basis
from jsymm.structure.spglib_calls import quietly


@dataclass(frozen=True, eq=False)
class PrimitiveGroup(FrozenArrays):
    """Operation 0 is the identity, and `products[g, h]` is the operation "h, then g"."""

    hall_number: int
    number: int
    symbol: str
    centring: Floats  # the primitive vectors, as rows in the conventional basis
    rotations: Ints
    translations: Floats
    products: Ints

    @cached_property
    def inverses(self) -> Ints:
        """The number of each operation's inverse."""
        return np.asarray(self.products.argmin(axis=1))

    @cached_property
    def generators(self) -> list[int]:
        """A few operations that generate all. Each is the one that adds most to those before."""
        table = self.products.tolist()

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
                if g not in tried:  # a member of a subgroup that was tried cannot give a larger one
                    tried |= (found := generated([*chosen, g]))
                    best, members = (g, found) if len(found) > len(members) else (best, members)
            chosen.append(best)
        return chosen

    @cached_property
    def build_steps(self) -> list[Ints]:
        """Rows gh, g and h: the products that, step by step, give all from the generators."""
        table, known, steps = self.products.tolist(), [0, *self.generators], []
        while len(known) < len(table):
            found = {table[g][h]: (g, h) for g in known for h in known}
            steps.append(np.array([(gh, *found[gh]) for gh in found.keys() - known]).T)
            known = list(found)
        return steps


@cache
def tabulated_group(hall_number: int) -> PrimitiveGroup:
    """The group of one of the 530 settings, in a primitive basis of that setting."""
    kind = quietly(spglib.get_spacegroup_type, hall_number)
    listed = quietly(spglib.get_symmetry_from_database, hall_number)
    rotations, translations = listed["rotations"], listed["translations"]
    centring = primitive_basis(translations[(rotations == np.eye(3)).all(axis=(1, 2))])
    first, to_primitive = first_places(rotation_codes(rotations)), np.linalg.inv(centring.T)
    primitive = nearest_integers(to_primitive @ rotations[first] @ centring.T)
    products = rotation_codes(primitive[:, None] @ primitive)[..., None] == rotation_codes(
        primitive
    )
    return PrimitiveGroup(
        hall_number,
        kind.number,
        kind.international_short,
        centring,
        primitive,
        translations[first] @ to_primitive.T,
        products.argmax(axis=2),
    )


def rotation_codes(rotations: Ints) -> Ints:
    """One integer for each matrix of small integers, so that matrices can be compared at once."""
    codes: Ints = rotations.reshape(*rotations.shape[:-2], 9) @ 64 ** np.arange(9)
    return codes
