"""WIEN2k's case.struct. Its lengths are in bohr, whatever unit its third line names."""

import math
import re

import numpy as np

from jsymm.errors import JsymmError
from jsymm.structure.formats.cif.operations import parse_operation
from jsymm.structure.formats.cif.symbols import centrings
from jsymm.structure.formats.parsing import (
    BOHR,
    Reading,
    element_numbered,
    missing,
    numbers,
    unread,
)
from jsymm.structure.geometry import cell_from_parameters, wrap
from jsymm.structure.structure import Structure

_LATTICES = {**dict.fromkeys("PSHR", "P"), "B": "I", "F": "F", "CXY": "C", "CYZ": "A", "CXZ": "B"}


def read_struct(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    head = re.search(
        r"^ *([A-Z]+?) *LATTICE,NONEQUIV[^\d\n]*([ \d]{1,3}).*\n.*\n(.*)\n", text, re.M
    )
    if not head:
        raise missing("line with the lattice type and 'LATTICE,NONEQUIV.ATOMS'")
    if (kind := head[1]) not in _LATTICES:
        raise unread(f"WIEN2k's lattice type {kind[:10]}")
    # The fields are ten characters wide, and touch when an angle has three digits.
    fields = re.findall(r"\d{1,3}\.\d{6}(?=\d{3}\.)|\d+\.?\d*", head[3])
    a, b, c, *angles = numbers(
        fields + ["90"] * 3 * (len(fields) == 3), 6, "the line of cell constants"
    )
    if kind == "R":  # the constants are hexagonal, and the positions rhombohedral
        x = a / math.sqrt(12)
        cell = np.array([[x, -a / 2, c / 3], [x, a / 2, c / 3], [-2 * x, 0, c / 3]]) * BOHR
    else:
        angles = [90.0, 90.0, 120.0] if kind == "H" else [angle or 90.0 for angle in angles]
        cell = cell_from_parameters([a, b, c], angles) * BOHR

    parts = re.split(r"^(.*?)NPT *=.*Z: *(\S*).*", text[head.end() :], flags=re.M)
    if len(parts) // 3 != int(head[2].split()[0] if head[2].strip() else 0):
        raise JsymmError(
            f"it announces {head[2].strip()} inequivalent atoms, and has {len(parts) // 3} lines "
            "with NPT= and Z:. Make them agree.",
            "bad-syntax",
        )
    shifts = [parse_operation(each)[:3, 3] for each in centrings(_LATTICES[kind])]
    names, elements, positions = list[str](), list[str](), []
    for body, name, charge in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        found = re.findall(r"X= *(\S+?) *Y= *(\S+?) *Z= *(\S+)", body)
        if not (stated := re.search(r"MULT= *(\d{1,4})", body)) or int(stated[1]) != len(found):
            raise missing(
                f"MULT that fits the {len(found)} positions of {name.strip()[:10]!r}", "Correct it"
            )
        own = [numbers(row, 3, "a position") + shift for row in found for shift in shifts]
        element = element_numbered(numbers([charge], 1, "Z:")[0], "Z:")
        positions += own
        names += ["".join(name.split()) or element] * len(own)
        elements += [element] * len(own)
    return reading.structure(cell, wrap(np.reshape(positions, (-1, 3))) @ cell, names, elements)
