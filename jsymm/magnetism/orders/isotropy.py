"""The isotropy subgroups of the irreducible representations that moments carry at ±k.

The operations that take k to ±k, with time reversal, act on waves of ±k as a finite group: a
translation t counts only by its phase k·t. An order parameter is a vector of one real irreducible
representation, and the operations that keep it are its isotropy subgroup.

Floating point only picks the subgroups. They are sets of integer operations, as masks.
"""

from collections.abc import Iterator

import numpy as np

from jsymm.analysis.supercell import bare_supercell, periods_of
from jsymm.arrays import Floats, Ints, Mask, nearest_integers
from jsymm.magnetism.orders.operations import MagneticSymmetry, spin_rotations
from jsymm.symmetry.symmetry import Symmetry

_ZERO = 1e-6


class WaveGroup:
    """The group of ±k, where k is in the primitive reciprocal basis and `period` k is whole.

    The user's cell must repeat with k. Element x takes the moment of magnetic site s, turns it by
    `turns[x]`, and puts it on the site `images[x, s]`. `sites` are the user's numbers of those.
    """

    def __init__(self, symmetry: Symmetry, sites: Ints, k: Floats, period: int) -> None:
        self.symmetry, self.sites, group = symmetry, sites, symmetry.group
        whole = nearest_integers(k * period)
        same, opposite = (
            ~((whole @ group.rotations - s * whole) % period).any(axis=1) for s in (1, -1)
        )
        kept, senses = np.flatnonzero(same | opposite), np.where(same, 1, -1)
        steps = bare_supercell(periods_of(k[None], period), 1).cells
        steps = steps[np.argsort(steps @ whole % period)]
        place, phase, reverses = np.indices((len(kept), period, 2)).reshape(3, -1)
        numbers = kept[place]
        self.operations = MagneticSymmetry(numbers, steps[phase], 1 - 2 * reverses)
        self.images = np.searchsorted(sites, self.operations.on_sites(symmetry, sites).T)
        self.turns = spin_rotations(symmetry)[numbers] * self.operations.signs[:, None, None]
        self.phase_numbers = symmetry.unfolding.cells[sites] @ whole % period
        self._phases = 2 * np.pi * self.phase_numbers / period

        # {R|τ + t}{R'|τ' + t'} has the translation τ + R τ' + t + R t', and k·R t' = ± k·t'.
        turned = np.einsum("gab,hb->gha", group.rotations, group.translations)
        excess = group.translations[:, None] + turned - group.translations[group.products]
        pairs = np.ix_(numbers, numbers)
        phases = (
            (nearest_integers(excess) @ whole)[pairs]
            + phase[:, None]
            + np.outer(senses[numbers], phase)
        )
        products = (kept.searchsorted(group.products[pairs]) * period + phases % period) * 2
        products += reverses[:, None] ^ reverses
        self._conjugates = products[products, products.argmin(axis=1)[:, None]]

    def moved(self, moments: Floats, weights: Floats) -> Floats:
        """Σ `weights[x]` times the pattern that element x makes of `moments` (..., sites, 3)."""
        total = np.zeros_like(moments)
        for x in np.flatnonzero(np.abs(weights) > _ZERO):
            total[..., self.images[x], :] += moments @ (weights[x] * self.turns[x].T)
        return total

    def misses(self, moments: Floats) -> Floats:
        """For each element, how far it is from keeping `moments` (sites, 3)."""
        return np.asarray(np.abs(moments[self.images] @ self.turns - moments).max(axis=(1, 2)))

    def conjugates(self, subgroup: Mask) -> Mask:
        """(elements, elements): the subgroup as each element's domain has it."""
        return np.asarray(subgroup[self._conjugates])

    def irreducible_representations(self) -> Iterator[Floats]:
        """The real matrices (elements, d, d) of each that the moments carry, once.

        A generic symmetric matrix, averaged over the group, commutes with it. Each of its
        eigenspaces is then one irreducible part.
        """
        classes, rng = self.symmetry.unfolding.classes[self.sites], np.random.default_rng(0)
        orbits, seen = self.symmetry.site_orbits[classes], set()
        for orbit in np.unique(orbits):
            on_class = classes[:, None] == np.unique(classes[orbits == orbit])
            waves = np.hstack([on_class * f(self._phases)[:, None] for f in (np.cos, np.sin)])
            sizes = np.linalg.norm(waves, axis=0)
            waves = waves[:, sizes > _ZERO] / sizes[sizes > _ZERO]
            # Time reversal is −1, so only every other element needs a matrix.
            shuffles = waves[self.images[::2]].swapaxes(1, 2) @ waves
            generic = rng.normal(size=(3 * waves.shape[1],) * 2)
            generic, mean = generic + generic.T, np.zeros_like(generic)
            for shuffle, turn in zip(shuffles, self.turns[::2], strict=True):
                matrix = (shuffle[:, None, :, None] * turn[:, None]).reshape(mean.shape)
                mean += matrix @ generic @ matrix.T
            values, vectors = np.linalg.eigh(mean / len(shuffles))
            for part in np.split(vectors, np.flatnonzero(np.diff(values) > 1e-9) + 1, axis=1):
                shuffled = (shuffles @ part.reshape(waves.shape[1], -1)).reshape(
                    len(shuffles), -1, 3, part.shape[1]
                )
                half = part.T @ (self.turns[::2, None] @ shuffled).reshape(
                    len(shuffles), *part.shape
                )
                if (key := (np.einsum("xaa->x", half).round(4) + 0.0).tobytes()) not in seen:
                    seen.add(key)
                    yield np.stack([half, -half], axis=1).reshape(-1, *half.shape[1:])

    def isotropy_subgroups(self, matrices: Floats) -> dict[bytes, Mask]:
        """One subgroup of each class, under a key that its conjugates share.

        The whole space is kept by the kernel. Every other subgroup's space is what some element
        keeps of a larger such space.
        """
        changes = matrices - np.eye(matrices.shape[1])
        found: dict[bytes, Mask] = {}
        spaces, seen = [np.eye(matrices.shape[1])], set()
        while spaces:
            moves = changes @ (space := spaces.pop())
            subgroup = np.abs(moves).max(axis=(1, 2)) < _ZERO
            if subgroup.tobytes() in seen:
                continue
            conjugates = {row.tobytes() for row in self.conjugates(subgroup)}
            seen |= conjugates
            found[max(conjugates)] = subgroup
            values, vectors = np.linalg.eigh(moves.swapaxes(1, 2) @ moves)
            still = values < _ZERO
            spaces += [
                space @ vectors[x][:, still[x]] for x in np.flatnonzero(still[:, 0] & ~subgroup)
            ]
        return found
