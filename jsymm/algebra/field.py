"""The field Q(√3): numbers a + b√3 with rational a and b.

It holds every entry of a crystallographic rotation in its cubic or hexagonal frame.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias


class Surd:
    """An exact number a + b√3. Arithmetic with a float gives a float."""

    __slots__ = ("_float", "_hash", "_nonzero", "a", "b")

    def __init__(self, a: int | Fraction = 0, b: int | Fraction = 0) -> None:
        self.a = Fraction(a)
        self.b = Fraction(b)
        self._float = float(a) + float(b) * math.sqrt(3)
        self._hash = hash((a, b)) if b else hash(a)
        self._nonzero = bool(a or b)

    def __add__(self, other: Operand) -> Scalar:
        if isinstance(other, float):
            return self._float + other
        return _add(self, _lift(other))

    def __mul__(self, other: Operand) -> Scalar:
        if isinstance(other, float):
            return self._float * other
        return _multiply(self, _lift(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Surd:
        return _multiply(self, _MINUS_ONE)

    def __sub__(self, other: Operand) -> Scalar:
        return self + -other

    def __rsub__(self, other: Operand) -> Scalar:
        return -self + other

    def __truediv__(self, other: Operand) -> Scalar:
        if isinstance(other, float):
            return self._float / other
        return _multiply(self, _invert(_lift(other)))

    def __rtruediv__(self, other: Operand) -> Scalar:
        return _invert(self) * other

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Surd):
            return self.a == other.a and self.b == other.b
        if isinstance(other, int | Fraction):
            return not self.b and self.a == other
        return NotImplemented

    def __hash__(self) -> int:
        return self._hash

    def __bool__(self) -> bool:
        return self._nonzero

    def __float__(self) -> float:
        return self._float

    def __reduce__(self) -> tuple[object, ...]:
        return surd, (self.a, self.b)

    def __repr__(self) -> str:
        return f"Surd({self.a}, {self.b})"


# Floats appear only in frames that the field cannot express, and never in a projector.
Scalar: TypeAlias = Surd | float
Operand: TypeAlias = Surd | Fraction | int | float


# Few distinct numbers ever occur. Sharing them lets the memos below match by identity.
@lru_cache(maxsize=1 << 14)
def surd(a: int | Fraction, b: int | Fraction, /) -> Surd:
    return Surd(a, b)


@lru_cache(maxsize=1 << 10)
def rational(value: int | Fraction) -> Surd:
    return surd(value, 0)


ZERO = rational(0)
ONE = rational(1)
_MINUS_ONE = rational(-1)


def _lift(value: Surd | Fraction | int) -> Surd:
    return value if isinstance(value, Surd) else rational(value)


@lru_cache(maxsize=1 << 15)
def _add(x: Surd, y: Surd) -> Surd:
    return surd(x.a + y.a, x.b + y.b)


@lru_cache(maxsize=1 << 15)
def _multiply(x: Surd, y: Surd) -> Surd:
    return surd(x.a * y.a + 3 * x.b * y.b, x.a * y.b + x.b * y.a)


@lru_cache(maxsize=1 << 10)
def _invert(x: Surd) -> Surd:
    norm = x.a * x.a - 3 * x.b * x.b
    return surd(x.a / norm, -x.b / norm)
