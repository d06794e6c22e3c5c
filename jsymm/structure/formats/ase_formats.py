"""Every format but CIF, through ASE."""

import io
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from jsymm.errors import JsymmError, Note, as_refusal, quoted
from jsymm.structure.formats import xyz
from jsymm.structure.formats.espresso import prepare_espresso
from jsymm.structure.formats.vasp import prepare_poscar
from jsymm.structure.objects import Labels, from_atoms
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import Structure, check_site_count

_Item = TypeVar("_Item")


def read_with_ase(
    kind: str | None,
    content: str | bytes,
    name: str,
    source: str,
    folder: Path | None,
    options: ReadOptions,
) -> Structure:
    """`kind` is ASE's name of the format, or None to let ASE tell it."""
    notes: list[Note] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            atoms, labels = _atoms(kind, content, name, folder, options, notes)
    except (JsymmError, MemoryError):
        raise
    except Exception as error:  # ASE's readers report bad input with any kind of exception
        what = f"it is truncated, or not valid as {kind or 'the format that its name implies'}"
        raise as_refusal(error, what, "bad-syntax") from error
    return from_atoms(atoms, source, options.max_sites, labels, tuple(notes))


def _atoms(
    kind: str | None,
    content: str | bytes,
    name: str,
    folder: Path | None,
    options: ReadOptions,
    notes: list[Note],
) -> tuple[Any, Labels]:
    import ase.io

    if kind is None or isinstance(content, bytes):
        return _choose(_any_format(content, name), options.block, -1, notes), ()
    labels: Labels = ()
    if kind == "extxyz":
        content = _choose(list(xyz.frames(content.split("\n"))), options.block, 0, notes)
        check_site_count(content.count("\n") - 2, options.max_sites)
    else:
        _choose([content], options.block, 0, notes)
    if kind == "vasp":
        content, labels, found = prepare_poscar(content, folder, options.max_sites)
        notes += found
    elif kind == "espresso-in":
        content, labels = prepare_espresso(content)
    return ase.io.read(io.StringIO(content), format=kind), labels


def _any_format(content: str | bytes, name: str) -> list[Any]:
    import ase.io
    from ase.io.formats import UnknownFileTypeError, filetype, ioformats

    # A private copy: some readers write beside their file, and some treat a name as an address.
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / (Path(name).name.strip(".")[-100:] or "structure")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            kind = filetype(str(path))
        except UnknownFileTypeError:
            kind = None
        if kind not in ioformats or not ioformats[kind].can_read or kind in ("mysql", "postgresql"):
            what = "a binary file" if isinstance(content, bytes) else "text"
            raise JsymmError(
                f"this is {what} in no known structure format. Give it its usual extension, "
                "such as .cif, .vasp or .extxyz.",
                "unknown-format",
            )
        return list(ase.io.iread(str(path), format=kind, do_not_split_by_at_sign=True))


def _choose(
    items: Sequence[_Item], wanted: str | int | None, default: int, notes: list[Note]
) -> _Item:
    if not items:
        raise JsymmError("the file holds no structure.", "no-structure")
    if wanted is None:
        if len(items) > 1:
            message = (
                f"The file holds {len(items)} structures; the {'last' if default else 'first'} is "
                "used. Choose another with --block."
            )
            notes.append(Note("several-structures", message))
        return items[default]
    if not (str(wanted).isdecimal() and 1 <= int(wanted) <= len(items)):
        raise JsymmError(f"there is no structure {quoted(wanted)}. Choose from 1 to {len(items)}.")
    return items[int(wanted) - 1]
