"""From a table of energies, or from the runs themselves, to the equations of a fit."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.analysis.settings import settings_from
from jsymm.api.analysis import run as analysis_run
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.checks import finite_number, one_of
from jsymm.dft.fit.problem import Problem, listed_causes, solved
from jsymm.dft.fit.regression import GROUPS, Observations
from jsymm.dft.fit.result import Fit
from jsymm.dft.plan.couplings import Couplings, couplings_of, tangents
from jsymm.dft.plan.matching import Match, Matcher
from jsymm.dft.plan.planning import MAX_WITH_TORQUES, Plan
from jsymm.dft.runs.energies import read_energies
from jsymm.dft.runs.folder import load_plan
from jsymm.dft.runs.outputs import each_run
from jsymm.dft.runs.planned_runs import PlannedRuns
from jsymm.dft.runs.run import Run
from jsymm.dft.runs.vetting import Sample, Vetted, vetted
from jsymm.errors import JsymmError, Note, naming, quoted
from jsymm.files import PathLike

USES = ("energies", "torques", "both")
_MOST_POINTS = 3000
_CHUNK = 4_000_000  # numbers in the torque rows of one batch of runs

# Passes items on, and may show how far it has come.
Progress = Callable[[Iterable[Any], str], Iterable[Any]]


def _silently(items: Iterable[Any], what: str) -> Iterable[Any]:
    return items


def fit(
    plan: Plan | PathLike,
    energies: Mapping[str, float] | PathLike | None = None,
    *,
    exclude: Collection[str] = (),
    noise: float | None = None,
    use: str | None = None,
    progress: Progress = _silently,
) -> Fit:
    """Fit the parameters of a plan, or of the plan in a folder.

    Args:
        energies: In eV by the name of the run, or the path of their table. By default the folder's
            table if it is filled in, and otherwise the outputs in the folder of each run.
        exclude: Runs to leave out.
        noise: The standard error of one energy in meV, if it is known. By default the residuals
            tell.
        use: "energies", "torques" or "both"; both by default where there are torques.
        progress: Called with an iterable and a title, to wrap it in a progress bar.
    """
    folder = (
        None
        if isinstance(plan, Plan)
        else Path(plan).parent
        if os.path.isfile(plan)
        else Path(plan)
    )
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    one_of(use or "both", USES, "use")
    if energies is None and folder is None:
        raise JsymmError("give the energies, or the plan's folder with the outputs of its runs.")
    table = energies if energies is not None or folder is None else folder / "energies.csv"
    known: Mapping[str, float] = table if isinstance(table, Mapping) else {}
    if isinstance(table, str | os.PathLike) and (energies is not None or os.path.exists(table)):
        known = read_energies(table, plan.names)
    if unknown := {*known, *exclude} - set(plan.names):
        raise JsymmError(f"the plan has no run {quoted(min(map(str, unknown)))}.")
    if folder and energies is None and (use == "torques" or not known):
        return solved(_from_folder(plan, folder, exclude, use, progress), noise)
    if use == "torques":
        raise JsymmError("a table has no torques. Leave it out, to have the outputs read.")
    return solved(_from_table(plan, known, exclude), noise)


def _from_table(plan: Plan, known: Mapping[str, float], exclude: Collection[str]) -> Problem:
    present = np.array([name in known and name not in exclude for name in plan.names])
    contrasts = plan.contrasts[~plan.contrasts[:, ~present].any(axis=1)]
    if not len(contrasts):
        raise JsymmError("too few energies are filled in to determine anything.", "undetermined")
    given = np.array([finite_number(known.get(name, 0.0), name) for name in plan.names])
    # Total energies are huge beside their differences.
    observed = (given - np.median(given[present])) * present * 1000
    design = plan.couplings.on(plan.supercell.unfolding, plan.supercell.magnetic)
    rows = contrasts @ np.column_stack(
        [design.energies(plan.directions), np.ones(len(given)), observed]
    )
    runs = [plan.names[k] for k in contrasts.argmax(axis=1)]
    missing = [name for name, has in zip(plan.names, present, strict=True) if not has]
    return Problem(
        plan.model, plan.couplings, Observations(rows, np.arange(len(rows))), runs, plan, missing
    )


def _from_folder(
    plan: Plan, folder: Path, exclude: Collection[str], use: str | None, progress: Progress
) -> Problem:
    planned = PlannedRuns(plan, folder)
    runs = list(progress(planned.runs(exclude), "Reading"))
    if not runs:
        raise JsymmError(
            f"{folder}: too few energies are filled in, and no run's folder holds an output. Fill "
            "in energies.csv, or start the runs.",
            "undetermined",
        )
    if plan.model.analysis.settings.spin_orbit:
        fault = "it has no spin-orbit coupling, which this plan needs"
        runs = [replace(r, fault=r.fault or fault) if r.spin_orbit is False else r for r in runs]
    vetting = vetted(runs, plan.model.analysis, planned.match, use or "both")
    vetting.notes += planned.departures(vetting.samples)
    problem = _from_samples(plan.model, plan.couplings, vetting, use, progress)
    found = {run.name for run in runs}
    return replace(problem, plan=plan, missing=[name for name in plan.names if name not in found])


def fit_runs(
    structure: Any,
    runs: Any,
    *,
    spin: Spins = 1.0,
    use: str | None = None,
    exclude: Collection[str] = (),
    noise: float | None = None,
    progress: Progress = _silently,
    **options: Any,
) -> Fit:
    """Fit runs that were made without a plan, in any supercells, origins and orientations.

    Args:
        structure: The crystal, as for `analyze`.
        runs: Output files, folders, extended XYZ with a frame for each run, or `ase.Atoms`.
        spin: The length of the spins, or lengths by element or label.
        use: As for `fit`.
        exclude: As for `fit`.
        noise: As for `fit`.
        progress: As for `fit`.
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

    vetting = vetted(progress(wanted(), "Reading"), analysis, match, use or "both")
    lacks = [s.run.spin_orbit is False or s.run.is_collinear for s in vetting.samples]
    if settings.spin_orbit and lacks and all(lacks):
        message = "The runs have no spin-orbit coupling, so the fit is that of --no-spin-orbit."
        vetting.notes.append(Note("no-spin-orbit", message))
        model = SpinModel(
            analysis_run(analysis.structure, replace(settings, spin_orbit=False)), spin
        )
    elif settings.spin_orbit:
        vetting.keep(lambda s: "it is collinear, unlike the rest" if s.run.is_collinear else "")
    with naming(analysis.source):
        couplings = couplings_of(model, MAX_WITH_TORQUES)
    return solved(_from_samples(model, couplings, vetting, use, progress), noise)


def _batches(
    samples: Sequence[Sample], parameters: int
) -> Iterator[tuple[Sample, list[list[int]]]]:
    """For each supercell, one of its samples, and the places of all in batches that fit
    in memory.
    """
    by_cell: dict[int, list[int]] = {}
    for k, sample in enumerate(samples):
        by_cell.setdefault(id(sample.supercell), []).append(k)
    for places in by_cell.values():
        step = max(1, _CHUNK // (3 * len(samples[places[0]].supercell.classes) * parameters))
        yield samples[places[0]], [places[k : k + step] for k in range(0, len(places), step)]


def _from_samples(
    model: SpinModel, couplings: Couplings, vetting: Vetted, use: str | None, progress: Progress
) -> Problem:
    samples, count = vetting.samples, len(couplings.names)
    if not samples:
        raise JsymmError(f"no run can be used. {listed_causes(vetting.causes())}", "undetermined")
    with_energy = [
        k for k, s in enumerate(samples) if s.run.energy is not None and use != "torques"
    ]
    rows = np.zeros((len(samples), count + 2))
    data, shown = Observations(rows, np.array(with_energy, dtype=np.int64) % GROUPS), []
    work = [
        (design, batch)
        for first, batches in _batches(samples, count)
        for design in [couplings.on(first.supercell, first.magnetic)]
        for batch in batches
    ]
    for design, batch in progress(work, "Fitting"):
        directions = np.array([samples[k].directions for k in batch])
        if use != "torques":
            rows[batch, :count] = design.energies(directions)
        if use == "energies" or all(samples[k].gradient is None for k in batch):
            continue
        for k, own in zip(batch, design.torques(directions), strict=True):
            if (gradient := samples[k].gradient) is not None:
                observed = tangents(samples[k].directions) @ gradient[..., None]
                block = np.concatenate([own, 0 * observed, observed], axis=2).reshape(-1, count + 2)
                data.add_torques(k % GROUPS, block)
                shown.append(block[: max(1, _MOST_POINTS // len(samples))].copy())
    cells = np.array([samples[k].supercell.index for k in with_energy], dtype=float)
    energies, data.energies = (
        np.array([samples[k].run.energy for k in with_energy]),
        rows[with_energy],
    )
    if with_energy:
        # The constant is an energy for each primitive cell, and most of it is taken off first.
        data.energies[:, -2] = cells / cells.max()
        data.energies[:, -1] = (energies - cells * np.median(energies / cells)) * 1000
    runs = [samples[k].run for k in with_energy]
    kind = " and ".join(dict.fromkeys(run.energy_kind for run in runs))
    names = [run.name for run in runs]
    return Problem(
        model, couplings, data, names, None, [], vetting, kind, np.vstack(shown) if shown else None
    )
