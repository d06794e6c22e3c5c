"""A plan: a supercell, and the spin configurations whose energies are to be computed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.settings import settings_from
from jsymm.api import model_file
from jsymm.api.analysis import run
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.arrays import Floats, FrozenArrays, Ints
from jsymm.checks import number_array, one_of, whole_number
from jsymm.dft.heading import model_heading
from jsymm.dft.plan import four_state
from jsymm.dft.plan.couplings import Couplings, couplings_of, involved
from jsymm.dft.plan.design import (
    choose_configurations,
    choose_for_torques,
    random_directions,
    up_and_down,
)
from jsymm.dft.plan.sublattices import smallest_matrix
from jsymm.dft.plan.supercell import MAX_ATOMS, Supercell, bare_supercell, filled, given_matrix
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.files import check_format
from jsymm.render.report import Json
from jsymm.render.text import table
from jsymm.structure.geometry import cell_count, cell_parameters

FORMAT, VERSION = "jsymm-plan", 2
METHODS = ("optimal", "four-state", "collinear", "torques")
MAX_PARAMETERS, MAX_WITH_TORQUES = 600, 2000
DEFAULT_SPARE = 5


@dataclass(frozen=True, eq=False, repr=False)
class Plan(FrozenArrays):
    """DFT runs that fix the parameters of a model: a supercell, and the spins of each run."""

    model: SpinModel
    """A model without values: the parameters that the runs are to fix."""
    supercell: Supercell
    method: str
    """optimal, four-state, collinear or torques."""
    seed: int
    """The seed from which the runs were chosen."""
    names: tuple[str, ...]
    """Of the runs."""
    directions: Floats
    """(runs, magnetic atoms of the supercell, 3), in the input's frame."""
    notes: tuple[Note, ...] = ()
    """What the user should know about this plan."""

    @cached_property
    def couplings(self) -> Couplings:
        """The terms that are fitted."""
        return couplings_of(self.model, MAX_WITH_TORQUES, self.method == "collinear")

    @cached_property
    def contrasts(self) -> Floats:
        """(observations, runs): the combinations of energies that are fitted."""
        if self.method == "four-state":
            return np.kron(np.eye(len(self.names) // 4), four_state.SIGNS / 2).astype(float)
        return np.eye(len(self.names))

    @cached_property
    def design(self) -> Floats:
        """(observations, parameters), with a last column for the constant if it does not cancel."""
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
        """The content of plan.json."""
        model = self.model.to_dict(template=True)
        return {
            "format": FORMAT,
            "version": 1 if self.method in METHODS[:2] and model["version"] == 1 else VERSION,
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
            "model": model,
        }

    @classmethod
    def from_dict(cls, stored: Any) -> Plan:
        """The plan whose `to_dict()` this is."""
        with model_file.reading():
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
        return "\n".join([*model_heading(self.model), *lines])

    def __repr__(self) -> str:
        sizes = f"{len(self.names)} runs on {len(self.supercell.sites)} atoms"
        return f"<Plan for {self.model.analysis.formula}: {sizes}>"


def plan(
    source: Any,
    *,
    spin: Spins = 1.0,
    spare: int | None = None,
    method: str = "optimal",
    supercell: Any = None,
    seed: int = 0,
    collinear: bool = False,
    torques: bool = False,
    **options: Any,
) -> Plan:
    """Choose the fewest DFT runs, in the smallest cell, that fix every parameter.

    Args:
        spin: The length of the spins, or lengths by element or label.
        spare: Runs beyond the necessary ones, to test the model; 5 by default, and 0 for a
            collinear plan or one with torques.
        method: "optimal", or the classic "four-state".
        supercell: 3 or 9 multiples of the input's vectors. By default the smallest one is found.
        seed: The same seed gives the same plan.
        collinear: Only spins up and down. It implies `spin_orbit=False`.
        torques: Constrained runs, each of which gives two numbers for each spin.
        **options: Those of `analyze`.
    """
    one_of(method, METHODS, "the method")
    asked = {method, *["collinear"] * bool(collinear), *["torques"] * bool(torques)} - {"optimal"}
    if len(asked) > 1:
        raise JsymmError(f"a plan has one method, so choose between {' and '.join(sorted(asked))}.")
    method, settings = min(asked, default=method), settings_from(options)
    seed = whole_number(seed, "the seed", least=0)
    if method == "four-state" and (spare or settings.order == 4):
        raise JsymmError("the four-state method has no spare runs, and no terms of degree four.")
    default = DEFAULT_SPARE if method == "optimal" else 0
    spare = default if spare is None else whole_number(spare, "the number of spare runs", least=0)
    if spare > 1000:
        raise JsymmError("more than 1,000 spare runs are not planned.", "too-large")
    collinear = method == "collinear"
    analysis = run(source, replace(settings, spin_orbit=False) if collinear else settings)
    with naming(analysis.source):
        if analysis.structure.disordered_sites:
            raise JsymmError(
                "it has partly occupied sites, which DFT cannot take. Order them first.", "disorder"
            )
        model, notes = SpinModel(analysis, spin), list(analysis.notes)
        most = MAX_WITH_TORQUES if method == "torques" else MAX_PARAMETERS
        couplings = couplings_of(model, most, collinear)
        cell = filled(analysis, _matrix(analysis, couplings, method, spare, supercell, notes))
        design = couplings.on(cell.unfolding, cell.magnetic)
        sizes = len(cell.magnetic), len(couplings.names), spare, seed
        if method == "four-state":
            directions = four_state.four_state_configurations(couplings, cell)
        elif method == "torques":
            directions = choose_for_torques(design.torques, *sizes)
        else:
            directions = choose_configurations(design.energies, *sizes, collinear)
    names = tuple(f"run{k:03}" for k in range(1, len(directions) + 1))
    return Plan(model, cell, method, seed, names, directions, (*notes, *unseen_notes(couplings)))


def unseen_notes(couplings: Couplings) -> list[Note]:
    message = (
        f"Collinear runs cannot see {some(list(couplings.unseen), 12)}; these stay 0. With spins "
        f"up "
        "and down, B is a constant, each Y adds to a J, and the first K of an orbit stands for all "
        "of its K. Use --torques to separate them."
    )
    return [Note("unseen-terms", message)] if couplings.unseen else []


def _confusions(
    analysis: AllowedTerms, couplings: Couplings, matrix: Ints, collinear: bool
) -> tuple[Floats, Floats]:
    """Changes of the parameters that no configuration of this cell shows, and the rows tried."""
    cell = bare_supercell(matrix, len(analysis.chosen))
    design = couplings.on(cell, np.flatnonzero(analysis.chosen[cell.classes]))
    count, spins, rng = len(couplings.names), len(design.magnetic), np.random.default_rng(0)
    if collinear:
        rows = design.energies(up_and_down(6 * count + 256, spins, rng))
        rows = rows - rows[0]
    else:
        # A polynomial that is not constant has a gradient at almost every point.
        rows = design.torques(random_directions(3 + 2 * count // spins, spins, rng)).reshape(
            -1, count
        )
    values, vectors = np.linalg.eigh(rows.T @ rows)
    unit = min(
        np.abs(each.tensors).max()
        for b in couplings.blocks
        for each in b.products
        if each.tensors.any()
    )
    return vectors[:, values < 1e-11 * max(values[-1], unit**2)].T, rows


def _matrix(
    analysis: AllowedTerms,
    couplings: Couplings,
    method: str,
    spare: int,
    given: Any,
    notes: list[Note],
) -> Ints:
    collinear = method == "collinear"

    def serves(matrix: Ints) -> bool:
        if method == "four-state":
            return couplings.isolates_pairs(matrix)
        null, rows = _confusions(analysis, couplings, matrix, collinear)
        needed = min(len(couplings.names) + 1 + spare, 100) if collinear else 0
        return not len(null) and len(np.unique(rows.round(8) + 0.0, axis=0)) >= needed

    if given is None:
        matrix, is_proven = smallest_matrix(analysis, couplings, serves)
        message = "The search was cut short, so a smaller supercell than this one may exist."
        notes += [] if is_proven else [Note("supercell-not-proven", message)]
        return matrix
    matrix = given_matrix(analysis, given)
    if cell_count(matrix) * len(analysis.chosen) > MAX_ATOMS:
        raise JsymmError(f"the supercell has more than {MAX_ATOMS:,} atoms.", "too-large")
    advice = "Give a larger supercell, or leave it out to have one found."
    if names := involved(couplings.names, _confusions(analysis, couplings, matrix, collinear)[0]):
        raise JsymmError(f"this cell cannot separate {some(names, 60)}. {advice}", "inseparable")
    if method == "four-state" and not serves(matrix):
        raise JsymmError(
            f"this cell joins some spins by two bonds, which four states cannot part. {advice}",
            "inseparable",
        )
    return matrix
