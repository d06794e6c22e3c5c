"""The input of Quantum ESPRESSO's pw.x, as INPUT_PW defines it."""

import math
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, Note
from jsymm.structure.formats.arithmetic import evaluated
from jsymm.structure.formats.espresso_groups import from_space_group
from jsymm.structure.formats.namelists import PwInput, parse_pw_input
from jsymm.structure.formats.parsing import Reading, guessed_moments, missing, unread, vectors
from jsymm.structure.geometry import from_spherical
from jsymm.structure.structure import Structure

BOHR = 0.5291772083535413  # of CODATA 2006, as in ASE, so that both give the same cell
Rows = list[tuple[float, float, float]]


def read_pw_input(text: str, reading: Reading) -> Structure:
    reading.choose([text], 0)
    structure = structure_of(given := parse_pw_input(text), reading)
    return reading.with_moments(
        structure, lambda: _guess(given, structure), "starting_magnetization"
    )


def _guess(given: PwInput, structure: Structure) -> Floats | None:
    """Each atom's starting_magnetization as it is typed, which is not in μB."""
    if not (given.is_true("noncolin") or given.integer("nspin") == 2):
        return None
    moments = {}
    for kind, (name, *_) in enumerate(given.card("ATOMIC_SPECIES").rows, start=1):
        size, *angles = (
            given.number(x, kind) for x in ("starting_magnetization", "angle1", "angle2")
        )
        moments[name.lower()] = (
            from_spherical(size, *angles) if given.is_true("noncolin") else [size]
        )
    names = [labels[0].lower() for labels in structure.file_labels]
    if unknown := set(names) - moments.keys():
        raise missing(f"line for {min(unknown)} in ATOMIC_SPECIES")
    return guessed_moments([moments[name] for name in names])


def structure_of(given: PwInput, reading: Reading) -> Structure:
    card, count = given.card("ATOMIC_POSITIONS"), given.integer("nat")
    if not 0 < count <= len(card.rows):
        raise JsymmError(
            f"nat is {count}, and ATOMIC_POSITIONS lists {len(card.rows)} atoms. Make them agree.",
            "bad-syntax",
        )
    rows, length = card.rows[:count], given.number("celldm", 1) * BOHR or given.number("a")
    if given.integer("space_group") or card.option == "crystal_sg":
        return from_space_group(given, rows, length, reading)
    cell = _cell(given, length, reading)
    length = length or float(np.linalg.norm(cell[0]))
    units: Any = {"crystal": cell, "angstrom": 1.0, "bohr": BOHR, "alat": length, "": length}
    if card.option not in units:
        raise unread(
            f"positions in {card.option!r}", "Give them in crystal, alat, bohr or angstrom"
        )
    if short := [row for row in rows if len(row) < 4]:
        raise JsymmError(f"the atom {short[0][0][:20]!r} needs three coordinates.", "bad-syntax")
    positions = np.array([[evaluated(word, "a position") for word in row[1:4]] for row in rows])
    return reading.structure(cell, np.dot(positions, units[card.option]), [row[0] for row in rows])


def _cell(given: PwInput, length: float, reading: Reading) -> Floats:
    if not given.text("ibrav"):
        raise missing("ibrav in &system")
    if not (ibrav := given.integer("ibrav")):
        card = given.card("CELL_PARAMETERS")
        unit = {"angstrom": 1.0, "bohr": BOHR, "alat": length}.get(card.option, length or BOHR)
        if not unit:
            raise missing("celldm(1) or A, which CELL_PARAMETERS alat needs")
        return vectors(card.rows[:3], "CELL_PARAMETERS", 3) * unit
    if length <= 0:
        raise missing(f"positive celldm(1) or A, which ibrav = {ibrav} needs")
    shape = given.shape(is_triclinic=ibrav == 14)
    if ibrav == -13:
        message = (
            "ibrav = -13 is read as pw.x has defined it since version 6.5; a and b differed before."
        )
        reading.notes.append(Note("setting-assumed", message))
    try:
        return np.asarray(np.array(_lattice(ibrav, *shape)) * length)
    except KeyError:
        raise JsymmError(f"pw.x has no ibrav = {ibrav}. Correct it.", "bad-cell") from None
    except (ValueError, ZeroDivisionError):
        raise JsymmError(
            f"no cell of ibrav = {ibrav} has these cosines. Correct them.", "bad-cell"
        ) from None


def _lattice(ibrav: int, b: float, c: float, cos4: float, cos5: float, cos6: float) -> Rows:
    """Vectors in units of a, as INPUT_PW defines them; cosN is celldm(N)."""
    sin4, sin5, sin6 = (math.sqrt(1 - cosine**2) for cosine in (cos4, cos5, cos6))
    if abs(ibrav) == 5:
        x, y, z = (math.sqrt(t) for t in ((1 - cos4) / 2, (1 - cos4) / 6, (1 + 2 * cos4) / 3))
        u, v = (z - 2 * math.sqrt(2) * y) / math.sqrt(3), (z + math.sqrt(2) * y) / math.sqrt(3)
        if ibrav == 5:
            return [(x, -y, z), (0, 2 * y, z), (-x, -y, z)]
        return [(u, v, v), (v, u, v), (v, v, u)]
    if ibrav == 14:
        y = (cos4 - cos5 * cos6) / sin6
        z = math.sqrt(1 - cos5**2 - y**2)
        return [(1, 0, 0), (b * cos6, b * sin6, 0), (c * cos5, c * y, c * z)]
    lattices: dict[int, Rows] = {
        1: [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
        2: [(-0.5, 0, 0.5), (0, 0.5, 0.5), (-0.5, 0.5, 0)],
        3: [(0.5, 0.5, 0.5), (-0.5, 0.5, 0.5), (-0.5, -0.5, 0.5)],
        -3: [(-0.5, 0.5, 0.5), (0.5, -0.5, 0.5), (0.5, 0.5, -0.5)],
        4: [(1, 0, 0), (-0.5, math.sqrt(3) / 2, 0), (0, 0, c)],
        6: [(1, 0, 0), (0, 1, 0), (0, 0, c)],
        7: [(0.5, -0.5, c / 2), (0.5, 0.5, c / 2), (-0.5, -0.5, c / 2)],
        8: [(1, 0, 0), (0, b, 0), (0, 0, c)],
        9: [(0.5, b / 2, 0), (-0.5, b / 2, 0), (0, 0, c)],
        -9: [(0.5, -b / 2, 0), (0.5, b / 2, 0), (0, 0, c)],
        91: [(1, 0, 0), (0, b / 2, -c / 2), (0, b / 2, c / 2)],
        10: [(0.5, 0, c / 2), (0.5, b / 2, 0), (0, b / 2, c / 2)],
        11: [(0.5, b / 2, c / 2), (-0.5, b / 2, c / 2), (-0.5, -b / 2, c / 2)],
        12: [(1, 0, 0), (b * cos4, b * sin4, 0), (0, 0, c)],
        -12: [(1, 0, 0), (0, b, 0), (c * cos5, 0, c * sin5)],
        -13: [(0.5, b / 2, 0), (-0.5, b / 2, 0), (c * cos5, 0, c * sin5)],
        13: [(0.5, 0, -c / 2), (b * cos4, b * sin4, 0), (0.5, 0, c / 2)],
    }
    return lattices[ibrav]
