"""What a model implies, with its report, its text and its plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jsymm.api.analysis import Analysis
from jsymm.arrays import Floats
from jsymm.errors import printable
from jsymm.magnetism.states.bands import Bands, bands_of
from jsymm.magnetism.states.long_waves import Micromagnetics
from jsymm.magnetism.states.prediction import Implications
from jsymm.render.charts import band_figure
from jsymm.render.content import decimal, vector_text
from jsymm.render.report import Json, note_entries
from jsymm.render.text import table
from jsymm.structure.slab import vacuum_axis

FORMAT, VERSION = "jsymm-prediction", 1
_CAVEAT = "Mean field overestimates the ordering temperature."


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Implications):
    """What follows from the quadratic terms of a model. Vectors are in the input's frame."""

    analysis: Analysis
    """That of the model."""

    @property
    def reduced_wavevector(self) -> Floats:
        """`wavevector` in the reciprocal basis of the input's cell."""
        return (self.analysis.structure.cell @ self.wavevector / (2 * np.pi)).round(10) + 0.0

    def bands(self) -> Bands:
        """The eigenvalues of J(q) along the standard path through the zone."""
        return bands_of(self._spectrum, vacuum_axis(self.analysis.structure) is not None)

    def plot(self) -> Any:
        """A matplotlib figure of `bands`."""
        return band_figure(self.bands(), self.energy)

    def to_dict(self) -> Json:
        """The JSON report."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "source": self.analysis.source,
            "formula": self.analysis.formula,
            "wavevector": self.wavevector.tolist(),
            "reduced_wavevector": self.reduced_wavevector.tolist(),
            "energy": self.energy,
            "fixed_length": self.fixed_length,
            "length_variation": self.length_variation,
            "flat_band": self.flat_band,
            "curie_weiss_temperature": self.curie_weiss_temperature,
            "mean_field_temperature": self.mean_field_temperature,
            "quantum_curie_weiss_temperature": self.quantum_temperatures[0],
            "quantum_mean_field_temperature": self.quantum_temperatures[1],
            "caveat": _CAVEAT,
            "continuum": self.continuum and _continuum_entry(self.continuum),
            "notes": note_entries(self.notes),
        }

    def __str__(self) -> str:
        where = f"q = {vector_text(self.wavevector)} 1/Å"
        reach = "can reach it: it is a ground state" if self.fixed_length else "cannot reach it"
        classical = self.curie_weiss_temperature, self.mean_field_temperature
        rows = [
            [name, *(decimal(value, 1) for value in values)]
            for name, values in (
                ("classical, S²", classical),
                ("S(S+1)", self.quantum_temperatures),
            )
        ]
        lines = [
            printable(f"{self.analysis.formula} from {self.analysis.source}"),
            f"Softest mode: {'a flat band, for instance at ' * self.flat_band}{where},",
            f"  or {vector_text(self.reduced_wavevector)} in the reciprocal cell.",
            f"It has {self.energy:.6g} meV per spin.",
            f"Spins of fixed length {reach}.",
            "",
            *table([["Spins", "Curie–Weiss/K", "Mean field/K"], *rows]),
            _CAVEAT,
        ]
        return "\n".join(lines + (_continuum_lines(self.continuum) if self.continuum else []))

    def __repr__(self) -> str:
        return f"<Prediction for {self.analysis.formula}: q = {vector_text(self.wavevector)} 1/Å>"


def _continuum_entry(found: Micromagnetics) -> Json:
    return {
        "order": found.order,
        "wavevector": found.wavevector.tolist(),
        "stiffness": found.stiffness.tolist(),
        "spiralization": found.spiralization.tolist(),
        "stiffness_si": found.stiffness_si.tolist(),
        "spiralization_si": found.spiralization_si.tolist(),
        "spiral": found.spiral.tolist(),
        "period": found.period,
    }


def _continuum_lines(found: Micromagnetics) -> list[str]:
    lines = ["", f"Continuum, about the {found.order}:"]
    tensors = [("A", "meV/Å", "J/m", found.stiffness, found.stiffness_si)]
    if found.period:
        tensors.append(("D", "meV/Å²", "J/m²", found.spiralization, found.spiralization_si))
    for name, unit, si_unit, *both in tensors:
        left, right = (table([[f"{x:.4g}" for x in row] for row in each], left=()) for each in both)
        lines += [
            f"  {name} = [ {a} ] {unit} = [ {b} ] {si_unit}"
            if k == 1
            else f"      [ {a} ] {' ' * len(unit)}   [ {b} ]"
            for k, (a, b) in enumerate(zip(left, right, strict=True))
        ]
    spiral = (
        f"The spiral's period is {found.period:.5g} Å." if found.period else "D = 0: no spiral."
    )
    return [*lines, "  " + spiral]
