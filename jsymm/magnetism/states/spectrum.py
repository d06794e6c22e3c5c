"""J(q): the quadratic part of a model, for unit vectors, in the primitive cell.

E = Σ_q n(q)† J(q) n(q), with J(q)_ij = ½ Σ_R S_i S_j J_ij(R) exp(i q·R) over both directions of
each bond, plus S² A on the diagonal. An eigenvalue is an energy per spin.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jsymm.arrays import IDENTITY, Floats, Ints, block_of_cells, inverse, nearest_integers, norms
from jsymm.clusters.action import bond_vectors
from jsymm.errors import JsymmError
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.structure.geometry import reduction
from jsymm.symmetry.symmetry import Symmetry

MAX_MODES = 300
_BATCH = 2_000_000
_CODES = 30_240  # a multiple of the number of points along any side of the grid


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Bond b joins the spins `ends[b]`, across the lattice vector `steps[b]`.

    `couplings` and `on_site` are 3×3 for each bond and spin, or 1×1 where all are isotropic.
    """

    lattice: Floats
    ends: Ints
    steps: Floats
    vectors: Floats
    couplings: Floats
    on_site: Floats

    @cached_property
    def reciprocal(self) -> Floats:
        return 2 * np.pi * inverse(self.lattice).T

    @cached_property
    def halves(self) -> Floats:
        """The eight wavevectors at which a state can be collinear."""
        return block_of_cells((2, 2, 2)) / 2 @ self.reciprocal

    @cached_property
    def scale(self) -> float:
        return float(np.abs(self.couplings).sum() / len(self.on_site))

    @cached_property
    def incidence(self) -> Floats:
        """(bonds, spins): +1 at a bond's end and −1 at its start."""
        units = np.eye(len(self.on_site))
        incidence: Floats = units[self.ends[:, 1]] - units[self.ends[:, 0]]
        return incidence

    @cached_property
    def connected(self) -> Floats:
        """Orthonormal rows: the directions in which the bonds lead on without end."""
        loops = self.steps - self.incidence @ np.linalg.lstsq(self.incidence, self.steps)[0]
        sizes, axes = np.linalg.eigh(loops.T @ loops)
        return np.asarray(axes.T[sizes > 1e-8], dtype=float)

    @cached_property
    def _blocks(self) -> tuple[Floats, Floats]:
        """The distinct lattice vectors, and a matrix for each."""
        steps, which = np.unique(self.steps.round(11) + 0.0, axis=0, return_inverse=True)
        count, width = self.on_site.shape[:2]
        blocks = np.zeros((len(steps), count, count, width, width))
        np.add.at(blocks, (which.ravel(), self.ends[:, 0], self.ends[:, 1]), self.couplings / 2)
        return steps, blocks.swapaxes(2, 3).reshape(len(steps), count * width, -1)

    @cached_property
    def _diagonal(self) -> Floats:
        blocks = np.einsum("ij,iab->iajb", np.eye(len(self.on_site)), self.on_site)
        return np.asarray(blocks.reshape(self._blocks[1].shape[1:]))

    def matrices(self, wavevectors: Floats) -> Any:
        steps, blocks = self._blocks
        half = np.tensordot(np.exp(1j * wavevectors @ steps.T), blocks, 1)
        return half + half.conj().swapaxes(-1, -2) + self._diagonal

    def eigenvalues(self, wavevectors: Floats) -> Floats:
        """(wavevectors, modes), in ascending order."""
        parts = np.array_split(wavevectors, 1 + len(wavevectors) * self._diagonal.size // _BATCH)
        return np.concatenate([np.linalg.eigvalsh(self.matrices(part)) for part in parts])

    @property
    def is_small(self) -> bool:
        """Whether J(q) is so small that many more points can be afforded."""
        return self.on_site[:, 0].size <= 48

    def lowest_on_grid(self, rotations: Floats) -> Floats:
        """The lowest eigenvalue on `grid`, computed once for each set of equivalent points."""
        images = self.grid @ np.vstack([rotations, -rotations]).mT @ self.lattice.T / (2 * np.pi)
        codes = (nearest_integers(images * _CODES) % _CODES) @ _CODES ** np.arange(3)
        _, first, which = np.unique(codes.min(axis=0), return_index=True, return_inverse=True)
        return np.asarray(self.eigenvalues(self.grid[first])[which.ravel(), 0])

    def softest(self, wavevector: Floats) -> tuple[float, Any]:
        """The lowest eigenvalue, and its eigenvector."""
        from scipy.linalg import eigh

        values, modes = eigh(self.matrices(wavevector), subset_by_index=(0, 0), check_finite=False)
        return float(values[0]), modes[:, 0]

    def lowest(self, wavevector: Floats) -> tuple[float, Floats]:
        """The lowest eigenvalue, and its gradient."""
        (energy, mode), (steps, blocks) = self.softest(wavevector), self._blocks
        parts = (blocks @ mode) @ mode.conj() * np.exp(1j * steps @ wavevector)
        return energy, -2 * parts.imag @ steps

    @cached_property
    def grid(self) -> Floats:
        """Half the zone, with several points in each period of the longest bond's phase."""
        periods = np.abs(self.vectors @ self.reciprocal.T).max(axis=0) / (2 * np.pi)
        counts = 6 * np.ceil(np.minimum(1.5 * periods + 0.3, 8)).astype(int)
        while counts.max() > 6 and counts.prod() * len(self._diagonal) ** 2 > 4e7:
            counts[counts.argmax()] -= 6
        if not self.is_small:  # a cell that is much longer than its bonds has smooth bands
            counts[periods < 0.45] = 4
        counts[norms(self.lattice @ self.connected.T) < 1e-8] = 1
        points = block_of_cells((counts[0] // 2 + 1, *counts[1:])) / counts
        grid: Floats = (points - np.rint(points)) @ self.reciprocal
        return grid


def spectrum_of(
    terms: Hamiltonian, symmetry: Symmetry, quantum: bool = False, share: float = 1.0
) -> Spectrum:
    """J(q) of the quadratic terms, with `share` of the single-ion anisotropy.

    With `quantum`, S² becomes S(S+1) in exchange, and S(S+1) − 3/4 in the anisotropy.
    """
    classes, first = terms.primitive_spins(symmetry)
    kept, rows = terms.folded(terms.bonds, symmetry)
    squares = (terms.spins * (terms.spins + quantum))[first, None, None]
    couplings = terms.exchange[kept] * np.sqrt(squares[rows[:, :2]].prod(axis=1))
    on_site = share * terms.anisotropy[first] * np.maximum(squares - 0.75 * quantum, 0)
    anisotropic = couplings - couplings[:, :1, :1] * IDENTITY
    if max(np.abs(anisotropic).max(), np.abs(on_site).max()) < 1e-13 * np.abs(couplings).max():
        couplings, on_site = couplings[:, :1, :1], on_site[:, :1, :1]
    if on_site[:, 0].size > MAX_MODES:
        raise JsymmError(
            f"the primitive cell has {len(classes)} spins. A prediction takes {MAX_MODES // 3}, or "
            f"{MAX_MODES} if all terms are isotropic. Export the model to a spin code.",
            "too-large",
        )
    lattice = symmetry.ideal_lattice @ symmetry.frame.rotation
    return Spectrum(
        reduction(lattice) @ lattice,
        rows[:, :2],
        rows[:, 2:] @ lattice,
        bond_vectors(lattice, symmetry.positions[classes], rows),
        couplings,
        on_site,
    )
