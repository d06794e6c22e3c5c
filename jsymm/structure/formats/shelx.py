"""SHELX's .res and .ins, and the plain form of them that AIRSS and ASE write."""

import re

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.cif.expansion import SNAP_DISTANCE
from jsymm.structure.formats.cif.operations import operation_group
from jsymm.structure.formats.cif.symbols import centrings
from jsymm.structure.formats.expanded import expanded
from jsymm.structure.formats.parsing import Reading, element_in, missing, numbers, unread, whole
from jsymm.structure.geometry import cell_from_parameters
from jsymm.structure.structure import Structure

_INSTRUCTIONS = frozenset(
    "ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CGLS CHIV CONF CONN DAMP DANG "  # noqa: SIM905
    "DEFS DELU DFIX DISP EADP EQIV ESEL EXTI EXYZ FLAT FMAP FREE GRID HFIX HOPE HTAB INIT ISOR "
    "L.S. LAUE LIST LONE MERG MOLE MORE MPLA NCSY NEUT OMIT PATT PHAN PLAN PRIG REM RESI RIGU RTAB "
    "SADI SAME SHEL SIMU SIZE SPEC STIR SUMP SWAT TEMP TEXP TIME TITL TREF TWIN TWST UNIT WGHT "
    "WIGL WPDB XNPD ZERR".split()
)
_LATTICES = dict(enumerate("PIRFABC", start=1))


def _cards(text: str) -> list[tuple[str, list[str]]]:
    """Up to HKLF or END, after which only peaks of the difference map follow."""
    text = re.sub(r"(?im)^(?:REM|TITL).*|!.*", "", text)
    text = re.sub(r"(?ims)^FRAG.*?^FEND", "", re.sub(r"=.*\n", " ", text))
    cards = []
    for line in text.split("\n"):
        if line.strip() and not line[0].isspace():  # an indented line is a comment
            first, *words = line.split()
            if first.upper() in ("HKLF", "END"):
                break
            cards.append((first, words))
    return cards


def _decoded(value: float, free: list[float], label: str) -> float:
    """10 m + p is p if it is fixed (m = ±1), and otherwise p times a free variable or 1 less."""
    m = int((abs(value) + 5) // 10)
    p = value - 10 * m * np.sign(value)
    if m > max(len(free), 1):
        raise missing(f"free variable {m} in FVAR, which {quoted(label)} uses")
    return float(p if m < 2 else p * (free[m - 1] - (value < 0)))


def read_shelx(text: str, reading: Reading) -> Structure:
    parts = [part for part in re.split(r"(?im)^(?=TITL)", text) if re.search(r"(?im)^CELL", part)]
    if not parts:
        raise missing("CELL line")
    lattice, triplets, elements = 1, ["x,y,z"], list[str]()
    free, parameters, errors = list[float](), list[float](), list[str]()
    atoms, shared = [], list[str]()
    for label, words in _cards(reading.choose(parts, -1)):
        keyword = label.upper().split("_")[0]
        if keyword == "CELL":
            parameters = numbers(words, 7, "CELL")[1:]
        elif keyword == "ZERR":
            errors = words[1:]
        elif keyword == "LATT":
            lattice = whole("".join(words[:1]) or "1", "LATT")
        elif keyword == "SYMM":
            triplets.append("".join(words))
        elif keyword == "SFAC":
            elements += [element_in(w.lstrip("$")) for w in words if optional_number(w) is None]
        elif keyword == "FVAR":
            free += numbers(words, len(words), "FVAR")
        elif keyword == "PART":
            shared = [word for word in words[1:2] if optional_number(word) != 11]
        elif keyword == "MOVE" or keyword.startswith("+"):
            raise unread(f"SHELX's instruction {quoted(label)}", "Give the CIF of the refinement")
        elif keyword not in _INSTRUCTIONS and not re.fullmatch(r"Q\d+", keyword):
            values = [*words[:4], *(shared or words[4:5] or ["11"])]
            atoms.append((label, numbers(values, 5, f"the atom {quoted(label)}")))
    if not parameters or abs(lattice) not in _LATTICES:
        raise missing("CELL before its END, or no LATT from -7 to 7", "Correct it")
    cell = cell_from_parameters(parameters[:3], parameters[3:])
    extra = [*centrings(_LATTICES[abs(lattice)]), *["-x,-y,-z"] * (lattice > 0)]
    operations = operation_group((*triplets, *extra), ())[0]
    sites, positions = [], []
    for label, (kind, *coded) in atoms:
        if kind not in range(1, len(elements) + 1):
            raise JsymmError(
                f"SFAC has no element {kind:g}, which {quoted(label)} uses. Add it.",
                "unknown-element",
            )
        *position, share = (_decoded(value, free, label) for value in coded)
        positions.append(position)
        occupancy = _occupancy(share, np.array(position), cell, operations)
        sites.append((label, [(elements[int(kind) - 1], occupancy)]))
    uncertainties = [optional_number(word) or 0.0 for word in [*errors, *"000000"][:6]]
    return expanded(reading, cell, sites, np.array(positions), operations, None, uncertainties)


def _occupancy(share: float, position: Floats, cell: Floats, operations: Floats) -> float:
    """SHELX divides it by the order of the site's symmetry. Some programs do not, and write 1."""
    steps = operations[:, :3, :3] @ position + operations[:, :3, 3] - position
    occupancy = share * int((norms((steps - np.rint(steps)) @ cell) < 2 * SNAP_DISTANCE).sum())
    return 1.0 if occupancy > 0.995 else max(occupancy, 0.0)
