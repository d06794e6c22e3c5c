"""CASTEP's input, .cell."""

import re

from jsymm.structure.elements import ELEMENT_NUMBERS
from jsymm.structure.formats.blocks import keywords_and_blocks, listed_atoms, with_unit
from jsymm.structure.formats.parsing import (
    Reading,
    guessed_moments,
    numbers_after,
    unread,
    vectors,
)
from jsymm.structure.geometry import cell_from_parameters
from jsymm.structure.structure import Structure


def read_cell(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    _, blocks = keywords_and_blocks(text)
    if "latticeabc" in blocks:
        rows, unit = with_unit(blocks["latticeabc"])
        lengths, angles = vectors(rows, "LATTICE_ABC", 2).tolist()
        cell = cell_from_parameters(lengths, angles) * unit
    else:
        rows, unit = with_unit(blocks.get("latticecart", []))
        cell = vectors(rows, "the block LATTICE_CART", 3) * unit
    listed = blocks.get("positionsfrac", []), blocks.get("positionsabs", [])
    atoms, points = listed_atoms(cell, *listed, "POSITIONS_FRAC or POSITIONS_ABS")
    if any("mixture" in word.lower() for row in atoms for word in row):
        raise unread("CASTEP's MIXTURE atoms", "Save the structure as CIF")
    names = [ELEMENT_NUMBERS.get(row[0], row[0]) for row in atoms]
    structure = reading.structure(cell, points, names)
    return reading.with_moments(structure, lambda: guessed_moments(list(map(_spin, atoms))), "SPIN")


def _spin(row: list[str]) -> list[float]:
    words = re.sub("[=:]", " ", " ".join(row[4:])).split()
    return numbers_after(words, "spin", "magmom") or [0.0]
