"""Orbits of bonds: which way a bond points, which one starts its orbit, and their order."""

from collections.abc import Sequence

import numpy as np

from jsymm.arrays import Ints, norms, sort_key
from jsymm.clusters.action import ClusterIndex, ideal_vectors, reverse
from jsymm.clusters.orbits import Members, find_orbits
from jsymm.clusters.pairs import Pair
from jsymm.symmetry.symmetry import Symmetry

# Fewer non-zero components are better, and among as many, a zero z.
_MISALIGNMENT = np.array([2, 2, 3])
_FIRST_SIGN = np.array([4, 2, 1])


def merged(lists: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The bonds of several lists without repeats, and for each the first list that holds it."""
    bonds, owners = np.concatenate(lists), np.arange(len(lists)).repeat(list(map(len, lists)))
    if len(lists) == 1 or not len(bonds):
        return bonds, owners
    distinct = ClusterIndex(bonds).distinct
    return bonds.take(distinct, 0), owners.take(distinct)


def bond_orbits(
    symmetry: Symmetry, pairs: Sequence[Pair], bonds: Ints, owners: Ints | None = None
) -> list[tuple[tuple[str, str], Members]]:
    """The orbits of distinct primitive bonds, the shortest first, each with its pair's names.

    A bond belongs to the first pair that fits it, unless `owners` numbers its pair.
    """
    if not len(bonds):
        return []
    vectors = ideal_vectors(symmetry, bonds)
    directions, lengths = sort_key(vectors), norms(vectors)
    signs = np.sign(directions)
    # The first non-zero component is made positive, where the pair allows it.
    turn = signs.dot(_FIRST_SIGN) < 0
    if len(pairs) > 1 or pairs[0].first is not pairs[0].second:
        ends = np.array([pair[1:] for pair in pairs]).take(bonds[:, :2].T, 2)
        forward, backward = ends[:, 0, 0] & ends[:, 1, 1], ends[:, 0, 1] & ends[:, 1, 0]
        owners = (forward | backward).argmax(axis=0) if owners is None else owners
        own = owners, np.arange(len(bonds))
        turn = backward[own] & (turn | ~forward[own])
    bonds = np.where(turn[:, None], reverse(bonds), bonds)
    x, y, z = np.where(turn, directions.T, -directions.T)
    preference = np.lexsort((bonds[:, 0], z, y, x, np.abs(signs).dot(_MISALIGNMENT)))
    shells = sort_key(lengths)

    def ranking(start: int, size: int) -> tuple[int, ...]:
        k = preference.item(start)
        return shells.item(k), size, bonds.item(k, 0), x.item(k), y.item(k), z.item(k)

    found = find_orbits(symmetry, bonds.take(preference, 0), lengths.take(preference), ranking)
    if owners is None:
        return [(pairs[0].names, each) for _, each in found]
    return [(pairs[owners.item(preference.item(start))].names, each) for start, each in found]
