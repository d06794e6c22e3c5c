"""Whether a crystal can be an altermagnet in its own primitive cell.

An operation can reverse an order of up and down spins on an orbit only if all its cycles there have
even length. The spins then alternate along each cycle, and each cycle has a free sign. The order is
an altermagnet unless inversion reverses it too. Inversion cannot do so both before and after one
cycle is turned over, unless it does for every choice of signs. So these few choices decide.
"""

import numpy as np

from jsymm.arrays import Mask
from jsymm.magnetism.orders.kind import keeps_every_k, plane_rotations
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry


def can_be_altermagnet(symmetry: Symmetry, structure: Structure, magnetic: Mask) -> bool:
    """Whether it can, with spins on whole orbits of the `magnetic` primitive sites."""
    orbits = symmetry.site_orbits.tolist()
    even = [
        s for s in np.flatnonzero(magnetic).tolist() if orbits[s] == s and not orbits.count(s) % 2
    ]
    if not even:
        return False
    moves = symmetry.permutations.tolist()
    unsplit = [
        moves[g] for g in np.flatnonzero(keeps_every_k(*plane_rotations(symmetry, structure)))
    ]
    for first in even:
        sites = [s for s, orbit in enumerate(orbits) if orbit == first]
        for move in {tuple(each) for each in moves if each[first] != first}:
            signs, cycles = _alternating(move, sites)
            for cycle in [[], *cycles] if signs else ():
                spins = signs | {s: -signs[s] for s in cycle}
                if all(any(spins[other[s]] == spins[s] for s in sites) for other in unsplit):
                    return True
    return False


def _alternating(move: tuple[int, ...], sites: list[int]) -> tuple[dict[int, int], list[list[int]]]:
    """Signs that a permutation reverses, and its cycles; nothing if a cycle is odd."""
    signs: dict[int, int] = {}
    cycles = []
    for site in sites:
        if site not in signs:
            cycle = [site]
            while (following := move[cycle[-1]]) != site:
                cycle.append(following)
            if len(cycle) % 2:
                return {}, []
            signs |= {s: (-1) ** k for k, s in enumerate(cycle)}
            cycles.append(cycle)
    return signs, cycles
