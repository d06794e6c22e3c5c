"""The one linear map from parameters to energies and their gradients.

Every term is a sum of products T · S_a ⊗ S_b ⊗ ..., over rows whose members may be repeated:
single-ion anisotropy is a bond from a site to itself. The gradient on a spin contracts all other
members. A term of degree d is homogeneous, so its energy is Σ S · gradient / d.

In a spiral, the spins of cell R are those of the home cell, turned about an axis by 2π q·R + φ.
The energy of a cell is averaged over φ. It is a polynomial of degree d in cos φ and sin φ, so
d + 1 evenly spaced phases give that mean exactly.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.clusters.action import body_of, selected, split
from jsymm.symmetry.unfolding import Unfolding

# Numbers in one product of matrices: small enough to stay in the processor's cache.
_BATCH = 400_000


class Products(NamedTuple):
    """Clusters with a member for each factor, and `tensors` (clusters, parameters, 3, 3, ...)."""

    rows: Ints
    tensors: Floats


class Spirals(NamedTuple):
    """For each run: q in the supercell's reciprocal basis, and the unit vector of the axis."""

    wavevectors: Floats
    axes: Floats


class _Pull(NamedTuple):
    """The gradient that one term puts on the copies `atoms` of one site.

    It is `weights` times the outer product of the spins on the `others`, summed over clusters.
    """

    columns: slice
    atoms: Ints
    others: Ints  # (other members, clusters, copies)
    cells: Ints  # (other members, clusters, copies, 3): the supercell that each lies in
    weights: Floats  # (3 × parameters, clusters × components of the other members)


class LinearMap:
    """Energies and gradients in a `supercell`, with a column for each parameter of each block."""

    def __init__(self, blocks: Sequence[Sequence[Products]], supercell: Unfolding) -> None:
        self._pulls: list[_Pull] = []
        self.size = 0
        for block in blocks:
            columns = slice(self.size, self.size + (block[0].tensors.shape[1] if block else 0))
            self.size = columns.stop
            for products in block:
                if products.tensors.size:
                    self._pulls += _pulls(products, supercell, columns)

    def _gradients(
        self, spins: Floats, spirals: Spirals | None
    ) -> Iterator[tuple[_Pull, slice, Floats]]:
        """Each pull's gradient (3, parameters, copies, runs), for `spins` (runs, atoms, 3)."""
        parts = [spins] if spirals is None else _circles(spins, spirals.axes[:, None])
        by_component = np.transpose(parts, (0, 3, 2, 1)).copy()
        for pull in self._pulls:
            height, copies = pull.weights.shape[1], len(pull.atoms)
            step = max(1, _BATCH // (height * copies))
            for start in range(0, len(spins), step):
                runs = slice(start, start + step)
                # (3, other members, clusters, copies, runs)
                factors, *circle = by_component[..., runs].take(pull.others, 2)
                if spirals is not None:
                    angles = 2 * np.pi * pull.cells @ spirals.wavevectors[runs].T
                    factors = factors + circle[0] * np.cos(angles) + circle[1] * np.sin(angles)
                features = np.ones(factors.shape[2:])
                for factor in factors.swapaxes(0, 1):
                    features = features[..., None, :, :, :] * factor
                found = pull.weights @ features.reshape(height, -1)
                yield pull, runs, found.reshape(3, -1, copies, factors.shape[-1])

    def _at_each_phase(self, spins: Floats, spirals: Spirals) -> tuple[Floats, Spirals, Floats]:
        """The spins and spirals with each run repeated for each phase, and those phases."""
        count = max((len(pull.others) for pull in self._pulls), default=0) + 2
        phases = np.tile(2 * np.pi * np.arange(count) / count, len(spins))
        repeated = Spirals(*(each.repeat(count, 0) for each in spirals))
        return (
            spun(spins.repeat(count, 0), repeated.axes[:, None], phases[:, None]),
            repeated,
            phases,
        )

    def energies(self, spins: Floats, spirals: Spirals | None = None) -> Floats:
        """(runs, parameters): the energy for each parameter at 1, for spins (runs, atoms, 3)."""
        count = len(spins)
        if spirals is not None:
            spins, spirals, _ = self._at_each_phase(spins, spirals)
        rows, by_atom = np.zeros((self.size, len(spins))), spins.transpose(1, 2, 0)
        for pull, runs, part in self._gradients(spins, spirals):
            energy = np.einsum("apcr,car->pr", part, by_atom[pull.atoms, :, runs])
            rows[pull.columns, runs] += energy / (len(pull.others) + 1)
        return np.asarray(rows.reshape(self.size, count, len(spins) // count).mean(axis=2).T)

    def gradients(self, spins: Floats, spirals: Spirals | None = None) -> Floats:
        """(runs, atoms, 3, parameters): dE/dS, including its part along each spin."""
        shape = spins.shape
        if spirals is not None:
            spins, spirals, phases = self._at_each_phase(spins, spirals)
        rows = np.zeros((spins.shape[1], 3, self.size, len(spins)))
        for pull, runs, part in self._gradients(spins, spirals):
            rows[pull.atoms, :, pull.columns, runs] += part.transpose(2, 0, 1, 3)
        if spirals is not None:
            back = spun(rows.transpose(0, 2, 3, 1), spirals.axes, -phases)
            rows = (
                back.reshape(shape[1], self.size, shape[0], -1, 3)
                .mean(axis=3)
                .transpose(0, 3, 1, 2)
            )
        return rows.transpose(3, 0, 1, 2)


def _pulls(products: Products, supercell: Unfolding, columns: slice) -> Iterator[_Pull]:
    """The gradient of T · S_a ⊗ S_b ⊗ ... on each member, gathered by the member's site."""
    degree = body_of(products.rows)
    # Each cluster once for each of its members, with that member first.
    orders = [(m, *range(m), *range(m + 1, degree)) for m in range(degree)]
    sites, cells = split(np.concatenate([selected(products.rows, order) for order in orders]))
    tensors = np.concatenate(
        [products.tensors.transpose(0, 1, *(m + 2 for m in order)) for order in orders]
    ).reshape(len(sites), products.tensors.shape[1], 3, -1)
    atoms = supercell.copies[sites[:, 0]]
    others, steps = supercell.to_user(
        sites.T[1:, :, None], supercell.cells[atoms] + cells.swapaxes(0, 1)[1:, :, None]
    )
    order = sites[:, 0].argsort(kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(sites[order, 0])) + 1):
        weights = tensors[own].transpose(2, 1, 3, 0).reshape(3 * tensors.shape[1], -1)
        yield _Pull(columns, atoms[own[0]], others[:, own], steps[:, own], weights)


def _circles(vectors: Floats, axes: Floats) -> list[Floats]:
    """c, u and v, such that the vectors turned about `axes` by φ are c + u cos φ + v sin φ."""
    along = (vectors * axes).sum(axis=-1, keepdims=True) * axes
    return [along, vectors - along, np.cross(axes, vectors)]


def spun(vectors: Floats, axes: Floats, angles: Any) -> Floats:
    """Vectors (..., 3) turned about unit `axes` by `angles` (...), in the right-handed sense."""
    along, first, second = _circles(vectors, axes)
    return np.asarray(
        along + first * np.cos(angles)[..., None] + second * np.sin(angles)[..., None]
    )


def across(gradients: Floats, directions: Floats) -> Floats:
    """The part of `gradients` (..., 3) that turns the unit vectors `directions`."""
    turning: Floats = gradients - (gradients * directions).sum(axis=-1, keepdims=True) * directions
    return turning


def periodic_block(shape: Sequence[int], sites: int) -> Unfolding:
    """The supercell of `shape` cells, with its atoms in the order of an array (*shape, sites)."""
    *cells, classes = np.indices((*shape, sites)).reshape(4, -1)
    return Unfolding(np.diag(shape), classes, np.column_stack(cells))


def turned(tensors: Floats, turn: Floats) -> Floats:
    """Tensors (n, 3, 3, ...) after each spin is multiplied by `turn`."""
    for _ in range(tensors.ndim - 1):
        tensors = np.tensordot(tensors, turn, (1, 1))
    return tensors
