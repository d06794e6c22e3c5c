"""Orbits are the connected components of a graph.

Its nodes are clusters modulo translation and the order of their members, and its edges are the
action of the group's generators. The whole group is then applied to the start of each orbit.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, Ints
from jsymm.clusters.action import (
    ClusterIndex,
    Permutation,
    body_of,
    images,
    permutations,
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


def orbit_places(
    symmetry: Symmetry, rows: Ints, lengths: Floats, index: ClusterIndex
) -> Iterator[Collection[int]]:
    """The orbits, each as the places of its clusters in `rows`: the components of the graph."""
    generators = symmetry.group.generators
    if not generators:
        yield from zip(range(len(rows)))
        return
    import networkx as nx

    targets = index.entries(images(symmetry, np.array(generators), rows)) // index.orders
    products = symmetry.group.products
    for nodes, ends in _shell_batches(lengths, targets.reshape(len(rows), -1)):
        graph: nx.Graph[int] = nx.Graph()
        edges: list[tuple[int, int]] = []
        for g, column in zip(generators, ends.T.tolist(), strict=True):
            pairs = zip(nodes, column, strict=True)
            # An operation that is its own inverse gives each edge from both ends.
            edges += pairs if products.item(g, g) else [(a, b) for a, b in pairs if a <= b]
        graph.add_edges_from(set(edges))
        yield from nx.connected_components(graph)


def _shell_batches(lengths: Floats, targets: Ints) -> Iterator[tuple[Sequence[int], Ints]]:
    """The nodes of the graph in groups of whole shells, each with the targets of its edges.

    No edge joins two lengths, and many small graphs are much faster than a large one.
    """
    if len(lengths) <= _GRAPH_NODES:
        yield range(len(lengths)), targets
        return
    order = np.argsort(lengths)
    gaps = np.flatnonzero(np.diff(lengths[order]) > 1e-6) + 1
    for nodes in np.split(order, gaps[np.unique(gaps // _GRAPH_NODES, return_index=True)[1]]):
        yield nodes.tolist(), targets[nodes]


def find_orbits(
    symmetry: Symmetry, rows: Ints, lengths: Floats, ranking: Callable[[int, int], Any]
) -> list[tuple[int, Members]]:
    """The orbits of distinct primitive clusters, each with the place of its start in `rows`.

    An orbit starts from the first of its rows. `ranking(start, size)` is the key of its rank.
    """
    index = ClusterIndex(rows)
    orbits = [(min(each), len(each)) for each in orbit_places(symmetry, rows, lengths, index)]
    orbits.sort(key=lambda orbit: ranking(*orbit))

    count, named = len(symmetry.rotations), permutations(body_of(rows))
    moved = images(symmetry, np.arange(count), rows.take([start for start, _ in orbits], 0))
    entries = index.entries(moved)
    # Each cluster is taken as the first operation gives it. If some operation gives its members in
    # the listed order, the first of those wins, so that a bond keeps its direction.
    order, firsts = entries.argsort(kind="stable"), np.arange(0, len(rows) * len(named), len(named))
    chosen = order.take(entries.take(order).searchsorted(firsts))
    user_rows, carriers = _in_user_cell(symmetry, moved, chosen)

    found, high = [], 0
    for (start, size), reached in zip(orbits, entries.reshape(-1, count).tolist(), strict=True):
        first, last = start * len(named), (start + 1) * len(named)
        keepers = [(g, named[k - first]) for g, k in enumerate(reached) if first <= k < last]
        assert len(keepers) * size == count, "|stabilizer| |orbit| = |group|"
        low, high = high, high + size * symmetry.unfolding.index
        members = Members(lengths.item(start), user_rows[low:high], carriers[low:high], (*keepers,))
        found.append((start, members))
    return found


def _in_user_cell(symmetry: Symmetry, moved: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The clusters of all orbits in the user's cell, and the operation that gives each.

    `moved` (orbits, operations, row) holds the images of the starting clusters, and `chosen` one
    image for each primitive cluster. The result is sorted by orbit, with its start first.
    """
    (_, count, width), copies = moved.shape, symmetry.unfolding.index
    unfolded = unfold(symmetry, moved.reshape(-1, width).take(chosen, 0))
    ranks, carriers = np.divmod(chosen.repeat(copies), count)
    follows = carriers.astype(bool)
    follows.reshape(-1, copies)[:, 1:] = True
    order = np.lexsort((*unfolded.T[::-1], follows, ranks))
    return unfolded.take(order, 0), carriers.take(order)


def stabilizer_of(symmetry: Symmetry, row: Ints) -> Keepers:
    """The operations that keep one cluster of the user's cell, with their order of its members."""
    primitive = to_primitive(symmetry, row[None])
    moved = images(symmetry, np.arange(len(symmetry.rotations)), primitive)[0]
    places, orders = ClusterIndex(primitive).find(moved)
    named = permutations(body_of(row))
    return tuple((g, named[orders[g]]) for g in np.flatnonzero(places == 0).tolist())


def places_in(orbits: Sequence[Members], rows: Ints) -> tuple[Ints, Ints, Ints]:
    """For each of `rows`: its orbit or −1, its place in that orbit, and its order of members."""
    numbers = np.array([k for k, each in enumerate(orbits) if each.rows.shape[1] == rows.shape[1]])
    if not len(numbers):
        absent = np.full(len(rows), -1)
        return absent, absent, absent
    lists = [orbits[k].rows for k in numbers]
    found, orders = ClusterIndex(np.vstack(lists)).find(rows)
    starts = np.cumsum([0, *map(len, lists)])
    owners = starts.searchsorted(found, side="right") - 1
    return np.where(found < 0, -1, numbers[owners]), found - starts[owners], orders
