"""Wannier90's input, seedname.win."""

import re

from jsymm.structure.formats.parsing import Reading, missing, rows_of, vectors, with_unit
from jsymm.structure.structure import Structure


def _block(text: str, name: str) -> list[list[str]]:
    match = re.search(rf"^[ \t]*begin[ \t:=_]*{name}\b(.*?)^[ \t]*end", text, re.I | re.M | re.S)
    return rows_of(match[1].replace(",", " ")) if match else []


def read_win(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    rows, unit = with_unit(_block(text, "unit_cell_cart"))
    cell = vectors(rows, "the block unit_cell_cart", 3) * unit
    fractional, (cartesian, unit) = (
        _block(text, "atoms_frac"),
        with_unit(_block(text, "atoms_cart")),
    )
    if bool(fractional) == bool(cartesian):
        raise missing("single block atoms_frac or atoms_cart", "Give exactly one")
    atoms = fractional or cartesian
    points = vectors([row[1:] for row in atoms], "an atom's position")
    return reading.structure(
        cell, points @ cell if fractional else points * unit, [row[0] for row in atoms]
    )
