"""Every format that is read, and how a file's name or content tells which one it has."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from jsymm.errors import JsymmError
from jsymm.structure.formats import (
    abacus,
    abinit,
    aims,
    castep,
    espresso,
    json_structures,
    outcar,
    pdb,
    pw_output,
    shelx,
    siesta,
    vasp,
    vasprun,
    wannier90,
    wien2k,
    xyz,
)
from jsymm.structure.formats.ase_formats import read_with_ase
from jsymm.structure.formats.cif.reader import read_cif
from jsymm.structure.formats.parsing import Reading
from jsymm.structure.structure import Structure
from jsymm.structure.text import decode, encoding_of, may_hold_nuls


class Format(NamedTuple):
    """`names` is a pattern for its usual file names, and `fits` tells it by its text."""

    title: str
    names: str
    read: Callable[[Any, Reading], Structure]
    fits: Callable[[str], object] = lambda text: False


def _has(pattern: str, within: int | None = None) -> Callable[[str], object]:
    return lambda text: re.search(pattern, text[:within], re.I | re.M)


def _by_ase(title: str, names: str, kind: str, mark: str | None = None) -> Format:
    return Format(title, names, partial(read_with_ase, kind), _has(mark or "(?!)", 20_000))


CIF = Format("CIF", r"\.m?cif$", read_cif, _has(r"^[ \t]*_(cell[._]length_a|atom_site[._]fract_x)"))
XYZ = Format("extended XYZ", r"\.(ext)?xyz$", xyz.read_xyz, xyz.looks_like_xyz)
JSON = Format(
    "JSON",
    r"\.(jsonl?|ndjson)$",
    json_structures.read_json_text,
    _has(r'\A\s*(\[\s*)*\{\s*"', 2000),
)
OUTCAR = Format(
    "OUTCAR", r"^outcar$", outcar.read_outcar, _has(r"\A\s*vasp\.\d|^ *ions per type *=", 500_000)
)
VASPRUN = Format(
    "vasprun.xml", r"^vasprun\.xml$", vasprun.read_vasprun, _has(r"^\s*<modeling>", 2000)
)
PW_OUTPUT = Format(
    "pw.x output", r"\.pwo$", pw_output.read_pw_output, _has(r"^ *Program PWSCF", 100_000)
)
PW_INPUT = Format("pw.x input", r"\.pwi$", espresso.read_pw_input, _has(r"^[ \t]*&system\b"))
POSCAR = Format(
    "POSCAR", r"(\.vasp|poscar|contcar|xdatcar)$", vasp.read_poscar, vasp.looks_like_poscar
)
# Outputs come before inputs, which they can quote.
FORMATS = (
    VASPRUN,
    JSON,
    OUTCAR,
    PW_OUTPUT,
    _by_ase(
        "FHI-aims output",
        "(?!)",
        "aims-output",
        r"Invoking FHI-aims|^ *Reading geometry description",
    ),
    _by_ase("GPAW output", "(?!)", "gpaw-out", r"^ *___ ___ ___ _ _ _|^ *__  _  _$"),
    _by_ase("Abinit output", r"\.abo$", "abinit-out", r"^\.Version .* of ABINIT"),
    _by_ase("CASTEP output", r"\.castep$", "castep-castep", r"CCC +AA +SSS +TTTTT"),
    CIF,
    PW_INPUT,
    XYZ,
    POSCAR,
    Format(
        "SHELX",
        r"\.(res|ins|shelx)$",
        shelx.read_shelx,
        _has(r"^CELL .*\n(.*\n){0,200}?SFAC ", 20_000),
    ),
    Format("PDB", r"\.(pdb|ent)$", pdb.read_pdb, _has(r"^CRYST1 ")),
    Format("WIEN2k", r"\.struct$", wien2k.read_struct, _has(r"LATTICE,NONEQUIV", 500)),
    Format(
        "Wannier90 input", r"\.win$", wannier90.read_win, _has(r"^[ \t]*begin\W*unit_cell_cart")
    ),
    Format("SIESTA input", r"\.fdf$", siesta.read_fdf, _has(r"^[ \t]*%block +atomic.?coordinates")),
    Format("CASTEP input", r"\.cell$", castep.read_cell, _has(r"^[ \t]*%block +positions_")),
    Format("ABACUS", r"^stru$|\.stru$", abacus.read_stru, _has(r"^[ \t]*LATTICE_CONSTANT\b")),
    Format(
        "FHI-aims input",
        r"^geometry\.in(\.next_step)?$",
        aims.read_aims,
        _has(r"^[ \t]*lattice_vector "),
    ),
    Format("Abinit input", r"\.abi$", abinit.read_abinit, _has(r"^[^#!\n]*\bznucl\b", 200_000)),
    _by_ase("XSF", r"\.a?xsf$", "xsf", r"^ *PRIMVEC"),
    _by_ase("DFTB+ gen", r"\.gen$", "gen"),
    _by_ase("magres", r"\.magres$", "magres"),
    _by_ase("CASTEP geom", r"\.geom$", "castep-geom"),
    _by_ase("Wannier90 output", r"\.wout$", "wout"),
    _by_ase("SIESTA XV", r"\.xv$", "siesta-xv"),
    _by_ase("SIESTA STRUCT_OUT", r"\.struct_out$", "struct_out"),
    _by_ase("Elk GEOMETRY.OUT", r"^geometry\.out$", "elk"),
    _by_ase("CRYSTAL fort.34", r"\.f?34$", "crystal"),
    _by_ase("DMol car", r"\.car$", "dmol-car"),
    _by_ase("AtomEye CFG", r"\.cfg$", "cfg"),
    _by_ase("EON", r"\.con$", "eon"),
)
BINARY_FORMATS = (
    _by_ase("ASE trajectory", r"\.traj$", "traj"),
    _by_ase("ASE database", r"\.db$", "db"),
)
_BY_NAME = re.compile(
    "|".join(f"(?P<f{k}>{each.names})" for k, each in enumerate((*FORMATS, *BINARY_FORMATS))), re.I
)


def format_named(name: str) -> Format | None:
    match = _BY_NAME.search(name)
    return (*FORMATS, *BINARY_FORMATS)[int(str(match.lastgroup)[1:])] if match else None


def format_of(name: str, text: str) -> Format:
    """By its name, unless only another format fits its text."""
    named = format_named(name)
    if named and (named is CIF or named.fits(text)):
        return named
    found = next((each for each in FORMATS if each.fits(text)), named)
    if found is None or found in BINARY_FORMATS:
        raise unknown_format("text")
    return found


def read_content(data: bytes, name: str, reading: Reading) -> Structure:
    named = format_named(name)
    if named in BINARY_FORMATS and b"\0" in data:
        return named.read(data, reading)
    has_nuls = b"\0" in data.rstrip(b"\0") and not may_hold_nuls(data)
    if not named and has_nuls and encoding_of(data) == "utf-8-sig":
        raise unknown_format("a binary file")
    text = decode(data)
    return format_of(name, text).read(text, reading)


def unknown_format(what: str) -> JsymmError:
    return JsymmError(
        f"this is {what} in no known structure format. Give it its usual extension, or save it as "
        "CIF or POSCAR. Formats of molecules, and those that lack elements or units, are not read.",
        "unknown-format",
    )
