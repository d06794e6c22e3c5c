"""A plan: the spin configurations whose energies are to be computed, and their cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.analysis.supercell import Supercell, stored_supercell
from jsymm.api import model_file
from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats, FrozenArrays
from jsymm.checks import number_array, one_of, whole_number
from jsymm.dft.heading import model_heading
from jsymm.dft.plan import four_state
from jsymm.dft.plan.couplings import Couplings, couplings_of
from jsymm.dft.plan.states import Configuration, State, state_rows, stored_states
from jsymm.errors import JsymmError, Note
from jsymm.files import Json, check_format, json_entries
from jsymm.render import content
from jsymm.render.text import table
from jsymm.structure.geometry import cell_parameters

FORMAT, VERSION = "jsymm-plan", 3
METHODS = ("optimal", "four-state", "collinear", "torques", "force-theorem")
MAX_PARAMETERS, MAX_WITH_TORQUES = 600, 2000

_STATE_HEADER = ("Run", "State", "Atoms", "Wavevector", "Turns", "Gives")


@dataclass(frozen=True, eq=False, repr=False)
class Plan(FrozenArrays):
    """DFT runs that fix the parameters of a model: a supercell, and the spins of each run."""

    model: SpinModel
    """A model without values: the parameters that the runs are to fix."""
    supercell: Supercell
    method: str
    """optimal, four-state, collinear, torques or force-theorem."""
    seed: int
    """The seed from which the runs were chosen."""
    names: tuple[str, ...]
    """Those of the runs."""
    directions: Floats
    """(runs, magnetic atoms of the supercell, 3), in the input's frame. With the force theorem it
    is empty, since the runs differ in their cells: see `to_atoms`.
    """
    notes: tuple[Note, ...] = ()
    """What the user should know about this plan."""
    symmetric_shells: int | None = None
    """How many of the shortest orbits of each pair have a traceless Γ; None for all."""
    states: tuple[State, ...] = ()  # the runs of the force theorem

    @cached_property
    def couplings(self) -> Couplings:
        """The terms that are fitted."""
        return couplings_of(
            self.model, MAX_WITH_TORQUES, self.method == "collinear", self.symmetric_shells
        )

    @cached_property
    def configurations(self) -> list[Configuration]:
        """Every energy that the plan asks for. With the force theorem, a run gives several."""
        own = zip(self.names, self.directions, strict=False)
        plain = [Configuration(name, self.supercell, directions) for name, directions in own]
        return plain + [each for state in self.states for each in state.configurations()]

    @cached_property
    def contrasts(self) -> Floats:
        """(observations, runs): the combinations of energies that the four-state method fits."""
        return np.kron(np.eye(len(self.names) // 4), four_state.SIGNS / 2).astype(float)

    @cached_property
    def design(self) -> Floats:
        """(observations, parameters), with a last column for the constant if it does not cancel."""
        if self.states:
            return state_rows(self.couplings, self.states)
        design = self.couplings.on(self.supercell.unfolding, self.supercell.magnetic)
        if self.method == "torques":
            return design.torques(self.directions).reshape(-1, len(self.couplings.names))
        rows = design.energies(self.directions)
        if self.method == "four-state":
            return self.contrasts @ rows
        return np.column_stack([rows, np.ones(len(rows))])

    @property
    def noise_gains(self) -> dict[str, float]:
        """The standard error of each parameter, for energies or torques with an error of 1."""
        gains = np.linalg.norm(np.linalg.pinv(self.design), axis=1).tolist()
        return dict(zip(self.couplings.names, gains, strict=False))

    @property
    def condition_number(self) -> float:
        """Of the design, with its columns scaled to one length."""
        return float(np.linalg.cond(self.design / np.linalg.norm(self.design, axis=0)))

    def moments(self, run: int) -> Floats:
        """(atoms, 3), in Bohr magnetons for g = 2."""
        own = self.states[run] if self.states else self.configurations[run]
        return self._moments(own.supercell, own.directions)

    def _moments(self, cell: Supercell, directions: Floats) -> Floats:
        moments = np.zeros((len(cell.sites), 3))
        lengths = self.model.spins_on(cell.sites[cell.magnetic])
        moments[cell.magnetic] = 2 * lengths[:, None] * directions
        return moments

    def to_atoms(self) -> list[Any]:
        """An `ase.Atoms` for each energy, with vector magnetic moments and its name in `info`.

        With the force theorem, `info` also has `group`, `spin_orbit`, `spiral` and `spiral_axis`.
        """
        from ase import Atoms

        return [
            Atoms(
                each.supercell.elements,
                each.supercell.cartesian,
                magmoms=self._moments(each.supercell, each.directions),
                cell=each.supercell.cell,
                pbc=True,
                info={
                    key: value
                    for key, value in each._asdict().items()
                    if value is not None and key not in ("supercell", "directions")
                },
            )
            for each in self.configurations
        ]

    def to_dict(self) -> Json:
        """The content of plan.json."""
        model = self.model.to_dict(template=True)
        later = {} if self.symmetric_shells is None else json_entries(self, "symmetric_shells")
        runs = [state.to_dict() for state in self.states] or [
            json_entries(each, "name directions") for each in self.configurations
        ]
        is_first = self.method in METHODS[:2] and model["version"] == 1
        return {
            "format": FORMAT,
            # The lowest version that holds it, so that earlier releases open what they can.
            "version": VERSION if later else 1 if is_first else 2,
            **json_entries(self, "method seed"),
            **later,
            **json_entries(self, "noise_gains condition_number"),
            "supercell": self.supercell.to_dict(),
            "runs": runs,
            "model": model,
        }

    @classmethod
    def from_dict(cls, stored: Any) -> Plan:
        """The plan whose `to_dict()` this is."""
        with model_file.reading():
            check_format(stored, FORMAT, VERSION)
            one_of(stored["method"], METHODS, "the method")
            model = SpinModel.from_dict(stored["model"])
            shells = stored.get("symmetric_shells")
            shells = None if shells is None else whole_number(shells, "symmetric_shells", least=0)
            if stored["method"] == "force-theorem":
                states = stored_states(model.analysis, stored["runs"])
                return plan_of_states(model, states, stored["seed"], shells, [])
            cell = stored_supercell(model.analysis, stored["supercell"])
            names = tuple(str(entry["name"]) for entry in stored["runs"])
            shape = len(names), len(cell.magnetic), 3
            directions = number_array(
                [e["directions"] for e in stored["runs"]], shape, "the directions"
            )
            loaded = cls(
                model, cell, stored["method"], stored["seed"], names, directions, (), shells
            )
            if not loaded.design.any():
                raise JsymmError("its runs are damaged.", "foreign-file")
        return loaded

    def __str__(self) -> str:
        cell, count = self.supercell, len(self.couplings.names)
        edges = " × ".join(f"{length:.3f}" for length in cell_parameters(cell.cell)[0])
        gains = [[name, f"{gain:.3g}"] for name, gain in self.noise_gains.items()]
        noise = "torque" if self.method == "torques" else "energy"
        lines = [
            f"{len(self.names)} runs for {count} parameters, in a cell of {len(cell.sites)} atoms "
            f"({len(cell.magnetic)} magnetic) and {edges} Å.",
            f"The condition number of the design is {self.condition_number:.3g}.",
            "",
            *table([("Parameter", f"Error per unit of {noise} noise"), *gains]),
        ]
        if self.states:
            energies = f"They give {len(self.configurations)} energies"
            lines[:1] = [
                *table([_STATE_HEADER, *map(_state_row, self.states)], left=(0, 1, 3, 5)),
                "",
                f"{len(self.names)} self-consistent runs for {count} parameters. {energies}.",
            ]
        return "\n".join([*model_heading(self.model), *lines])

    def __repr__(self) -> str:
        sizes = f"{len(self.names)} runs on {len(self.supercell.sites)} atoms"
        return f"<Plan for {self.model.analysis.formula}: {sizes}>"


def _state_row(state: State) -> list[str]:
    wavevector = "" if state.spiral is None else content.vector_text(state.spiral)
    sizes = str(len(state.supercell.sites)), wavevector, str(len(state.turns))
    return [state.name, state.kind, *sizes, state.purpose]


def plan_of_states(
    model: SpinModel, states: tuple[State, ...], seed: int, shells: int | None, notes: list[Note]
) -> Plan:
    """A plan of the force theorem. Its `supercell` is the smallest that a state has."""
    cell = min((state.supercell for state in states), key=lambda each: len(each.sites))
    names, nothing = tuple(state.name for state in states), np.zeros((0, len(cell.magnetic), 3))
    return Plan(model, cell, "force-theorem", seed, names, nothing, (*notes,), shells, states)
