"""Orthogonal 3×3 matrices, and the step from floating point to exact entries.

Entries are recognised among the numbers (p + q√3)/12. A guess counts only if the matrices are then
exactly orthogonal and multiply exactly as the group does.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra.field import surd
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.sums import number_text
from jsymm.arrays import Floats, FrozenArrays, Ints, largest, read_only

_DENOMINATOR = 12


@dataclass(frozen=True)
class Rotation(FrozenArrays):
    """A proper or improper rotation. Two are equal if their matrices are."""

    matrix: Matrix

    @cached_property
    def array(self) -> Floats:
        """The matrix in floating point."""
        return read_only(np.array(self.matrix, dtype=float))

    @cached_property
    def is_proper(self) -> bool:
        """Whether its determinant is +1."""
        return bool(np.linalg.det(self.array) > 0)

    @cached_property
    def is_exact(self) -> bool:
        """Whether every entry lies in Q(√3)."""
        return algebra.is_exact(self.matrix)

    @cached_property
    def proper(self) -> Rotation:
        """det(R) R: how the operation turns an axial vector such as a spin."""
        return self if self.is_proper else Rotation(algebra.scale(self.matrix, -1))

    @cached_property
    def text(self) -> tuple[tuple[str, ...], ...]:
        """The entries in Python syntax."""
        return tuple(tuple(map(number_text, row)) for row in self.matrix)

    @cached_property
    def _hash(self) -> int:
        return hash(self.matrix)

    def __hash__(self) -> int:
        return self._hash


def _by_value(pairs: list[tuple[int, int]]) -> tuple[Floats, Ints]:
    """The numbers (p + q√3)/12 in ascending order, and their pairs (p, q)."""
    values = np.array(pairs) @ [1, 3**0.5] / _DENOMINATOR
    return np.sort(values), np.array(pairs, dtype=np.int8)[values.argsort()]


_USUAL = _by_value([(0, 0), (6, 0), (-6, 0), (12, 0), (-12, 0), (0, 6), (0, -6)])
# The conjugate (√3 → −√3) of an orthogonal matrix is orthogonal too, which bounds p and q.
_ALL = _by_value(
    [(p, q) for p in range(-12, 13) for q in range(-7, 8) if abs(p) + abs(q) * 3**0.5 <= 12]
)


def _recognised(entries: Floats, candidates: tuple[Floats, Ints], slack: float) -> bytes | None:
    """The pair (p, q) of the candidate nearest to each entry; None if one is beyond `slack`."""
    values, pairs = candidates
    nearest = ((values[1:] + values[:-1]) / 2).searchsorted(entries)
    is_near = largest(np.abs(values.take(nearest) - entries)) <= slack
    return pairs.take(nearest, 0).tobytes() if is_near else None


def exact_group(matrices: Floats, products: Ints, slack: float) -> tuple[Rotation, ...] | None:
    """Exact rotations within `slack` of `matrices` (n, 3, 3) that obey the table `products`."""
    for candidates in (_USUAL, _ALL):
        pairs = _recognised(matrices, candidates, slack)
        if pairs and (group := _verified(pairs, products.tobytes())):
            return group
    return None


def exact_or_numeric(matrix: Floats) -> Rotation:
    """The exact rotation that equals `matrix` to rounding error, or else `matrix` as it is."""
    pairs = _recognised(matrix, _ALL, 1e-9)
    exact = _verified(pairs, None) if pairs else None
    return exact[0] if exact else Rotation(tuple(map(tuple, (matrix + 0.0).tolist())))


@lru_cache(maxsize=2048)
def _verified(pairs: bytes, table: bytes | None) -> tuple[Rotation, ...] | None:
    """The matrices with these entries, if they are orthogonal and obey the table of products."""
    p, q = np.moveaxis(np.frombuffer(pairs, dtype=np.int8).reshape(-1, 3, 3, 2), 3, 0) + 0.0
    # p + q√3 multiplies as the block matrix [[p, 3q], [q, p]] does, and floats hold such small
    # integers exactly. So the upper rows of a product of two blocks are (p, 3q) of the product.
    wide, pt, qt = np.block([[p, 3 * q], [q, p]]), p.swapaxes(1, 2), q.swapaxes(1, 2)
    if (p @ pt + 3 * q @ qt != _DENOMINATOR**2 * np.eye(3)).any() or (p @ qt + q @ pt).any():
        return None
    if table is not None:
        expected = wide[np.frombuffer(table, dtype=np.int64).reshape(len(p), len(p)), :3]
        if (
            np.tensordot(wide[:, :3], wide, (2, 1)).swapaxes(1, 2) != _DENOMINATOR * expected
        ).any():
            return None
    return tuple(_with_entries(pairs[k : k + 18]) for k in range(0, len(pairs), 18))


@lru_cache(maxsize=4096)
def _with_entries(pairs: bytes) -> Rotation:
    parts = [Fraction(n, _DENOMINATOR) for n in np.frombuffer(pairs, dtype=np.int8).tolist()]
    entries = tuple(map(surd, parts[::2], parts[1::2]))
    return Rotation((entries[:3], entries[3:6], entries[6:]))


def stacked(rotations: tuple[Rotation, ...]) -> Floats:
    """(rotations, 3, 3), in floating point."""
    return np.array([each.array for each in rotations])


def proper_parts(rotations: tuple[Rotation, ...]) -> tuple[Rotation, ...]:
    """det(R) R of each rotation."""
    return tuple([each.proper for each in rotations])
