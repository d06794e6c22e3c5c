"""Quantum ESPRESSO input: ASE reads only ibrav = 0, so other lattices are spelled out for it."""

import io
import math
import re

from jsymm.errors import JsymmError
from jsymm.structure.objects import Labels

_BOHR = 0.529177210903
Rows = list[tuple[float, float, float]]


def prepare_espresso(text: str) -> tuple[str, Labels]:
    from ase.io.espresso import read_fortran_namelist

    # pw.x takes card names in any case, ASE in upper case only.
    cards = r"(?im)^\s*(atomic_positions|atomic_species|cell_parameters)"
    text = re.sub(cards, lambda match: match[1].upper() + " ", text)
    namelists, lines = read_fortran_namelist(io.StringIO(text))
    system = namelists["system"]
    if system.get("space_group"):
        raise JsymmError("input with space_group is not read. Use the output of pw.x instead.")
    start = next(k for k, line in enumerate(lines) if line.startswith("ATOMIC_POSITIONS")) + 1
    labels = tuple((line.split()[0],) for line in lines[start : start + system["nat"]])
    if ibrav := system["ibrav"]:
        if "celldm(1)" in system:
            shape = [system.get(f"celldm({k})", 0.0) for k in range(2, 7)]
            length = system["celldm(1)"] * _BOHR
        else:
            length = system["a"]
            bc, ac, ab = (system.get(name, 0.0) for name in ("cosbc", "cosac", "cosab"))
            ratios = [system.get(name, 0.0) / length for name in "bc"]
            shape = [*ratios, bc if ibrav == 14 else ab, ac, ab]
        rows = _lattice(ibrav, *shape)
        text = re.sub(r"(?i)ibrav\s*=\s*[+-]?\d+", "ibrav = 0", text)
        text += "\nCELL_PARAMETERS alat\n"
        text += "".join(" ".join(map(repr, row)) + "\n" for row in rows)
    return text, labels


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
        13: [(0.5, 0, -c / 2), (b * cos4, b * sin4, 0), (0.5, 0, c / 2)],
    }
    if ibrav not in lattices:
        # -13 is among these: its vectors changed between versions of pw.x.
        raise JsymmError(f"ibrav = {ibrav} is not read. Give CELL_PARAMETERS with ibrav = 0.")
    return lattices[ibrav]
