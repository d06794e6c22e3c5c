"""VASP's INCAR. A nested tag is named with its groups, as in KERNEL_TRUNCATION/LTRUNCATE."""

import re

import numpy as np

from jsymm.arrays import Floats
from jsymm.structure.formats.outcar import saxis_axes
from jsymm.structure.formats.parsing import numbers, whole

_QUOTED_OR_COMMENT = re.compile(r'("[^"]*")|[#!].*')
_STATEMENT = re.compile(r'([\w/]+)[ \t]*=[ \t]*("[^"]*"|[^;\n}]*)|([\w/]+)\s*\{|\}')


def parse_incar(text: str) -> dict[str, str]:
    """The value of each tag, as it was typed. Of a repeated tag, VASP takes the first."""
    text = re.sub(r"\\[ \t]*\n", " ", _QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", text))
    tags: dict[str, str] = {}
    groups: list[str] = []
    for tag, value, group in _STATEMENT.findall(text):
        if tag:
            tags.setdefault("/".join([*groups, tag]).upper(), value.strip())
        else:
            groups = [*groups, group] if group else groups[:-1]
    return tags


def expanded_list(value: str) -> list[str]:
    """The words of a value, with a repeat such as 2*0 written out."""
    parts = (word.rpartition("*") for word in value.replace(",", " ").split())
    return [x for count, _, x in parts for _ in range(min(whole(count or "1", "a repeat"), 30_000))]


def is_true(tags: dict[str, str], *names: str) -> bool:
    """Whether any of these tags is switched on."""
    return any(tags.get(name, "").lstrip(".")[:1] in ("T", "t") for name in names)


def starting_moments(tags: dict[str, str], count: int) -> Floats | None:
    """MAGMOM: (atoms,), or Cartesian (atoms, 3) for a noncollinear run."""
    if "MAGMOM" not in tags:
        return None
    if not is_true(tags, "LSORBIT", "LNONCOLLINEAR"):
        return np.array(numbers(expanded_list(tags["MAGMOM"]), count, "MAGMOM"))
    listed = np.reshape(numbers(expanded_list(tags["MAGMOM"]), 3 * count, "MAGMOM"), (-1, 3))
    return np.asarray(listed @ saxis_axes(tags.get("SAXIS", "")).T)
