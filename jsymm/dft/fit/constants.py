"""What a fit found, as plain values."""

from dataclasses import dataclass
from typing import Any

from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats
from jsymm.dft.plan.plan import Plan
from jsymm.errors import Note
from jsymm.model.covariance import Covariance

Values = dict[str, float | None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Constants:
    """The constants that a set of DFT runs gives, in meV."""

    template: SpinModel
    plan: Plan | None
    """The plan of the runs, if they had one."""
    values: tuple[Values, ...]
    """By name, for each orbit, then each site orbit, then each cluster orbit. None is
    undetermined.
    """
    errors: tuple[Values, ...]
    """Standard errors, laid out as `values`. None where no spare run allows an estimate."""
    isotropic: tuple[tuple[float | None, float | None], ...]
    """For each orbit of bonds: J, which is a third of the trace, and its error."""
    without_symmetric: tuple[int, ...]  # the orbits that `symmetric_shells` leaves only J and D
    covariance: Covariance | None
    residuals: dict[str, float]
    """Each run's energy less the fitted one."""
    noise: float | None
    """The standard error of one energy."""
    torque_noise: float | None
    """The standard error of one component of a torque."""
    isotropic_noise: float | None
    """That of an energy without spin-orbit coupling, if other runs have the coupling."""
    left_out_error: Values
    """The root-mean-square miss of an `energy`, a `torque` or an `isotropic energy`, when its run
    is left out of the fit.
    """
    outliers: tuple[str, ...]
    """Runs that do not fit the others. They are still in the fit."""
    missing: tuple[str, ...]
    """Runs of the plan that have no energy, or that were excluded."""
    rejected: dict[str, str]
    """Runs that cannot be used, each with its cause."""
    undetermined: tuple[str, ...]
    """Parameters that the runs do not fix."""
    combinations: tuple[tuple[dict[str, float], float], ...]
    """Sums of undetermined parameters that the runs do fix: their weights, and the value."""
    used: str
    """What was fitted: `energies`, `torques` or `both`."""
    energy_kind: str
    """Which energy of the runs was taken."""
    scan: tuple[dict[str, Any], ...]
    """With `scan`, for each `cutoff`: its `left_out_error`, its `values`, and `is_best`."""
    notes: tuple[Note, ...]
    """What the user should know about this fit."""
    points: dict[str, Floats]
