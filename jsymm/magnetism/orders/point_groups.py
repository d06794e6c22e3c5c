"""The symbols of the 122 magnetic point groups.

A group is fixed by two crystal classes: that of all its rotations, and that of the rotations which
it holds without time reversal. The symbols are in the standard setting of each type.
"""

from functools import lru_cache

import numpy as np
import spglib

from jsymm.arrays import Ints
from jsymm.structure.spglib_calls import quietly

# For each class, "unprimed half=symbol".
_BLACK_AND_WHITE = {
    "-1": "1=-1'",
    "2": "1=2'",
    "m": "1=m'",
    "2/m": "2=2/m' m=2'/m -1=2'/m'",
    "222": "2=2'2'2",
    "mm2": "m=m'm2' 2=m'm'2",
    "mmm": "mm2=m'mm 2/m=m'm'm 222=m'm'm'",
    "4": "2=4'",
    "-4": "2=-4'",
    "4/m": "2/m=4'/m 4=4/m' -4=4'/m'",
    "422": "222=4'22' 4=42'2'",
    "4mm": "mm2=4'm'm 4=4m'm'",
    "-42m": "mm2=-4'2'm 222=-4'2m' -4=-42'm'",
    "4/mmm": "4mm=4/m'mm mmm=4'/mm'm -42m=4'/m'm'm 4/m=4/mm'm' 422=4/m'm'm'",
    "-3": "3=-3'",
    "32": "3=32'",
    "3m": "3=3m'",
    "-3m": "3m=-3'm 32=-3'm' -3=-3m'",
    "6": "3=6'",
    "-6": "3=-6'",
    "6/m": "-6=6'/m 6=6/m' -3=6'/m'",
    "622": "32=6'22' 6=62'2'",
    "6mm": "3m=6'mm' 6=6m'm'",
    "-6m2": "32=-6'm'2 3m=-6'm2' -6=-6m'2'",
    "6/mmm": "6mm=6/m'mm -6m2=6'/mmm' -3m=6'/m'mm' 6/m=6/mm'm' 622=6/m'm'm'",
    "m-3": "23=m'-3'",
    "432": "23=4'32'",
    "-43m": "23=-4'3m'",
    "m-3m": "432=m'-3'm' -43m=m'-3'm m-3=m-3m'",
}


@lru_cache(maxsize=1024)
def _crystal_class(rotations: bytes) -> str:
    distinct = np.unique(np.frombuffer(rotations, dtype=np.int64).reshape(-1, 3, 3), axis=0)
    return str(quietly(spglib.get_pointgroup, distinct)[0]).strip()


def point_group_symbol(rotations: Ints, signs: Ints) -> str:
    """The symbol of the integer `rotations`, which have time reversal where `signs` is −1."""
    whole, half = (_crystal_class(each.tobytes()) for each in (rotations, rotations[signs > 0]))
    if whole == half:
        return whole if signs.min() > 0 else "1'" if whole == "1" else whole + "1'"
    return dict(entry.split("=") for entry in _BLACK_AND_WHITE[whole].split())[half]
