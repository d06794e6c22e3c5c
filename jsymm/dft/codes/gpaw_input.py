"""A run.py for each state of the force theorem, from a TOML file of GPAW's keyword arguments."""

import json
import math
import pprint
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.analysis.supercell import Supercell
from jsymm.arrays import norms
from jsymm.checks import finite_number, positive_number, whole_number
from jsymm.dft.codes.templates import replaced_notes, scaled_mesh
from jsymm.dft.plan.plan import Plan
from jsymm.errors import JsymmError, Note, as_refusal, quoted
from jsymm.structure.geometry import heights
from jsymm.structure.slab import vacuum_axes
from jsymm.structure.text import read_text

DEFAULTS: dict[str, Any] = {
    "mode": {"name": "pw", "ecut": 600},
    "xc": "LDA",
    "kpts": {"density": 3.5},
    "occupations": {"name": "fermi-dirac", "width": 0.05},
    "convergence": {"density": 1e-5},
}
_KEPT = (
    "mode xc setups basis occupations convergence mixer eigensolver maxiter parallel h random "
    "poissonsolver interpolation"
)
_SCALED = "kpts nbands charge extensions"
_REPLACED = "magmoms symmetry spinpol hund txt"
# In eV μB², and at most in eV. A stiffer constraint keeps the cycle from converging.
_STIFFNESS, _MOST_PENALTY = 0.8, 0.1
_SCRIPT = '''\
"""{name}: a {kind} state for {purpose}.

Start it in this folder with `python run.py`, or `mpiexec -n 4 gpaw python run.py`.
"""

import os
from math import log

from ase import Atoms
from ase.io import write
from gpaw import GPAW, KohnShamConvergenceError
from gpaw.mpi import world
from gpaw.spinorbit import soc_eigenstates
{imports}
name = {name!r}
atoms = Atoms(
    {symbols!r},
    cell={cell},
    scaled_positions={positions},
    pbc=True,
)
# In cell R, the moments are turned about z by +2 pi spiral.R. GPAW's qspiral has the other sign.
spiral = {spiral}
moments = {moments}
settings = {settings}
# All spins are turned by Rz(phi) Ry(theta): (theta, phi, the group that shares an offset).
turns = {turns}
recorded = {recorded!r}


def turned(vectors, theta, phi):
    ends = Atoms(positions=vectors)
    ends.rotate(theta, "y")
    ends.rotate(phi, "z")
    return ends.positions


def frame(moments, theta=0, phi=0, **info):
    result = Atoms(atoms.symbols, atoms.positions, cell=atoms.cell, pbc=True)
    result.arrays["magmoms"] = turned(moments, theta, phi)
    result.info = dict(info, settings=recorded)
    if spiral:
        result.info["spiral"] = " ".join(map(str, spiral))
        result.info["spiral_axis"] = turned([(0, 0, 1)], theta, phi)[0]
    return result


def free_band_energy(states):
    """calculate_band_energy lacks the -TS of the Fermi-Dirac smearing."""
    rows = states.occupation_numbers().tolist()
    entropy = -sum(f * log(f) + (1 - f) * log(1 - f) for row in rows for f in row if 0 < f < 1)
    return states.calculate_band_energy() - settings["occupations"]["width"] * entropy / len(rows)


{calculator}
try:
    energy = atoms.get_potential_energy(force_consistent=True)
except KohnShamConvergenceError:
    frames = [frame(moments, name=name, converged=False)]
else:
    final = {final}
    info = dict(converged=True, iterations=atoms.calc.get_number_of_iterations())
    frames = [frame(final, name=name, group={group!r}, spin_orbit=False, energy=energy, **info)]
    for number, (theta, phi, group) in enumerate(turns, start=1):
        states = soc_eigenstates(atoms.calc, theta=theta, phi=phi, projected=bool(spiral))
        info.update(name=f"{{name}}-{{number}}", group=name + group, spin_orbit=True)
        frames.append(frame(final, theta, phi, energy=free_band_energy(states), **info))
if world.rank == 0:
    write("result.part", frames, format="extxyz", parallel=False)
    os.replace("result.part", "result.extxyz")
'''
_VECTORS = 'atoms.calc = GPAW(**settings, magmoms=moments, symmetry="off", txt="gpaw.txt"{})'
_HELD = "held = SpinDirectionConstraint({{k: moments[k] for k in {}}}, penalty={:.3g})  # eV\n"
_SCALARS = (
    "atoms.set_initial_magnetic_moments([z for x, y, z in moments])\n"
    'atoms.calc = GPAW(**settings, spinpol=True, symmetry="off", txt="gpaw.txt")'
)


def _literal(value: Any, indent: int) -> str:
    """Plain data in Python syntax, so that text stays text."""
    text = pprint.pformat(value, width=99 - indent, compact=True, sort_dicts=False)
    return text.replace("\n", "\n" + " " * indent)


class GpawInputs:
    """The template's `kpts`, `nbands` and `charge` are those of the structure file's own cell."""

    def __init__(self, plan: Plan, path: Path | None) -> None:
        self._plan, self.notes = plan, list[Note]()
        try:
            given = tomllib.loads(read_text(path)) if path else {}
            json.dumps(given, allow_nan=False)  # dates and NaN have no place in a script
        except (ValueError, TypeError) as error:
            raise as_refusal(error, "it is no TOML of numbers and texts", "bad-syntax") from None
        if other := given.keys() - f"{_KEPT} {_SCALED} {_REPLACED}".split():
            raise JsymmError(
                f"its key {quoted(min(other))} cannot be carried over to the plan's states. Remove "
                f"it. These can: {', '.join(f'{_KEPT} {_SCALED}'.split())}."
            )
        self.notes += replaced_notes([key for key in given if key in _REPLACED.split()])
        given["mode"] = (
            {"name": given["mode"]} if isinstance(given.get("mode"), str) else given.get("mode", {})
        )
        self._settings = DEFAULTS | {k: x for k, x in given.items() if k not in _REPLACED.split()}
        try:
            for key in ("mode", "occupations"):
                self._settings[key] = DEFAULTS[key] | given.get(key, {})
            (constraint,) = self._settings.pop(
                "extensions", [{"name": "spin_direction_constraint"}]
            )
            self._penalty = constraint.get("penalty")
            self._check(constraint["name"])
        except (TypeError, AttributeError, KeyError, ValueError) as error:
            raise as_refusal(error, "a value has the wrong form for GPAW", "bad-syntax") from None
        if assumed := [f"{key} = {self._settings[key]}" for key in DEFAULTS if not given.get(key)]:
            message = f"Unless a template sets them, the runs have {'; '.join(assumed)}."
            self.notes.append(Note("default-settings", message))

        spirals = [state for state in plan.states if state.spiral is not None and state.gives_j]
        if spirals and self._settings["mode"]["ecut"] < DEFAULTS["mode"]["ecut"]:
            message = (
                "Below about 600 eV, the energy of a spiral in GPAW has an error that grows as q². "
                "It cancels in D, but it shifts J. Raise ecut if J matters."
            )
            self.notes.append(Note("spiral-cutoff", message))

    def _check(self, extension: str) -> None:
        settings = self._settings
        xc, setups = settings["xc"], settings.get("setups", "")
        occupations = settings["occupations"]
        is_numbered = isinstance(setups, dict) and any(map(str.isdigit, setups))
        faults = {
            f"GPAW's noncollinear runs have only LDA, not {quoted(xc)}. Set xc = 'LDA', with a U "
            "in setups if need be.": (xc["name"] if isinstance(xc, dict) else xc) != "LDA",
            "spirals need plane waves, and get their own qspiral. Set mode = {name = 'pw', ecut = "
            "...}.": settings["mode"]["name"] != "pw" or "qspiral" in settings["mode"],
            "the force theorem needs occupations = {name = 'fermi-dirac', width = ...}, with a "
            "width above 0 and a free net moment.": occupations["name"] != "fermi-dirac"
            or not occupations["width"] > 0
            or occupations.get("fixmagmom"),
            "its setups name atoms by number. Name elements.": is_numbered,
            "the only extension that it may have is a spin_direction_constraint, for its "
            "penalty.": extension != "spin_direction_constraint",
        }
        if fault := next((text for text, holds in faults.items() if holds), None):
            raise JsymmError(fault)
        if self._penalty is not None:
            positive_number(self._penalty, "the penalty")
        self._k_points(self._plan.supercell)

    def _k_points(self, cell: Supercell) -> dict[str, Any]:
        given = self._settings["kpts"]
        given = dict(given) if isinstance(given, dict) else {"size": given}
        if "density" in given:
            density = positive_number(given.pop("density"), "the density of kpts")
            counts = np.ceil(2 * np.pi * density / np.array(heights(cell.cell))).astype(int)
            counts += counts % 2 * bool(given.pop("even", False))
            counts[vacuum_axes(cell.structure)] = 1
            return given | {"size": counts.tolist()}
        first, second, third = (whole_number(n, "each size of kpts") for n in given["size"])
        return given | {"size": scaled_mesh([first, second, third], cell.analysis.structure, cell)}

    def files(self, run: int) -> dict[str, str]:
        """The script of one state."""
        state, moments = self._plan.states[run], self._plan.moments(run)
        cell, settings = state.supercell, dict(self._settings)
        settings["kpts"] = self._k_points(cell)
        recorded = [f"{k}={x}" for k, x in settings.items() if k not in ("maxiter", "parallel")]
        # A supercell's own energy is compared with no other, so it may take the quicker way.
        is_scalar, ratio = cell.unfolding.index > 1, len(cell.sites) / len(cell.analysis.structure)
        if isinstance(settings.get("nbands"), int) and settings["nbands"] > 0:
            settings["nbands"] = math.ceil(settings["nbands"] * ratio)
        if "charge" in settings:
            settings["charge"] = finite_number(settings["charge"], "the charge") * ratio
        if state.spiral is not None:
            settings["mode"] = settings["mode"] | {"qspiral": (0.0 - state.spiral).tolist()}
        calculator = (
            _SCALARS if is_scalar else _VECTORS.format(", extensions=[held]" * state.is_held)
        )
        if state.is_held:
            penalty = self._penalty or min(_STIFFNESS / norms(moments).max() ** 2, _MOST_PENALTY)
            calculator = _HELD.format(cell.magnetic.tolist(), penalty) + calculator
        script = _SCRIPT.format(
            name=state.name,
            kind=state.kind,
            purpose=re.sub(r"[^\w, ()]", "", state.purpose).replace("Γ", "Gamma"),
            imports="from gpaw.new.constraints import SpinDirectionConstraint\n" * state.is_held,
            symbols=cell.elements,
            cell=_literal(cell.cell.round(10).tolist(), 9),
            positions=_literal(cell.structure.positions.tolist(), 21),
            spiral=None if state.spiral is None else state.spiral.tolist(),
            moments=_literal((moments.round(8) + 0.0).tolist(), 10),
            settings=_literal(settings, 11),
            turns=_literal(list(map(tuple, state.turns)), 8),
            recorded=" ".join(re.sub(r"[\s'\"]", "", each) for each in recorded),
            calculator=calculator,
            final="[(0, 0, z) for z in atoms.get_magnetic_moments()]"
            if is_scalar
            else "atoms.calc.get_non_collinear_magnetic_moments()",
            group=state.isotropic_group,
        )
        return {"run.py": script}
