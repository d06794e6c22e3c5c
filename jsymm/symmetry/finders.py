"""Ask spglib or moyo which group a crystal has, and where its standard cell lies.

Nothing else is taken from a finder, so all that follows is the same for both.
"""

import logging
from typing import NamedTuple

import moyopy
import numpy as np
import spglib

from jsymm.arrays import Floats, Ints, inverse
from jsymm.errors import JsymmError
from jsymm.structure.geometry import is_skewed, reduction, volume
from jsymm.structure.spglib_calls import quietly

FINDERS = ("auto", "spglib", "moyo")
# moyo warns when it drops operations that a supercell lacks. They are rebuilt from the group.
logging.getLogger("moyo").addHandler(logging.NullHandler())
GENERAL_POSITIONS = np.array([[0.13731, 0.29173, 0.41927], [0.34519, 0.07193, 0.18371]])


class Crystal(NamedTuple):
    """Cell rows, Cartesian positions, and a number for each kind of site."""

    cell: Floats
    points: Floats
    kinds: Ints


class Placement(NamedTuple):
    """A space group, and where the standard cell of its setting lies in the crystal."""

    hall_number: int
    conventional: Floats  # rows, in the input's frame
    origin: Floats  # Cartesian
    classes: list[int]  # for each atom, a number that only its copies by translation share
    tolerance: float  # moyo changes its own until the operations form a group


def markers(rotations: Floats | Ints, translations: Floats) -> tuple[Floats, Ints]:
    """Positions and kinds of atoms that leave a finder these operations and no others."""
    points = (GENERAL_POSITIONS @ rotations.swapaxes(1, 2) + translations[:, None]).reshape(-1, 3)
    return points, np.arange(len(points)) % 2


def find_placement(crystal: Crystal, tolerance: float, finder: str) -> Placement:
    """What the finder says of the crystal. Any finder but "moyo" means spglib here."""
    cell = reduction(crystal.cell) @ crystal.cell if is_skewed(crystal.cell) else crystal.cell
    if volume(cell) < 0:
        cell = -cell
    positions = (crystal.points @ inverse(cell)) % 1.0
    search = _with_moyo if finder == "moyo" else _with_spglib
    placement = search(cell, positions, crystal.kinds, tolerance)
    if placement is None:
        raise JsymmError(
            f"{finder.replace('auto', 'spglib')} finds no space group at a tolerance of "
            f"{tolerance:g} Å. Try another --tolerance, and look for atoms that are closer "
            "than it.",
            "no-group",
        )
    return placement


def _with_spglib(
    cell: Floats, positions: Floats, kinds: Ints, tolerance: float
) -> Placement | None:
    found = quietly(spglib.get_symmetry_dataset, (cell, positions, kinds), symprec=tolerance)
    if found is None:
        return None
    conventional = inverse(found.transformation_matrix).T @ cell
    origin = -found.origin_shift @ conventional
    return Placement(
        found.hall_number, conventional, origin, found.mapping_to_primitive.tolist(), tolerance
    )


def _with_moyo(cell: Floats, positions: Floats, kinds: Ints, tolerance: float) -> Placement | None:
    try:
        found = moyopy.MoyoDataset(
            moyopy.Cell(cell.tolist(), positions.tolist(), kinds.tolist()),
            symprec=tolerance,
            setting=moyopy.Setting.spglib(),
        )
    except ValueError:
        return None
    return Placement(
        found.hall_number,
        np.array(found.std_linear).T @ cell,
        np.array(found.std_origin_shift) @ cell,
        found.mapping_std_prim,
        found.symprec,
    )
