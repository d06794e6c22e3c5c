"""The Protein Data Bank's format, through gemmi."""

import re

import gemmi
import numpy as np

from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.cif.declared import matrices_of
from jsymm.structure.formats.expanded import expanded
from jsymm.structure.formats.parsing import Reading, missing, numbers, unread
from jsymm.structure.geometry import cell_from_parameters
from jsymm.structure.structure import Structure


def read_pdb(text: str, reading: Reading) -> Structure:
    cells = re.findall(r"^CRYST1.*", text, re.M)
    if not cells:
        raise missing("CRYST1 line with the cell")
    if moved := re.search(r"(?m)^[^\w\n].{0,9}?(ATOM  |HETATM).*", text):
        raise JsymmError(
            f"the line {quoted(moved[0])} must start with {moved[1].strip()}. Correct it.",
            "bad-syntax",
        )
    # gemmi reads what is no number as 0.
    for line in re.findall(r"^(?:ATOM  |HETATM).*", text, re.M):
        numbers(
            [line[k : k + 8].strip() for k in (30, 38, 46)],
            3,
            f"columns 31 to 54 of {quoted(line[:16])}",
        )
    try:
        parsed = gemmi.read_pdb_string(text)
    except (ValueError, RuntimeError) as error:
        raise JsymmError(
            f"{quoted(str(error).splitlines()[0], 120)}. Correct that line.", "bad-syntax"
        ) from None
    if any(not operation.given for operation in parsed.ncs):
        raise unread("atoms that MTRIX lines are to generate")
    if len(set(cells)) > 1:
        raise unread("a PDB file whose models have different cells", "Save one model alone")
    edges = parsed.cell.parameters
    cell = cell_from_parameters(list(edges[:3]), list(edges[3:]))
    if not parsed.cell.is_crystal():
        raise missing("real cell in CRYST1", "A molecule has no symmetry that jsymm can use")
    group = parsed.find_spacegroup() if parsed.spacegroup_hm else gemmi.SpaceGroup(1)
    if group is None or (group.ext in "12" and ":" not in parsed.spacegroup_hm):
        raise unread(
            f"the space group {quoted(parsed.spacegroup_hm)}, which is unknown or has two origins",
            "Save the structure as CIF",
        )
    atoms = [each.atom for each in reading.choose(list(parsed), -1).all()]
    if unknown := [atom.name for atom in atoms if not atom.element.atomic_number]:
        raise JsymmError(
            f"the atom {quoted(unknown[0])} has no element. Put it in columns 77 and 78.",
            "unknown-element",
        )
    # Programs for molecular dynamics leave all occupancies 0.
    is_stated = any(atom.occ for atom in atoms)
    sites = [
        (a.name, [(gemmi.Element(a.element.atomic_number).name, a.occ if is_stated else 1.0)])
        for a in atoms
    ]
    positions = np.array([parsed.cell.fractionalize(atom.pos).tolist() for atom in atoms])
    return expanded(reading, cell, sites, positions, matrices_of(group.operations()), group.number)
