"""The way in: anything that describes a structure becomes a `Structure`."""

import os
import re
from pathlib import Path
from typing import Any

from jsymm.errors import JsymmError, naming, quoted
from jsymm.structure.formats.ase_formats import read_with_ase
from jsymm.structure.formats.cif.reader import read_cif
from jsymm.structure.formats.vasp import looks_like_poscar
from jsymm.structure.formats.xyz import looks_like_xyz
from jsymm.structure.objects import from_atoms, from_pymatgen
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import MAX_SITES, Structure, check_site_count
from jsymm.structure.text import decode, decompress, read_bytes, without_compression_suffix

EXAMPLE_FOLDER = Path(__file__).with_name("examples")
EXAMPLES = ("hematite", "La2CuO4", "MnSi", "pyrochlore", "honeycomb")
CIF_SUFFIXES = (".cif", ".mcif")
XYZ_SUFFIXES = (".xyz", ".extxyz")
_CIF_TAG = re.compile(r"^[ \t]*_(cell[._]length_a|atom_site[._]fract_x)", re.I | re.M)
_ESPRESSO_NAMELIST = re.compile(r"^[ \t]*&system\b", re.I | re.M)
_DEFAULTS = ReadOptions()


def load(source: Any, options: ReadOptions = _DEFAULTS, name: str | None = None) -> Structure:
    """A path, an `ase.Atoms`, a pymatgen structure or a `Structure`."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        name = name or os.fspath(source)
        with naming(name):
            return from_bytes(read_bytes(path), path.name, options, name, path.parent)
    if isinstance(source, Structure):
        check_site_count(len(source), options.max_sites)
        return source
    if hasattr(source, "get_chemical_symbols"):
        return from_atoms(source, name or "ase.Atoms", options.max_sites)
    if hasattr(source, "lattice") and hasattr(source, "cart_coords"):
        return from_pymatgen(source, name or "pymatgen structure", options.max_sites)
    raise JsymmError(
        f"a {type(source).__name__} is not a crystal structure. Give a path, an ase.Atoms, a "
        "pymatgen Structure or a jsymm.Structure."
    )


def is_structure_object(source: Any) -> bool:
    return isinstance(source, Structure) or any(
        hasattr(source, name) for name in ("get_chemical_symbols", "cart_coords")
    )


def read(
    source: Any,
    *,
    block: str | int | None = None,
    origin_choice: int | None = None,
    max_sites: int = MAX_SITES,
) -> Structure:
    """The `Structure` in a file, an `ase.Atoms` or a pymatgen structure."""
    if origin_choice not in (None, 1, 2):
        raise JsymmError(f"the origin choice must be 1 or 2, not {quoted(origin_choice)}.")
    return load(source, ReadOptions(block, origin_choice, max_sites))


def from_bytes(
    data: bytes,
    file_name: str,
    options: ReadOptions = _DEFAULTS,
    source: str | None = None,
    folder: Path | None = None,
) -> Structure:
    """Read a file's content. Nothing on disk is consulted, except a POTCAR in `folder`."""
    source = source or file_name
    with naming(source):
        data = decompress(data)
        name = without_compression_suffix(file_name)
        try:
            text = decode(data)
        except JsymmError:
            if b"\0" not in data or _kind_by_name(name):
                raise
            return read_with_ase(None, data, name, source, folder, options)
        kind = kind_of(name, text)
        if kind == "cif":
            return read_cif(text, source, options)
        return read_with_ase(kind, text, name, source, folder, options)


def _kind_by_name(name: str) -> str | None:
    lower = name.lower()
    if lower.endswith(CIF_SUFFIXES):
        return "cif"
    if lower.endswith(XYZ_SUFFIXES):
        return "extxyz"
    if lower.endswith((".vasp", "poscar", "contcar")):
        return "vasp"
    return "espresso-in" if lower.endswith(".pwi") else None


def kind_of(name: str, text: str) -> str | None:
    if kind := _kind_by_name(name):
        return kind
    if _CIF_TAG.search(text):
        return "cif"
    if _ESPRESSO_NAMELIST.search(text) and "Program PWSCF" not in text[:2000]:
        return "espresso-in"
    if looks_like_xyz(text):
        return "extxyz"
    return "vasp" if looks_like_poscar(text) else None


def example_path(name: str) -> Path:
    for known in EXAMPLES:
        if str(name).lower() == known.lower():
            return EXAMPLE_FOLDER / f"{known}.cif"
    raise JsymmError(f"there is no example {quoted(name)}. Choose from: {', '.join(EXAMPLES)}.")


def example(name: str) -> Structure:
    """A structure that ships with jsymm: hematite, La2CuO4, MnSi, pyrochlore or honeycomb."""
    path = example_path(name)
    return load(path, name=path.stem)
