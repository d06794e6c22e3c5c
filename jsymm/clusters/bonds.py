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


def bond_orbits(
    symmetry: Symmetry, pairs: Sequence[Pair], lists: Sequence[Ints]
) -> list[tuple[tuple[str, str], Members]]:
    """The orbits of the primitive bonds listed for each pair, the shortest first, and its names."""
    if not sum(map(len, lists)):
        return []
    bonds = np.concatenate(lists)
    owners = np.arange(len(pairs)).repeat(list(map(len, lists)))
    if len(pairs) > 1:
        distinct = ClusterIndex(bonds).distinct
        bonds, owners = bonds.take(distinct, 0), owners.take(distinct)
    vectors = ideal_vectors(symmetry, bonds)
    directions, lengths = sort_key(vectors), norms(vectors)
    signs = np.sign(directions)
    # The first non-zero component is made positive, where the pair allows it.
    turn = signs.dot(_FIRST_SIGN) < 0
    if any(pair.first is not pair.second for pair in pairs):
        first, second = np.array([pair[1:] for pair in pairs]).swapaxes(0, 1)
        turn &= first[owners, bonds[:, 1]] & second[owners, bonds[:, 0]]
    bonds = np.where(turn[:, None], reverse(bonds), bonds)
    x, y, z = np.where(turn, directions.T, -directions.T)
    preference = np.lexsort((bonds[:, 0], z, y, x, np.abs(signs).dot(_MISALIGNMENT)))
    shells = sort_key(lengths)

    def ranking(start: int, size: int) -> tuple[int, ...]:
        k = preference.item(start)
        return shells.item(k), size, bonds.item(k, 0), x.item(k), y.item(k), z.item(k)

    found = find_orbits(symmetry, bonds.take(preference, 0), lengths.take(preference), ranking)
    return [(pairs[owners.item(preference.item(start))].names, each) for start, each in found]
