"""Structures that are periodic in two directions only."""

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


def vacuum_axis(structure: Structure) -> int | None:
    """The open direction of a slab, or the only cell vector that crosses a gap of vacuum."""
    if not all(structure.periodic):
        return structure.periodic.index(False)
    sizes = heights(structure.cell)
    if sizes.max() < VACUUM:
        return None
    axes = np.flatnonzero(_gaps(structure).max(axis=0) * sizes >= VACUUM).tolist()
    return axes[0] if len(axes) == 1 else None


def _gaps(structure: Structure) -> Floats:
    """(sites, 3): from each atom to the next along each axis, in ascending order."""
    ordered = np.sort(structure.positions % 1.0, axis=0)
    return np.diff(ordered, axis=0, append=ordered[:1] + 1)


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
    gaps, positions = _gaps(structure)[:, axis], structure.positions.copy()
    widest = int(gaps.argmax())
    middle = np.sort(positions[:, axis] % 1.0)[widest] + gaps[widest] / 2
    cells = np.floor(positions[:, axis] - middle)
    positions[:, axis] -= cells - cells[0]
    periodic = tuple(k != axis for k in range(3))
    return replace(structure, positions=positions, periodic=periodic, declared=None)
