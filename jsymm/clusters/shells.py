"""The shortest orbits of a pair, whose radius is not known beforehand."""

from jsymm.arrays import Floats, Ints
from jsymm.clusters.action import ClusterIndex
from jsymm.clusters.neighbours import LENGTH_SLACK, Neighbours
from jsymm.clusters.orbits import orbit_places
from jsymm.clusters.pairs import Pair
from jsymm.symmetry.symmetry import Symmetry

_FIRST_RADIUS = 4.0
_GROWTH = 1.3


def shortest_orbits(
    symmetry: Symmetry, neighbours: Neighbours, pair: Pair, count: int
) -> tuple[Ints, Floats]:
    """The bonds of the `count` shortest orbits and of any that tie with the last, and lengths."""
    radius = _FIRST_RADIUS
    neighbours.check_total(count, radius)
    while True:
        bonds, lengths = neighbours.within(pair, radius)
        if len(bonds) >= count:
            shells = lengths.copy()
            firsts = []
            for places in orbit_places(symmetry, bonds, lengths, ClusterIndex(bonds)):
                firsts.append(lengths.item(min(places)))
                shells[list(places)] = firsts[-1]
            if len(firsts) >= count and (last := sorted(firsts)[count - 1]) <= radius:
                kept = shells <= last + LENGTH_SLACK
                return bonds[kept], lengths[kept]
        radius *= _GROWTH
