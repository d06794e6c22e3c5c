"""What a model implies, with its report, its text and its plot."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.api.analysis import Analysis
from jsymm.api.ground_state import GroundState
from jsymm.arrays import Floats, norms
from jsymm.errors import Note, printable
from jsymm.files import Json, as_json, json_entries
from jsymm.magnetism.states import uncertainty
from jsymm.magnetism.states.bands import Bands, bands_of
from jsymm.magnetism.states.ground import LowestState, lowest_state
from jsymm.magnetism.states.long_waves import Micromagnetics
from jsymm.magnetism.states.prediction import Implications, implications
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.progress import Progress
from jsymm.render.charts import state_figure
from jsymm.render.content import decimal, vector_text
from jsymm.render.state import state_phrase
from jsymm.render.text import note_line, table
from jsymm.structure.slab import vacuum_axis

FORMAT, VERSION = "jsymm-prediction", 1
_CONTINUUM = "order wavevector stiffness spiralization stiffness_si spiralization_si spiral period"
_INCOMPLETE = (
    "The fit that gave this model showed that longer bonds or terms of degree four matter. "
    "The errors do not cover them: compare with the prediction from a larger model."
)
_CAVEAT = "Mean field overestimates the ordering temperature."


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Implications):
    """What follows from a model. Vectors are in the input's frame.

    The ground state and the errors take longer than the rest, and are found when first asked for.
    """

    analysis: Analysis
    """That of the model."""
    _terms: Hamiltonian
    _fitted: uncertainty.FittedValues | None
    _progress: Progress

    @property
    def reduced_wavevector(self) -> Floats:
        """`wavevector` in the reciprocal basis of the input's cell."""
        return (self.analysis.structure.cell @ self.wavevector / (2 * np.pi)).round(10) + 0.0

    @cached_property
    def ground_state(self) -> GroundState:
        """The lowest classical state that is found, with every term and the field."""
        found = lowest_state(self.analysis, self._terms, self._progress, self._mode)
        return GroundState(**vars(found))

    @cached_property
    def fixed_length(self) -> bool:
        """Whether spins of fixed length can reach the mode, with one wavevector or with several."""
        if self.has_even_mode:
            return True
        if (quadratic := self._terms.quadratic()) is self._terms:
            return self.ground_state.is_proven
        return lowest_state(self.analysis, quadratic, self._progress, self._mode).is_proven

    @cached_property
    def errors(self) -> uncertainty.Scalars | None:
        """If the model came from a fit, the standard error of each scalar, by its key."""

        def scalars(terms: Hamiltonian) -> uncertainty.Scalars:
            state = uncertainty.followed(self.ground_state, terms)
            return _scalars(implications(self.analysis, terms, near=self), state)

        return self._fitted and uncertainty.standard_errors(self._fitted, scalars, self._progress)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What is approximate or was left out, apart from the notes of `ground_state`."""
        notes = [n for n in self.mode_notes if n.code != "length-varies" or not self.fixed_length]
        if self._fitted:
            if self._fitted.covariance.lacks_terms:
                notes.append(Note("more-terms-help", _INCOMPLETE))
            if rival := uncertainty.rival_state(self._fitted, self.ground_state, self._progress):
                message = f"Within two standard errors another state wins: {state_phrase(rival)}."
                notes.append(Note("state-uncertain", message))
        return tuple(notes)

    @property
    def all_notes(self) -> tuple[Note, ...]:
        """Those of the ground state, and then `notes`."""
        return self.ground_state.notes + self.notes

    def bands(self) -> Bands:
        """The eigenvalues of J(q) along the standard path through the zone."""
        return bands_of(self._spectrum, vacuum_axis(self.analysis.structure) is not None)

    def plot(self) -> Any:
        """A matplotlib figure of `bands`, and of the spins of the ground state."""
        return state_figure(self.ground_state, self.bands(), self.energy)

    def to_dict(self) -> Json:
        """The JSON report."""
        return {
            "format": FORMAT,
            "version": VERSION,
            **json_entries(self.analysis, "source formula"),
            "ground_state": self.ground_state.to_dict(),
            **json_entries(self, "wavevector reduced_wavevector energy fixed_length"),
            **json_entries(self, "length_variation flat_band"),
            **_temperatures(self),
            "caveat": _CAVEAT,
            "continuum": self.continuum and json_entries(self.continuum, _CONTINUUM),
            "errors": self.errors,
            "notes": as_json(self.all_notes),
        }

    @property
    def text(self) -> str:
        """What `print` shows, without the notes."""
        errors, where = self.errors or {}, f"q = {vector_text(self.wavevector)} 1/Å"

        def error(key: str) -> str:
            size = float(f"{errors.get(key) or 0:.2g}")
            return f" ± {size:g}" if size > 1e-7 else ""

        reach = "reach it" + " with several wavevectors" * (not self.has_even_mode)
        cells = [decimal(value, 1) + error(key) for key, value in _temperatures(self).items()]
        rows = [["classical, S²", *cells[:2]], ["S(S+1)", *cells[2:]]]
        values = _scalars(self, self.ground_state)
        lines = [
            printable(f"{self.analysis.formula} from {self.analysis.source}"),
            *textwrap.wrap(self.ground_state.summary, 96),
            *(
                f"  {name}: {values[key]:.5g}{error(key)} {unit}"
                for key, (name, unit) in _STATE_SCALARS.items()
                if error(key) and values[key]
            ),
            "",
            f"Softest mode: {'a flat band, for instance at ' * self.flat_band}{where},",
            f"  or {vector_text(self.reduced_wavevector)} in the reciprocal cell.",
            f"It has {self.energy:.6g}{error('energy')} meV per spin.",
            f"Spins of fixed length {reach}."
            if self.fixed_length
            else "No state with spins of fixed length was found to reach it.",
            "",
            *table([["Spins", "Curie–Weiss/K", "Mean field/K"], *rows]),
            _CAVEAT,
        ]
        if self.continuum:
            lines += _continuum_lines(self.continuum, error("period"))
        return "\n".join(lines)

    def __str__(self) -> str:
        return "\n".join([self.text, *map(note_line, self.all_notes)])

    def __repr__(self) -> str:
        return f"<Prediction for {self.analysis.formula}: q = {vector_text(self.wavevector)} 1/Å>"


_STATE_SCALARS = {
    "ground_state_energy": ("Energy", "meV per spin"),
    "canting_angle": ("Canting angle", "degrees"),
    "net_moment": ("Net moment", "μB per spin"),
    "spiral_period": ("Period", "Å"),
}


def _temperatures(found: Implications) -> dict[str, float]:
    return {
        "curie_weiss_temperature": found.curie_weiss_temperature,
        "mean_field_temperature": found.mean_field_temperature,
        "quantum_curie_weiss_temperature": found.quantum_temperatures[0],
        "quantum_mean_field_temperature": found.quantum_temperatures[1],
    }


def _scalars(found: Implications, state: LowestState) -> uncertainty.Scalars:
    """Every number that gets an error."""
    return {
        "energy": found.energy,
        **_temperatures(found),
        "period": found.continuum.period if found.continuum else None,
        "ground_state_energy": state.energy,
        "canting_angle": state.order.canting_angle if state.order else None,
        "net_moment": float(norms(state.net_moment)),
        "spiral_period": state.spiral and 2 * np.pi / float(norms(state.spiral.wavevector)),
    }


def _continuum_lines(found: Micromagnetics, error: str) -> list[str]:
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
    if found.period:
        return [*lines, f"  The spiral's period is {found.period:.5g}{error} Å."]
    return [*lines, "  D = 0: DM terms give no spiral."]
