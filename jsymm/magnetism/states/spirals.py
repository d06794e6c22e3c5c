"""Flat and conical spirals of any wavevector.

The energy and its gradient on the spins come from the linear map. The slope in the wavevector and
in the axis is taken by differences.
"""

from typing import Any

import numpy as np

from jsymm.arrays import IDENTITY, Floats, norms, unit
from jsymm.magnetism.states.landscape import PRIMITIVE, SpinLattice, State, Winding, descended
from jsymm.magnetism.states.spectrum import Spectrum
from jsymm.model.linear import Spirals, across

_STEP = 1e-5
_TRIED = 3


class SpiralLandscape:
    """The spirals of a model, in its primitive cell."""

    def __init__(self, model: SpinLattice, spectrum: Spectrum) -> None:
        self._model, self._spectrum = model, spectrum
        self._linear = model.linear_map(PRIMITIVE, 1, 2, 4, 6)

    def _spirals(self, wavevectors: Floats, axes: Floats) -> Spirals:
        return Spirals(wavevectors @ self._model.lattice.T / (2 * np.pi), axes)

    def relaxed(self, directions: Floats, spiral: Winding, steps: int) -> State:
        """The spiral downhill of this one."""
        moves = self._spectrum.connected / norms(self._spectrum.vectors).mean()
        count, scale = len(moves) + 3, self._model.scale
        shifts = _STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])

        def height(flat: Floats) -> tuple[float, Floats]:
            free, varied = flat[count:].reshape(-1, 3), flat[:count] + shifts
            spins = np.tile(unit(free), (len(shifts), 1, 1))
            wavevectors = spiral.wavevector + varied[:, 3:] @ moves
            spirals = self._spirals(wavevectors, unit(varied[:, :3]))
            energies = self._linear.energies(spins, spirals)[:, 0]
            unshifted = Spirals(spirals.wavevectors[:1], spirals.axes[:1])
            gradient = self._linear.gradients(spins[:1], unshifted)[0, ..., 0]
            slopes = np.subtract(*energies[1:].reshape(2, -1)) / (2 * _STEP)
            turning = across(gradient, spins[0]) / norms(free)[:, None]
            return energies[0] / scale, np.append(slopes, turning) / scale

        start = np.concatenate([spiral.axis, np.zeros(len(moves)), directions.ravel()])
        end = descended(height, start, steps)
        found = Winding(spiral.wavevector + end[3:count] @ moves, unit(end[:3]))
        energy = float(height(end)[0] * scale / len(directions))
        return State(energy, PRIMITIVE, unit(end[count:].reshape(-1, 3)), found)

    def lowest(self, star: Floats, rng: np.random.Generator) -> State:
        """The lowest spiral that is found near these equivalent wavevectors."""
        pull = self._model.field.sum(axis=0)
        if pull.any():  # only a field tells the arms apart
            star = star[np.unique(np.abs(star @ unit(pull)).round(6), return_index=True)[1]]
        starts = [
            (self._flat(wavevector, axis), Winding(wavevector, axis))
            for wavevector in (star if pull.any() else star[:1])
            for axis in self._axes(wavevector, pull)
        ]
        spins, windings = map(np.array, zip(*starts, strict=True))
        heights = self._linear.energies(spins, self._spirals(*windings.swapaxes(0, 1)))[:, 0]
        order = np.argsort(np.round(np.divide(heights, self._model.scale), 9), kind="stable")
        tried = [starts[k] for k in order[:_TRIED]]
        if pull.any():  # a flat spiral does not feel that a cone about the field is lower
            tried += [starts[k] for k in order if abs(starts[k][1].axis @ unit(pull)) > 0.999][:2]
        found = [self.relaxed(n + rng.normal(size=n.shape) / 20, spiral, 60) for n, spiral in tried]
        return min(found, key=lambda state: state.energy)

    def _axes(self, wavevector: Floats, pull: Floats) -> Floats:
        """Axes to try, in both senses: the softest mode's own, the field, q, x, y and z."""
        options = [pull, wavevector, *IDENTITY]
        if self._spectrum.on_site.shape[1] == 3:
            mode = self._spectrum.softest(wavevector)[1].reshape(-1, 3)
            options.insert(0, np.cross(mode.imag, mode.real).sum(axis=0))
        axes = unit(np.array([each for each in options if norms(each) > 1e-9]))
        return np.vstack([axes, -axes])

    def _flat(self, wavevector: Floats, axis: Floats) -> Floats:
        """Spins across `axis`, with the phases of the softest mode that turns about it."""
        first = np.linalg.svd(axis[None])[2][1]
        circle = first - 1j * np.cross(axis, first)
        matrix: Any = self._spectrum.matrices(wavevector)
        if (count := len(self._model.classes)) < len(matrix):
            matrix = np.einsum(
                "a,iajb,b->ij", circle.conj(), matrix.reshape(count, 3, count, 3), circle
            )
        phases = np.angle(np.linalg.eigh(matrix)[1][:, 0])
        return np.asarray(np.outer(np.exp(1j * phases), circle).real)
