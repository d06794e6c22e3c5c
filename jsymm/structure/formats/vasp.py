"""VASP's POSCAR, CONTCAR and XDATCAR, and the head of a CHGCAR."""

import itertools
import re
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.formats.incar import expanded_list, parse_incar, starting_moments
from jsymm.structure.formats.parsing import Reading, element_in, numbers, vectors
from jsymm.structure.geometry import volume
from jsymm.structure.structure import Structure, check_site_count
from jsymm.structure.text import read_text

_COMMENT = re.compile(r"[!#].*")
_COUNT = re.compile(r"[0-9]{1,9}")


def _words(line: str) -> list[str]:
    return (_COMMENT.sub("", line) if "!" in line or "#" in line else line).split()


def _are_numbers(words: list[str], count: int) -> bool:
    return len(words) >= count and all(optional_number(w) is not None for w in words[:count])


def _lines(text: str) -> list[str]:
    """The title, which may be blank, and then the lines that are not."""
    title, *rest = text.split("\n")
    lines = [title, *(line for line in rest if line.lstrip()[:1] not in "!#")]
    # Blank lines in front of a title: a second line that is no scale factor is that title.
    is_title_second = not title.strip() and len(lines) > 1 and not _are_numbers(_words(lines[1]), 1)
    return lines[1:] if is_title_second else lines


def looks_like_poscar(text: str) -> bool:
    rows = [_words(line) for line in _lines(text[:6000])[:30]]
    return (
        len(rows) >= 8
        and _are_numbers(rows[1], 1)
        and all(_are_numbers(row, 3) for row in rows[2:5])
        and any(row[0].lower().startswith(("dir", "car")) for row in rows[6:])
    )


def species_counts(text: str) -> list[int]:
    return _head([_words(line) for line in _lines(text)])[1]


def _head(rows: list[list[str]]) -> tuple[list[str], list[int], int]:
    """Names and counts, each of which VASP wraps over lines, and the place of the next line."""
    place, names, counts = 5, list[str](), list[int]()
    while place < len(rows) and not _COUNT.fullmatch(rows[place][0]):
        names, place = names + rows[place], place + 1
    while place < len(rows) and _COUNT.fullmatch(rows[place][0]):
        counts += map(int, itertools.takewhile(_COUNT.fullmatch, rows[place]))
        place += 1
    if place >= len(rows) or not counts:
        raise JsymmError(
            "this POSCAR has no line of counts followed by Direct or Cartesian. Check the lines "
            "below its three lattice vectors.",
            "bad-syntax",
        )
    return names, counts, place


def read_poscar(text: str, reading: Reading) -> Structure:
    lines = _lines(text)
    rows = [_words(line) for line in lines]
    names, counts, mode = _head(rows)
    check_site_count(count := sum(counts), reading.options.max_sites)
    mode += rows[mode][0][0] in "sS" and mode + 1 < len(rows)
    if rows[mode][0][0] not in "dDcCkKfF":
        raise JsymmError(f"expected Direct or Cartesian, not {quoted(lines[mode])}.", "bad-syntax")
    head = 0
    if "configuration=" in lines[mode]:  # an XDATCAR, which repeats its head if the cell changes
        steps = [k for k, line in enumerate(lines) if "configuration=" in line]
        whole_steps = [k for k in steps if k + count < len(lines)] or steps
        first, mode = mode, reading.choose(whole_steps, -1)
        head = mode - first if len(steps) > 1 and steps[1] - steps[0] > count + 1 else 0
    else:
        reading.choose([text], 0)
    atoms = rows[mode + 1 : mode + 1 + count]
    if not atoms or len(atoms) < count:
        raise JsymmError(
            f"the POSCAR announces {count} atoms but lists {len(atoms)}. Correct its line of "
            "counts, or add the missing positions.",
            "bad-syntax",
        )
    names = (names or _vasp4_names(lines[0], atoms, counts, reading))[: len(counts)]
    if len(_elements(names)) != len(counts):
        raise JsymmError(
            f"{quoted(' '.join(names))} does not name an element for each of the {len(counts)} "
            "counts.",
            "unknown-element",
        )
    lattice = vectors(rows[head + 2 : head + 5], "a lattice vector", 3)
    scale = _scale(rows[head + 1], lattice)
    positions, cell = vectors(atoms, "a position"), lattice * scale
    points = positions * scale if rows[mode][0][0] in "cCkK" else positions @ cell
    labels = [name for name, n in zip(names, counts, strict=True) for _ in range(n)]
    structure = reading.structure(cell, points, labels)
    return reading.with_moments(structure, lambda: _magmom(count, reading), "MAGMOM in the INCAR")


def _magmom(count: int, reading: Reading) -> Floats | None:
    """MAGMOM of the INCAR in the same folder. A file of another name may belong to another run."""
    incar = Path(reading.folder or "", "INCAR")
    is_of_the_run = re.match("POSCAR|CONTCAR", Path(reading.source).name, re.I)
    if not (reading.folder and is_of_the_run and incar.is_file()):
        return None
    tags = parse_incar(read_text(incar))
    moments, listed = starting_moments(tags, count), expanded_list(tags.get("MAGMOM", ""))
    if moments is not None and _are_numbers(listed, moments.size + 1):
        raise JsymmError(f"MAGMOM has more numbers than {count} atoms need. Correct the INCAR.")
    return moments


def _scale(words: list[str], lattice: Floats) -> Floats:
    """One factor, three for x, y and z, or minus the volume."""
    factors = np.array(numbers(words, 3 if _are_numbers(words, 3) else 1, "the scale factor"))
    if len(factors) == 1 and factors[0] < 0 and volume(lattice):
        factors = np.cbrt(-factors / abs(volume(lattice)))
    if factors.min() <= 0:
        raise JsymmError("the scale factors must be positive, and the cell not flat.", "bad-cell")
    return factors


def _elements(names: list[str]) -> list[str]:
    """Elements of names such as Fe_pv/1a2b or Fe2; nothing unless all of them are elements."""
    try:
        return list(map(element_in, names))
    except JsymmError:
        return []


def _vasp4_names(
    title: str, atoms: list[list[str]], counts: list[int], reading: Reading
) -> list[str]:
    starts = [start for start in itertools.accumulate(counts[:-1], initial=0) if start < len(atoms)]
    after_flags = [[w for w in atoms[start][3:] if w not in ("T", "F")] for start in starts]
    in_title = [
        word.rstrip("0123456789")
        for part in itertools.takewhile(re.compile(r"([A-Z][a-z]?\d*)+").fullmatch, title.split())
        for word in re.findall(r"[A-Z][a-z]?\d*", part)
    ]
    potentials = []
    if reading.folder and (potcar := Path(reading.folder, "POTCAR")).is_file():
        potentials = re.findall(r"TITEL\s*=\s*\S+\s+(\S+)", read_text(potcar))
    for origin, names in (
        ("the POTCAR beside it", potentials),
        ("the names after the positions", [words[0] for words in after_flags if words]),
        ("the title line", in_title),
    ):
        if len(_elements(names)) == len(counts):
            listing = ", ".join(f"{n} {e}" for n, e in zip(counts, _elements(names), strict=True))
            message = f"This POSCAR has no line of elements; {origin} gave {listing}."
            reading.notes.append(Note("element-guessed", message))
            return names
    raise JsymmError(
        "this VASP 4 file does not name its elements. Add a line of symbols above the counts.",
        "unknown-element",
    )
