"""Choose the cheapest self-consistent states, and the turns of each, that fix every parameter.

Each state is converged without spin-orbit coupling, and its energy gives the isotropic terms. The
coupling is then added as a perturbation, with all spins turned together. The isotropic energy is
the same for every turn, so their differences give D, Γ and A alone.

- A spiral needs only the primitive cell. Its projected coupling is right to first order, which is
  the part that is odd in the axis. So the axes n and −n form a group, whose difference is D.
- Several sublattices would relax their phases, and with an inversion centre D then cancels. So
  they are canted, and held by a constraint. D and A change with the order, so all canted states
  stay near one collinear order. Held spirals are used only where those states are not enough.
- In plane waves, a spiral's energy has an error that grows as q². It cancels between turns, but
  not in J. So a held spiral serves for J only if the primitive cell's other states leave J open.
- Collinear states give Γ and A. Supercells are tried only for what the primitive cell leaves open.

With X the rows of the linear map less the mean of each group, states are added by their gain in
log det XᵀX for their cost, and those that turn out needless are dropped again.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx
import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.supercell import Supercell, filled
from jsymm.arrays import Floats, norms
from jsymm.clusters.action import ideal_vectors
from jsymm.dft.plan.couplings import Couplings, Design, involved
from jsymm.dft.plan.design import up_and_down
from jsymm.dft.plan.states import ISOTROPIC, State, Turn, energy_rows
from jsymm.dft.plan.sublattices import sublattices
from jsymm.errors import JsymmError, some

_LARGEST_INDEX = 8
_SPIRALS, _CANTED, _COLLINEAR = 120, 24, 12
_TILTS = np.radians([15, 30])  # to either side, so two spins are canted by 30° to 60°
_AXES_OF_SPIRALS = (
    (Turn(90, 0, "x"), Turn(90, 180, "x")),
    (Turn(90, 90, "y"), Turn(90, 270, "y")),
    (Turn(0, 0, "z"), Turn(180, 0, "z")),
)
_TURNS = [Turn(theta, phi) for theta in (0, 90, 45, 135, 180) for phi in range(0, 360, 45)]
# Two angles cannot turn a state about its own z. If it lay in the xy plane, they would confuse Dx
# with an Ayz that alternates between the sites, so canted states lie in this oblique plane.
_OBLIQUE = Turn(45, 0)
_UNSEEN = 1e-7


class _Candidate(NamedTuple):
    """A state with its row without spin-orbit coupling, and XᵀX of its turns."""

    state: State
    isotropic: Floats
    information: Floats


def _flat(angles: Floats) -> Floats:
    return np.asarray(np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1).round(14) + 0.0)


def _collinear_order(cell: Supercell, couplings: Couplings) -> Floats:
    """The angle of each spin: 0 and π at the ends of every shortest bond if possible, else 0."""
    bonds = couplings.both_ways
    lengths = norms(ideal_vectors(cell.symmetry, bonds))
    is_bond = lengths > 1e-6
    shortest = bonds[is_bond & (lengths < lengths[is_bond].min(initial=np.inf) + 1e-3), :2]
    graph: networkx.Graph[int] = networkx.Graph(shortest.tolist())
    colours = networkx.bipartite.color(graph) if networkx.is_bipartite(graph) else {}
    return np.array([np.pi * colours.get(k, 0) for k in cell.unfolding.classes[cell.magnetic]])


def _canted(order: Floats, rng: np.random.Generator) -> Floats:
    """The angles of `order`, with half of the spins tilted to each side."""
    sides = rng.permutation(np.arange(len(order)) % 2) * 2 - 1
    return np.asarray(order + rng.choice(_TILTS, len(order)) * sides * (len(order) > 1))


def _spirals(
    cell: Supercell, couplings: Couplings, order: Floats, rng: np.random.Generator
) -> Iterator[State]:
    steps = couplings.both_ways[:, 2:] @ np.linalg.inv(cell.unfolding.matrix)
    is_crossed, is_held = np.abs(steps).max(axis=0) > 1e-6, len(order) > 1
    # A held spiral stays near a collinear state, so that a weak constraint can hold it.
    limit = 3 if is_held else 6
    wavevectors = np.unique(rng.integers(-limit, limit + 1, (_SPIRALS, 3)) * is_crossed, axis=0)
    for wavevector in wavevectors[wavevectors.any(axis=1)] / 12:
        phases = 2 * np.pi * cell.structure.positions[cell.magnetic] @ wavevector
        yield State(cell, _flat(phases + _canted(order, rng)), wavevector, is_held=is_held)


def _candidate(state: State, design: Design, isotropic: Floats, has_turns: bool) -> _Candidate:
    """The state with those turns that say something, and that repeat no other."""
    is_spiral = state.spiral is not None
    turns = [*itertools.chain(*_AXES_OF_SPIRALS)] if is_spiral else _TURNS
    own, *others = energy_rows(design, replace(state, turns=(*turns,)).configurations())
    rows = np.array(others) * has_turns
    if is_spiral:
        differences = (rows[::2] - rows[1::2]) / 2
        rows = np.stack([differences, -differences], axis=1).reshape(rows.shape)
        kept = np.flatnonzero(np.abs(rows).max(axis=1) > 1e-6)
    else:
        kept = np.sort(np.unique(rows.round(7) + 0.0, axis=0, return_index=True)[1])
        rows, kept = rows - rows[kept].mean(axis=0), kept[: len(kept) * (len(kept) > 1)]
    state = replace(state, turns=tuple(turns[k] for k in kept))
    row = np.append(own @ isotropic, 1.0) * (state.isotropic_group == ISOTROPIC)
    rows = np.pad(rows[kept], ((0, 0), (0, 1))) / state.supercell.unfolding.index
    return _Candidate(state, row, rows.T @ rows / max(1, len(kept) / 6))


def choose_states(
    analysis: AllowedTerms, couplings: Couplings, spare: int, seed: int
) -> tuple[State, ...]:
    """The states that fix every parameter, and `spare` more in the primitive cell."""
    pool: list[_Candidate] = []
    rng, size = np.random.default_rng(seed), len(couplings.names) + 1
    # In these units each parameter's energy is about 1, whatever the length of the spins.
    sizes = [np.abs(b.products[0].tensors).max() for b in couplings.blocks for _ in b.names]
    units = np.outer([*sizes, 1.0], [*sizes, 1.0])

    def information(chosen: list[_Candidate]) -> Floats:
        parts = (np.outer(c.isotropic, c.isotropic) + c.information for c in chosen)
        return np.asarray(sum(parts, np.zeros((size, size))) / units)

    def rank(chosen: list[_Candidate]) -> int:
        return int((np.linalg.eigvalsh(information(chosen)) > _UNSEEN).sum())

    def add(cell: Supercell, states: Iterable[State]) -> None:
        design = couplings.on(cell.unfolding, cell.magnetic)
        has_turns = analysis.settings.spin_orbit
        pool.extend(_candidate(each, design, couplings.isotropic, has_turns) for each in states)

    for index in range(1, _LARGEST_INDEX + 1):
        for matrix in sublattices(analysis, index)[:8]:
            cell = filled(analysis, matrix)
            add(cell, (State(cell, x) for x in up_and_down(_COLLINEAR, len(cell.magnetic), rng)))
        if index == 1:
            order, own = _collinear_order(cell, couplings), np.random.default_rng(seed)
            canted = [_flat(_canted(order, own)) for _ in range(_CANTED * (len(order) > 1))]
            add(cell, (State(cell, _OBLIQUE.applied(each), is_held=True) for each in canted))
            if len(order) == 1 or rank(pool) < size:
                seen = np.linalg.matrix_rank([c.isotropic for c in pool], 1e-6)
                lacks_j = bool(seen <= np.linalg.matrix_rank(couplings.isotropic))
                spirals = _spirals(cell, couplings, order, own)
                add(cell, (replace(each, gives_j=lacks_j or len(order) == 1) for each in spirals))
        if rank(pool) == size:
            break
    else:
        values, vectors = np.linalg.eigh(information(pool))
        names = some(involved(couplings.names, vectors[:, values <= _UNSEEN].T), 12)
        raise JsymmError(
            f"no spiral and no collinear state in up to {_LARGEST_INDEX} cells separates {names}. "
            "Lower the cutoff, or --symmetric-shells.",
            "inseparable",
        )

    def cost(each: _Candidate) -> float:
        return float(each.state.supercell.unfolding.index**2 * (1 + 0.1 * each.state.is_held))

    def best(options: list[_Candidate], chosen: list[_Candidate]) -> _Candidate:
        known = information(chosen) + 10 * _UNSEEN * np.eye(size)
        before = np.linalg.slogdet(known)[1]
        gains = [
            (np.linalg.slogdet(known + information([c]))[1] - before) / cost(c) for c in options
        ]
        return options[int(np.round(gains, 6).argmax())]

    def unused(chosen: list[_Candidate]) -> list[_Candidate]:
        """Those that no symmetry makes the same as a chosen one, as far as the parameters tell."""
        own = np.array([c.isotropic for c in chosen if c.isotropic.any()]).reshape(-1, size)
        return [c for c in pool if c.isotropic.any() and norms(own - c.isotropic).min() > 1e-6]

    chosen: list[_Candidate] = []
    while (reached := rank(chosen)) < size:
        chosen.append(best([c for c in pool if rank([*chosen, c]) > reached], chosen))
    for each in sorted(chosen, key=cost, reverse=True):
        rest = [other for other in chosen if other is not each]
        chosen = rest if rank(rest) == size else chosen
    needed = len(chosen)
    while len(chosen) < needed + spare and (options := unused(chosen)):
        chosen.append(best(options, chosen))
    return tuple(
        replace(each.state, name=f"run{k + 1:03}", purpose=_purpose(each, couplings, k >= needed))
        for k, each in enumerate(chosen)
    )


def _purpose(candidate: _Candidate, couplings: Couplings, is_spare: bool) -> str:
    """The kinds of terms that a state's energies hold, such as "J, D"."""
    seen = np.flatnonzero(candidate.information.diagonal()[:-1] > 1e-9)
    letters = {couplings.names[k][0].replace("G", "Γ") for k in seen}
    kinds = ["J"] * bool(candidate.isotropic.any()) + sorted(letters, key="DΓABC".find)
    return ", ".join(kinds) + " (spare)" * is_spare
