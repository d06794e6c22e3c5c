"""Wyckoff letters and site symmetry symbols, from spglib.

A letter depends on the origin. If the user's cell is a tabulated setting, its own origin is kept.
"""

from typing import Any

import gemmi
import numpy as np
import spglib

from jsymm.arrays import Floats, Ints, nearest_integers
from jsymm.errors import JsymmError
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.finders import markers
from jsymm.symmetry.operations import user_operations
from jsymm.symmetry.symmetry import Symmetry


def wyckoff_position(symmetry: Symmetry, site: int) -> tuple[str, str]:
    """The Wyckoff position and site symmetry of a primitive site, such as ("16c", ".-3m")."""
    group, unfolding = symmetry.group, symmetry.unfolding
    orbit = symmetry.positions[np.unique(symmetry.permutations[:, site])]
    marked, marks = markers(group.rotations, group.translations)
    points = np.vstack([orbit, marked])
    points = points + symmetry.origin @ np.linalg.inv(symmetry.lattice)
    kinds = np.append(np.zeros(len(orbit), dtype=np.int64), marks + 1)
    cell = symmetry.ideal_lattice
    if hall_number := _tabulated_setting(symmetry):
        copies = points + unfolding.cells[unfolding.copies[0]][:, None]
        points = copies.reshape(-1, 3) @ np.linalg.inv(unfolding.matrix)
        cell, kinds = unfolding.matrix @ cell, np.tile(kinds, unfolding.index)
        cell = cell * np.sign(np.linalg.det(cell))
    found = _dataset(cell, points, kinds, hall_number)
    if hall_number:
        # spglib may move to an equivalent origin. Start from the opposite one, to end in place.
        moved = (points - found.origin_shift) @ np.linalg.inv(found.transformation_matrix).T
        again = _dataset(cell, moved, kinds, hall_number)
        change = moved @ again.transformation_matrix.T + again.origin_shift - points
        if np.abs(change - np.rint(change)).max() < 1e-6:
            found = again
    multiplicity = (found.std_types == 0).sum()
    return f"{multiplicity}{found.wyckoffs[0]}", found.site_symmetry_symbols[0]


def _dataset(cell: Floats, points: Floats, kinds: Ints, hall_number: int) -> Any:
    crystal = (cell, points % 1.0, kinds)
    found = quietly(spglib.get_symmetry_dataset, crystal, symprec=1e-5, hall_number=hall_number)
    if found is None:
        raise JsymmError("spglib finds no Wyckoff position for a site.", "no-group")
    return found


def _tabulated_setting(symmetry: Symmetry) -> int:
    """The Hall number whose operations are those of the user's cell, or 0."""
    if symmetry.unfolding.index > 4:
        return 0
    operations, centring = user_operations(symmetry)
    listed = [
        np.column_stack([o.rotation, o.translation + x]) for o in operations for x in centring
    ]
    steps = np.array(listed) * gemmi.Op.DEN
    if np.abs(steps - np.rint(steps)).max() > 0.01:
        return 0
    members = [gemmi.Op() for _ in steps]
    for member, rows in zip(members, nearest_integers(steps), strict=True):
        member.rot, member.tran = rows[:, :3].tolist(), (rows[:, 3] % gemmi.Op.DEN).tolist()
    found = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(members))
    names = [group.xhm() for group in gemmi.spacegroup_table_itb()]
    return names.index(found.xhm()) + 1 if found and found.xhm() in names else 0
