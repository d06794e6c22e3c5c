"""pw.x input that gives `space_group` and one atom of each orbit. The conventional cell results."""

import math
import re

import gemmi
import numpy as np

from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.arithmetic import evaluated
from jsymm.structure.formats.cif.symbols import from_number
from jsymm.structure.formats.expanded import expanded, operations_of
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
    cell = cell_from_parameters(*_parameters(given, group, length))
    return expanded(reading, cell, sites, np.array(positions), operations_of(group), number)


def _setting(given: PwInput, number: int) -> gemmi.SpaceGroup:
    """pw.x takes unique axis c, origin choice 1 and rhombohedral axes unless it is told
    otherwise.
    """
    unique = "b" if given.is_true("uniqueb") else "c"
    kinds = (
        "\0",
        "",
        str(given.integer("origin_choice", 1)),
        "R" if given.is_true("rhombohedral", True) else "H",
    )
    for group in from_number(number):
        if group.ext in kinds and group.qualifier[:1] in ("", unique):
            if group.qualifier[:1] == "c":  # there it centres the B face, and glides along b
                return gemmi.SpaceGroup(group.hm.replace("A", "B").replace("a", "b"))
            return group
    raise JsymmError("origin_choice must be 1 or 2.", "bad-symmetry")


def _parameters(
    given: PwInput, group: gemmi.SpaceGroup, a: float
) -> tuple[list[float], list[float]]:
    number = group.number
    if given.number("celldm", 1):
        b, c = (given.number("celldm", k) * a for k in (2, 3))
        bc, ac, ab = (given.number("celldm", k) for k in (4, 5, 6))
        ab = ab if number <= 2 else bc
    else:
        b, c, bc, ac, ab = map(given.number, ("b", "c", "cosbc", "cosac", "cosab"))
    if number <= 2:
        lengths, cosines = [a, b, c], [bc, ac, ab]
    elif number <= 74:
        lengths, cosines = (
            [a, b, c],
            {"b": [0, ac, 0], "c": [0, 0, ab]}.get(group.qualifier.strip("-")[:1], [0, 0, 0]),
        )
    elif group.ext == "R":
        lengths, cosines = [a, a, a], [ab, ab, ab]
    elif group.ext == "H":
        if c:
            raise missing("rhombohedral cell", "pw.x needs its A and cosAB, and ignores C")
        # The cell is that of ibrav = 5, whichever axes the positions refer to.
        lengths = [a * math.sqrt(max(2 - 2 * ab, 0))] * 2 + [a * math.sqrt(max(3 + 6 * ab, 0))]
        cosines = [0, 0, -0.5]
    else:
        lengths, cosines = [a, a, a if number >= 195 else c], [0, 0, -0.5 * (143 <= number <= 194)]
    return lengths, np.degrees(np.arccos(np.clip(cosines, -1, 1))).round(10).tolist()


def _position(row: list[str], group: gemmi.SpaceGroup) -> list[float]:
    name, *words = row
    if words and re.fullmatch(r"\d*[A-Za-z]|[A-Za-z]\d+", words[0]):
        return wyckoff_point(group, words[0], [evaluated(word, "a position") for word in words[1:]])
    if len(words) < 3:
        raise JsymmError(
            f"the atom {quoted(name)} needs three coordinates or a Wyckoff letter.", "bad-syntax"
        )
    return [evaluated(word, "a position") for word in words[:3]]
