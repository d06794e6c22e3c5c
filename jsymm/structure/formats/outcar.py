"""VASP's OUTCAR. Only the lines that give the structure and the moments are looked at."""

import re
from contextlib import suppress

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError
from jsymm.structure.formats.parsing import Reading, missing, numbers, squeezed_numbers, vectors
from jsymm.structure.structure import Structure, check_site_count

_CELL = re.compile(r"direct lattice vectors.*\n((?:.*\n){3})")
_STEP = re.compile(r"POSITION +TOTAL-FORCE.*\n.*\n")


def potentials(text: str) -> list[str]:
    """The title of each species' POTCAR. They are listed once in brief, and once in full."""
    count = len(_counts(text))
    titles = re.findall(r"^ *TITEL *= *(.*\S)", text, re.M)[:count]
    return titles if len(titles) == count else re.findall(r"^ *POTCAR: *(.*\S)", text, re.M)[:count]


def _counts(text: str) -> list[int]:
    if not (match := re.search(r"ions per type *=([ \d]+)\n", text)):
        raise missing("line 'ions per type'", "VASP stopped before it; give the POSCAR")
    return [int(word[:9]) for word in match[1].split()]


def _table(text: str, start: int, count: int) -> list[list[str]]:
    """Whole lines only."""
    lines = text[start : start + 200 * count].split("\n")[:-1][:count]
    return list(map(squeezed_numbers, lines))


def read_outcar(text: str, reading: Reading) -> Structure:
    counts = _counts(text)
    check_site_count(count := sum(counts), reading.options.max_sites)
    species = [(title.split() * 2)[1] for title in potentials(text)]
    if len(species) != len(counts):
        raise missing("POTCAR title for each species", "Give the CONTCAR")
    names = [name for name, n in zip(species, counts, strict=True) for _ in range(n)]
    # A run that was cut off can end inside its last table.
    starts = [match.end() for match in _STEP.finditer(text)]
    starts = starts[:-1] + [s for s in starts[-1:] if len(_table(text, s, count)) == count]
    first = re.search(r"position of ions in fractional coordinates.*\n", text)
    if not (starts or first):
        raise missing("table of positions", "VASP stopped before it; give the POSCAR")
    start = reading.choose(starts or [first.end()], -1)  # type: ignore[union-attr]
    if not (cells := _CELL.findall(text, 0, start)):
        raise missing("'direct lattice vectors'", "Give the CONTCAR")
    cell = vectors(list(map(squeezed_numbers, cells[-1].split("\n")[:3])), "the lattice")
    points = vectors(_table(text, start, count), "the positions", count)
    moments = _moments(text, count) if start == (starts or [start])[-1] else None
    return reading.structure(cell, points if starts else points @ cell, names, moments=moments)


def _moments(text: str, count: int) -> Floats | None:
    columns = []
    for axis in "xyz":
        start = text.rfind(f" magnetization ({axis})")
        if start >= 0 and (rule := re.compile(r"-{20,}[ \t]*\n").search(text, start, start + 400)):
            with suppress(JsymmError):
                rows = _table(text, rule.end(), count)
                columns.append([numbers(row[-1:], 1, "a moment")[0] for row in rows])
    is_vector = bool(re.search(r"LNONCOLLINEAR *= *\.?T", text))
    if list(map(len, columns)) != [count] * (3 if is_vector else 1):
        return None
    return np.array(columns).T @ spin_axes(text).T if is_vector else np.array(columns[0])


def spin_axes(text: str) -> Floats:
    """VASP prints moments in the frame whose z is SAXIS. Its axes are the columns."""
    match = re.search(r"Euler angles ALPHA= *(-?\d+\.\d+) +BETA= *(-?\d+\.\d+)", text)
    return euler_axes(float(match[1]), float(match[2])) if match else np.eye(3)


def euler_axes(alpha: float, beta: float) -> Floats:
    (ca, cb), (sa, sb) = np.cos([alpha, beta]), np.sin([alpha, beta])
    return np.array([[cb * ca, -sa, sb * ca], [cb * sa, ca, sb * sa], [-sb, 0, cb]])


def saxis_axes(saxis: str) -> Floats:
    x, y, z = numbers((saxis or "0 0 1").split(), 3, "SAXIS")
    return euler_axes(np.arctan2(y, x), np.arctan2(np.hypot(x, y), z))
