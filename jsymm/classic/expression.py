"""Polynomials with the operators of SymPy's expressions, which they mix with and print as."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from jsymm.algebra.field import ONE, Scalar, Surd, rational, surd
from jsymm.algebra.polynomial import Polynomial
from jsymm.errors import JsymmError, quoted
from jsymm.render import latex, sympy_objects


def is_sympy(value: object) -> bool:
    return any(kind.__module__.startswith("sympy.") for kind in type(value).__mro__)


class Symbolic:
    """The operators that follow from `+` and `*`, for expressions and their matrices alike."""

    __array_ufunc__ = None  # a NumPy number then leaves the arithmetic to this class

    def __radd__(self: Any, other: Any) -> Any:
        return self.__add__(other)

    def __neg__(self: Any) -> Any:
        return self * -1

    def __sub__(self: Any, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self: Any, other: Any) -> Any:
        return -self + other

    def __truediv__(self: Any, other: Any) -> Any:
        return NotImplemented if (known := _operand(other)) is None else self * (ONE / known.value)

    def _repr_latex_(self: Any) -> str:
        return f"${self._latex()}$"


class Expression(Symbolic, Polynomial):
    """A sum of products of symbols, with coefficients in Q(√3)."""

    @property
    def free_symbols(self) -> set[Expression]:
        return {self.symbol(name) for monomial in self.terms for name in monomial}

    @property
    def value(self) -> Scalar:
        if any(self.terms):
            raise TypeError(f"{self} holds symbols; give them values first")
        return self.coefficient(())

    def subs(self, values: Mapping[Any, Any]) -> Expression:
        """Keys are symbols or their names."""
        return self.substituted({str(key): expression(value) for key, value in values.items()})

    def __add__(self, other: Any) -> Any:
        return NotImplemented if (known := _operand(other)) is None else self.total([self, known])

    def __mul__(self, other: Any) -> Any:
        return NotImplemented if (known := _operand(other)) is None else self.times(known)

    __rmul__ = __mul__

    def __pow__(self, power: int) -> Any:
        if not isinstance(power, int) or power < 0:
            return NotImplemented
        return self ** (power - 1) * self if power else expression(1)

    def __eq__(self, other: object) -> bool:
        if is_sympy(other):
            return not hasattr(other, "shape") and bool((self._sympy_() - other).expand() == 0)
        return NotImplemented if (known := _operand(other)) is None else not self - known

    def __hash__(self) -> int:
        return hash(tuple(self.terms)) if any(self.terms) else hash(self.value)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __float__(self) -> float:
        return float(self.value)

    def __int__(self) -> int:
        return int(float(self))

    @property
    def is_integer(self) -> bool:
        value = None if any(self.terms) else self.value
        return isinstance(value, Surd) and not value.b and value.a.denominator == 1

    def _latex(self, printer: object = None) -> str:
        return latex.expression(self.parts)

    def _sympy_(self) -> Any:
        return sympy_objects.expression(self.parts)


def _operand(value: Any) -> Expression | None:
    """None for SymPy's symbolic objects too, so that SymPy does the arithmetic."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, numbers.Rational):
        value = rational(Fraction(int(value.numerator), int(value.denominator)))
    elif isinstance(value, numbers.Real):
        value = float(value)
    return Expression.constant(value) if isinstance(value, Surd | float) else None


def expression(value: Any) -> Expression:
    """From a number, or from a SymPy polynomial."""
    if (known := _operand(value)) is not None:
        return known
    if is_sympy(value) and not hasattr(value, "shape"):
        return _from_sympy(value)
    raise JsymmError(f"{quoted(value)} is not a number or a polynomial.")


def _from_sympy(value: Any) -> Expression:
    if value.is_Symbol:
        return Expression.symbol(str(value))
    if value.is_Add or value.is_Mul:
        result, *rest = map(expression, value.args)
        for part in rest:
            result = result + part if value.is_Add else result * part
        return result
    if value.is_Pow and value.exp.is_Integer and value.exp > 0:
        return expression(expression(value.base) ** int(value.exp))
    if value.is_number and value.is_real:
        return expression(surd(0, 1) if value**2 == 3 else float(value))
    raise JsymmError(f"{quoted(value)} is not a real polynomial.")
