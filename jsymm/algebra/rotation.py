"""Orthogonal 3×3 matrices, and the step from floating point to exact entries.

Entries are recognised among the numbers (p + q√3)/12. A guess counts only if the matrices are then
exactly orthogonal and multiply exactly as the group does.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.algebra.field import surd
from jsymm.algebra.matrix import Matrix
from jsymm.algebra.sums import number_text
from jsymm.arrays import Floats, Ints, largest, read_only

_DENOMINATOR = 12


class Rotation:
    """A proper or improper rotation. Make it with `rotation`, so that equal ones are shared."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.array = read_only(algebra.to_floats(matrix))
        self.is_proper = bool(np.linalg.det(self.array) > 0)
        self.is_exact = algebra.is_exact(matrix)

    @cached_property
    def proper(self) -> Rotation:
        """det(R) R: how the operation turns an axial vector such as a spin."""
        return self if self.is_proper else rotation(algebra.scale(self.matrix, -1))

    @cached_property
    def text(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(map(number_text, row)) for row in self.matrix)

    def __reduce__(self) -> tuple[object, ...]:
        return rotation, (self.matrix,)


@lru_cache(maxsize=4096)
def rotation(matrix: Matrix) -> Rotation:
    return Rotation(matrix)


class _Candidates:
    """Numbers (p + q√3)/12 in ascending order, for nearest-value look-up."""

    def __init__(self, pairs: list[tuple[int, int]]) -> None:
        self.pairs = np.array(sorted(pairs, key=lambda pair: pair[0] + pair[1] * 3**0.5))
        self.values = self.pairs @ np.array([1, 3**0.5]) / _DENOMINATOR
        self._codes = self.pairs.astype(np.int8).view(np.int16)  # both bytes of a pair at once
        self._edges = (self.values[1:] + self.values[:-1]) / 2

    def match(self, entries: Floats, slack: float) -> bytes | None:
        nearest = self._edges.searchsorted(entries)
        if largest(np.abs(self.values.take(nearest) - entries)) > slack:
            return None
        return bytes(self._codes.take(nearest).tobytes())


_USUAL = _Candidates([(0, 0), (6, 0), (-6, 0), (12, 0), (-12, 0), (0, 6), (0, -6)])
# The conjugate (√3 → −√3) of an orthogonal matrix is orthogonal too, which bounds p and q.
_ALL = _Candidates(
    [(p, q) for p in range(-12, 13) for q in range(-7, 8) if abs(p) + abs(q) * 3**0.5 <= 12]
)


def exact_group(matrices: Floats, products: Ints, slack: float) -> tuple[Rotation, ...] | None:
    """Exact rotations within `slack` of `matrices` (n, 3, 3) that obey the table `products`."""
    for candidates in (_USUAL, _ALL):
        codes = candidates.match(matrices, slack)
        if codes is not None and (group := _verified_group(codes, products.tobytes())):
            return group
    return None


def exact_or_numeric(matrix: Floats) -> Rotation:
    """The exact rotation that equals `matrix` to rounding error, or else `matrix` as it is."""
    codes = _ALL.match(matrix, 1e-9)
    if codes is not None and _are_orthogonal(*_numerators(codes)):
        return _from_codes(codes)
    return rotation(tuple(map(tuple, matrix.tolist())))


def _numerators(codes: bytes) -> tuple[Ints, Ints]:
    pairs = np.frombuffer(codes, dtype=np.int8).astype(np.int64).reshape(-1, 3, 3, 2)
    return pairs[..., 0], pairs[..., 1]


def _are_orthogonal(p: Ints, q: Ints) -> bool:
    pt, qt = p.transpose(0, 2, 1), q.transpose(0, 2, 1)
    unit = _DENOMINATOR**2 * np.eye(3, dtype=int)
    return bool((p @ pt + 3 * q @ qt == unit).all() and not (p @ qt + q @ pt).any())


@lru_cache(maxsize=2048)
def _verified_group(codes: bytes, table: bytes) -> tuple[Rotation, ...] | None:
    p, q = _numerators(codes)
    products = np.frombuffer(table, dtype=np.int64).reshape(len(p), len(p))
    # (p + q√3)/12 multiplies as this 6×6 matrix does. Floats hold such small integers exactly.
    wide = np.block([[p, 3 * q], [q, p]]).astype(float)
    all_products = np.tensordot(wide[:, :3], wide, (2, 1)).swapaxes(1, 2)
    if not (_are_orthogonal(p, q) and (all_products == _DENOMINATOR * wide[products, :3]).all()):
        return None
    return tuple(_from_codes(codes[k : k + 18]) for k in range(0, len(codes), 18))


@lru_cache(maxsize=4096)
def _from_codes(codes: bytes) -> Rotation:
    rows = np.frombuffer(codes, dtype=np.int8).reshape(3, 3, 2).tolist()
    return rotation(
        tuple(
            tuple(surd(Fraction(p, _DENOMINATOR), Fraction(q, _DENOMINATOR)) for p, q in row)
            for row in rows
        )
    )


@lru_cache(maxsize=1024)
def stacked(rotations: tuple[Rotation, ...]) -> Floats:
    return read_only(np.array([each.array for each in rotations]))


@lru_cache(maxsize=1024)
def proper_parts(rotations: tuple[Rotation, ...]) -> tuple[Rotation, ...]:
    return tuple(each.proper for each in rotations)
