"""The energy of a supercell as a linear function of the parameters.

In a supercell, a bond and its periodic images join the same two spins, so only the sum of their
matrices counts. A bond from a spin to itself acts as single-ion anisotropy, and its trace as a
constant. Parameters can be told apart if these folded matrices are linearly independent.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jsymm.arrays import Floats, Ints, Mask, nearest_integers
from jsymm.clusters.action import reverse, to_primitive
from jsymm.errors import JsymmError
from jsymm.model.linear import LinearMap, Products
from jsymm.model.spin_model import SpinModel
from jsymm.structure.geometry import cell_count
from jsymm.symmetry.unfolding import Unfolding
from jsymm.tensors.exchange import SYMMETRIC_UNITS, as_matrices

MAX_PARAMETERS = 600


class Block(NamedTuple):
    """An orbit in the primitive cell, with its starting bond or site first."""

    title: str
    names: tuple[str, ...]
    bonds: Ints  # a site is a bond to itself
    basis: Floats  # (bonds, parameters, 3, 3), in the input's frame and for unit spins


@dataclass(frozen=True)
class Couplings:
    """The orbits of bonds, and then those of sites."""

    blocks: tuple[Block, ...]

    @property
    def names(self) -> list[str]:
        return [f"{name} of {block.title}" for block in self.blocks for name in block.names]

    @cached_property
    def both_ways(self) -> Ints:
        """All bonds, and then their reverses."""
        bonds = np.vstack([block.bonds for block in self.blocks])
        return np.vstack([bonds, reverse(bonds)])

    def split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([len(block.names) for block in self.blocks])[:-1])

    def design(self, supercell: Unfolding, directions: Floats) -> Floats:
        """(runs, parameters) for directions (runs, atoms of the supercell, 3)."""
        blocks = [[Products(block.bonds, block.basis)] for block in self.blocks]
        return LinearMap(blocks, supercell).energies(directions)

    def _classes(self, matrix: Ints) -> tuple[Ints, Ints, Mask]:
        """The pair of spins that each of `both_ways` joins."""
        both, index = self.both_ways, cell_count(matrix)
        residues = (
            both[:, 2:] @ nearest_integers(np.linalg.inv(matrix).astype(float) * index) % index
        )
        keys = (
            both[:, 0] * (both[:, :2].max() + 1) + both[:, 1]
        ) * index**3 + residues @ index ** np.arange(3)
        _, classes, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return classes, counts, (both[:, 0] == both[:, 1]) & ~residues.any(axis=1)

    def isolates_pairs(self, matrix: Ints) -> bool:
        """Whether no two spins are joined twice, and none to itself, as four states need."""
        classes, counts, on_site = self._classes(matrix)
        both = self.both_ways
        is_site = (both[:, 0] == both[:, 1]) & ~both[:, 2:].any(axis=1)
        return bool((is_site | ((counts[classes] == 1) & ~on_site)).all())

    def confusions(self, matrix: Ints) -> Floats:
        """Rows of parameter changes that leave every energy of this supercell as it is."""
        classes, counts, on_site = self._classes(matrix)
        folded = np.zeros((len(self.names), len(counts), 3, 3))
        forward, backward = classes.reshape(2, -1)
        row = column = 0
        for block in self.blocks:
            rows, own = (
                slice(row, row + len(block.bonds)),
                folded[column : column + len(block.names)],
            )
            np.add.at(own.swapaxes(0, 1), forward[rows], block.basis)
            np.add.at(own.swapaxes(0, 1), backward[rows], block.basis.swapaxes(2, 3))
            row, column = rows.stop, column + len(block.names)
        selves = np.unique(classes[on_site])
        folded[:, selves] -= (
            np.trace(folded[:, selves], axis1=2, axis2=3)[..., None, None] * np.eye(3) / 3
        )
        flat = folded.reshape(len(folded), -1)
        values, vectors = np.linalg.eigh(flat @ flat.T)
        largest = max(np.abs(block.basis).max(initial=0.0) for block in self.blocks)
        null: Floats = vectors[:, values < 1e-9 * largest**2].T
        return null


def couplings_of(model: SpinModel) -> Couplings:
    analysis = model.analysis
    symmetry, turn = analysis.axes.symmetry, analysis.frame.rotation
    count = sum(len(orbit.parameters) for orbit in analysis.orbits)
    if not count:
        raise JsymmError(
            next(n.message for n in analysis.notes if n.code == "no-bonds"), "no-bonds"
        )
    if count > MAX_PARAMETERS:
        raise JsymmError(
            f"it has {count} parameters, above the limit of {MAX_PARAMETERS}. Lower the cutoff.",
            "too-large",
        )
    listed = [
        (f"orbit {k}", orbit.parameters, orbit.members.rows, orbit.input_basis)
        for k, orbit in enumerate(analysis.orbits, start=1)
    ]
    for sites in model.site_orbits:
        rows = np.array([[site, site, 0, 0, 0] for site in sites.sites])
        basis = turn.T @ as_matrices(sites.basis("anisotropy"), SYMMETRIC_UNITS) @ turn
        listed.append((sites.label, sites.parameters("anisotropy"), rows, basis))
    blocks = []
    for title, names, bonds, basis in listed:
        primitive = to_primitive(symmetry, bonds)
        kept = np.sort(np.unique(primitive, axis=0, return_index=True)[1])
        scale = model.spins_on(bonds[0, :2]).prod()
        blocks.append(Block(title, names, primitive[kept], basis[kept] * scale))
    return Couplings(tuple(blocks))
