"""The stiffness and spiralization of a collinear order, with the sublattices relaxed.

Turn spin i about an axis a by q·r_i + u_i. With w = −σσ S S J and d = σσ S S D on each bond, where
σ = ±1 is the order, the energy rises by Σ w φ²/2 + d_a φ, with φ = q·r + u_j − u_i. The best u
replaces each bond vector r by a relaxed one ρ: A = Σ w ρρ / 2V and D = Σ ρ d / V.
"""

from dataclasses import dataclass, replace

import numpy as np

from jsymm.arrays import IDENTITY, Floats, FrozenArrays, norms
from jsymm.errors import JsymmError
from jsymm.magnetism.states.spectrum import Spectrum
from jsymm.model.hamiltonian import JOULES_PER_MEV
from jsymm.tensors.exchange import dm_vectors

# In radians between neighbours, and as a ratio to the isotropic exchange.
_NEARLY_COLLINEAR = 0.6


@dataclass(frozen=True, eq=False)
class Micromagnetics(FrozenArrays):
    """The constants of E/V = Σ A_μν ∂_μ m·∂_ν m + Σ D_μa (m × ∂_μ m)_a, in the input's frame."""

    order: str
    """ferromagnet, ferrimagnet or antiferromagnet. For the last, m is the Néel vector."""
    wavevector: Floats
    """Of that order, in Å⁻¹."""
    stiffness: Floats
    """A, in meV/Å."""
    spiralization: Floats
    """D, in meV/Å². The row is the direction of the derivative."""
    spiral: Floats
    """The wavevector of the best spiral in m, in Å⁻¹. It is 0 if D is."""

    @property
    def period(self) -> float | None:
        """Of the spiral, in Å."""
        return 2 * np.pi / float(norms(self.spiral)) if self.spiral.any() else None

    @property
    def stiffness_si(self) -> Floats:
        """A, in J/m."""
        return self.stiffness * JOULES_PER_MEV * 1e10

    @property
    def spiralization_si(self) -> Floats:
        """D, in J/m²."""
        return self.spiralization * JOULES_PER_MEV * 1e20


def _not_collinear(cause: str) -> JsymmError:
    return JsymmError(f"The order is not nearly collinear, so it has no A and D: {cause}.")


def _collinear_order(spectrum: Spectrum, exchange: Floats, near: Floats) -> tuple[Floats, Floats]:
    """The wavevector and the signs of a collinear ground state of the isotropic exchange.

    A state whose energy rises for small tilts at every q is such a ground state.
    """
    count = len(spectrum.on_site)
    scalar = replace(spectrum, couplings=exchange[:, None, None], on_site=np.zeros((count, 1, 1)))
    halves = spectrum.halves
    # Of equivalent domains, that of the softest mode comes first.
    halves = halves[
        np.argsort(-np.cos((halves - near) @ spectrum.steps.T).sum(axis=1).round(6), kind="stable")
    ]
    generic = np.random.default_rng(0).uniform(1, 2, count)
    for wavevector in halves:
        matrix = scalar.matrices(wavevector).real
        values, modes = np.linalg.eigh(matrix)
        softest = modes[:, values < values[0] + 1e-9 * spectrum.scale]
        signs = np.where(softest @ (generic @ softest) < 0, -1.0, 1.0)
        # Unequal sublattices can give the mode a wrong sign on a weakly held site.
        while (
            fields := signs * ((matrix - np.diag(matrix.diagonal())) @ signs)
        ).max() > 1e-9 * spectrum.scale:
            signs[fields.argmax()] *= -1
        tilts = replace(scalar, on_site=-(signs * (matrix @ signs))[:, None, None])
        # An instability can be narrower than the grid. It then lies near the softest mode.
        points = halves, near[None], spectrum.grid
        if all(tilts.eigenvalues(q).min() > -1e-9 * spectrum.scale for q in points):
            return wavevector, signs
    raise _not_collinear("the isotropic exchange is frustrated")


def long_wave_limit(
    spectrum: Spectrum, near: Floats, spins: Floats, volume: float
) -> Micromagnetics:
    """Raises where there is none. `near` is the softest mode, and `volume` that of the lattice."""
    couplings = spectrum.couplings * (IDENTITY if spectrum.couplings.shape[1] == 1 else 1.0)
    exchange = np.trace(couplings, axis1=1, axis2=2) / 3
    symmetric = (couplings + couplings.swapaxes(1, 2)) / 2 - exchange[:, None, None] * IDENTITY
    if (
        np.abs(np.linalg.eigvalsh(symmetric)).max(axis=1).sum()
        >= _NEARLY_COLLINEAR * np.abs(exchange).sum()
    ):
        raise _not_collinear("the isotropic exchange does not dominate")
    wavevector, signs = _collinear_order(spectrum, exchange, near)
    parallel = signs[spectrum.ends].prod(axis=1) * np.rint(np.cos(spectrum.steps @ wavevector))
    weights, dm = -parallel * exchange, parallel[:, None] * dm_vectors(couplings)
    incidence = spectrum.incidence
    hessian = incidence.T @ (weights[:, None] * incidence)
    response = incidence @ np.linalg.pinv(hessian, 1e-10, hermitian=True)
    relaxed = spectrum.vectors - response @ (incidence.T @ (weights[:, None] * spectrum.vectors))
    if np.abs(incidence.T @ (weights[:, None] * relaxed)).max() > 1e-7 * spectrum.scale:
        raise _not_collinear("its sublattices can turn freely, and a spiral gains from that")
    stiffness = relaxed.T @ (weights[:, None] * relaxed) / (2 * volume)
    spiralization = relaxed.T @ dm / volume
    noise = 1e-11 * spectrum.scale / volume
    for tensor in (stiffness, spiralization):
        tensor[np.abs(tensor) < noise] = 0.0

    axes = spectrum.connected
    if not len(axes) or np.linalg.eigvalsh(axes @ stiffness @ axes.T).min() < 1e3 * noise:
        raise _not_collinear("in some direction the exchange gives it no stiffness")
    pitches = -axes.T @ np.linalg.solve(axes @ stiffness @ axes.T, axes @ spiralization) / 2
    spiral = pitches @ np.linalg.eigh(spiralization.T @ pitches)[1][:, 0]
    canting = response @ (incidence.T @ dm)
    unbalanced = incidence.T @ (dm - weights[:, None] * canting)
    angles = np.abs(relaxed @ spiral) + norms(canting)
    strong = np.abs(weights) >= np.abs(weights).max() / 2
    if angles[strong].max() > _NEARLY_COLLINEAR or np.abs(unbalanced).max() > 1e-8 * spectrum.scale:
        raise _not_collinear("the DM terms turn neighbours far against each other")
    is_staggered = np.abs(np.sin(spectrum.lattice @ wavevector / 2)).max() > 0.5
    order = "antiferromagnet" if is_staggered or abs(signs @ spins) < 1e-9 else "ferrimagnet"
    order = "ferromagnet" if (parallel > 0).all() else order
    return Micromagnetics(order, wavevector + 0.0, stiffness, spiralization, spiral + 0.0)
