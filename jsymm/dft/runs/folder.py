"""The folder of a plan. Energies that were filled in, and results, are never overwritten."""

import io
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import one_of
from jsymm.dft.codes.espresso_input import EspressoInputs
from jsymm.dft.codes.vasp_input import VaspInputs, incar_text, moment_tags
from jsymm.dft.plan.planning import Plan
from jsymm.dft.runs.energies import read_energies
from jsymm.errors import JsymmError, Note, naming
from jsymm.files import PathLike, read_json, write_json, write_text, writing
from jsymm.structure.text import read_text

_FILES = ("configurations.extxyz", "energies.csv", "POSCAR", "incar")
_INPUTS = ("pw.in", "INCAR", "POSCAR", "KPOINTS", "POTCAR")
CODES = ("vasp", "qe")
_INCAR_OPENING = "# {name}. Add these lines to your INCAR. A constraint needs RWIGS and vasp_ncl.\n"


def load_plan(folder: PathLike) -> Plan:
    """From the folder that `save_plan` wrote, or from its plan.json."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, "plan.json")
    with naming(str(path)):
        return Plan.from_dict(read_json(read_text(path)))


def save_plan(
    plan: Plan, folder: PathLike, *, code: str | None = None, template: PathLike | None = None
) -> tuple[Note, ...]:
    """Write plan.json, configurations.extxyz, energies.csv, POSCAR and incar/.

    With a `template`, each run also gets a folder that is ready to start. It is a working input of
    pw.x (`code="qe"`), or a folder with one for VASP (`code="vasp"`). Returns notes.
    """
    from ase.io import write

    root = Path(folder)
    inputs, notes = _inputs(plan, code, template)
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
        (root / "incar").mkdir(parents=True, exist_ok=True)
        for path in (root / "incar").glob("*.INCAR"):
            if earlier and path.stem in set(earlier.names) - set(plan.names):
                path.unlink()
    write_json(root / "plan.json", plan.to_dict())
    if not keeps_energies:
        write_text(
            root / "energies.csv", "name,energy\n" + "".join(f"{name},\n" for name in plan.names)
        )
    runs, frames, poscar = plan.to_atoms(), io.StringIO(), io.StringIO()
    write(frames, runs, format="extxyz")
    write_text(root / "configurations.extxyz", frames.getvalue())
    write(poscar, runs[0], format="vasp", direct=True)
    write_text(root / "POSCAR", poscar.getvalue())
    for run, name in enumerate(plan.names):
        lines = incar_text(moment_tags(plan, plan.moments(run)), width=10**6)  # one line to a tag
        write_text(root / "incar" / f"{name}.INCAR", _INCAR_OPENING.format(name=name) + lines)
    return notes


def _inputs(
    plan: Plan, code: str | None, template: PathLike | None
) -> tuple[dict[str, str], tuple[Note, ...]]:
    """The text of each file, by its path in the plan's folder."""
    one_of(code or CODES[0], CODES, "the code")
    if template is None:
        if code:
            raise JsymmError(
                f"--code {code} needs --template: your own working input for this crystal."
            )
        return {}, ()
    path = Path(template)
    is_vasp = code == "vasp" or (not code and (path.is_dir() or "INCAR" in path.name))
    with naming(str(template)):
        writer = VaspInputs(plan, path) if is_vasp else EspressoInputs(plan, path)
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
        is_blank = not read_energies(root / "energies.csv", earlier.names)
    except JsymmError:
        is_blank = False
    if not is_blank:
        raise JsymmError(
            "its energies.csv is filled in for another plan. Choose another folder.", "foreign-file"
        )
    return False


def _same_runs(first: Plan, second: Plan) -> bool:
    def arrays(plan: Plan) -> list[Floats]:
        return [plan.directions, plan.moments(0), plan.supercell.cell, plan.supercell.cartesian]

    return first.supercell.elements == second.supercell.elements and all(
        a.shape == b.shape and np.allclose(a, b, atol=1e-9, rtol=0)
        for a, b in zip(arrays(first), arrays(second), strict=True)
    )
