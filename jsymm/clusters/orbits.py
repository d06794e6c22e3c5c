"""Orbits are the connected components of a graph.

Its nodes are bonds modulo translation and reversal, and its edges are the action of the group's
generators. The whole group is then applied to one starting bond of each orbit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, Ints, Mask, norms, sort_key
from jsymm.clusters.action import BondIndex, ideal_vectors, images, reverse, to_primitive, unfold
from jsymm.clusters.pairs import Pair
from jsymm.symmetry.symmetry import Symmetry

_GRAPH_NODES = 1000
# Fewer non-zero components are better, and among as many, a zero z.
_MISALIGNMENT = np.array([2, 2, 3])
_FIRST_SIGN = np.array([4, 2, 1])


@dataclass(frozen=True, eq=False)
class BondOrbit(FrozenArrays):
    """`bonds` (n, 5) are in the user's cell, the starting bond first.

    Operation `carriers[k]` takes the starting bond to `bonds[k]`, in that direction. `stabilizer`
    lists the operations that keep the starting bond, and whether each reverses it.
    """

    pair: tuple[str, str]
    length: float
    bonds: Ints
    carriers: Ints
    stabilizer: tuple[tuple[int, bool], ...]


def orbit_numbers(symmetry: Symmetry, bonds: Ints, index: BondIndex) -> Ints:
    """The number of each bond's orbit."""
    generators = symmetry.group.generators
    if not generators:
        return np.arange(len(bonds))
    import networkx as nx

    targets = index.find(images(symmetry, np.array(generators), bonds))[0]
    assert targets.min() >= 0, "a list of neighbours is closed under the group"
    is_involution = symmetry.group.products[generators, generators] == 0
    numbers, count = [0] * len(bonds), 0
    for nodes in _shell_batches(symmetry, bonds):
        graph: nx.Graph[int] = nx.Graph()
        # An operation that is its own inverse gives each edge from both ends.
        ends = targets[nodes]
        rows, columns = ((ends >= nodes[:, None]) | ~is_involution).nonzero()
        graph.add_edges_from(zip(nodes[rows].tolist(), ends[rows, columns].tolist(), strict=True))
        for component in nx.connected_components(graph):
            for node in component:
                numbers[node] = count
            count += 1
    return np.array(numbers)


def _shell_batches(symmetry: Symmetry, bonds: Ints) -> list[Ints]:
    """No edge joins two lengths, and many small graphs are much faster than a large one."""
    if len(bonds) <= _GRAPH_NODES:
        return [np.arange(len(bonds))]
    lengths = norms(ideal_vectors(symmetry, bonds))
    order = np.argsort(lengths)
    gaps = np.flatnonzero(np.diff(lengths[order]) > 1e-6) + 1
    return np.split(order, gaps[np.unique(gaps // _GRAPH_NODES, return_index=True)[1]])


def find_orbits(
    symmetry: Symmetry, pairs: Sequence[Pair], lists: Sequence[Ints]
) -> list[BondOrbit]:
    """The orbits of the primitive bonds listed for each pair, the shortest first."""
    if not sum(map(len, lists)):
        return []
    bonds = np.concatenate(lists)
    owners = np.arange(len(pairs)).repeat([len(listed) for listed in lists])
    if len(pairs) > 1:
        distinct = BondIndex(bonds).distinct
        bonds, owners = bonds[distinct], owners[distinct]
    first, second = np.array([pair[1:] for pair in pairs]).swapaxes(0, 1)
    reversible = first[owners, bonds[:, 1]] & second[owners, bonds[:, 0]]
    bonds, directions, lengths = _point_forward(symmetry, bonds, reversible)
    index = BondIndex(bonds)
    numbers = orbit_numbers(symmetry, bonds, index)

    x, y, z = -directions.T
    misalignment = (directions != 0) @ _MISALIGNMENT
    sizes = np.bincount(numbers)
    starts = np.lexsort((bonds[:, 0], z, y, x, misalignment, numbers))[sizes.cumsum() - sizes]
    order = np.lexsort(
        (z[starts], y[starts], x[starts], bonds[starts, 0], sizes, sort_key(lengths[starts]))
    )
    starts, sizes = starts[order], sizes[order]

    count = len(symmetry.rotations)
    moved = images(symmetry, np.arange(count), bonds[starts])
    places, backward = index.find(moved)
    keeps = places == starts[:, None]
    assert (keeps.sum(axis=1) * sizes == count).all(), "|stabilizer| |orbit| = |group|"
    # A bond that is an image in both directions keeps the forward one, whichever comes first.
    best = np.full(len(bonds), 2 * count)
    np.minimum.at(best, places.ravel(), (backward * count + np.arange(count)).ravel())
    ranks, carriers = order.argsort()[numbers], best % count
    user_bonds, user_carriers = _in_user_cell(symmetry, moved[ranks, carriers], ranks, carriers)

    ends = (sizes.cumsum() * symmetry.unfolding.index).tolist()
    rows = zip(starts.tolist(), [0, *ends], ends, keeps.tolist(), backward.tolist(), strict=False)
    return [
        BondOrbit(
            pairs[owners[start]].names,
            float(lengths[start]),
            user_bonds[low:high],
            user_carriers[low:high],
            tuple((g, flips[g]) for g, kept in enumerate(is_kept) if kept),
        )
        for start, low, high, is_kept, flips in rows
    ]


def _point_forward(symmetry: Symmetry, bonds: Ints, reversible: Mask) -> tuple[Ints, Ints, Floats]:
    """Turn bonds so that the first non-zero component is positive, where the pair allows it."""
    vectors = ideal_vectors(symmetry, bonds)
    directions = sort_key(vectors)
    turn = (reversible & (np.sign(directions) @ _FIRST_SIGN < 0))[:, None]
    return (
        np.where(turn, reverse(bonds), bonds),
        np.where(turn, -directions, directions),
        norms(vectors),
    )


def _in_user_cell(
    symmetry: Symmetry, bonds: Ints, ranks: Ints, carriers: Ints
) -> tuple[Ints, Ints]:
    """All copies, by orbit; within one, the starting bond and then the rest by (i, j, offset)."""
    copies = symmetry.unfolding.index
    unfolded = unfold(symmetry, bonds).reshape(-1, 5)
    rank_then_start = (2 * ranks + 1).repeat(copies)
    rank_then_start[::copies] -= carriers == 0
    order = np.lexsort((*unfolded.T[::-1], rank_then_start))
    return unfolded[order], carriers[order // copies]


def stabilizer_of(symmetry: Symmetry, bond: Ints) -> tuple[tuple[int, bool], ...]:
    """For one bond of the user's cell."""
    primitive = to_primitive(symmetry, bond[None])
    moved = images(symmetry, np.arange(len(symmetry.rotations)), primitive)[0]
    keeps, flips = (moved == primitive).all(axis=1), (moved == reverse(primitive)).all(axis=1)
    return tuple((g, bool(flips[g])) for g in np.flatnonzero(keeps | flips).tolist())


def restarted(symmetry: Symmetry, orbit: BondOrbit, place: int, backward: bool) -> BondOrbit:
    """The same orbit, seen from its bond at `place`. `backward` reverses every bond."""
    order = [place, *range(place), *range(place + 1, len(orbit.bonds))]
    bonds = reverse(orbit.bonds[order]) if backward else orbit.bonds[order]
    group = symmetry.group
    carriers = group.products[orbit.carriers[order], group.inverses[orbit.carriers[place]]]
    pair = (orbit.pair[1], orbit.pair[0]) if backward else orbit.pair
    return BondOrbit(pair, orbit.length, bonds, carriers, stabilizer_of(symmetry, bonds[0]))
