"""A space group in a primitive basis of its standard setting: pure group theory, built once.

Modulo lattice translations the group has at most 48 members {R|t}, one for each rotation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import spglib

from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers
from jsymm.structure.geometry import primitive_basis
from jsymm.structure.spglib_calls import quietly


@dataclass(frozen=True, eq=False)
class Setting(FrozenArrays):
    """Operation 0 is the identity, and `products[g, h]` is the operation "h, then g"."""

    hall_number: int
    number: int
    symbol: str
    centring: Floats  # the primitive vectors, as rows in the conventional basis
    rotations: Ints
    translations: Floats
    products: Ints

    def __reduce__(self) -> tuple[object, ...]:
        return setting, (self.hall_number,)

    @cached_property
    def inverses(self) -> Ints:
        return np.asarray(np.argmin(self.products, axis=1))

    @cached_property
    def generators(self) -> list[int]:
        chosen: list[int] = []
        while len(self._generated(chosen)) < len(self.products):
            sizes = [len(self._generated([*chosen, g])) for g in range(len(self.products))]
            chosen.append(sizes.index(max(sizes)))
        return chosen

    def _generated(self, generators: list[int]) -> set[int]:
        rows = self.products[generators].tolist()
        members, fresh = {0}, {0}
        while fresh := {row[h] for row in rows for h in fresh} - members:
            members |= fresh
        return members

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


@cache
def setting(hall_number: int) -> Setting:
    kind = quietly(spglib.get_spacegroup_type, hall_number)
    listed = quietly(spglib.get_symmetry_from_database, hall_number)
    rotations, translations = listed["rotations"], listed["translations"]
    centring = primitive_basis(translations[(rotations == np.eye(3)).all(axis=(1, 2))])
    first = np.sort(np.unique(rotation_codes(rotations), return_index=True)[1])
    to_primitive = np.linalg.inv(centring.T)
    primitive = nearest_integers(to_primitive @ rotations[first] @ centring.T)
    codes = rotation_codes(primitive)
    order = np.argsort(codes)
    products = order[np.searchsorted(codes[order], rotation_codes(primitive[:, None] @ primitive))]
    return Setting(
        hall_number,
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
