"""What a model's numbers imply: the softest mode, temperatures, and the continuum's constants."""

from dataclasses import dataclass, replace

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import IDENTITY, Floats, FrozenArrays, norms
from jsymm.errors import JsymmError, Note
from jsymm.magnetism.orders.operations import point_group
from jsymm.magnetism.states.long_waves import Micromagnetics, long_wave_limit
from jsymm.magnetism.states.softest import (
    Mode,
    least_length_variation,
    shortest_equivalents,
    softest_mode,
    softest_near,
)
from jsymm.magnetism.states.spectrum import Spectrum, spectrum_of
from jsymm.magnetism.states.threads import one_thread
from jsymm.model.hamiltonian import MEV_PER_UNIT, Hamiltonian
from jsymm.structure.geometry import heights, volume
from jsymm.structure.slab import vacuum_axis

_KELVIN = -2 / 3 / MEV_PER_UNIT["K"]
# Thermal averages weaken the single-ion anisotropy by this factor, to first order in it.
_THERMAL_SHARE = 0.6
_FIXED_LENGTH = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Implications(FrozenArrays):
    """What follows from the quadratic terms of a model. Vectors are in the input's frame."""

    wavevector: Floats
    """The softest mode of J(q): Cartesian, in Å⁻¹ with the 2π, the shortest of its equivalents."""
    energy: float
    """Of that mode, in meV per spin. No state of the quadratic terms lies lower."""
    length_variation: float
    """How far |n|² must differ from 1 in a state of that one wavevector."""
    flat_band: bool
    """Whether the lowest eigenvalue is the same at every wavevector."""
    curie_weiss_temperature: float
    """Of a powder, in K, for classical spins. It is negative for an antiferromagnet."""
    mean_field_temperature: float
    """In K, for classical spins. The real ordering temperature is lower."""
    quantum_temperatures: tuple[float, float]
    """The same two, with S(S+1) in place of S²."""
    continuum: Micromagnetics | None
    """None, with a note, where the order is not nearly collinear."""
    mode_notes: tuple[Note, ...]
    _spectrum: Spectrum
    _mode: Mode
    _thermal_wavevectors: list[Floats]

    @property
    def has_even_mode(self) -> bool:
        """Whether spins of fixed length can reach the mode with its one wavevector."""
        return self.length_variation < _FIXED_LENGTH


@one_thread()
def implications(
    analysis: AllowedTerms, terms: Hamiltonian, near: Implications | None = None
) -> Implications:
    """The softest mode, the temperatures and the continuum of the model `terms`.

    `near` is the result for almost the same terms. Its wavevectors are kept, which changes the
    energies at these minima only in second order.
    """
    if not len(terms.bonds):
        raise JsymmError("every exchange parameter is 0. Give the model values.", "no-values")
    symmetry = analysis.axes.symmetry
    rotations, spectrum = point_group(symmetry), spectrum_of(terms, symmetry)
    if near:
        mode = Mode(near.wavevector, spectrum.lowest(near.wavevector)[0], near.flat_band, False)
    else:
        mode = softest_mode(spectrum, rotations)
    variation = near.length_variation if near else least_length_variation(spectrum, mode.wavevector)
    notes = _mode_notes(spectrum, mode, variation) + _left_out(terms)

    first = terms.primitive_spins(symmetry)[1]
    spins, temperatures, wavevectors = terms.spins[first], [], []
    for quantum in (False, True):
        thermal = spectrum_of(terms, symmetry, quantum, _THERMAL_SHARE)
        lengths = np.sqrt(spins * (spins + quantum))
        is_scaled = not spectrum.on_site.any() and not (quantum and np.ptp(spins))
        if near or is_scaled:
            wavevector = near._thermal_wavevectors[quantum] if near else mode.wavevector
        else:
            wavevector = softest_near(thermal, rotations, mode)
        wavevectors.append(wavevector)
        moments = terms.g[first].swapaxes(1, 2) * lengths[:, None, None]
        temperatures.append(
            (_curie_weiss(thermal, moments), _KELVIN * thermal.lowest(wavevector)[0])
        )

    continuum = None
    try:
        if mode.is_flat:
            raise JsymmError("A flat band selects no order, so there are no A and D.")
        size = abs(volume(terms.cell)) / symmetry.unfolding.index
        continuum = long_wave_limit(spectrum, mode.wavevector, spins, size)
        short = shortest_equivalents(spectrum, continuum.wavevector, IDENTITY[None])[0]
        continuum = replace(continuum, wavevector=short.round(12) + 0.0)
        notes += _continuum_notes(analysis, spectrum, continuum)
    except JsymmError as cause:
        notes.append(Note("no-continuum", str(cause)))
    return Implications(
        wavevector=mode.wavevector,
        energy=mode.energy,
        length_variation=variation,
        flat_band=mode.is_flat,
        curie_weiss_temperature=temperatures[0][0],
        mean_field_temperature=temperatures[0][1],
        quantum_temperatures=temperatures[1],
        continuum=continuum,
        mode_notes=tuple(notes),
        _spectrum=spectrum,
        _mode=mode,
        _thermal_wavevectors=wavevectors,
    )


def _curie_weiss(spectrum: Spectrum, moments: Floats) -> float:
    """`moments` (spins, 3, 3) takes a field to its pull on each unit vector."""
    pulls = moments.reshape(-1, 3) if moments.any() else np.tile(IDENTITY, (len(moments), 1))
    matrix = np.kron(spectrum.matrices(np.zeros(3)).real, np.eye(3 // spectrum.on_site.shape[1]))
    return float(_KELVIN * np.trace(pulls.T @ matrix @ pulls) / (pulls**2).sum())


def _mode_notes(spectrum: Spectrum, mode: Mode, variation: float) -> list[Note]:
    notes = []
    if mode.is_flat:
        message = (
            "The lowest band is flat: these terms select no wavevector, and may give no order."
        )
        notes.append(Note("flat-band", message))
    elif mode.is_degenerate:
        message = (
            "Wavevectors that symmetry does not relate are just as soft. One of them is given."
        )
        notes.append(Note("degenerate-mode", message))
    if variation >= _FIXED_LENGTH:
        message = (
            f"In the softest mode the squared lengths of the spins vary by {variation:.2%}, so its "
            "energy is only a lower bound for the quadratic terms."
        )
        notes.append(Note("length-varies", message))
    if (count := len(spectrum.connected)) < 3:
        message = (
            f"The bonds form separate {('clusters', 'chains', 'layers')[count]}. Fluctuations then "
            "lower the ordering temperature far below that of mean field, or to 0."
        )
        notes.append(Note("low-dimensional", message))
    return notes


def _left_out(terms: Hamiltonian) -> list[Note]:
    present = {
        "the terms of degree four on clusters": len(terms.scalar) or len(terms.quartic.rows),
        **{f"the Stevens terms of rank {k}": each.any() for k, each in terms.stevens.items()},
        "the magnetic field": terms.field.any(),
    }
    names = ", ".join(name for name, is_set in present.items() if is_set)
    return (
        [Note("terms-left-out", f"Only the ground state takes account of {names}.")]
        if names
        else []
    )


def _continuum_notes(
    analysis: AllowedTerms, spectrum: Spectrum, found: Micromagnetics
) -> list[Note]:
    notes = []
    symmetric = spectrum.couplings + spectrum.couplings.swapaxes(1, 2)
    rest = symmetric - symmetric[:, :1, :1] * np.eye(symmetric.shape[1])
    if spectrum.on_site.any() or norms(rest).max() > 1e-10 * spectrum.scale:
        message = (
            "A, D and the period leave out single-ion anisotropy and anisotropic symmetric "
            "exchange, which can lengthen a spiral or unwind it."
        )
        notes.append(Note("terms-left-out", message))
    if (axis := vacuum_axis(analysis.structure)) is not None:
        height = heights(analysis.structure.cell)[axis]
        message = (
            f"A and D are per volume of a cell {height:.4g} Å high, with its vacuum. For a film of "
            f"thickness t, multiply them by {height:.4g} Å / t."
        )
        notes.append(Note("layer-volume", message))
    return notes
