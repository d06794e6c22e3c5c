"""What a fit found, as plain values."""

from dataclasses import dataclass

from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats
from jsymm.dft.plan.planning import Plan
from jsymm.errors import Note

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
    residuals: dict[str, float]
    """Each run's energy less the fitted one."""
    noise: float | None
    """The standard error of one energy."""
    torque_noise: float | None
    """The standard error of one component of a torque."""
    left_out_error: Values
    """The root-mean-square miss of an `energy` and a `torque`, when its run is left out
    of the fit.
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
    notes: tuple[Note, ...]
    """What the user should know about this fit."""
    points: dict[str, Floats]
