"""Abinit's input."""

import math
import re

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError
from jsymm.structure.formats.arithmetic import evaluated
from jsymm.structure.formats.parsing import (
    BOHR,
    Reading,
    element_numbered,
    length_unit,
    missing,
    unread,
)
from jsymm.structure.geometry import cell_from_parameters
from jsymm.structure.structure import Structure, check_site_count

_GEOMETRY = "acell|rprim|angdeg|scalecart|xred|xcart|xangst|natom|ntypat|typat|znucl"
# Variables that build atoms, take them from elsewhere, or differ between datasets.
_NOT_READ = re.compile(
    r"(spgroup|natrd|nobj|brvltt|structure|include|xyzfile|supercell_latt|mixalch|vacnum)[\d:+*?]*"
    rf"|({_GEOMETRY})[\d:+*?]+"
)
_UNIT = re.compile(r"angstr\w*|ang|bohr|au|nm")


class _Variables:
    def __init__(self, text: str) -> None:
        self._words = re.sub(r"[#!].*|[=,]", " ", text).lower().split()
        for word in filter(_NOT_READ.fullmatch, self._words):
            raise unread(f"Abinit's variable {word}")

    def __contains__(self, name: str) -> bool:
        return name in self._words

    def get(self, name: str, count: int, default: Floats | None = None) -> tuple[Floats, float]:
        """The numbers, and the unit of length that follows them, in Å."""
        if self._words.count(name) > 1:
            raise JsymmError(f"{name} is given twice. Keep one.", "bad-syntax")
        if name not in self:
            if default is None:
                raise missing(f"variable {name}")
            return default, BOHR
        values, unit = list[float](), BOHR
        for word in self._words[self._words.index(name) + 1 :]:
            if word[0].isalpha() and not word.startswith("sqrt("):
                unit = length_unit(word) if _UNIT.fullmatch(word) else unit
                break
            repeats, star, value = word.rpartition("*")
            times = round(evaluated(repeats, name)) if repeats else count if star else 1
            values += [evaluated(value, name)] * min(times, count)
        if len(values) < count:
            raise JsymmError(
                f"{name} needs {count} numbers, not {len(values)}. Correct it.", "bad-syntax"
            )
        return np.array(values[:count]), unit

    def count(self, name: str, most: int) -> int:
        value = round(self.get(name, 1, np.ones(1))[0][0])
        check_site_count(value, most)
        return max(value, 0)


def read_abinit(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    given, most = _Variables(text), reading.options.max_sites
    count, kinds = given.count("natom", most), given.count("ntypat", most)
    lengths, unit = given.get("acell", 3, np.ones(3))
    cell = _directions(given) * given.get("scalecart", 3, np.ones(3))[0] * lengths[:, None] * unit
    styles = [name for name in ("xred", "xcart", "xangst") if name in given]
    if len(styles) != 1 and (styles or count > 1):
        raise missing("single one of xred, xcart and xangst", "Give exactly one")
    values, unit = given.get(style := (styles or ["xred"])[0], 3 * count, np.zeros(3 * count))
    points = np.dot(values.reshape(-1, 3), {"xred": cell, "xcart": unit, "xangst": 1.0}[style])  # type: ignore[call-overload]
    elements = [element_numbered(z, "znucl") for z in given.get("znucl", kinds)[0]]
    types = given.get("typat", count, np.ones(count) if kinds == 1 else None)[0]
    if not set(types) <= set(range(1, kinds + 1)):
        raise JsymmError(
            f"typat must be from 1 to ntypat, which is {kinds}. Correct it.", "bad-number"
        )
    structure = reading.structure(cell, points, [elements[int(kind) - 1] for kind in types])
    return reading.with_moments(structure, lambda: _spinat(given, count), "spinat")


def _spinat(given: _Variables, count: int) -> Floats:
    """Only the z components count, unless the density is noncollinear (nspden 4)."""
    spins = given.get("spinat", 3 * count, np.zeros(3 * count))[0].reshape(-1, 3)
    is_spinor = given.count("nspinor", 2) == 2
    is_vector = given.get("nspden", 1, np.array([4.0 if is_spinor else 2.0]))[0][0] == 4
    return spins if is_vector else spins[:, 2]


def _directions(given: _Variables) -> Floats:
    if "rprim" in given or "angdeg" not in given:
        return given.get("rprim", 9, np.eye(3))[0].reshape(3, 3)
    angles = given.get("angdeg", 3)[0].tolist()
    upright = cell_from_parameters([1, 1, 1], angles)
    if len(set(angles)) > 1 or angles[0] == 90:
        return upright
    # Three equal angles put the threefold axis along z.
    radius = math.sqrt(2 / 3 * (1 - math.cos(math.radians(angles[0]))))
    turns = np.radians([0, 120, 240])
    return np.column_stack(
        [radius * np.cos(turns), radius * np.sin(turns), [math.sqrt(1 - radius**2)] * 3]
    )
