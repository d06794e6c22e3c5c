"""Every operation modulo the user's cell, in the order in which spglib lists them for that cell.

Operations that spglib leaves out, because the cell lacks them, follow at the end.
"""

from dataclasses import dataclass, replace

import numpy as np
import spglib

from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers, norms
from jsymm.structure.geometry import wrap
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.finders import Crystal
from jsymm.symmetry.operations import user_operations
from jsymm.symmetry.symmetry import Symmetry


@dataclass(frozen=True, eq=False)
class Listing(FrozenArrays):
    """Entry k is the group's operation `members[k]`, and then `steps[k]` primitive cells."""

    symmetry: Symmetry
    members: Ints
    steps: Ints
    rotations: Floats
    translations: Floats

    def act(self, sites: Ints, cells: Ints, entries: slice = slice(None)) -> tuple[Ints, Ints]:
        """Images (n, entries) of the user's sites (n,) in the user's cells (n, 3)."""
        unfolding = self.symmetry.unfolding
        moved, places = self.symmetry.act(
            self.members[entries], *unfolding.to_primitive(sites, cells)
        )
        return unfolding.to_user(moved, places + self.steps[entries])


def listing(symmetry: Symmetry, crystal: Crystal, tolerance: float) -> Listing:
    operations, centring = user_operations(symmetry)
    members = np.repeat(np.arange(len(operations)), len(centring))
    rotations = np.array([operation.rotation for operation in operations])[members]
    translations = wrap(np.vstack([operation.translation + centring for operation in operations]))
    positions = crystal.points @ np.linalg.inv(crystal.cell)
    found = quietly(
        spglib.get_symmetry, (crystal.cell, positions, crystal.kinds), symprec=tolerance
    )

    order = [0]
    for turn, shift in zip(found["rotations"], found["translations"], strict=True) if found else ():
        for g in np.flatnonzero(
            (np.abs(rotations[:: len(centring)] - turn) < 1e-4).all(axis=(1, 2))
        ):
            gaps = operations[g].translation + centring - shift
            misses = norms((gaps - np.rint(gaps)) @ crystal.cell)
            if misses.min() < max(0.1, 10 * tolerance):
                order.append(int(g * len(centring) + misses.argmin()))
    order = list(dict.fromkeys([*order, *range(len(members))]))
    members, rotations, translations = members[order], rotations[order], translations[order]

    unshifted = Listing(
        symmetry, members, np.zeros((len(order), 3), np.int64), rotations, translations
    )
    (sites,), (cells,) = unshifted.act(np.array([0]), np.zeros((1, 3), np.int64))
    gaps = rotations @ positions[0] + translations - positions[sites] - cells
    return replace(unshifted, steps=nearest_integers(gaps @ symmetry.unfolding.matrix))
