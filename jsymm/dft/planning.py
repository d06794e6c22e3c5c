"""A plan: a supercell, and the spin configurations whose energies are to be computed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.analysis.pipeline import run
from jsymm.analysis.settings import Settings, settings_from
from jsymm.arrays import Floats, FrozenArrays, Ints
from jsymm.checks import number_array, one_of, whole_number
from jsymm.dft import four_state
from jsymm.dft.couplings import Couplings, couplings_of
from jsymm.dft.design import choose_configurations
from jsymm.dft.supercell import Supercell, filled, given_matrix, smallest_matrix
from jsymm.errors import JsymmError, naming, some
from jsymm.files import check_format
from jsymm.model import document
from jsymm.model.spin_model import SpinModel, Spins
from jsymm.render.report import Json

FORMAT, VERSION = "jsymm-plan", 1
METHODS = ("optimal", "four-state")
DEFAULT_SPARE = 5


@dataclass(frozen=True, eq=False, repr=False)
class Plan(FrozenArrays):
    """`directions` is (runs, magnetic atoms of the supercell, 3), in the input's frame."""

    model: SpinModel
    supercell: Supercell
    method: str
    seed: int
    names: tuple[str, ...]
    directions: Floats

    @cached_property
    def couplings(self) -> Couplings:
        return couplings_of(self.model)

    @cached_property
    def contrasts(self) -> Floats:
        """(observations, runs): the combinations of energies that are fitted."""
        if self.method == "four-state":
            return np.kron(np.eye(len(self.names) // 4), four_state.SIGNS / 2).astype(float)
        return np.eye(len(self.names))

    @cached_property
    def design(self) -> Floats:
        """(observations, parameters), with a last column for the constant if it does not cancel."""
        rows = _design(self.couplings, self.supercell, self.directions)
        if self.method == "four-state":
            return self.contrasts @ rows
        return np.column_stack([rows, np.ones(len(rows))])

    @property
    def noise_gains(self) -> dict[str, float]:
        """The standard error of each parameter, for energies with a standard error of 1."""
        gains = np.linalg.norm(np.linalg.pinv(self.design), axis=1).tolist()
        return dict(zip(self.couplings.names, gains, strict=False))

    @property
    def condition_number(self) -> float:
        """Of the design, with its columns scaled to one length."""
        return float(np.linalg.cond(self.design / np.linalg.norm(self.design, axis=0)))

    def moments(self, run: int) -> Floats:
        """(atoms, 3), in Bohr magnetons for g = 2."""
        lengths = self.model.spins_on(self.supercell.sites[self.supercell.magnetic])
        moments = np.zeros((len(self.supercell.sites), 3))
        moments[self.supercell.magnetic] = 2 * lengths[:, None] * self.directions[run]
        return moments

    def to_atoms(self) -> list[Any]:
        """An `ase.Atoms` for each run, with its name in `info` and vector magnetic moments."""
        from ase import Atoms

        cell = self.supercell
        return [
            Atoms(
                cell.elements,
                cell.cartesian,
                magmoms=self.moments(k),
                cell=cell.cell,
                pbc=True,
                info={"name": name},
            )
            for k, name in enumerate(self.names)
        ]

    def to_dict(self) -> Json:
        return {
            "format": FORMAT,
            "version": VERSION,
            "method": self.method,
            "seed": self.seed,
            "noise_gains": self.noise_gains,
            "condition_number": self.condition_number,
            "supercell": {
                "matrix": self.supercell.matrix.tolist(),
                "cell": self.supercell.cell.tolist(),
                "atoms": np.column_stack([self.supercell.sites, self.supercell.cells]).tolist(),
            },
            "runs": [
                {"name": name, "directions": directions}
                for name, directions in zip(self.names, self.directions.tolist(), strict=True)
            ],
            "model": self.model.to_dict(template=True),
        }

    @classmethod
    def from_dict(cls, stored: Any) -> Plan:
        with document.reading():
            check_format(stored, FORMAT, VERSION)
            one_of(stored["method"], METHODS, "the method")
            model = SpinModel.from_dict(stored["model"])
            atoms = np.array(stored["supercell"]["atoms"], dtype=np.int64)
            matrix = number_array(stored["supercell"]["matrix"], (3, 3), "the supercell")
            cell = Supercell(model.analysis, matrix, atoms[:, 0], atoms[:, 1:])
            names = tuple(str(entry["name"]) for entry in stored["runs"])
            shape = len(names), len(cell.magnetic), 3
            directions = number_array(
                [e["directions"] for e in stored["runs"]], shape, "the directions"
            )
            loaded = cls(model, cell, stored["method"], stored["seed"], names, directions)
            if not cell.unfolding.is_one_to_one or not loaded.design.any():
                raise JsymmError("its supercell or its runs are damaged.", "foreign-file")
        return loaded

    def __repr__(self) -> str:
        sizes = f"{len(self.names)} runs on {len(self.supercell.sites)} atoms"
        return f"<Plan for {self.model.analysis.formula}: {sizes}>"


def _design(couplings: Couplings, supercell: Supercell, directions: Floats) -> Floats:
    rows = []
    for start in range(0, len(directions), 200):
        part = directions[start : start + 200]
        on_all_atoms = np.zeros((len(part), len(supercell.sites), 3))
        on_all_atoms[:, supercell.magnetic] = part
        rows.append(couplings.design(supercell.unfolding, on_all_atoms))
    return np.vstack(rows)


def plan(
    source: Any,
    *,
    spin: Spins = 1.0,
    spare: int | None = None,
    method: str = "optimal",
    supercell: Any = None,
    seed: int = 0,
    **options: Any,
) -> Plan:
    """Choose the total-energy calculations that fix every exchange and single-ion parameter.

    spin: the length of the spins, or lengths by element or label.
    spare: runs beyond the necessary ones, to test the model; 5 by default.
    method: "optimal", or the classic "four-state".
    supercell: 3 or 9 multiples of the input's vectors. By default a small one is found.
    options: those of `analyze`.
    """
    return make_plan(source, settings_from(options), spin, spare, method, supercell, seed)


def make_plan(
    source: Any,
    settings: Settings,
    spin: Spins,
    spare: int | None,
    method: str,
    given: Any,
    seed: int,
) -> Plan:
    one_of(method, METHODS, "the method")
    seed = whole_number(seed, "the seed", least=0)
    if method == "four-state" and spare:
        raise JsymmError("the four-state method has no spare runs.")
    spare = (
        DEFAULT_SPARE if spare is None else whole_number(spare, "the number of spare runs", least=0)
    )
    if spare > 1000:
        raise JsymmError("more than 1,000 spare runs are not planned.", "too-large")
    analysis = run(source, settings)
    with naming(analysis.source):
        if analysis.structure.disordered_sites:
            raise JsymmError(
                "it has partly occupied sites, which DFT cannot take. Order them first.", "disorder"
            )
        model = SpinModel(analysis, spin)
        couplings = couplings_of(model)
        cell = filled(analysis, _matrix(model, couplings, method, given))
        if method == "four-state":
            directions = four_state.four_state_configurations(couplings, cell)
        else:
            sizes = len(cell.magnetic), len(couplings.names)
            directions = choose_configurations(
                lambda d: _design(couplings, cell, d), *sizes, spare, seed
            )
    names = tuple(f"run{k:03}" for k in range(1, len(directions) + 1))
    return Plan(model, cell, method, seed, names, directions)


def _matrix(model: SpinModel, couplings: Couplings, method: str, given: Any) -> Ints:
    def separates(matrix: Ints) -> bool:
        return not len(couplings.confusions(matrix))

    serves = couplings.isolates_pairs if method == "four-state" else separates
    if given is None:
        return smallest_matrix(model.analysis, couplings, serves)
    matrix = given_matrix(model.analysis, given)
    advice = "Give a larger supercell, or leave it out to have one found."
    if names := involved(couplings.names, couplings.confusions(matrix)):
        raise JsymmError(f"this cell cannot separate {some(names, 60)}. {advice}", "inseparable")
    if not serves(matrix):
        raise JsymmError(
            f"this cell joins some spins by two bonds, which four states cannot part. {advice}",
            "inseparable",
        )
    return matrix


def involved(names: list[str], null_space: Floats) -> list[str]:
    """The parameters that some direction of `null_space` changes."""
    weights = np.linalg.norm(null_space, axis=0)
    return [name for name, weight in zip(names, weights, strict=False) if weight > 1e-6]
