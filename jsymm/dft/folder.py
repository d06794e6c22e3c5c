"""The folder of a plan. Energies that were filled in are never overwritten."""

import io
from pathlib import Path

import numpy as np

from jsymm.arrays import Floats
from jsymm.dft.energies import read_energies
from jsymm.dft.planning import Plan
from jsymm.errors import JsymmError, naming
from jsymm.files import PathLike, read_json, write_json, write_text, writing
from jsymm.structure.text import read_text

_FILES = ("configurations.extxyz", "energies.csv", "POSCAR", "incar")
_INCAR = """\
# {name}. Add these lines to your INCAR, and run vasp_ncl.
# Also set RWIGS, one radius for each element: the constraint needs it.
# Raise LAMBDA until the penalty E_p in OSZICAR is negligible, and check that no moment has
# reversed: I_CONSTRAINED_M = 1 holds its axis, not its sense.
LNONCOLLINEAR = .TRUE.
LSORBIT = .TRUE.
SAXIS = 0 0 1
ISYM = -1
I_CONSTRAINED_M = 1
LAMBDA = 10
MAGMOM = {moments}
M_CONSTR = {moments}
"""


def load_plan(folder: PathLike) -> Plan:
    """From the folder that `save_plan` wrote, or from its plan.json."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, "plan.json")
    with naming(str(path)):
        return Plan.from_dict(read_json(read_text(path)))


def save_plan(plan: Plan, folder: PathLike) -> None:
    """Write plan.json, configurations.extxyz, energies.csv, POSCAR and incar/."""
    from ase.io import write

    root = Path(folder)
    earlier = load_plan(root) if (root / "plan.json").exists() else None
    with naming(str(root)):
        keeps_energies = _check_overwriting(root, earlier, plan)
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
        moments = "  ".join(" ".join(f"{x + 0.0:.10g}" for x in row) for row in plan.moments(run))
        write_text(root / "incar" / f"{name}.INCAR", _INCAR.format(name=name, moments=moments))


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
