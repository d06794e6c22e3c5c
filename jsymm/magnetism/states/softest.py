"""The softest mode of J(q), and whether spins of fixed length can take its shape."""

from typing import Any, NamedTuple

import numpy as np

from jsymm.arrays import Floats, cells_around, least, norms
from jsymm.magnetism.states.spectrum import Spectrum

# Energies closer than this, relative to the exchange, are the same.
SAME_ENERGY = 1e-11
_STARTS = 10
_NEAR_CELLS = cells_around((3, 3, 3))


class Mode(NamedTuple):
    wavevector: Floats
    energy: float
    is_flat: bool
    is_degenerate: bool  # wavevectors of other lengths have this energy too
    minima: tuple[Floats, ...] = ()  # the distinct local minima that were found, the lowest first


def shortest_equivalents(spectrum: Spectrum, wavevector: Floats, rotations: Floats) -> Floats:
    """The shortest wavevectors that the lattice and the point group make equivalent to this one.

    A component along which no bond leads changes nothing, and is dropped.
    """
    cells = _NEAR_CELLS - np.rint(spectrum.lattice @ wavevector / (2 * np.pi))
    options = (wavevector + cells @ spectrum.reciprocal) @ spectrum.connected.T @ spectrum.connected
    star = rotations @ options[norms(options).argmin()]
    return np.vstack([star, -star])


def softest_mode(spectrum: Spectrum, rotations: Floats) -> Mode:
    """The lowest eigenvalue of J(q), by descent from a grid. `rotations` is the point group."""
    energies = spectrum.lowest_on_grid(rotations)
    slack = SAME_ENERGY * spectrum.scale
    if np.ptp(energies) < 100 * slack:
        return Mode(np.zeros(3), float(energies[0]), True, True)
    ties = np.flatnonzero(energies < energies.min() + slack)
    sampled = ties[:: 1 + len(ties) // 50]
    found = [(float(energies[k]), spectrum.grid[k]) for k in sampled]
    # Equivalent points have one energy, and need one descent.
    starts = np.unique(np.rint(energies / (1e3 * slack)), return_index=True)[1]
    starts = starts[: _STARTS if spectrum.is_small else 3]
    # A symmetric point is level even where it is no minimum, so start beside it.
    starts = np.append(starts, [starts[0]] * (3 if spectrum.is_small else 1))
    nudges = np.random.default_rng(0).normal(size=(len(starts), 3)) / 100 @ spectrum.reciprocal
    for start in spectrum.grid[starts] + nudges:
        found.append(_descent(spectrum, start))
    lowest = min(energy for energy, _ in found)
    on_grid = energies.min() < lowest + slack / 100
    best = [shortest_equivalents(spectrum, q, rotations) for e, q in found if e < lowest + slack]
    lengths = np.array([norms(star[0]) for star in best])
    # A symmetric point is exact, where a descent only comes close.
    if on_grid:
        star = best[lengths[: len(sampled)].argmin()]
    else:
        exact = _levelled(spectrum, *min(found, key=lambda each: each[0]))
        star = shortest_equivalents(spectrum, exact, rotations)
    chosen = star[least(-star, 1e-7)[0]].round(12) + 0.0
    ends = found[len(sampled) :]
    distinct = np.unique(np.rint([e / (1e3 * slack) for e, _ in ends]), return_index=True)[1]
    is_degenerate = bool(np.ptp(lengths) > 0.02 * lengths.max() + 2e-3)
    return Mode(chosen, lowest, False, is_degenerate, tuple(ends[k][1] for k in distinct))


def softest_near(spectrum: Spectrum, rotations: Floats, similar: Mode) -> Floats:
    """The softest wavevector. In a large cell it is sought only from the minima of a like model."""
    if spectrum.is_small or not similar.minima:
        return softest_mode(spectrum, rotations).wavevector
    return min((_descent(spectrum, q) for q in similar.minima), key=lambda each: each[0])[1]


def _descent(spectrum: Spectrum, start: Floats) -> tuple[float, Floats]:
    """The local minimum of the lowest eigenvalue that lies downhill of `start`, and its q."""
    from scipy.optimize import minimize

    axes = spectrum.connected / norms(spectrum.vectors).mean()

    def height_and_slope(step: Floats) -> tuple[float, Floats]:
        energy, gradient = spectrum.lowest(start + step @ axes)
        return energy / spectrum.scale, axes @ gradient / spectrum.scale

    found = minimize(height_and_slope, np.zeros(len(axes)), jac=True, tol=1e-7)
    return found.fun * spectrum.scale, start + found.x @ axes


def _levelled(spectrum: Spectrum, energy: float, near: Floats) -> Floats:
    """The q of a minimum from its slope, since near it the energy changes by less than rounding."""
    from scipy.optimize import root

    axes = spectrum.connected
    level = (
        near + root(lambda x: axes @ spectrum.lowest(near + x @ axes)[1], 0 * axes[:, 0]).x @ axes
    )
    return level if spectrum.lowest(level)[0] < energy + 1e-14 * spectrum.scale else near


def least_length_variation(spectrum: Spectrum, wavevector: Floats) -> float:
    """The least that |n|² must differ from 1 for n = Re(v exp(i q·R)) of the lowest modes."""
    from scipy.optimize import least_squares

    values, modes = np.linalg.eigh(spectrum.matrices(wavevector))
    modes = modes[:, values < values[0] + 1e-7 * spectrum.scale]
    count = len(spectrum.on_site)
    modes = np.kron(modes, np.eye(3 // spectrum.on_site.shape[1])).reshape(count, 3, -1)
    states = np.concatenate([modes, 1j * modes], axis=2)
    phases = _phases(spectrum, wavevector)
    shapes = np.multiply.outer(phases, states).real.reshape(len(phases) * count, 3, -1)

    def excess(weights: Floats) -> Any:
        return ((shapes @ weights) ** 2).sum(axis=1) - 1

    def slopes(weights: Floats) -> Any:
        return 2 * np.einsum("sa,sak->sk", shapes @ weights, shapes)

    tries = []
    for start in np.random.default_rng(0).normal(size=(4, shapes.shape[2])):
        found = least_squares(excess, start, slopes, xtol=1e-12, ftol=1e-12, gtol=1e-12).x
        tries.append(float(np.abs(excess(found)).max()))
        if tries[-1] < 1e-6:
            break
    return min(tries)


def _phases(spectrum: Spectrum, wavevector: Floats) -> Any:
    """exp(i q·R) over the lattice, up to sign. Three values stand for any larger number."""
    steps = _NEAR_CELLS @ spectrum.lattice
    along = steps @ spectrum.connected.T @ spectrum.connected
    turns = steps[norms(steps - along) < 1e-6] @ wavevector / np.pi
    count = next((n for n in (1, 2) if np.abs(n * turns - np.rint(n * turns)).max() < 1e-5), 3)
    return np.exp(1j * np.pi * np.arange(count) / count)
