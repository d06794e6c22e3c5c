"""Least squares from total energies to parameters."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import finite_number, positive_number
from jsymm.dft.energies import read_energies
from jsymm.dft.folder import load_plan
from jsymm.dft.planning import Plan, involved
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.files import PathLike
from jsymm.model.spin_model import SpinModel
from jsymm.render.report import Json, frame_entry, note_entries

# How often a sound set of runs has one of them pointed out.
_FALSE_ALARMS = 0.01
# In meV: the last digit that DFT codes print.
_ROUNDING = 1e-5
Values = dict[str, float | None]


@dataclass(frozen=True, eq=False)
class Fit:
    """In meV. `values` and `errors` have an entry for each orbit, and then for each site orbit.

    An undetermined value is None, and so is an error that no spare run allows to estimate.
    """

    plan: Plan
    values: tuple[Values, ...]
    errors: tuple[Values, ...]
    residuals: dict[str, float]
    noise: float | None
    outliers: tuple[str, ...]
    missing: tuple[str, ...]
    undetermined: tuple[str, ...]
    notes: tuple[Note, ...]

    @property
    def model(self) -> SpinModel:
        if self.undetermined:
            names = some(list(self.undetermined))
            raise JsymmError(
                f"there is no model yet: {names} cannot be determined.", "undetermined"
            )
        template = self.plan.model
        model = SpinModel(template.analysis)
        for number, values in enumerate(self.values[: len(model.analysis.orbits)]):
            model.set_exchange(number, **values)  # type: ignore[arg-type]
        for sites, values in zip(
            model.site_orbits, self.values[len(model.analysis.orbits) :], strict=True
        ):
            model.set_spin(sites.sites[0], template.spins[template.sites.index(sites.sites[0])])
            model.set_site(sites.sites[0], **values)  # type: ignore[arg-type]
        return model

    def to_dict(self) -> Json:
        model = self.plan.model
        found = [{"values": v, "errors": e} for v, e in zip(self.values, self.errors, strict=True)]
        template = model.to_dict(template=True)
        orbits, sites = template["orbits"], template["sites"]
        return {
            "format": "jsymm-fit",
            "version": 1,
            "source": model.analysis.source,
            "unit": "meV",
            "frame": frame_entry(model.analysis.frame),
            "orbits": [entry | numbers for entry, numbers in zip(orbits, found, strict=False)],
            "site_orbits": [
                e | numbers for e, numbers in zip(sites, found[len(orbits) :], strict=True)
            ],
            "noise": self.noise,
            "residuals": self.residuals,
            "outliers": list(self.outliers),
            "missing": list(self.missing),
            "undetermined": list(self.undetermined),
            "notes": note_entries(self.notes),
        }


def fit(
    plan: Plan | PathLike,
    energies: Mapping[str, float] | PathLike,
    *,
    exclude: Collection[str] = (),
    noise: float | None = None,
) -> Fit:
    """Fit the parameters of a plan, or of the plan in a folder.

    energies: in eV by the name of the run, or the path of their table.
    exclude: runs to leave out.
    noise: the standard error of one energy in meV, if it is known. By default the residuals tell.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    known = (
        read_energies(energies, plan.names) if isinstance(energies, str | os.PathLike) else energies
    )
    if unknown := {*known, *exclude} - set(plan.names):
        raise JsymmError(f"the plan has no run {quoted(min(map(str, unknown)))}.")
    present = np.array([name in known and name not in exclude for name in plan.names])
    used = ~plan.contrasts[:, ~present].any(axis=1)
    if not used.any():
        raise JsymmError("too few energies are filled in to determine anything.", "undetermined")
    given = np.array([finite_number(known.get(name, 0.0), name) for name in plan.names])
    # Total energies are huge beside their differences.
    observed = plan.contrasts[used] @ ((given - np.median(given[present])) * present * 1000)
    design = plan.design[used]

    left, singular, right = np.linalg.svd(design)
    rank = int((singular > 1e-9 * np.linalg.norm(plan.design)).sum())
    inverse = right[:rank].T / singular[:rank] @ left[:, :rank].T
    solution, residuals = inverse @ observed, left[:, rank:] @ (left[:, rank:].T @ observed)
    spare = len(design) - rank
    if noise is not None:
        noise = positive_number(noise, "the noise")
    elif spare:
        noise = float(np.sqrt(residuals @ residuals / spare))

    names = plan.couplings.names
    undetermined = involved(names, right[rank:])
    blank = np.where([name in undetermined for name in names], np.nan, 1.0)
    errors = np.linalg.norm(inverse, axis=1)[: len(names)] * (np.nan if noise is None else noise)
    runs = [plan.names[k] for k in plan.contrasts[used].argmax(axis=1)]
    missing = [name for name, has in zip(plan.names, present, strict=True) if not has]
    outliers = _outliers(residuals, left[:, rank:])
    notes = _notes(
        missing, undetermined, spare, noise, {runs[k]: miss for k, miss in outliers.items()}
    )
    return Fit(
        plan,
        _by_orbit(plan, solution[: len(names)] * blank),
        _by_orbit(plan, errors * blank),
        dict(zip(runs, residuals.tolist(), strict=True)) if spare else {},
        noise,
        tuple(runs[k] for k in outliers),
        tuple(missing),
        tuple(undetermined),
        (*plan.model.analysis.notes, *notes),
    )


def _by_orbit(plan: Plan, numbers: Floats) -> tuple[Values, ...]:
    return tuple(
        {
            name: None if np.isnan(x) else x
            for name, x in zip(block.names, part.tolist(), strict=True)
        }
        for block, part in zip(plan.couplings.blocks, plan.couplings.split(numbers), strict=True)
    )


def _outliers(residuals: Floats, checks: Floats) -> dict[int, float]:
    """Runs without which the rest agree far better, and by how much each misses the rest.

    The test is Student's, on each residual against the scatter of all others. `checks` spans the
    space of residuals. Several runs are returned if it cannot tell which of them is at fault.
    """
    from scipy.special import stdtrit

    freedom = checks.shape[1] - 1
    if freedom < 1:
        return {}
    shares = np.maximum((checks**2).sum(axis=1), 1e-12)
    explained = residuals**2 / shares
    scatter = np.maximum((residuals @ residuals - explained) / freedom, _ROUNDING**2)
    scores = np.sqrt(explained / scatter) * (shares > 1e-9)
    limit = stdtrit(freedom, 1 - _FALSE_ALARMS / 2 / len(residuals))
    suspects = np.flatnonzero((scores > limit) & (scores > scores.max() / 2))
    return {
        k: float(residuals[k] / shares[k]) for k in suspects[np.argsort(-scores[suspects])].tolist()
    }


def _notes(
    missing: list[str],
    undetermined: list[str],
    spare: int,
    noise: float | None,
    outliers: dict[str, float],
) -> list[Note]:
    notes = []
    if missing:
        outcome = (
            f"That leaves undetermined: {some(undetermined, 60)}."
            if undetermined
            else "All parameters are still determined."
        )
        notes.append(Note("missing-runs", f"There is no energy for {some(missing, 12)}. {outcome}"))
    if outliers:
        listing = " or ".join(f"{name} (by {miss:+.4g} meV)" for name, miss in outliers.items())
        message = (
            f"{listing} does not fit the other runs, and is still in the fit. Check it, or "
            "leave it out with --exclude."
        )
        notes.append(Note("outlier", message))
    if spare < 2:
        lacks = "errors cannot be estimated and " if noise is None else ""
        message = f"With {spare} spare runs, {lacks}a wrong energy cannot be pointed out."
        notes.append(Note("few-spare-runs", message))
    return notes
