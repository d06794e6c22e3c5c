"""ABACUS's structure file, STRU."""

import re

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.parsing import (
    BOHR,
    Reading,
    guessed_moments,
    missing,
    numbers,
    numbers_after,
    rows_of,
    vectors,
    whole,
)
from jsymm.structure.geometry import from_spherical
from jsymm.structure.structure import Structure

_SECTION = re.compile(r"^[ \t]*((?:ATOMIC|LATTICE|NUMERICAL|ABFS|PAW)_[A-Z]+)\b", re.M)


def read_stru(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    _, *parts = _SECTION.split(re.sub(r"//.*", "", text))
    sections = {
        name: rows_of(body, "#") for name, body in zip(parts[::2], parts[1::2], strict=True)
    }
    for name in ("LATTICE_CONSTANT", "LATTICE_VECTORS", "ATOMIC_POSITIONS"):
        if not sections.get(name):
            raise missing(f"section {name}", "Add it; latname in the file INPUT is not read")
    length = numbers(sections["LATTICE_CONSTANT"][0], 1, "LATTICE_CONSTANT")[0] * BOHR
    cell = vectors(sections["LATTICE_VECTORS"], "LATTICE_VECTORS", 3) * length
    (style, *_), *rows = sections["ATOMIC_POSITIONS"]
    units: dict[str, Floats | float] = {"direct": cell, "cartesian": length, "cartesian_au": BOHR}
    # The kinds that centre the atoms only move the origin.
    unit = 1.0 if style.lower().startswith("cartesian_angstrom") else units.get(style.lower())
    if unit is None:
        raise JsymmError(f"expected Direct or Cartesian, not {quoted(style)}.", "bad-syntax")
    names, points, place = list[str](), [np.empty((0, 3))], 0
    extras: list[tuple[list[str], list[str]]] = []
    while place < len(rows):
        name = rows[place][0]
        count = whole(
            "".join(row[0] for row in rows[place + 2 : place + 3]), f"the count of {quoted(name)}"
        )
        own = vectors(
            rows[place + 3 : place + 3 + max(count, 0)], f"the positions of {quoted(name)}", count
        )
        if "empty" not in name:  # those atoms only carry orbitals
            names, points = names + [name] * count, [*points, own]
            extras += [(rows[place + 1], row[3:]) for row in rows[place + 3 : place + 3 + count]]
        place += 3 + count
    if len(sections.get("ATOMIC_SPECIES", [])) > len(points) - 1 + text.count("empty"):
        raise missing("positions for each of its ATOMIC_SPECIES", "Add them")
    structure = reading.structure(cell, np.dot(np.vstack(points), unit), names)
    return reading.with_moments(
        structure, lambda: guessed_moments([_mag(*e) for e in extras]), "mag"
    )


def _mag(of_species: list[str], words: list[str]) -> list[float]:
    """An atom's moment: the species' own, unless the `words` after its position give another."""
    moment = numbers_after(words, "mag", "magmom") or numbers(of_species, 1, "a species' moment")
    if len(moment) not in (1, 3):
        raise JsymmError("mag needs one number or three. Correct it.", "bad-number")
    polar, azimuth = numbers_after(words, "angle1"), numbers_after(words, "angle2")
    if polar or azimuth:
        size = moment[0] if len(moment) == 1 else float(np.linalg.norm(moment))
        return from_spherical(size, (polar or [0.0])[0], (azimuth or [0.0])[0])
    return moment
