"""Clusters of 2, 3 and 4 sites in which every two are joined by a bond."""

import bisect
import math
from collections.abc import Callable, Iterator

import numpy as np

from jsymm.arrays import Floats, Ints, Mask, norms, sort_key
from jsymm.clusters.action import (
    ClusterIndex,
    body_of,
    ideal_vectors,
    joined,
    permutations,
    reverse,
    split,
    unfold,
)
from jsymm.clusters.neighbours import LENGTH_SLACK
from jsymm.clusters.orbits import Members, find_orbits
from jsymm.errors import JsymmError
from jsymm.symmetry.symmetry import Symmetry

# In the user's cell, with and without spin-orbit coupling: it has 40 times the parameters.
MAX_CLUSTERS = {True: 10_000, False: 100_000}
_FIRST_RADIUS, _GROWTH = 5.0, 1.2


def _stars(symmetry: Symmetry, bonds: Ints, most: int) -> Iterator[tuple[Ints, Mask]]:
    """For each site, its bonds to later members, and which two of those are joined in turn.

    Members are ordered by site and then along the user's axes, so each cluster is found from its
    first one, in an order that does not depend on the choice of the primitive cell.
    """
    if not len(bonds):
        return
    axes = symmetry.unfolding.scaled_inverse
    steps = np.column_stack([bonds[:, 1] - bonds[:, 0], bonds[:, 2:] @ axes])
    bonds = np.where((np.sign(steps) @ [8, 4, 2, 1] < 0)[:, None], reverse(bonds), bonds)
    bonds = bonds[np.lexsort((*(bonds[:, 2:] @ axes).T[::-1], bonds[:, 1], bonds[:, 0]))]
    index = ClusterIndex(bonds)
    for star in np.split(bonds, np.flatnonzero(np.diff(bonds[:, 0])) + 1):
        near, far = np.triu_indices(len(star) if most > 2 else 0, 1)
        edges = np.column_stack([star[near, 1], star[far, 1], star[far, 2:] - star[near, 2:]])
        linked = np.zeros((len(star), len(star)), dtype=bool)
        linked[near, far] = index.find(edges)[0] >= 0
        yield star, linked


def _exceeds(symmetry: Symmetry, bonds: Ints, most: int, limit: float) -> bool:
    """Whether the bonds form more than `limit` clusters of up to `most` sites.

    In a site's star, each link closes a triangle, and each triangle of links a cluster of four.
    """
    count = float(len(bonds))
    for _, linked in _stars(symmetry, bonds, most) if count <= limit and most > 2 else ():
        links = linked.astype(np.float32)
        count += float(links.sum() + ((links @ links * links).sum() if most > 3 else 0))
        if count > limit:
            break
    return count > limit


def edges_within(
    symmetry: Symmetry, bonds_within: Callable[[float], Ints], cutoff: float, most: int, limit: int
) -> Ints:
    """The bonds up to `cutoff`, or a refusal that names a cutoff whose clusters fit the limit.

    The radius grows in steps, so that no search is much larger than the limit.
    """
    radius, allowed = min(cutoff, _FIRST_RADIUS), limit / symmetry.unfolding.index
    while not _exceeds(symmetry, bonds := bonds_within(radius), most, allowed):
        if radius == cutoff:
            return bonds
        radius = min(cutoff, radius * _GROWTH)
    lengths = norms(ideal_vectors(symmetry, bonds))
    # Each of these can be typed back, and then takes in the same bonds.
    cutoffs = sorted(
        {math.ceil((length - LENGTH_SLACK / 2) * 1e4) / 1e4 for length in lengths.tolist()}
    )
    fitting = bisect.bisect(
        cutoffs,
        False,
        key=lambda each: _exceeds(symmetry, bonds[lengths < each + LENGTH_SLACK], most, allowed),
    )
    advice = (
        f"--cluster-cutoff {cutoffs[fitting - 1]:.4f} would fit"
        if fitting
        else "No --cluster-cutoff would fit: give a smaller cell"
    )
    raise JsymmError(
        f"a cluster cutoff of {cutoff:g} Å takes in more than the limit of {limit:,} clusters. "
        f"{advice}, or raise the limit with --max-clusters.",
        "too-large",
    )


def cluster_orbits(symmetry: Symmetry, bonds: Ints, most: int) -> list[Members]:
    """The orbits of the clusters whose edges are all among `bonds`, by size and longest edge."""
    found: dict[int, list[Ints]] = {2: [], 3: [], 4: []}
    for star, linked in _stars(symmetry, bonds, most):
        a, b = linked.nonzero()
        triple, c = (linked[a] & linked[b] & (most > 3)).nonzero()
        for places in ([np.arange(len(star))], [a, b], [a[triple], b[triple], c]):
            arms = star[np.column_stack(places)]  # (clusters, other members, row of the bond)
            cells = arms[:, :, 2:].reshape(len(arms), 3 * len(places))
            found[len(places) + 1].append(np.hstack([arms[:, 0, :1], arms[:, :, 1], cells]))
    return [
        members
        for parts in found.values()
        if sum(map(len, parts))
        for members in _orbits(symmetry, np.vstack(parts))
    ]


def _points(symmetry: Symmetry, rows: Ints) -> Floats:
    sites, cells = split(rows)
    points: Floats = (symmetry.positions[sites] + cells) @ symmetry.ideal_lattice
    return points


def _orbits(symmetry: Symmetry, rows: Ints) -> list[Members]:
    """The orbits of clusters of one size. Each starts from the one nearest to the home cell."""
    points = _points(symmetry, rows)
    near, far = np.triu_indices(body_of(rows), 1)
    distances = norms(points[:, :, None] - points[:, None])
    edges = np.sort(distances[:, near, far], axis=1)
    rows = _short_edges_first(rows, sort_key(distances))
    shown = unfold(symmetry, rows)[:: symmetry.unfolding.index]
    outside = np.abs(shown[:, body_of(rows) :]).sum(axis=1)
    preference = np.lexsort((*shown.T[:0:-1], outside, shown[:, 0]))
    rows, edges = rows[preference], edges[preference]
    shapes = sort_key(edges[:, ::-1])

    def ranking(start: int, size: int) -> tuple[object, ...]:
        return shapes[start].tolist(), size, start

    found = find_orbits(symmetry, rows, edges[:, -1], ranking)
    return [members for _, members in found]


def _short_edges_first(rows: Ints, distances: Ints) -> Ints:
    """Order the members so that edges 12, 13, ... are as short as can be, in turn.

    The apex of a triangle is then its first member, whatever the cell.
    """
    body = body_of(rows)
    orders, (near, far) = np.array(permutations(body)), np.triu_indices(body, 1)
    best = np.ones((len(rows), len(orders)), dtype=bool)
    for a, b in zip(near, far, strict=True):
        edge = np.where(best, distances[:, orders[:, a], orders[:, b]], np.iinfo(np.int64).max)
        best &= edge == edge.min(axis=1, keepdims=True)
    chosen, each = orders[best.argmax(axis=1)], np.arange(len(rows))[:, None]
    sites, cells = split(rows)
    return joined(sites[each, chosen], cells[each, chosen])
