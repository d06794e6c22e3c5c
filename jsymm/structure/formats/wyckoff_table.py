"""The first coordinates of each Wyckoff position, in the settings that pw.x offers.

wyckoff.txt has a line for each setting: its symbol, then the positions a, b, c, ... in turn. They
are those of the International Tables for Crystallography, volume A.
"""

import re
import string
from pathlib import Path

import gemmi
import numpy as np

from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.cif.operations import parse_row

_LETTERS = string.ascii_lowercase + "A"


def wyckoff_point(group: gemmi.SpaceGroup, label: str, values: list[float]) -> list[float]:
    """`values` are the position's free coordinates, in the order x, y, z."""
    lines = Path(__file__).with_name("wyckoff.txt").read_text("ascii").splitlines()
    table = dict(line.split("|") for line in lines)
    if group.xhm() not in table:  # pw.x and the Tables disagree on its letters
        raise JsymmError(
            f"Wyckoff letters of {group.hm} are not read. Give coordinates, or uniqueb.", "not-read"
        )
    positions = dict(zip(_LETTERS, table[group.xhm()].split(), strict=False))
    if (letter := label.strip(string.digits)) not in positions:
        raise JsymmError(
            f"{group.hm} has no Wyckoff position {quoted(label)}. Correct it.", "bad-symmetry"
        )
    free = sorted(set(re.findall("[xyz]", positions[letter])))
    if len(values) < len(free):
        raise JsymmError(
            f"the Wyckoff position {label} needs {', '.join(free)} after it.", "bad-syntax"
        )
    given = dict(zip(free, values, strict=False))
    rows = np.array([parse_row(text) for text in positions[letter].split(",")])
    return list(rows @ [*(given.get(axis, 0.0) for axis in "xyz"), 1.0])
