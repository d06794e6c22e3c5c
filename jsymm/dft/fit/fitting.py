"""`fit` and `fit_runs`: from a table of energies, or from the runs themselves, to constants."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import run as analysis_run
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.arrays import norms
from jsymm.checks import finite_number, one_of, whole_number
from jsymm.dft.fit.problem import Problem, solved
from jsymm.dft.fit.result import Fit
from jsymm.dft.plan.couplings import couplings_of
from jsymm.dft.plan.matching import Match, Matcher
from jsymm.dft.plan.plan import MAX_WITH_TORQUES, Plan
from jsymm.dft.runs.energies import read_energies
from jsymm.dft.runs.folder import load_plan
from jsymm.dft.runs.outputs import each_run
from jsymm.dft.runs.planned_runs import PlannedRuns
from jsymm.dft.runs.run import Run
from jsymm.dft.runs.vetting import Sample, Vetted, vetted
from jsymm.errors import JsymmError, Note, naming, quoted
from jsymm.files import PathLike
from jsymm.progress import Progress, silently

USES = ("energies", "torques", "both")


def fit(
    plan: Plan | PathLike,
    energies: Mapping[str, float] | PathLike | None = None,
    *,
    exclude: Collection[str] = (),
    keep: Collection[str] = (),
    noise: float | None = None,
    use: str | None = None,
    scan: bool = False,
    symmetric_shells: int | None = None,
    progress: Progress = silently,
) -> Fit:
    """Fit the parameters of a plan, or of the plan in a folder.

    Args:
        energies: In eV by the name of the run, or the path of their table. By default the folder's
            table if it is filled in, and otherwise the outputs in the folder of each run.
        exclude: Runs to leave out.
        keep: Runs to fit although they would be rejected. Each gets a note.
        noise: The standard error of one energy in meV, if it is known. By default the residuals
            tell.
        use: "energies", "torques" or "both"; both by default where there are torques.
        scan: Also fit with each shorter cutoff and with some longer ones, and name the best.
        symmetric_shells: As for `plan`, whose value is the default.
        progress: Called with an iterable and a title, to wrap it in a progress bar.
    """
    folder = None
    if not isinstance(plan, Plan):
        folder, plan = Path(plan).parent if os.path.isfile(plan) else Path(plan), load_plan(plan)
    if symmetric_shells is not None:
        plan = replace(plan, symmetric_shells=whole_number(symmetric_shells, "symmetric_shells", 0))
    one_of(use or "both", USES, "use")
    if energies is None and folder is None:
        raise JsymmError("give the energies, or the plan's folder with the outputs of its runs.")
    names = [each.name for each in plan.configurations]
    table = energies if energies is not None or folder is None else folder / "energies.csv"
    known: Mapping[str, float] = table if isinstance(table, Mapping) else {}
    if isinstance(table, str | os.PathLike) and (energies is not None or os.path.exists(table)):
        known = read_energies(table, names)
    if unknown := {*known, *exclude, *keep} - set(names):
        raise JsymmError(f"the plan has no run {quoted(min(map(str, unknown)))}.")
    exclude, keep = _with_frames(plan, exclude), _with_frames(plan, keep)

    reads_outputs = folder is not None and energies is None and (use == "torques" or not known)
    if folder and reads_outputs:
        vetting = _from_folder(plan, folder, exclude, keep, use, progress)
    elif use == "torques":
        raise JsymmError("a table has no torques. Leave it out, to have the outputs read.")
    else:
        vetting = _from_table(plan, {k: x for k, x in known.items() if k not in exclude})
    present = {each.run.name for each in vetting.samples} | vetting.rejected.keys()
    problem = Problem(
        model=plan.model,
        couplings=plan.couplings,
        vetting=vetting,
        plan=plan,
        missing=[name for name in (plan.names if reads_outputs else names) if name not in present],
        is_four_state=plan.method == "four-state" and not reads_outputs,
        use=use,
        noise=noise,
        scan=scan,
        progress=progress,
    )
    return solved(problem)


def _with_frames(plan: Plan, names: Collection[str]) -> set[str]:
    """These names, and those of all frames that the named runs of the force theorem give."""
    states = (state for state in plan.states if state.name in names)
    return {*names, *(each.name for state in states for each in state.configurations())}


def _from_table(plan: Plan, known: Mapping[str, float]) -> Vetted:
    """The runs of a table have the spins that were planned."""
    samples = []
    for name, cell, directions, group, spin_orbit, *spiral in plan.configurations:
        if name in known:
            energy = finite_number(known[name], name)
            run = Run(
                name, energy=energy, energy_kind="the table's", spin_orbit=spin_orbit, group=group
            )
            sample = Sample(run, cell.unfolding, cell.magnetic, norms(directions), directions, None)
            samples.append(
                sample if spiral[0] is None else sample._replace(spiral=np.array(spiral))
            )
    if not samples:
        raise JsymmError("too few energies are filled in to determine anything.", "undetermined")
    return Vetted(samples)


def _from_folder(
    plan: Plan, folder: Path, exclude: set[str], keep: set[str], use: str | None, progress: Progress
) -> Vetted:
    planned = PlannedRuns(plan, folder)
    runs = list(progress(planned.runs(exclude), "Reading"))
    if not runs:
        raise JsymmError(
            f"{folder}: too few energies are filled in, and no run's folder holds an output. Fill "
            "in energies.csv, or start the runs.",
            "undetermined",
        )
    keep = keep & {run.name for run in runs}
    vetting = vetted(runs, plan.model.analysis, planned.match, use or "both", keep)
    vetting.notes += planned.departures(vetting.samples)
    return vetting


def fit_runs(
    structure: Any,
    runs: Any,
    *,
    spin: Spins = 1.0,
    use: str | None = None,
    exclude: Collection[str] = (),
    keep: Collection[str] = (),
    noise: float | None = None,
    scan: bool = False,
    symmetric_shells: int | None = None,
    progress: Progress = silently,
    **options: Any,
) -> Fit:
    """Fit runs that were made without a plan, in any supercells, origins and orientations.

    The arguments that are not listed here are those of `fit`.

    Args:
        structure: The crystal, as for `analyze`.
        runs: Output files, folders, extended XYZ with a frame for each run, or `ase.Atoms`.
        spin: The length of the spins, or lengths by element or label.
        symmetric_shells: Only so many of the shortest orbits of each pair have a traceless Γ.
        **options: Those of `analyze`.
    """
    settings = settings_from(options)
    one_of(use or "both", USES, "use")
    analysis = analysis_run(structure, settings)
    with naming(analysis.source):
        model = SpinModel(analysis, spin)
    matcher, left = Matcher(analysis), {str(Path(name)) for name in exclude}

    def match(run: Run) -> Match:
        if run.structure is None:
            raise JsymmError("it has no structure; put its CONTCAR or POSCAR beside it")
        return matcher.match(run.structure)

    def wanted() -> Iterator[Run]:
        unmet = set(left)
        for run in each_run(runs):
            unmet.discard(run.name)
            if run.name not in left:
                yield run
        if unmet:
            raise JsymmError(f"there is no run {quoted(min(unmet))} to exclude.")

    kept = {str(Path(name)) for name in keep}
    vetting = vetted(progress(wanted(), "Reading"), analysis, match, use or "both", kept)
    lacks = [s.run.spin_orbit is False or s.run.is_collinear for s in vetting.samples]
    if settings.spin_orbit and lacks and all(lacks):
        message = "The runs have no spin-orbit coupling, so the fit is that of --no-spin-orbit."
        vetting.notes.append(Note("no-spin-orbit", message))
        model = SpinModel(
            analysis_run(analysis.structure, replace(settings, spin_orbit=False)), spin
        )
    elif settings.spin_orbit:
        fault = "it is collinear, unlike the rest"
        vetting.keep(lambda s: fault * (s.run.is_collinear and s.run.spin_orbit is not False))
    with naming(analysis.source):
        couplings = couplings_of(model, MAX_WITH_TORQUES, symmetric_shells=symmetric_shells)
    how: dict[str, Any] = {"use": use, "noise": noise, "scan": scan, "progress": progress}
    return solved(Problem(model=model, couplings=couplings, vetting=vetting, **how))
