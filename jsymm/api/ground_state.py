"""The ground state of a model, with its report, its text, its magCIF and its picture."""

import textwrap
from dataclasses import dataclass
from typing import Any

from jsymm.errors import JsymmError, Note, printable
from jsymm.files import Json, as_json, json_entries
from jsymm.magnetism.states.ground import LowestState
from jsymm.render.charts import state_figure
from jsymm.render.magcif import magcif
from jsymm.render.state import state_sentences
from jsymm.render.text import note_line


@dataclass(frozen=True, eq=False, repr=False)
class GroundState(LowestState):
    """The lowest classical state that was found. Vectors are Cartesian, in the input's frame."""

    @property
    def kind(self) -> str | None:
        """As `magnetic_order` gives it; None for a spiral."""
        return self.order.kind if self.order else None

    @property
    def main_kind(self) -> str | None:
        """The kind along the main axis; None for a spiral."""
        return self.order.main_kind if self.order else None

    @property
    def canting_angle(self) -> float | None:
        """The largest angle from the main axis, in degrees; None without such an axis."""
        return self.order.canting_angle if self.order else None

    @property
    def magnetic_group(self) -> str | None:
        """The BNS number; None for a spiral."""
        return self.order.magnetic_group if self.order else None

    @property
    def notes(self) -> tuple[Note, ...]:
        """The degeneracies, and whether a long wave is only approximate."""
        if not (self.is_proven or self.spiral) and self.has_long_period:
            message = (
                "This cell is the best of those tried, and may stand for an incommensurate order "
                "with a k close by. Its magnetic group is then without meaning."
            )
            return (*self.degeneracies, Note("long-period", message))
        if self.is_proven or not self.spiral or len(self.free_axes) > 1:
            return self.degeneracies
        message = (
            "The spiral is taken to turn evenly. Anisotropy or a field can distort it, which "
            "lowers its energy and shifts its period."
        )
        return (*self.degeneracies, Note("even-spiral", message))

    @property
    def summary(self) -> str:
        """The answer in words."""
        return state_sentences(self)

    def to_dict(self) -> Json:
        """The key `ground_state` of a prediction's report."""
        return {
            **json_entries(self, "cell positions directions net_moment wavevectors"),
            "spiral": self.spiral and as_json(self.spiral._asdict()),
            **json_entries(self, "energy is_proven lower_bound kind main_kind canting_angle"),
            **json_entries(self, "magnetic_group summary notes"),
        }

    def to_magcif(self) -> str:
        """The magnetic cell with all its atoms and the moments −g S, as the text of a magCIF."""
        if self.spiral:
            raise JsymmError(
                "its state is a spiral that repeats with no small cell, so it has no magCIF. "
                "--json gives its spins, wavevector and axis.",
                "incommensurate",
            )
        return magcif(self.supercell.structure, self.site_moments, self.magnetic_group or "1.1")

    def plot(self) -> Any:
        """A matplotlib figure of the spins."""
        return state_figure(self)

    def __str__(self) -> str:
        lines = textwrap.wrap(printable(self.summary), 96)
        return "\n".join([*lines, *map(note_line, self.notes)])

    def __repr__(self) -> str:
        return f"<GroundState of {self.analysis.formula}: {self.energy:.6g} meV per spin>"
