"""Bonds as rows of integers (i, j, n1, n2, n3): from site i to site j in cell n.

{R|t} takes such a bond to (g i, g j, R n + shift of j − shift of i). No tolerance is involved.
"""

import numpy as np

from jsymm.arrays import Floats, Ints, Mask
from jsymm.symmetry.symmetry import Symmetry

_SWAP_ENDS = np.array([1, 0, 2, 3, 4])
_NEGATE_CELL = np.array([1, 1, -1, -1, -1])


def reverse(bonds: Ints) -> Ints:
    reversed_bonds: Ints = bonds[..., _SWAP_ENDS] * _NEGATE_CELL
    return reversed_bonds


def images(symmetry: Symmetry, operations: Ints, bonds: Ints) -> Ints:
    """(bonds, operations, 5), for bonds of the primitive cell."""
    result = np.empty((len(bonds), len(operations), 5), dtype=np.int64)
    first = bonds[:, :1]
    result[..., 0] = symmetry.permutations[operations, first]
    result[..., 1], cells = symmetry.act(operations, bonds[:, 1], bonds[:, 2:])
    result[..., 2:] = cells - symmetry.shifts[operations, first]
    return result


def bond_vectors(cell: Floats, positions: Floats, bonds: Ints) -> Floats:
    vectors: Floats = (positions[bonds[:, 1]] - positions[bonds[:, 0]] + bonds[:, 2:]) @ cell
    return vectors


def ideal_vectors(symmetry: Symmetry, bonds: Ints) -> Floats:
    """In the exact frame, with exactly the crystal's symmetry."""
    return bond_vectors(symmetry.ideal_lattice, symmetry.positions, bonds)


def to_primitive(symmetry: Symmetry, bonds: Ints) -> Ints:
    unfolding = symmetry.unfolding
    second, cells = unfolding.to_primitive(bonds[:, 1], bonds[:, 2:])
    first = bonds[:, 0]
    return np.column_stack([unfolding.classes[first], second, cells - unfolding.cells[first]])


def unfold(symmetry: Symmetry, bonds: Ints) -> Ints:
    """(bonds, copies, 5): each primitive bond from every site of the user's cell that starts it."""
    unfolding = symmetry.unfolding
    first = unfolding.copies[bonds[:, 0]]
    result = np.empty((*first.shape, 5), dtype=np.int64)
    result[..., 0] = first
    result[..., 1], result[..., 2:] = unfolding.to_user(
        bonds[:, 1:2], unfolding.cells[first] + bonds[:, None, 2:]
    )
    return result


class BondIndex:
    """Finds bonds in a list, in either direction."""

    def __init__(self, bonds: Ints) -> None:
        self._reach = int(np.abs(bonds[:, 2:]).max()) + 1
        span, sites = 2 * self._reach + 1, int(bonds[:, :2].max()) + 2
        self._limits = np.array([sites - 1, sites - 1, *[self._reach] * 3])
        weights = np.array([sites * span**3, span**3, span**2, span, 1])
        self._weights = np.array([weights, reverse(weights)]).T
        self._directed, keys = self._encode(bonds)
        # `distinct` holds the first place of each bond in the list.
        self._keys, self.distinct = np.unique(keys, return_index=True)

    def _encode(self, bonds: Ints) -> tuple[Ints, Ints]:
        """A number for each bond, and one that its reverse shares."""
        both = np.maximum(np.minimum(bonds, self._limits), -self._limits) @ self._weights
        return both[..., 0], np.minimum(both[..., 0], both[..., 1])

    def find(self, bonds: Ints) -> tuple[Ints, Mask]:
        """Each bond's place in the list or −1, and whether it is listed in the other direction."""
        directed, keys = self._encode(bonds)
        slots = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        places = np.where(self._keys[slots] == keys, self.distinct[slots], -1)
        return places, self._directed[places] != directed
