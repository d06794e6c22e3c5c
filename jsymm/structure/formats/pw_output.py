"""The output of pw.x: the last structure that it computed, and the moments that it ended with."""

import re

import numpy as np

from jsymm.arrays import Floats
from jsymm.structure.formats.parsing import (
    BOHR,
    Reading,
    missing,
    numbers,
    rows_of,
    squeezed_numbers,
    vectors,
)
from jsymm.structure.structure import Structure

_ATOM = re.compile(r"^ *\d+ +(\S+) *tau\( *\d+\) *= *\((.*)\)", re.M)
_MOVED = re.compile(r"^(CELL_PARAMETERS|ATOMIC_POSITIONS) *[({](.*)[)}].*\n((?:.*\d.*\n)+)", re.M)
_SIZE = re.compile(r"^ *atom:? +\d+ .*charge[:=].*magn[:=] *(\S+)", re.M)
_VECTOR = re.compile(r"^ *magnetization : (.*)", re.M)


def last_run(text: str) -> str:
    """A file can hold several runs, one after the other."""
    return text[max(text.rfind("Program PWSCF"), 0) :]


def read_pw_output(text: str, reading: Reading) -> Structure:
    text = last_run(text)
    celldm = re.search(r"celldm\(1\)= *(\d+\.\d{6})", text)
    count = re.search(r"number of atoms/cell *= *(\d+)", text)
    axes = re.findall(r"^ *a\([123]\) = \((.*)\)", text, re.M)[:3]
    if not (celldm and count and len(axes) == 3):
        raise missing("summary of the cell", "Give the input of this run of pw.x")
    length, atoms = float(celldm[1]) * BOHR, _ATOM.findall(text)[: int(count[1])]
    cell = vectors(list(map(squeezed_numbers, axes)), "the crystal axes") * length
    points = (
        vectors([squeezed_numbers(row) for _, row in atoms], "the positions", int(count[1]))
        * length
    )
    steps = [(cell, points)]
    for card, unit, body in _MOVED.findall(text):
        scale = {"angstrom": 1.0, "bohr": BOHR}.get(unit.strip(), length)
        rows = rows_of(body)
        if card == "CELL_PARAMETERS":
            cell = vectors(rows[:3], card, 3) * scale if len(rows) >= 3 else cell
        elif len(rows) >= len(atoms):
            listed = vectors([row[1:] for row in rows[: len(atoms)]], card)
            steps.append((cell, listed @ cell if unit.strip() == "crystal" else listed * scale))
    step = reading.choose(steps, -1)
    moments = _moments(text, len(atoms)) if step is steps[-1] else None
    return reading.structure(*step, [name for name, _ in atoms], moments=moments)


def _moments(text: str, count: int) -> Floats | None:
    for pattern, size in ((_VECTOR, 3), (_SIZE, 1)):
        rows = [squeezed_numbers(row) for row in pattern.findall(text)[-count:]]
        if len(rows) == count and all(
            len(row) == size and "*" not in "".join(row) and "NaN" not in row for row in rows
        ):
            moments = np.array([numbers(row, size, "a moment") for row in rows])
            return moments if size == 3 else moments[:, 0]
    return None
