"""The folder of a plan. Energies that were filled in, and results, are never overwritten."""

import io
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import one_of
from jsymm.dft.codes.espresso_input import EspressoInputs
from jsymm.dft.codes.gpaw_input import GpawInputs
from jsymm.dft.codes.vasp_input import VaspInputs, incar_text, moment_tags
from jsymm.dft.plan.plan import Plan
from jsymm.dft.runs.energies import read_energies
from jsymm.errors import JsymmError, Note, naming
from jsymm.files import PathLike, read_json, write_json, write_text, writing
from jsymm.structure.text import read_text

_FILES = ("configurations.extxyz", "energies.csv", "POSCAR", "incar")
_INPUTS = ("pw.in", "INCAR", "POSCAR", "KPOINTS", "POTCAR", "run.py")
CODES = ("vasp", "qe", "gpaw")
_INCAR_OPENING = "# {name}. Add these lines to your INCAR. A constraint needs RWIGS and vasp_ncl.\n"


def load_plan(folder: PathLike) -> Plan:
    """From the folder that `save_plan` wrote, or from its plan.json."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, "plan.json")
    with naming(str(path)):
        return Plan.from_dict(read_json(read_text(path)))


def save_plan(
    plan: Plan,
    folder: PathLike,
    *,
    code: str | None = None,
    template: PathLike | None = None,
    pw_version: str | None = None,
) -> tuple[Note, ...]:
    """Write plan.json, configurations.extxyz, energies.csv, POSCAR and incar/.

    With a `template`, each run also gets a folder that is ready to start. It is a working input of
    pw.x (`code="qe"`), or a folder with one for VASP (`code="vasp"`). With the force theorem,
    `code="gpaw"` writes a script for each run, and the template is optional. `pw_version`, such
    as "6.7", is that of the pw.x which is to hold the directions. Returns notes.
    """
    from ase.io import write

    root = Path(folder)
    inputs, notes = _inputs(plan, code, template, pw_version)
    earlier = load_plan(root) if (root / "plan.json").exists() else None
    with naming(str(root)):
        keeps_energies = _check_overwriting(root, earlier, plan)
        stale = _check_results(root, earlier, plan, inputs)
    with writing(root):
        for path in stale:
            path.unlink()
        for emptied in {path.parent for path in stale}:
            emptied.rmdir()
        for name, text in inputs.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            write_text(root / name, text)
    with writing(root):
        (root if plan.states else root / "incar").mkdir(parents=True, exist_ok=True)
        for path in (root / "incar").glob("*.INCAR"):
            if earlier and path.stem in set(earlier.names) - set(plan.names):
                path.unlink()
    write_json(root / "plan.json", plan.to_dict())
    if not keeps_energies:
        write_text(
            root / "energies.csv", "name,energy\n" + "".join(f"{name},\n" for name in _rows(plan))
        )
    runs, frames, poscar = plan.to_atoms(), io.StringIO(), io.StringIO()
    write(frames, runs, format="extxyz")
    write_text(root / "configurations.extxyz", frames.getvalue())
    write(poscar, runs[0], format="vasp", direct=True)
    write_text(root / "POSCAR", poscar.getvalue())
    for run, name in enumerate(() if plan.states else plan.names):
        lines = incar_text(moment_tags(plan, plan.moments(run)), width=10**6)  # one line to a tag
        write_text(root / "incar" / f"{name}.INCAR", _INCAR_OPENING.format(name=name) + lines)
    return notes


def _inputs(
    plan: Plan, code: str | None, template: PathLike | None, pw_version: str | None
) -> tuple[dict[str, str], tuple[Note, ...]]:
    """The text of each file, by its path in the plan's folder."""
    one_of(code or CODES[0], CODES, "the code")
    if not (code or template):
        return {}, ()
    path = None if template is None else Path(template)
    if path and not code:
        is_vasp = path.is_dir() or "INCAR" in path.name
        code = "gpaw" if path.suffix == ".toml" else "vasp" if is_vasp else "qe"
    if (code == "gpaw") != bool(plan.states):
        raise JsymmError(
            "--code gpaw and --force-theorem go together. For another code, leave --code out and "
            "compute the frames of configurations.extxyz."
        )
    if path is None and code != "gpaw":
        raise JsymmError(
            f"--code {code} needs --template: your own working input for this crystal."
        )
    with naming(str(template or "the default settings")):
        writer: GpawInputs | VaspInputs | EspressoInputs
        if path is None or code == "gpaw":
            writer = GpawInputs(plan, path)
        else:
            writer = (
                VaspInputs(plan, path) if code == "vasp" else EspressoInputs(plan, path, pw_version)
            )
        files = {
            f"{name}/{file}": text
            for run, name in enumerate(plan.names)
            for file, text in writer.files(run).items()
        }
    return files, tuple(writer.notes)


def _check_results(
    root: Path, earlier: Plan | None, plan: Plan, inputs: dict[str, str]
) -> list[Path]:
    """The inputs of an earlier plan that are to go. None may go or change beside a result."""
    names = dict.fromkeys((*(earlier.names if earlier else ()), *plan.names))
    present = [path for name in names if (root / name).is_dir() for path in (root / name).iterdir()]
    is_same = earlier is not None and _same_runs(earlier, plan)
    if is_same and all(
        not (root / name).exists() or (root / name).read_bytes() == text.encode()
        for name, text in inputs.items()
    ):
        return []
    if results := [path for path in present if not earlier or path.name not in _INPUTS]:
        raise JsymmError(
            f"it holds {results[0].relative_to(root)}, which may be a result of other inputs. "
            f"Choose another folder.",
            "foreign-file",
        )
    return present


def _check_overwriting(root: Path, earlier: Plan | None, plan: Plan) -> bool:
    """Whether energies.csv is to be left as it is."""
    if earlier is None:
        if present := [name for name in _FILES if (root / name).exists()]:
            raise JsymmError(
                f"it holds {present[0]} but no plan. Choose another folder.", "foreign-file"
            )
        return False
    if not (root / "energies.csv").exists():
        return False
    if _same_runs(earlier, plan):
        return True
    try:
        is_blank = not read_energies(root / "energies.csv", _rows(earlier))
    except JsymmError:
        is_blank = False
    if not is_blank:
        raise JsymmError(
            "its energies.csv is filled in for another plan. Choose another folder.", "foreign-file"
        )
    return False


def _rows(plan: Plan) -> list[str]:
    return [each.name for each in plan.configurations]


def _same_runs(first: Plan, second: Plan) -> bool:
    def numbers(plan: Plan) -> Floats:
        parts = [plan.moments(0)]
        for each in plan.configurations:
            parts += [each.directions, each.supercell.cell, each.supercell.cartesian]
            parts += [] if each.spiral is None else [each.spiral[None]]
        return np.vstack(parts)

    ours, theirs = numbers(first), numbers(second)
    is_alike = first.supercell.elements == second.supercell.elements and ours.shape == theirs.shape
    return is_alike and np.allclose(ours, theirs, atol=1e-9, rtol=0)
