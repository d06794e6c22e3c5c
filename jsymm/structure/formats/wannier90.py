"""Wannier90's input, seedname.win."""

import re

from jsymm.structure.formats.blocks import listed_atoms, with_unit
from jsymm.structure.formats.parsing import Reading, rows_of, vectors
from jsymm.structure.structure import Structure


def _block(text: str, name: str) -> list[list[str]]:
    match = re.search(rf"^[ \t]*begin[ \t:=_]*{name}\b(.*?)^[ \t]*end", text, re.I | re.M | re.S)
    return rows_of(match[1].replace(",", " ")) if match else []


def read_win(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    rows, unit = with_unit(_block(text, "unit_cell_cart"))
    cell = vectors(rows, "the block unit_cell_cart", 3) * unit
    listed = _block(text, "atoms_frac"), _block(text, "atoms_cart")
    atoms, points = listed_atoms(cell, *listed, "atoms_frac or atoms_cart")
    return reading.structure(cell, points, [row[0] for row in atoms])
