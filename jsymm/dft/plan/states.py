"""The self-consistent states of a plan, and the frames whose energies each of them gives."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.supercell import Supercell, stored_supercell
from jsymm.arrays import IDENTITY, Floats
from jsymm.checks import number_array
from jsymm.dft.plan.couplings import Couplings, Design
from jsymm.errors import JsymmError, quoted
from jsymm.files import Json, json_entries
from jsymm.model.linear import Spirals, spun

ISOTROPIC = "isotropic"


class Configuration(NamedTuple):
    """One energy that a plan asks for. The last four fields are the keys of a run's frame."""

    name: str
    supercell: Supercell
    directions: Floats  # (magnetic atoms, 3)
    group: str | None = None
    spin_orbit: bool | None = None
    spiral: Floats | None = None
    spiral_axis: Floats | None = None


class Turn(NamedTuple):
    """All spins are turned by Rz(phi) Ry(theta), in degrees. A group shares an unknown offset."""

    theta: float
    phi: float
    group: str = ""

    def applied(self, vectors: Floats) -> Floats:
        """The turned vectors."""
        tilted = spun(vectors, IDENTITY[1], np.radians(self.theta))
        return spun(tilted, IDENTITY[2], np.radians(self.phi)).round(14) + 0.0


@dataclass(frozen=True, eq=False)
class State:
    """One run without spin-orbit coupling, which is then added for each of `turns`.

    A `spiral` turns about z, and is given in the reciprocal basis of the supercell. `is_held` says
    that a constraint must keep the directions. `gives_j` says that its own energy is compared with
    those of other states.
    """

    supercell: Supercell
    directions: Floats
    spiral: Floats | None = None
    is_held: bool = False
    gives_j: bool = True
    turns: tuple[Turn, ...] = ()
    name: str = ""
    purpose: str = ""

    @property
    def kind(self) -> str:
        """spiral, held spiral, canted or collinear."""
        if self.spiral is not None:
            return "held spiral" if self.is_held else "spiral"
        return "canted" if self.is_held else "collinear"

    @property
    def isotropic_group(self) -> str:
        """Energies of different cells are not compared, since their k-points differ."""
        is_compared = self.gives_j and self.supercell.unfolding.index == 1
        return ISOTROPIC if is_compared else f"{self.name}-{ISOTROPIC}"

    def configurations(self) -> list[Configuration]:
        """The state itself without spin-orbit coupling, and then each turn with it."""
        cell, axis = self.supercell, None if self.spiral is None else IDENTITY[2]
        own = self.directions, self.isotropic_group, False, self.spiral, axis
        return [Configuration(self.name, cell, *own)] + [
            Configuration(
                f"{self.name}-{number}",
                cell,
                turn.applied(self.directions),
                self.name + turn.group,
                True,
                self.spiral,
                None if axis is None else turn.applied(axis),
            )
            for number, turn in enumerate(self.turns, start=1)
        ]

    def to_dict(self) -> Json:
        """As a plan stores it."""
        return {
            **json_entries(self, "name purpose"),
            "supercell": self.supercell.to_dict(),
            **json_entries(self, "directions spiral"),
            "held": self.is_held,
            **json_entries(self, "gives_j turns"),
        }


def stored_states(analysis: AllowedTerms, entries: Any) -> tuple[State, ...]:
    """The states whose `to_dict()` these are. Those in equal cells share one supercell."""
    cells = {str(e["supercell"]): stored_supercell(analysis, e["supercell"]) for e in entries}
    return tuple(
        State(
            supercell=cell,
            directions=number_array(e["directions"], (len(cell.magnetic), 3), "the directions"),
            spiral=None if e["spiral"] is None else number_array(e["spiral"], (3,), "the spiral"),
            is_held=bool(e["held"]),
            gives_j=bool(e.get("gives_j", True)),
            turns=tuple(Turn(float(a), float(b), str(group)) for a, b, group in e["turns"]),
            name=plain_name(e["name"]),
            purpose=str(e["purpose"]),
        )
        for e in entries
        for cell in [cells[str(e["supercell"])]]
    )


def plain_name(name: Any) -> str:
    """The stored name of a run, which becomes that of a folder and is written into inputs."""
    if not re.fullmatch(r"\w[\w.+ -]*", str(name)):
        raise JsymmError(f"a run cannot be called {quoted(name)}.", "foreign-file")
    return str(name)


def energy_rows(design: Design, frames: list[Configuration]) -> Floats:
    """(frames, parameters), for frames of one supercell that are all spirals, or all periodic."""
    spirals = None
    if frames[0].spiral is not None:
        spirals = Spirals(*(np.array(x) for x in zip(*(f[-2:] for f in frames), strict=True)))
    return design.energies(np.array([frame.directions for frame in frames]), spirals)


def state_rows(couplings: Couplings, states: tuple[State, ...]) -> Floats:
    """(frames, parameters): the rows of the linear map, less the mean of each group."""
    groups: dict[str | None, list[Floats]] = {}
    for state in states:
        frames, cell = state.configurations(), state.supercell
        rows = energy_rows(couplings.on(cell.unfolding, cell.magnetic), frames)
        rows[0] = rows[0] @ couplings.isotropic
        for frame, row in zip(frames, rows, strict=True):
            groups.setdefault(frame.group, []).append(row)
    return np.vstack([np.array(rows) - np.mean(rows, axis=0) for rows in groups.values()])
