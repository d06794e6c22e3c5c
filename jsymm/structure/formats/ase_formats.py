"""Formats that list every atom in a fixed unit, which ASE reads."""

import re
import tempfile
import warnings
from pathlib import Path

from jsymm.errors import JsymmError
from jsymm.structure.formats.parsing import Reading, missing, rows_of, unread
from jsymm.structure.objects import from_atoms
from jsymm.structure.structure import Structure

# What a format can hold, and ASE passes over without a word.
_TRAPS = {
    # ASE would take rprim for the cell, without acell.
    "abinit-out": ("", "Abinit's output"),
    "elk": (r"(?mi)^\s*molecule\s+\.?t", "an Elk file with molecule = .true."),
    "cfg": (
        r"(?m)^\s*(Transform|eta)\(|^\s*A\s*=\s*(?!\s|1(\.0*)?\s)",
        "a CFG file's scale, Transform or eta",
    ),
    "dmol-car": (r"(?m)^PBC .*\((?!P ?1\))", "a .car file with a space group other than P1"),
    "magres": (
        r"(?mi)^\s*units\s+(lattice|atom)\s+(?!\s|Angstrom)",
        "a magres file in another unit than Angstrom",
    ),
    "xsf": (r"(?m)^\s*CONVCOORD", "XSF's CONVCOORD"),
}


def read_with_ase(kind: str, content: str | bytes, reading: Reading) -> Structure:
    """`kind` is ASE's name of the format."""
    import ase.io

    if isinstance(content, str):
        if kind in _TRAPS and re.search(_TRAPS[kind][0], content):
            raise unread(_TRAPS[kind][1])
        if kind in ("gen", "xsf", "struct_out"):
            content = "".join(f"{' '.join(row)}\n" for row in rows_of(content, "#"))
        if kind == "struct_out" and content.split("\n")[3:4] != [str(content.count("\n") - 4)]:
            raise missing("line for each atom that line 4 counts", "Correct the count")
        content = content.encode()
    # A private copy: some readers write beside their file, and some treat a name as an address.
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(scratch, f"structure.{kind}")
        path.write_bytes(content)
        try:
            found = list(ase.io.iread(str(path), format=kind, do_not_split_by_at_sign=True))
        except MemoryError:
            raise
        except Exception as error:  # ASE's readers report bad input with any kind of exception
            raise JsymmError(
                f"ASE's reader of the {kind} format finds no structure in it. Check its lines of "
                "lattice vectors and atoms, or save the structure as CIF or POSCAR.",
                "bad-syntax",
            ) from error
    atoms = reading.choose(found, -1)
    if kind in ("elk", "wout", "siesta-xv", "struct_out", "eon"):
        atoms.pbc = True  # these formats know no other cells
    if kind == "elk":
        atoms.set_initial_magnetic_moments(None)  # ASE takes a site's field for its moment
    return from_atoms(atoms, reading.source, reading.options.max_sites, notes=tuple(reading.notes))
