"""Structures that are periodic in two directions only."""

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.structure.structure import Structure


def plane_normal(cell: Floats, open_axis: int) -> Floats:
    normal = np.cross(cell[(open_axis + 1) % 3], cell[(open_axis + 2) % 3])
    unit: Floats = normal / (np.linalg.norm(normal) or 1.0)
    return unit


def periodic_cell(structure: Structure) -> Floats:
    """A cell that is periodic in all directions and has exactly the structure's symmetry.

    A slab gets a normal third vector. It is so long that no operation can exchange it with a
    vector of the plane, and that a bond across the vacuum climbs more than half of it.
    """
    if all(structure.periodic):
        return structure.cell
    axis = structure.periodic.index(False)
    normal = plane_normal(structure.cell, axis)
    thickness = np.ptp(structure.cartesian @ normal)
    cell = structure.cell.copy()
    cell[axis] = normal * (3 * thickness + norms(np.delete(cell, axis, axis=0)).sum() + 10.123)
    return cell
