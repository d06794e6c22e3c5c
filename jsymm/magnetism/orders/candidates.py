"""The moments that each isotropy subgroup allows, and a typical order among them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jsymm.algebra.rotation import proper_parts
from jsymm.arrays import Floats, Mask, norms
from jsymm.clusters.action import permutations
from jsymm.magnetism.orders.isotropy import WaveGroup
from jsymm.tensors.forms import allowed_form
from jsymm.tensors.terms import DM

TYPICAL_MOMENT = 3.0  # μB
# In μB: a typical order breaks each other operation by more than this.
_CLEARLY_BROKEN = 0.1


class AllowedOrder(NamedTuple):
    """Moments on the group's magnetic sites: a `basis` (n, sites, 3), and one `typical` order."""

    basis: Floats
    typical: Floats
    is_maximal: bool


def allowed_orders(group: WaveGroup) -> list[AllowedOrder]:
    """One for each class of isotropy subgroups, the largest first."""
    found: dict[bytes, tuple[Mask, list[Floats]]] = {}
    for matrices in group.irreducible_representations():
        for key, subgroup in group.isotropy_subgroups(matrices).items():
            found.setdefault(key, (subgroup, []))[1].append(np.einsum("xaa->x", matrices))
    keys = sorted(found, key=lambda key: (found[key][0].sum(), key), reverse=True)
    subgroups, orders = np.array([found[key][0] for key in keys]), []
    for place, key in enumerate(keys):
        conjugates = group.conjugates(found[key][0])
        # Of equivalent domains, take the one whose allowed moments lie best along the axes.
        subgroup, characters = conjugates[_tidiest(group, conjugates)], found[key][1]
        is_inside = (conjugates.astype(float) @ ~subgroups[:place].T == 0).any()
        basis = allowed_moments(group, subgroup)
        orders.append(
            AllowedOrder(basis, _typical(group, subgroup, basis, characters), not is_inside)
        )
    return orders


def _tidiest(group: WaveGroup, subgroups: Mask) -> int:
    """The place of the subgroup whose rotations keep the Cartesian axes best, z above all."""
    diagonals = np.abs(np.einsum("xaa->xa", group.turns))
    return int((subgroups @ (diagonals.sum(axis=1) + 1e-3 * diagonals[:, 2])).round(6).argmax())


def allowed_moments(group: WaveGroup, subgroup: Mask) -> Floats:
    """A basis (n, sites, 3): what each site's own stabilizer allows, carried over its orbit."""
    symmetry, (numbers, _, signs) = group.symmetry, (part[subgroup] for part in group.operations)
    proper = proper_parts(symmetry.rotations)
    images, turns = group.images[subgroup], group.turns[subgroup]
    # Translations that do not change the phase of k keep the order too.
    phases, classes = group.phase_numbers, symmetry.unfolding.classes[group.sites]
    alike = np.unique(classes * (phases.max() + 1) + phases, return_inverse=True)[1].ravel()
    basis = []
    for site in np.unique(alike[images].min(axis=0)):
        targets = alike[images[:, np.argmax(alike == site)]]
        # Time reversal does to a moment what turning a bond round does to its DM vector.
        own = zip(numbers[targets == site].tolist(), signs[targets == site].tolist(), strict=True)
        stabilizer = frozenset((proper[g], permutations(2)[sign < 0]) for g, sign in own)
        for moment in allowed_form(DM, stabilizer).array @ symmetry.frame.rotation:
            pattern = np.zeros((alike.max() + 1, 3))
            pattern[targets] = turns @ moment / norms(moment)
            basis.append(pattern[alike])
    return np.asarray(np.round(basis, 12) + 0.0)


def _span(patterns: Floats) -> Floats:
    """An orthonormal basis (n, sites, 3) of the patterns' span."""
    _, sizes, rows = np.linalg.svd(patterns.reshape(len(patterns), -1), full_matrices=False)
    return np.asarray(rows[sizes > 1e-6].reshape(-1, *patterns.shape[1:]))


def _where_zero(space: Floats, conditions: Floats) -> Floats:
    """The part of a space on which linear `conditions` (n, ...) vanish."""
    rows = conditions.reshape(len(space), -1)
    sizes, weights = np.linalg.eigh(rows @ rows.T)
    return np.tensordot(weights.T[sizes < 1e-10], space, 1)


def _trials(spaces: list[Floats], basis: Floats) -> Iterator[Floats]:
    """Orders from the simplest on: collinear and compensated, collinear, and of any shape."""
    rng = np.random.default_rng(0)

    def generic(space: Floats) -> Floats:
        # Projecting one random pattern makes the result independent of the space's basis.
        weights = np.tensordot(space, rng.normal(size=space.shape[1:]), 2)
        return np.tensordot(weights, space, 1)

    lines = []
    for space in spaces:
        moments = generic(space)
        for axis in np.linalg.eigh(moments.T @ moments)[1].T[::-1]:
            lines.append(_where_zero(space, np.cross(space, axis)))
        # Where the axis is free, a site's own moment may be the only one that fits.
        lines.append(_where_zero(space, np.cross(space, moments[norms(moments).argmax()])))
    lines = [line for line in lines if len(line)]
    for space in [*(_where_zero(line, line.sum(axis=1)) for line in lines), *lines, *spaces]:
        for _ in range(min(len(space), 3)):
            sizes = norms(moments := generic(space))[:, None]
            yield moments / np.where(sizes > 1e-8, sizes, np.inf)
            yield moments
    while True:
        yield generic(basis)


def _typical(group: WaveGroup, subgroup: Mask, basis: Floats, characters: list[Floats]) -> Floats:
    """The simplest order that has just this subgroup, from the representations that lead to it."""
    spaces = [_span(group.moved(basis, character / len(character))) for character in characters]
    for count, trial in enumerate(_trials(spaces, basis)):
        moments = trial * (TYPICAL_MOMENT / norms(trial).max())
        misses = group.misses(moments)
        if (
            misses[subgroup].max() < 1e-6
            and (misses[~subgroup] > _CLEARLY_BROKEN * 0.99**count).all()
        ):
            break
    return np.asarray(moments.round(10) + 0.0)
