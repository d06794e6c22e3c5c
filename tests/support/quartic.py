"""Counts of the terms of degree four, by characters in floating point, without jsymm."""

import itertools

import numpy as np


def keepers(crystal, points):
    """Each rotation that keeps the cluster, and where it takes each member."""
    for rotation, translation in zip(crystal.rotations, crystal.translations, strict=True):
        moved = points @ rotation.T + translation
        shift = points.mean(axis=0) - moved.mean(axis=0)
        steps = shift @ np.linalg.inv(crystal.lattice)
        distances = np.linalg.norm((moved + shift)[:, None] - points, axis=2)
        if np.abs(steps - np.rint(steps)).max() < 1e-6 and distances.min(axis=1).max() < 1e-5:
            yield rotation * np.linalg.det(rotation), distances.argmin(axis=1)


def _character(rank, rotation):
    angle = np.arccos(np.clip((np.trace(rotation) - 1) / 2, -1, 1))
    return 1 + 2 * sum(np.cos(m * angle) for m in range(1, rank + 1))


def _cycles(order):
    left = set(range(len(order)))
    while left:
        cycle = [left.pop()]
        while order[cycle[-1]] in left:
            cycle.append(order[cycle[-1]])
            left.remove(cycle[-1])
        yield cycle


def _trace(rotation, order, spin_orbit):
    body = len(order)
    if not spin_orbit:
        pairs = list(itertools.combinations(range(body), 2))
        return sum(
            sorted(tuple(sorted(order[list(pair)])) for pair in both) == list(both)
            for both in itertools.combinations_with_replacement(pairs, 2)
            if len({*both[0], *both[1]}) == body
        )
    return sum(
        np.prod(
            [
                _character(ranks[c[0]], np.linalg.matrix_power(rotation, len(c)))
                for c in _cycles(order)
            ]
        )
        for ranks in itertools.product((1, 2, 3), repeat=body)
        if sum(ranks) == 4 and all(ranks[m] == ranks[order[m]] for m in range(body))
    )


def parameter_count(crystal, points, spin_orbit):
    return np.mean([_trace(*each, spin_orbit) for each in keepers(crystal, points)])


def cliques(bonds):
    """Clusters per cell by their number of sites, from a set of all bonds in both directions."""
    counts = dict.fromkeys((2, 3, 4), 0)
    for site in {bond[0] for bond in bonds}:
        star = [bond[1:] for bond in bonds if bond[0] == site]
        for body in counts:
            counts[body] += sum(
                all(
                    (a[0], b[0], *(y - x for x, y in zip(a[1:], b[1:], strict=True))) in bonds
                    for a, b in itertools.combinations(group, 2)
                )
                for group in itertools.combinations(star, body - 1)
            )
    return {body: count // body for body, count in counts.items()}
