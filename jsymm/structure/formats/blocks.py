"""The keywords and %block sections that SIESTA, CASTEP and Wannier90 share."""

import re

from jsymm.arrays import Floats
from jsymm.structure.formats.parsing import length_unit, missing, rows_of, vectors

Rows = list[list[str]]


def plain(label: str) -> str:
    """Case, dots, dashes and underscores do not count in a label."""
    return re.sub(r"[._-]", "", label.lower())


def keywords_and_blocks(text: str) -> tuple[dict[str, list[str]], dict[str, Rows]]:
    """The first of each name counts. A block that is kept in another file is empty."""
    keywords: dict[str, list[str]] = {}
    blocks: dict[str, Rows] = {}
    name, current = "", None
    for first, *rest in rows_of(text, "#!;"):
        if first.lower() == "%block" and rest:
            name, rows = rest[0], list[list[str]]()
            blocks.setdefault(plain(name), rows)
            current = None if "<" in "".join(rest) else rows
        elif first.lower().startswith("%endblock"):
            current = None
        elif current is not None:
            current.append([first, *rest])
        else:
            keywords.setdefault(plain(first.rstrip("=:")), [w for w in rest if w not in ("=", ":")])
    if current is not None:
        raise missing(f"%endblock for {name[:40]!r}")
    return keywords, blocks


def listed_atoms(
    cell: Floats, fractional: Rows, cartesian: Rows, titles: str
) -> tuple[Rows, Floats]:
    """The rows and the Cartesian positions of the atoms, from the one block that lists them."""
    cartesian, unit = with_unit(cartesian)
    if bool(fractional) == bool(cartesian):
        raise missing(f"single block {titles}", "Give exactly one")
    points = vectors([row[1:] for row in fractional or cartesian], "an atom's position")
    return fractional or cartesian, points @ cell if fractional else points * unit


def with_unit(rows: Rows) -> tuple[Rows, float]:
    """A block whose first line may name its unit; Å otherwise."""
    return (rows[1:], length_unit(rows[0][0])) if rows and len(rows[0]) == 1 else (rows, 1.0)
