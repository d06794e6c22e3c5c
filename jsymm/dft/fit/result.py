"""The result of a fit."""

from typing import Any

from jsymm.api.spin_model import SpinModel
from jsymm.dft.fit.constants import Constants
from jsymm.dft.fit.plot import fit_figure
from jsymm.dft.fit.tables import fit_text
from jsymm.errors import JsymmError, some
from jsymm.files import Json, as_json, json_entries
from jsymm.model.conventions import convention_of


class Fit(Constants):
    """The constants that a set of DFT runs gives, in meV."""

    @property
    def model(self) -> SpinModel:
        """A model with these values. It is refused while some are undetermined."""
        if self.undetermined:
            names = some(list(self.undetermined))
            raise JsymmError(
                f"there is no model yet: {names} cannot be determined.", "undetermined"
            )
        listed = (((k, name), x) for k, each in enumerate(self.values) for name, x in each.items())
        spins = {
            o.sites[0]: self.template.spins_on(o.members.rows[0]).item()
            for o in self.template.site_orbits
        }
        blank = SpinModel(self.template.analysis, spins)
        model = blank.with_values({key: x for key, x in listed if x is not None})
        lacks_terms = any(note.code == "more-terms-help" for note in self.notes)
        model.covariance = self.covariance and self.covariance._replace(lacks_terms=lacks_terms)
        return model

    def to_dict(self) -> Json:
        """The report of format `jsymm-fit`."""
        analysis, template = self.template.analysis, self.template.to_dict(template=True)
        found = ({"values": v, "errors": e} for v, e in zip(self.values, self.errors, strict=True))
        keys = {"orbits": "orbits", "site_orbits": "sites", "cluster_orbits": "cluster_orbits"}
        for entry, (value, error) in zip(template["orbits"], self.isotropic, strict=True):
            entry["isotropic"] = {"value": value, "error": error}
        return {
            "format": "jsymm-fit",
            "version": 1,
            "source": analysis.source,
            "unit": "meV",
            "convention": template["convention"],
            "frame": as_json(analysis.frame),
            **{
                key: [entry | next(found) for entry in template.get(own, [])]
                for key, own in keys.items()
            },
            **json_entries(self, "used energy_kind noise torque_noise isotropic_noise"),
            **json_entries(self, "left_out_error residuals outliers missing rejected undetermined"),
            "combinations": [{"weights": weights, "value": x} for weights, x in self.combinations],
            **({"scan": list(self.scan)} if self.scan else {}),
            "notes": as_json(self.notes),
        }

    def plot(self) -> Any:
        """A matplotlib figure: fitted against computed values, and J against distance."""

        return fit_figure(self)

    def to_text(self, convention: str | None = None) -> str:
        """The tables, with the bonds' values in a `convention` such as "tb2j"; ours by default."""
        return fit_text(self, convention_of(convention))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Fit of {self.template.analysis.formula} to {self.used}>"
