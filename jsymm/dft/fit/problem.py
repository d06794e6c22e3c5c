"""From vetted runs to a fit, with its errors and notes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats
from jsymm.checks import positive_number
from jsymm.dft.fit import more_terms
from jsymm.dft.fit.constants import Values
from jsymm.dft.fit.equations import Equations, contrasted, equations_of
from jsymm.dft.fit.estimate import Estimate, estimate
from jsymm.dft.fit.result import Fit
from jsymm.dft.plan.couplings import Couplings
from jsymm.dft.plan.plan import Plan
from jsymm.dft.plan.planning import unseen_notes
from jsymm.dft.runs.vetting import Vetted
from jsymm.errors import JsymmError, Note, some
from jsymm.model.covariance import Covariance
from jsymm.progress import Progress


@dataclass(kw_only=True)
class Problem:
    """What is to be fitted, and how. The last four fields are the options of `fit`."""

    model: SpinModel
    couplings: Couplings
    vetting: Vetted
    plan: Plan | None = None
    missing: list[str] = field(default_factory=list)
    is_four_state: bool = False
    use: str | None
    noise: float | None
    scan: bool
    progress: Progress


def listed_causes(causes: list[str], shown: int = 12) -> str:
    more = f" And {len(causes) - shown} more." if len(causes) > shown else ""
    return " ".join(f"{cause}." for cause in causes[:shown]) + more


def _equations(problem: Problem, couplings: Couplings) -> dict[str, Equations]:
    """By the prefix of their kind. If both kinds are there, the second is "isotropic "."""
    samples = problem.vetting.samples
    plain = [each for each in samples if each.run.spin_orbit is False]
    kinds = {"": [s for s in samples if s.run.spin_orbit is not False], "isotropic ": plain}
    if not all(kinds.values()):
        kinds = {"": samples}
    has_coupling = problem.model.analysis.settings.spin_orbit
    return {
        kind: equations_of(
            own,
            couplings,
            problem.use,
            problem.progress,
            has_coupling and own[0].run.spin_orbit is False,
        )
        for kind, own in kinds.items()
    }


def solved(problem: Problem) -> Fit:
    """The fit, or a refusal that lists the faults of the runs if it would determine nothing."""
    names, vetting, samples = problem.couplings.names, problem.vetting, problem.vetting.samples
    if not samples:
        raise JsymmError(f"no run can be used. {listed_causes(vetting.causes())}", "undetermined")
    noise = None if problem.noise is None else positive_number(problem.noise, "the noise")
    work = sum(len(each.magnetic) for each in samples) * (len(names) + 20)
    tries = work < more_terms.CHEAP and len(samples) > 3 and not problem.is_four_state
    terms = more_terms.extended(problem.model, problem.couplings, tries, problem.scan)
    equations = _equations(problem, terms.couplings)
    if problem.plan and problem.is_four_state:
        equations = {"": contrasted(equations[""], problem.plan)}
    found = estimate(equations, terms.couplings, np.arange(len(names)), noise)

    undetermined = list(compress(names, found.undetermined))
    combinations = tuple(
        ({names[k]: round(weight, 5) for k, weight in weights.items()}, value)
        for weights, value in found.combinations()
    )
    if vetting.rejected and len(undetermined) == len(names) and not combinations:
        raise JsymmError(
            f"too few runs are left to determine any constant. {listed_causes(vetting.causes())}",
            "undetermined",
        )
    residuals, outliers = dict[str, float](), dict[str, float]()
    for kind, each in found.solutions.items():
        runs = equations[kind].names
        residuals |= dict(zip(runs, each.residuals.tolist(), strict=True)) if each.spare else {}
        outliers |= {runs[k]: miss for k, miss in each.outliers.items()}
    notes = [*problem.model.analysis.notes, *unseen_notes(problem.couplings), *vetting.notes]
    notes += [Note("run-rejected", f"{cause}. It is left out.") for cause in vetting.causes()]
    notes += _notes(problem, found, undetermined, combinations, outliers)
    if tries:
        unweighted = found if noise is None else estimate(equations, terms.couplings, found.columns)
        notes += more_terms.more_terms_notes(equations, terms, unweighted)

    first, plain = found.solutions[""], found.solutions.get("isotropic ")
    has_energies = any(each.names for each in equations.values())
    has_torques = any(each.torques for each in equations.values())
    kinds = (
        each.run.energy_kind for each in samples if has_energies and each.run.energy is not None
    )
    return Fit(
        template=problem.model,
        plan=problem.plan,
        **_by_orbit(problem, found),
        residuals=residuals,
        noise=first.scatter if equations[""].names else None,
        torque_noise=first.torque_scatter,
        isotropic_noise=plain.scatter if plain else None,
        left_out_error=found.left_out,
        outliers=tuple(outliers),
        missing=tuple(problem.missing),
        rejected=vetting.rejected,
        undetermined=tuple(undetermined),
        combinations=combinations,
        used="energies" if not has_torques else "both" if has_energies else "torques",
        energy_kind=" and ".join(dict.fromkeys(kinds)),
        scan=tuple(more_terms.scan(equations, terms, found)) if problem.scan else (),
        notes=tuple(notes),
        points={
            k + name: x for k, each in found.solutions.items() for name, x in each.points.items()
        },
    )


def _by_orbit(problem: Problem, found: Estimate) -> dict[str, Any]:
    """The fields of a fit that are laid out by orbit, in the orbits' own parameters."""
    analysis, unit = problem.model.analysis, np.eye(len(found.values))
    sums: dict[tuple[int, str], Floats] = {}
    traces, start = [], 0
    for block in problem.couplings.blocks:
        own, start = unit[start : start + len(block.names)], start + len(block.names)
        expansion = block.expansion or dict(zip(block.names, np.eye(len(own)), strict=True))
        sums |= {(block.place, name): weights @ own for name, weights in expansion.items()}
        if block.place < len(analysis.orbits):
            orbit = analysis.orbits[block.place]
            shares = np.trace(orbit.basis[0], axis1=1, axis2=2) / 3
            traces.append(shares @ [sums[block.place, name] for name in orbit.parameters])
    weights = np.vstack([list(sums.values()), traces])
    covariance = weights @ np.nan_to_num(found.covariance) @ weights.T
    lacks_error = (np.abs(weights) > 1e-9) @ np.isnan(found.covariance.diagonal())
    is_open = found.is_open(weights)
    pairs = [
        (None, None) if unknown else (value + 0.0, None if unsure else max(variance, 0.0) ** 0.5)
        for value, variance, unknown, unsure in zip(
            (weights @ found.values).tolist(),
            covariance.diagonal().tolist(),
            is_open,
            lacks_error,
            strict=True,
        )
    ]
    laid_out: list[list[Values]] = [[], []]
    for which, layout in enumerate(laid_out):
        layout += [{} for _ in (*analysis.orbits, *problem.model.site_orbits)]
        layout += [dict.fromkeys(orbit.parameters) for orbit in analysis.cluster_orbits]
        for (place, name), pair in zip(sums, pairs, strict=False):
            layout[place][name] = pair[which]
    kept = covariance[: len(sums), : len(sums)]
    return {
        "values": tuple(laid_out[0]),
        "errors": tuple(laid_out[1]),
        "isotropic": tuple(pairs[len(sums) :]),
        "without_symmetric": tuple(b.place for b in problem.couplings.blocks if b.expansion),
        "covariance": None if (lacks_error | is_open).any() else Covariance(tuple(sums), kept),
    }


def _notes(
    problem: Problem,
    found: Estimate,
    undetermined: list[str],
    combinations: Iterable[tuple[dict[str, float], float]],
    outliers: dict[str, float],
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
    if outliers:
        listing = " or ".join(f"{name} (by {miss:+.4g} meV)" for name, miss in outliers.items())
        message = (
            f"{listing} does not fit the other runs, and is still in the fit. Check it, or "
            "leave it out with --exclude."
        )
        yield Note("outlier", message)
    solution = min(found.solutions.values(), key=lambda each: each.spare)
    if solution.spare < 2:
        lacks = "errors cannot be estimated and " if solution.scatter is None else ""
        message = f"With {solution.spare} spare runs, {lacks}a wrong energy cannot be pointed out."
        yield Note("few-spare-runs", message)
    elif solution.torque_scatter and not solution.block_misses:
        message = (
            "No run can be predicted from the others, so the errors take all torques as "
            "independent. They are not, and the real errors are larger. Add runs."
        )
        yield Note("few-spare-runs", message)
