"""Orbits are the connected components of a graph.

Its nodes are clusters modulo translation and the order of their members, and its edges are the
action of the group's generators. The whole group is then applied to the start of each orbit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, Ints
from jsymm.clusters.action import (
    ClusterIndex,
    Permutation,
    body_of,
    images,
    permutations,
    selected,
    to_primitive,
    unfold,
)
from jsymm.symmetry.symmetry import Symmetry

_GRAPH_NODES = 1000

# Each operation that keeps a cluster, and the member onto which it takes each member.
Keepers: TypeAlias = tuple[tuple[int, Permutation], ...]


@dataclass(frozen=True, eq=False)
class Members(FrozenArrays):
    """The clusters of an orbit, as `rows` in the user's cell, with the starting one first.

    Operation `carriers[k]` takes the start to `rows[k]`, member by member. `length` is the longest
    edge.
    """

    length: float
    rows: Ints
    carriers: Ints
    stabilizer: Keepers


def orbit_numbers(symmetry: Symmetry, rows: Ints, lengths: Floats, index: ClusterIndex) -> Ints:
    """The number of each cluster's orbit."""
    generators = symmetry.group.generators
    if not generators:
        return np.arange(len(rows))
    import networkx as nx

    targets = index.find(images(symmetry, np.array(generators), rows))[0]
    assert targets.min() >= 0, "a list of clusters is closed under the group"
    is_involution = symmetry.group.products[generators, generators] == 0
    numbers, count = [0] * len(rows), 0
    for nodes in _shell_batches(lengths):
        graph: nx.Graph[int] = nx.Graph()
        # An operation that is its own inverse gives each edge from both ends.
        ends = targets[nodes]
        near, columns = ((ends >= nodes[:, None]) | ~is_involution).nonzero()
        graph.add_edges_from(zip(nodes[near].tolist(), ends[near, columns].tolist(), strict=True))
        for component in nx.connected_components(graph):
            for node in component:
                numbers[node] = count
            count += 1
    return np.array(numbers)


def _shell_batches(lengths: Floats) -> list[Ints]:
    """No edge joins two lengths, and many small graphs are much faster than a large one."""
    if len(lengths) <= _GRAPH_NODES:
        return [np.arange(len(lengths))]
    order = np.argsort(lengths)
    gaps = np.flatnonzero(np.diff(lengths[order]) > 1e-6) + 1
    return np.split(order, gaps[np.unique(gaps // _GRAPH_NODES, return_index=True)[1]])


def find_orbits(
    symmetry: Symmetry,
    rows: Ints,
    lengths: Floats,
    preference: Sequence[Ints],
    ranking: Callable[[Ints, Ints], Sequence[Ints]],
) -> list[tuple[int, Members]]:
    """The orbits of distinct primitive clusters, each with the place of its start in `rows`.

    `preference` chooses the start, and `ranking(starts, sizes)` orders the orbits. Both are keys
    for `numpy.lexsort`.
    """
    index = ClusterIndex(rows)
    numbers = orbit_numbers(symmetry, rows, lengths, index)
    sizes = np.bincount(numbers)
    starts = np.lexsort((*preference, numbers))[sizes.cumsum() - sizes]
    order = np.lexsort(ranking(starts, sizes))
    starts, sizes = starts[order], sizes[order]

    count = len(symmetry.rotations)
    moved = images(symmetry, np.arange(count), rows[starts])
    places, orders = index.find(moved)
    keeps = places == starts[:, None]
    assert (keeps.sum(axis=1) * sizes == count).all(), "|stabilizer| |orbit| = |group|"
    # A cluster that is an image in several orders keeps the listed one, if that is among them.
    best = np.full(len(rows), 24 * count)
    np.minimum.at(best, places.ravel(), (orders * count + np.arange(count)).ravel())
    ranks, carriers = order.argsort()[numbers], best % count
    user_rows, user_carriers = _in_user_cell(symmetry, moved[ranks, carriers], ranks, carriers)

    ends = (sizes.cumsum() * symmetry.unfolding.index).tolist()
    named = permutations(body_of(rows))
    parts = zip(starts.tolist(), [0, *ends], ends, keeps.tolist(), orders.tolist(), strict=False)
    return [
        (
            start,
            Members(
                float(lengths[start]),
                user_rows[low:high],
                user_carriers[low:high],
                tuple([(g, named[moves[g]]) for g, kept in enumerate(is_kept) if kept]),
            ),
        )
        for start, low, high, is_kept, moves in parts
    ]


def _in_user_cell(symmetry: Symmetry, rows: Ints, ranks: Ints, carriers: Ints) -> tuple[Ints, Ints]:
    """All copies, by orbit; within one, the start and then the rest by their rows."""
    copies = symmetry.unfolding.index
    unfolded = unfold(symmetry, rows).reshape(-1, rows.shape[1])
    rank_then_start = (2 * ranks + 1).repeat(copies)
    rank_then_start[::copies] -= carriers == 0
    order = np.lexsort((*unfolded.T[::-1], rank_then_start))
    return unfolded[order], carriers[order // copies]


def stabilizer_of(symmetry: Symmetry, row: Ints) -> Keepers:
    """For one cluster of the user's cell."""
    primitive = to_primitive(symmetry, row[None])
    moved = images(symmetry, np.arange(len(symmetry.rotations)), primitive)[0]
    places, orders = ClusterIndex(primitive).find(moved)
    named = permutations(body_of(row))
    return tuple((g, named[orders[g]]) for g in np.flatnonzero(places == 0).tolist())


def restarted(symmetry: Symmetry, orbit: Members, place: int, order: Permutation) -> Members:
    """The same orbit, seen from its cluster at `place`, with all members in a new `order`."""
    places = [place, *range(place), *range(place + 1, len(orbit.rows))]
    rows, group = selected(orbit.rows[places], order), symmetry.group
    carriers = group.products[orbit.carriers[places], group.inverses[orbit.carriers[place]]]
    return Members(orbit.length, rows, carriers, stabilizer_of(symmetry, rows[0]))
