"""From output files, folders and `ase.Atoms` to runs. One that cannot be read carries its fault."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number, unit_vector
from jsymm.dft.runs import vasp_output
from jsymm.dft.runs.espresso_output import from_pw_output
from jsymm.dft.runs.run import Run, cycle_fault
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats import catalogue, xyz
from jsymm.structure.formats.outcar import saxis_axes, spin_axes
from jsymm.structure.formats.parsing import Reading, numbers
from jsymm.structure.formats.vasprun import parameter
from jsymm.structure.load import load
from jsymm.structure.objects import FINAL_MOMENTS, final_moments
from jsymm.structure.structure import Structure
from jsymm.structure.text import read_start, read_text, without_compression_suffix

_READERS = {
    catalogue.OUTCAR: vasp_output.from_outcar,
    catalogue.VASPRUN: vasp_output.from_vasprun,
}
_ENERGY_KEYS = ("energy", "energy_zero", "free_energy", "energy_free")


def read_runs(runs: Any) -> list[Run]:
    """Read DFT runs: output files, folders, extended XYZ with a frame for each, or `ase.Atoms`."""
    return list(each_run(runs))


def each_run(runs: Any) -> Iterator[Run]:
    is_single = isinstance(runs, str | os.PathLike | Run) or hasattr(runs, "get_chemical_symbols")
    if not is_single and not isinstance(runs, Iterable):
        raise JsymmError("runs are paths, or ase.Atoms with an energy and moments.")
    taken: Counter[str] = Counter()
    for number, source in enumerate([runs] if is_single else runs, start=1):
        for run in _from_source(source, f"run{number:03}"):
            taken[run.name] += 1
            yield (
                run if taken[run.name] == 1 else replace(run, name=f"{run.name}~{taken[run.name]}")
            )


def _from_source(source: Any, name: str) -> Iterator[Run]:
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        raise JsymmError(
            f"{os.fspath(source)}: no such file or folder. Check the path.", "unreadable"
        )
    try:
        if isinstance(source, Run):
            yield source
        elif isinstance(source, str | os.PathLike):
            name = str(path := Path(source))
            yield from _from_folder(path) if path.is_dir() else _from_file(path, name)
        elif hasattr(source, "get_chemical_symbols"):
            yield _from_atoms(source, name := str(source.info.get("name", name)))
        else:
            raise JsymmError(f"a {type(source).__name__} is not a run")
    except JsymmError as error:
        yield Run(name, fault=str(error).rstrip("."))


def _beside(folder: Path, *names: str) -> Path | None:
    paths = (folder / (name + suffix) for name in names for suffix in ("", ".gz", ".bz2", ".xz"))
    return next((path for path in paths if path.is_file() and path.stat().st_size), None)


def output_in(folder: Path) -> Path | None:
    if found := _beside(folder, "OUTCAR", "vasprun.xml"):
        return found
    files = [path for path in sorted(folder.iterdir()) if path.is_file()] if folder.is_dir() else []
    if (oszicar := _beside(folder, "OSZICAR")) and _beside(folder, "CONTCAR", "POSCAR"):
        return oszicar
    outputs = [path for path in files if b"Program PWSCF" in read_start(path)]
    outputs = outputs or [
        p
        for p in files
        if catalogue.format_named(without_compression_suffix(p.name)) is catalogue.XYZ
    ]
    if len(outputs) > 1:
        raise JsymmError(
            f"it holds several outputs ({outputs[0].name}, {outputs[1].name}). Keep one"
        )
    return outputs[0] if outputs else oszicar


def _from_folder(folder: Path) -> Iterator[Run]:
    inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and _is_run(path)]
    # A plan's own extended XYZ holds no results.
    if not (folder / "plan.json").exists() and (output := output_in(folder)):
        yield from _from_file(output, str(folder))
    elif inner:
        for path in inner:
            yield from _from_source(path, "")
    else:
        raise JsymmError("it holds no output of VASP or pw.x, and no extended XYZ")


def _is_run(folder: Path) -> bool:
    with suppress(JsymmError):
        return bool(_beside(folder, "INCAR", "pw.in", "run.py") or output_in(folder))
    return True


def _from_file(path: Path, name: str) -> Iterator[Run]:
    text, plain, reading = read_text(path), without_compression_suffix(path.name), Reading(name)
    try:
        kind = catalogue.format_of(plain, text)
    except JsymmError:
        kind = None
    if kind is catalogue.XYZ:
        yield from _from_frames(text, name)
    elif kind is catalogue.PW_OUTPUT:
        given = _beside(path.parent, *(Path(plain).stem + suffix for suffix in (".in", ".pwi")))
        yield from_pw_output(name, text, reading, read_text(given) if given else "")
    elif kind in _READERS:
        run = _READERS[kind](name, text, reading)
        # The OSZICAR of OUTCAR.2 is OSZICAR.2.
        own = re.sub(r"OUTCAR|vasprun\.xml", "OSZICAR", plain)
        if own != plain and (oszicar := _beside(path.parent, own)):
            is_outcar = kind is catalogue.OUTCAR
            axes = spin_axes(text) if is_outcar else saxis_axes(parameter(text, "SAXIS"))
            run = vasp_output.with_constraint(run, read_text(oszicar), axes, text)
        yield run
    elif vasp_output.looks_like_oszicar(text):
        if other := plain == "OSZICAR" and _beside(path.parent, "OUTCAR", "vasprun.xml"):
            yield from _from_file(other, name)
            return
        cell, incar = _beside(path.parent, "CONTCAR", "POSCAR"), _beside(path.parent, "INCAR")
        yield vasp_output.from_oszicar(
            name, text, load(cell) if cell else None, read_text(incar) if incar else ""
        )
    else:
        raise JsymmError("it is no OUTCAR, vasprun.xml, OSZICAR, output of pw.x or extended XYZ")


def _from_frames(text: str, name: str) -> Iterator[Run]:
    frames = xyz.frames(text.split("\n"))
    is_alone = (
        text.count("\n") <= (optional_number(text[:100].lstrip().split("\n")[0].strip()) or 0) + 3
    )
    for number, each in enumerate(frames, start=1):
        own = name if is_alone else f"{name}@{number}"
        try:
            frame = xyz.Frame(each)
            label = own if is_alone else frame.info.get("name", own)
            columns = frame.array(*FINAL_MOMENTS), frame.array("constr_field")
            yield _from_keys(frame.info, label, frame.structure(Reading(own)), *columns)
        except JsymmError as error:
            yield Run(own, fault=str(error).rstrip("."))


def _from_atoms(atoms: Any, name: str) -> Run:
    stored = atoms.info | (getattr(atoms.calc, "results", None) or {})
    field = atoms.arrays.get("constr_field")
    field = None if field is None else np.array(field, dtype=float)
    keys = {key.lower(): value for key, value in stored.items() if value is not None}
    return _from_keys(keys, name, load(atoms, name=name), final_moments(atoms), field)


def _from_keys(
    keys: dict[str, Any], name: str, structure: Structure, moments: Any, field: Any
) -> Run:
    """A frame's run. Its `keys` may hold text, as in a file, or values."""

    def flag(key: str) -> bool | None:
        word = str(keys.get(key, "")).strip(".").lower()
        if word and word not in ("t", "true", "1", "f", "false", "0"):
            raise JsymmError(f"its {key} is {quoted(keys[key])}, not T or F")
        return word[0] in "t1" if word else None

    def vector(key: str) -> Floats:
        given = keys.get(key, "")
        text = given if isinstance(given, str) else " ".join(map(str, np.ravel(given).tolist()))
        return np.array(numbers(re.sub(r"_JSON|[\[\]{},]", " ", text).split(), 3, f"its {key}"))

    energy = next(filter(keys.__contains__, _ENERGY_KEYS), "energy")
    settings = re.findall(r"(\w+)=(\S+)", str(keys.get("settings", "")))
    has_spiral = "spiral" in keys
    return Run(
        name,
        structure,
        optional_number(str(keys.get(energy))),
        moments,
        field,
        f"the frames' {energy}",
        spin_orbit=flag("spin_orbit"),
        settings=tuple(each for each in settings if each[0] != "kpts"),
        cell_settings=tuple(each for each in settings if each[0] == "kpts"),
        fault=cycle_fault(flag("converged") is False, is_whole=True),
        group=str(keys["group"]) if "group" in keys else None,
        spiral=vector("spiral") if has_spiral else None,
        spiral_axis=unit_vector(vector("spiral_axis"), "its spiral_axis") if has_spiral else None,
    )
