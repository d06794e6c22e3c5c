"""`plan`: from a structure to the fewest DFT runs that fix every parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.settings import settings_from
from jsymm.analysis.supercell import MAX_ATOMS, bare_supercell, filled, given_matrix
from jsymm.api.analysis import run
from jsymm.api.spin_model import SpinModel, Spins
from jsymm.arrays import Floats, Ints
from jsymm.checks import one_of, whole_number
from jsymm.dft.plan import four_state
from jsymm.dft.plan.couplings import Couplings, couplings_of, involved
from jsymm.dft.plan.design import (
    choose_configurations,
    choose_for_torques,
    random_directions,
    up_and_down,
)
from jsymm.dft.plan.force_theorem import choose_states
from jsymm.dft.plan.plan import MAX_PARAMETERS, MAX_WITH_TORQUES, METHODS, Plan, plan_of_states
from jsymm.dft.plan.sublattices import smallest_matrix
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.structure.geometry import cell_count

DEFAULT_SPARE = {"optimal": 5, "force-theorem": 4}

_BURIED = (
    "These runs turn the spins far against each other. What the Heisenberg model misses is then "
    "often many times the energy of D and Γ, and buries them. --force-theorem avoids that."
)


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
    force_theorem: bool = False,
    symmetric_shells: int | None = None,
    **options: Any,
) -> Plan:
    """Choose the fewest DFT runs, in the smallest cell, that fix every parameter.

    Args:
        spin: The length of the spins, or lengths by element or label.
        spare: Runs beyond the necessary ones, to test the model; 5 by default, 4 with the force
            theorem, and 0 for a collinear plan or one with torques.
        method: "optimal", or the classic "four-state".
        supercell: 3 or 9 multiples of the input's vectors. By default the smallest one is found.
        seed: The same seed gives the same plan.
        collinear: Only spins up and down. It implies `spin_orbit=False`.
        torques: Constrained runs, each of which gives two numbers for each spin.
        force_theorem: Spirals and other states without spin-orbit coupling, which is then added
            for several turns of all spins. This is the way to D and Γ.
        symmetric_shells: Only so many of the shortest orbits of each pair have a traceless Γ; 1
            by default with the force theorem, and otherwise all.
        **options: Those of `analyze`.
    """
    one_of(method, METHODS, "the method")
    flags = {"collinear": collinear, "torques": torques, "force-theorem": force_theorem}
    asked = {method, *(name for name, is_set in flags.items() if is_set)} - {"optimal"}
    if len(asked) > 1:
        raise JsymmError(f"a plan has one method, so choose between {' and '.join(sorted(asked))}.")
    method, settings = min(asked, default=method), settings_from(options)
    seed = whole_number(seed, "the seed", least=0)
    if method == "four-state" and (spare or settings.order == 4):
        raise JsymmError("the four-state method has no spare runs, and no terms of degree four.")
    if method == "force-theorem" and (supercell is not None or settings.order == 4):
        raise JsymmError("--force-theorem chooses its own cells, and has no terms of degree four.")
    if symmetric_shells is None and method == "force-theorem":
        symmetric_shells = 1
    default = DEFAULT_SPARE.get(method, 0)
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
        couplings = couplings_of(model, most, collinear, symmetric_shells)
        if method == "force-theorem":
            states = choose_states(analysis, couplings, spare, seed)
            return plan_of_states(model, states, seed, symmetric_shells, notes)
        if settings.spin_orbit and not collinear:
            notes.append(Note("large-rotations", _BURIED))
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
    notes += unseen_notes(couplings)
    return Plan(model, cell, method, seed, names, directions, tuple(notes), symmetric_shells)


def unseen_notes(couplings: Couplings) -> list[Note]:
    message = (
        f"Collinear runs cannot see {some(list(couplings.unseen), 12)}; these stay 0. With spins "
        "up and down, B is a constant, each Y adds to a J, and the first K of an orbit stands for "
        "all of its K. Use --torques to separate them."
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
