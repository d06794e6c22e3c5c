"""CASTEP's input, .cell."""

import re

from jsymm.structure.elements import ELEMENT_NUMBERS
from jsymm.structure.formats.blocks import keywords_and_blocks
from jsymm.structure.formats.parsing import (
    Reading,
    guessed_moments,
    missing,
    numbers_after,
    unread,
    vectors,
    with_unit,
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
    fractional, (cartesian, unit) = (
        blocks.get("positionsfrac"),
        with_unit(blocks.get("positionsabs", [])),
    )
    if not (atoms := fractional or cartesian) or (fractional and cartesian):
        raise missing("single block POSITIONS_FRAC or POSITIONS_ABS", "Give exactly one")
    if any("mixture" in word.lower() for row in atoms for word in row):
        raise unread("CASTEP's MIXTURE atoms", "Save the structure as CIF")
    points = vectors([row[1:] for row in atoms], "an atom's position")
    names = [ELEMENT_NUMBERS.get(row[0], row[0]) for row in atoms]
    structure = reading.structure(cell, points @ cell if fractional else points * unit, names)
    return reading.with_guess(structure, "SPIN", lambda: guessed_moments(list(map(_spin, atoms))))


def _spin(row: list[str]) -> list[float]:
    words = re.sub("[=:]", " ", " ".join(row[4:])).split()
    return numbers_after(words, "spin", "magmom") or [0.0]
