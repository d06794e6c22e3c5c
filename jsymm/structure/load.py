"""The way in: anything that describes a structure becomes a `Structure`."""

import os
from pathlib import Path
from typing import Any

from jsymm.errors import JsymmError, naming, quoted
from jsymm.structure.formats.cif.reader import read_cif
from jsymm.structure.formats.parsing import Reading
from jsymm.structure.objects import from_atoms
from jsymm.structure.options import ReadOptions
from jsymm.structure.slab import as_layer
from jsymm.structure.structure import MAX_SITES, Structure, check_site_count
from jsymm.structure.text import (
    decode,
    decompress,
    read_bytes,
    without_compression_suffix,
)

EXAMPLE_FOLDER = Path(__file__).with_name("examples")
EXAMPLES = ("hematite", "La2CuO4", "MnSi", "pyrochlore", "honeycomb", "hematite-ordered")
_DEFAULTS = ReadOptions()


def load(source: Any, options: ReadOptions = _DEFAULTS, name: str | None = None) -> Structure:
    """A path, an `ase.Atoms`, a pymatgen structure or a `Structure`."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        folder, file_name = os.path.split(path)
        with naming(name := name or path):
            return from_bytes(read_bytes(path), file_name, options, name, folder or os.curdir)
    structure = _from_object(source, options, name)
    with naming(structure.source):
        return as_layer(structure) if options.layer else structure


def _from_object(source: Any, options: ReadOptions, name: str | None) -> Structure:
    if isinstance(source, Structure):
        check_site_count(len(source), options.max_sites)
        return source
    if hasattr(source, "lattice") and hasattr(source, "cart_coords"):
        source, name = source.as_dict(), name or "pymatgen structure"
    if isinstance(source, dict):
        from jsymm.structure.formats import json_stream, json_structures

        if json_stream.is_structure(source):
            return json_structures.from_dictionary(source, Reading(name or "dictionary", options))
    if hasattr(source, "get_chemical_symbols"):
        return from_atoms(source, name or "ase.Atoms", options.max_sites)
    raise JsymmError(
        f"a {type(source).__name__} is not a crystal structure. Give a path, an ase.Atoms, a "
        "pymatgen Structure or a jsymm.Structure."
    )


def is_structure_object(source: Any) -> bool:
    return isinstance(source, Structure | dict) or any(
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
    return load(source, ReadOptions(block, origin_choice, max_sites, moments=True))


def from_bytes(
    data: bytes,
    file_name: str,
    options: ReadOptions = _DEFAULTS,
    source: str | None = None,
    folder: str | Path | None = None,
) -> Structure:
    """Read a file's content. Nothing on disk is consulted, except VASP's files in `folder`."""
    source = source or file_name
    with naming(source):
        data, name = decompress(data), without_compression_suffix(file_name)
        reading = Reading(source, options, folder)
        if name.lower().endswith((".cif", ".mcif")):
            structure = read_cif(decode(data), reading)
        else:
            # The other readers take longer to import than a CIF takes to analyse.
            from jsymm.structure.formats.catalogue import read_content

            structure = read_content(data, name, reading)
        return as_layer(structure) if options.layer else structure


def example_path(name: str) -> Path:
    for known in EXAMPLES:
        if str(name).lower() == known.lower():
            return next(EXAMPLE_FOLDER.glob(f"{known}.*cif"))
    raise JsymmError(f"there is no example {quoted(name)}. Choose from: {', '.join(EXAMPLES)}.")


def example(name: str) -> Structure:
    """A structure that ships with jsymm.

    The names are hematite, La2CuO4, MnSi, pyrochlore, honeycomb, and hematite-ordered, which has
    the moments of hematite above its Morin temperature.
    """
    path = example_path(name)
    return load(path, ReadOptions(moments=path.suffix == ".mcif"), path.stem)
