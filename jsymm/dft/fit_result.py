"""The result of a fit."""

from dataclasses import dataclass
from typing import Any

from jsymm.arrays import Floats
from jsymm.dft.planning import Plan
from jsymm.errors import JsymmError, Note, some
from jsymm.model.spin_model import SpinModel
from jsymm.render.report import Json, frame_entry, note_entries

Values = dict[str, float | None]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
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

    @property
    def model(self) -> SpinModel:
        """A model with these values. It is refused while some are undetermined."""
        if self.undetermined:
            names = some(list(self.undetermined))
            raise JsymmError(
                f"there is no model yet: {names} cannot be determined.", "undetermined"
            )
        model = SpinModel(self.template.analysis)
        known: Any = (
            {name: x for name, x in each.items() if x is not None} for each in self.values
        )
        for number in range(len(model.analysis.orbits)):
            model.set_exchange(number, **next(known))
        for site, *_ in (orbit.sites for orbit in model.site_orbits):
            model.set_spin(site, self.template.spins[self.template.sites.index(site)])
            model.set_site(site, **next(known))
        for number, values in enumerate(known):
            model.set_cluster(number, **values)
        return model

    def to_dict(self) -> Json:
        """The report of format `jsymm-fit`."""
        analysis, template = self.template.analysis, self.template.to_dict(template=True)
        found = ({"values": v, "errors": e} for v, e in zip(self.values, self.errors, strict=True))
        keys = {"orbits": "orbits", "site_orbits": "sites", "cluster_orbits": "cluster_orbits"}
        return {
            "format": "jsymm-fit",
            "version": 1,
            "source": analysis.source,
            "unit": "meV",
            "frame": frame_entry(analysis.frame),
            **{
                key: [entry | next(found) for entry in template.get(own, [])]
                for key, own in keys.items()
            },
            "used": self.used,
            "energy_kind": self.energy_kind,
            "noise": self.noise,
            "torque_noise": self.torque_noise,
            "left_out_error": self.left_out_error,
            "residuals": self.residuals,
            "outliers": list(self.outliers),
            "missing": list(self.missing),
            "rejected": self.rejected,
            "undetermined": list(self.undetermined),
            "combinations": [{"weights": weights, "value": x} for weights, x in self.combinations],
            "notes": note_entries(self.notes),
        }

    def plot(self) -> Any:
        """A matplotlib figure: fitted against computed values, and J against distance."""
        from jsymm.dft.plot import fit_figure

        return fit_figure(self)

    def __str__(self) -> str:
        from jsymm.dft.summaries import fit_text

        return fit_text(self)

    def __repr__(self) -> str:
        return f"<Fit of {self.template.analysis.formula} to {self.used}>"
