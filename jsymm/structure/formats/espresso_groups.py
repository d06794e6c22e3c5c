"""pw.x input that gives `space_group` and one atom of each orbit. The conventional cell results."""

import math
import re

import gemmi
import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.arithmetic import evaluated
from jsymm.structure.formats.cif.declared import matrices_of
from jsymm.structure.formats.cif.symbols import from_number
from jsymm.structure.formats.expanded import expanded
from jsymm.structure.formats.namelists import PwInput
from jsymm.structure.formats.parsing import Reading, element_in, missing
from jsymm.structure.formats.wyckoff_table import wyckoff_point
from jsymm.structure.geometry import cell_from_parameters
from jsymm.structure.structure import Structure


def from_space_group(
    given: PwInput, rows: list[list[str]], length: float, reading: Reading
) -> Structure:
    number = given.integer("space_group")
    if not 1 <= number <= 230 or given.card("ATOMIC_POSITIONS").option != "crystal_sg":
        raise JsymmError(
            "space_group takes a number from 1 to 230, and goes with ATOMIC_POSITIONS crystal_sg.",
            "bad-symmetry",
        )
    if length <= 0:
        raise missing("positive celldm(1) or A, which space_group needs")
    group = _setting(given, number)
    positions = [_position(row, group) for row in rows]
    sites = [(row[0], [(element_in(row[0]), 1.0)]) for row in rows]
    cell = _cell(given, group, length)
    return expanded(
        reading, cell, sites, np.array(positions), matrices_of(group.operations()), number
    )


def _setting(given: PwInput, number: int) -> gemmi.SpaceGroup:
    """By default, pw.x takes unique axis c, origin choice 1 and rhombohedral axes."""
    unique = "b" if given.is_true("uniqueb") else "c"
    axes = "R" if given.is_true("rhombohedral", True) else "H"
    kinds = "\0", "", str(given.integer("origin_choice", 1)), axes
    for group in from_number(number):
        if group.ext in kinds and group.qualifier[:1] in ("", unique):
            if group.qualifier[:1] == "c":  # there it centres the B face, and glides along b
                return gemmi.SpaceGroup(group.hm.replace("A", "B").replace("a", "b"))
            return group
    raise JsymmError("origin_choice must be 1 or 2.", "bad-symmetry")


def _cell(given: PwInput, group: gemmi.SpaceGroup, a: float) -> Floats:
    number, axis = group.number, group.qualifier.strip("-")[:1]
    b, c, cos4, cos5, cos6 = given.shape(is_triclinic=number <= 2)
    if number <= 2:
        lengths, cosines = [1, b, c], [cos4, cos5, cos6]
    elif number <= 74:
        lengths, cosines = [1, b, c], [0, cos5 * (axis == "b"), cos4 * (axis == "c")]
    elif group.ext == "R":
        lengths, cosines = [1, 1, 1], [cos4] * 3
    elif group.ext == "H":
        if c:
            raise missing("rhombohedral cell", "pw.x needs its A and cosAB, and ignores C")
        # The cell is that of ibrav = 5, whichever axes the positions refer to.
        lengths = [math.sqrt(max(x, 0)) for x in (2 - 2 * cos4, 2 - 2 * cos4, 3 + 6 * cos4)]
        cosines = [0, 0, -0.5]
    else:
        lengths, cosines = [1, 1, 1 if number >= 195 else c], [0, 0, -0.5 * (143 <= number <= 194)]
    angles = np.degrees(np.arccos(np.clip(cosines, -1, 1))).round(10).tolist()
    return cell_from_parameters([a * x for x in lengths], angles)


def _position(row: list[str], group: gemmi.SpaceGroup) -> list[float]:
    name, *words = row
    if words and re.fullmatch(r"\d*[A-Za-z]|[A-Za-z]\d+", words[0]):
        return wyckoff_point(group, words[0], [evaluated(word, "a position") for word in words[1:]])
    if len(words) < 3:
        raise JsymmError(
            f"the atom {quoted(name)} needs three coordinates or a Wyckoff letter.", "bad-syntax"
        )
    return [evaluated(word, "a position") for word in words[:3]]
