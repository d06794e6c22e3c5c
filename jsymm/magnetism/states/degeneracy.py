"""Other states with the energy of the one that was found, and a plain choice among them."""

from collections.abc import Iterator

import networkx
import numpy as np

from jsymm.analysis.supercell import bare_supercell, hermite
from jsymm.arrays import IDENTITY, Floats, norms, unit
from jsymm.errors import Note
from jsymm.magnetism.orders.kind import main_axis
from jsymm.magnetism.states.landscape import SpinLattice, State, Winding
from jsymm.magnetism.states.search import Search
from jsymm.model.linear import across
from jsymm.structure.geometry import cell_count


def _rotations(vectors: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_rotvec(vectors).as_matrix())


def _own_axis(state: State) -> Floats | None:
    """The axis about which a rotation gives no other state: a spiral's, or a collinear order's."""
    if state.spiral:
        return state.spiral.axis
    axis = main_axis(state.directions)
    return axis if norms(across(state.directions, axis)).max() < 1e-5 else None


def free_axes(model: SpinLattice, state: State) -> Floats:
    """Axes about which all spins can turn together at no cost. With two, every axis is free.

    They are those principal axes of the energy's curvature for which large turns cost nothing.
    """
    step = 1e-3
    turns = step * np.stack([IDENTITY[:, None] + IDENTITY, IDENTITY[:, None] - IDENTITY])
    heights = model.energies(state, _rotations(np.vstack([turns, -turns]).reshape(-1, 3)))
    curvature = np.subtract(*heights.reshape(2, 2, 3, 3).sum(axis=0)) / (2 * step) ** 2
    if (own := _own_axis(state)) is None:
        axes = np.linalg.eigh(curvature)[1].T
    else:
        plane = np.linalg.svd(own[None])[2][1:]
        axes = np.linalg.eigh(plane @ curvature @ plane.T)[1].T @ plane
    costs = model.energies(state, _rotations(np.vstack([0.4 * axes, 1.3 * axes]))) - state.energy
    return np.asarray(axes[np.abs(costs).reshape(2, -1).max(axis=0) < 1e-11 * model.scale])


def upright(state: State, axes: Floats) -> State:
    """`state`, turned about its free `axes` so that it lies along the Cartesian ones."""
    spins, own = state.directions, _own_axis(state)
    if len(axes) > 1:
        normal = np.linalg.eigh(spins.T @ spins)[1][:, 0]
        start, end = normal if own is None else own, IDENTITY[2]
    elif len(axes):
        start = end = axes[0]
    elif state.spiral:
        start = end = state.spiral.axis
    else:
        return state
    pointer = main_axis(spins) if own is None else own
    options = across(np.vstack([pointer, spins, IDENTITY])[int(len(axes) != 1) :], start)
    targets = across(IDENTITY, end)
    old, new = (unit(each[np.argmax(norms(each) > 0.3)]) for each in (options, targets))
    turn = np.array([end, new, np.cross(end, new)]).T @ [start, old, np.cross(start, old)]
    spiral = state.spiral and Winding(state.spiral.wavevector, turn @ state.spiral.axis)
    return state._replace(directions=spins @ turn.T, spiral=spiral)


def _angles(search: Search, state: State) -> Floats:
    """Means of powers of the cosine between bonded spins, which symmetry does not change."""
    cell, bonds = bare_supercell(state.matrix, len(search.model.classes)), search.cells.bonds
    starts = cell.copies[bonds[:, 0]]
    sites = np.broadcast_to(bonds[:, 1, None], starts.shape)
    ends = search.model.directions_at(state, sites, cell.cells[starts] + bonds[:, None, 2:])
    cosines = (state.directions[starts] * ends).sum(axis=-1).ravel()
    return np.asarray((cosines[:, None] ** np.arange(1, 5)).sum(axis=0) / max(len(cosines), 1))


def _separate_parts(search: Search, dimension: int) -> str | None:
    """What the spins fall apart into, in a structure that is periodic in `dimension` directions."""
    loops = search.cells.loops
    rank = int(np.linalg.matrix_rank(loops)) if len(loops) else 0
    if rank < dimension:
        return ("clusters", "chains", "layers")[rank]
    # The loops span a sublattice, whose index counts the nets that pass through each other.
    minors = np.cross(loops[:, None], loops) if rank == 2 else None
    nets = cell_count(hermite(loops)) if minors is None else np.gcd.reduce(minors, axis=None)
    return "sublattices" if nets > 1 or not networkx.is_connected(search.cells.graph) else None


def degeneracy_notes(search: Search, state: State, axes: Floats, dimension: int) -> Iterator[Note]:
    """Why `state` is only one of several. `axes` are its `free_axes`."""
    if parts := _separate_parts(search, dimension):
        message = (
            f"No term couples the {parts} to each other. The model does not fix how they are "
            "arranged, so neither k, the net moment nor the group of the whole is a prediction."
        )
        yield Note("uncoupled-parts", message)
    if len(axes):
        axis = ", ".join(f"{x:.3g}" for x in main_axis(axes[:1]).round(3) + 0.0)
        message = (
            f"All spins can turn together about {'any axis' if len(axes) > 1 else f'({axis})'} at "
            "no cost. Their directions and the group are those of one of these degenerate states."
        )
        yield Note("free-rotation", message)
    own = _angles(search, state)
    equal = (each for each in search.found if each.energy <= state.energy + 10 * search.slack)
    is_soft = search.mode and search.mode.is_degenerate and search.is_proven(state)
    if is_soft or any(np.abs(_angles(search, each) - own).max() > 2e-3 for each in equal):
        cause = "The lowest band of J(q) is flat. " if search.mode and search.mode.is_flat else ""
        message = (
            f"{cause}States that symmetry does not relate are degenerate with this one. Terms that "
            "the model lacks, or fluctuations, choose among them."
        )
        yield Note("degenerate-state", message)
