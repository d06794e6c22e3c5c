"""The equations that runs give, solved into a fit with its errors and notes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats
from jsymm.checks import positive_number
from jsymm.dft.fit.constants import Values
from jsymm.dft.fit.regression import Observations, Solution, joint_combinations, solve
from jsymm.dft.fit.result import Fit
from jsymm.dft.plan.couplings import Couplings, involved
from jsymm.dft.plan.planning import Plan, unseen_notes
from jsymm.dft.runs.vetting import Vetted
from jsymm.errors import JsymmError, Note, some


@dataclass
class Problem:
    model: SpinModel
    couplings: Couplings
    data: Observations
    runs: list[str]  # one for each energy
    plan: Plan | None = None
    missing: list[str] = field(default_factory=list)
    vetting: Vetted = field(default_factory=Vetted)
    energy_kind: str = "the table's"
    torque_rows: Floats | None = None  # a few, to be plotted


def listed_causes(causes: list[str], shown: int = 12) -> str:
    more = f" And {len(causes) - shown} more." if len(causes) > shown else ""
    return " ".join(f"{cause}." for cause in causes[:shown]) + more


def solved(problem: Problem, noise: float | None) -> Fit:
    data, names, vetting = problem.data, problem.couplings.names, problem.vetting
    solution = solve(data)
    scatter = solution.scatter if noise is None else positive_number(noise, "the noise")
    undetermined = involved(names, solution.null)
    combinations = tuple(
        ({names[k]: round(weight, 5) for k, weight in weights.items()}, value)
        for weights, value in joint_combinations(solution)
    )
    if vetting.rejected and len(undetermined) == len(names) and not combinations:
        raise JsymmError(
            f"too few runs are left to determine any constant. {listed_causes(vetting.causes())}",
            "undetermined",
        )
    blank = np.where(np.isin(names, undetermined), np.nan, 1.0)
    errors = solution.gains[:-1] * (np.nan if scatter is None else scatter)
    points = {
        kind: np.column_stack([rows[:, -1], rows[:, :-1] @ solution.values])
        for kind, rows in (("energy", data.energies), ("torque", problem.torque_rows))
        if rows is not None and len(rows)
    }
    notes = [*problem.model.analysis.notes, *unseen_notes(problem.couplings), *vetting.notes]
    notes += [Note("run-rejected", f"{cause}. It is left out.") for cause in vetting.causes()]
    notes += _notes(problem, solution, undetermined, combinations, scatter)
    return Fit(
        template=problem.model,
        plan=problem.plan,
        values=_by_orbit(problem, solution.values[:-1] * blank),
        errors=_by_orbit(problem, errors * blank),
        residuals=dict(zip(problem.runs, solution.residuals.tolist(), strict=True))
        if solution.spare
        else {},
        noise=scatter if problem.runs else None,
        torque_noise=solution.torque_scatter,
        left_out_error=solution.left_out,
        outliers=tuple(problem.runs[k] for k in solution.outliers),
        missing=tuple(problem.missing),
        rejected=vetting.rejected,
        undetermined=tuple(undetermined),
        combinations=combinations,
        used="energies" if not data.torques else "both" if problem.runs else "torques",
        energy_kind=problem.energy_kind,
        notes=tuple(notes),
        points=points,
    )


def _by_orbit(problem: Problem, numbers: Floats) -> tuple[Values, ...]:
    analysis = problem.model.analysis
    found: list[Values] = [{} for _ in (*analysis.orbits, *problem.model.site_orbits)]
    found += [dict.fromkeys(orbit.parameters) for orbit in analysis.cluster_orbits]
    slots = ((block.place, name) for block in problem.couplings.blocks for name in block.names)
    for (place, name), value in zip(slots, numbers.tolist(), strict=True):
        found[place][name] = None if np.isnan(value) else value
    return tuple(found)


def _notes(
    problem: Problem,
    solution: Solution,
    undetermined: list[str],
    combinations: Iterable[tuple[dict[str, float], float]],
    scatter: float | None,
) -> Iterator[Note]:
    if problem.missing:
        outcome = (
            f"That leaves undetermined: {some(undetermined, 60)}."
            if undetermined
            else "All parameters are still determined."
        )
        yield Note("missing-runs", f"There is no energy for {some(problem.missing, 12)}. {outcome}")
    if undetermined:
        sums = [
            " ".join(
                f"{'+-'[w < 0]} {'' if abs(w) == 1 else f'{abs(w):.4g} × '}{name}"
                for name, w in weights.items()
            )[2:]
            + f" = {value:.5g} meV"
            for weights, value in combinations
            if len(weights) <= 6
        ]
        known = f" They fix only: {some(sums)}." if sums else ""
        message = (
            f"{some(undetermined, 12)} cannot be separated or determined from these runs.{known} "
            "Add runs in a larger cell, or lower the cutoff."
        )
        yield Note("inseparable", message)
    if solution.outliers:
        listing = " or ".join(
            f"{problem.runs[k]} (by {miss:+.4g} meV)" for k, miss in solution.outliers.items()
        )
        message = (
            f"{listing} does not fit the other runs, and is still in the fit. Check it, or "
            "leave it out with --exclude."
        )
        yield Note("outlier", message)
    if solution.spare < 2:
        lacks = "errors cannot be estimated and " if scatter is None else ""
        message = f"With {solution.spare} spare runs, {lacks}a wrong energy cannot be pointed out."
        yield Note("few-spare-runs", message)
