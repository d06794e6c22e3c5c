"""Structures that are periodic in two directions only."""

import operator
from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.errors import JsymmError
from jsymm.structure.geometry import heights
from jsymm.structure.structure import Structure

# In Å, between planes of atoms: well above the van der Waals gaps of bulk crystals.
VACUUM = 6.0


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


def vacuum_axes(structure: Structure) -> list[int]:
    """The open direction of a slab, or the cell vectors that cross a gap of vacuum."""
    if not all(structure.periodic):
        return [structure.periodic.index(False)]
    return [
        axis
        for axis, size in enumerate(heights(structure.cell))
        if size >= VACUUM and max(_gaps(structure, axis)[1]) * size >= VACUUM
    ]


def vacuum_axis(structure: Structure) -> int | None:
    """The one cell vector across the vacuum of a layer; None for a crystal or a chain."""
    axes = vacuum_axes(structure)
    return axes[0] if len(axes) == 1 else None


def _gaps(structure: Structure, axis: int) -> tuple[list[float], list[float]]:
    """The atoms' coordinates along an axis in ascending order, and the step to each next one."""
    ordered = sorted((structure.positions[:, axis] % 1.0).tolist())
    return ordered, list(map(operator.sub, [*ordered[1:], ordered[0] + 1], ordered))


def as_layer(structure: Structure) -> Structure:
    """The slab between the gaps of vacuum. Atoms beyond a cell's face are moved to join it."""
    if not all(structure.periodic):
        return structure
    if (axis := vacuum_axis(structure)) is None:
        raise JsymmError(
            f"--layer needs a gap of at least {VACUUM:g} Å across exactly one cell vector, and "
            "this cell has none, or several. Leave --layer out, or add vacuum.",
            "no-layer",
        )
    (ordered, gaps), positions = _gaps(structure, axis), structure.positions.copy()
    middle = ordered[gaps.index(max(gaps))] + max(gaps) / 2
    cells = np.floor(positions[:, axis] - middle)
    positions[:, axis] -= cells - cells[0]
    periodic = tuple(k != axis for k in range(3))
    return replace(structure, positions=positions, periodic=periodic, declared=None)
