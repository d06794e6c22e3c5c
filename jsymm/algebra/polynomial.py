"""Polynomials in named symbols, with coefficients in Q(√3)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Self, TypeAlias

from jsymm.algebra.field import ONE, ZERO, Scalar
from jsymm.algebra.sums import Summand, python_syntax, summands

Monomial: TypeAlias = tuple[str, ...]  # its symbols, sorted


class Polynomial:
    """`terms` has no zeros, and is sorted by falling degree and then by name."""

    __slots__ = ("terms",)

    def __init__(self, terms: Iterable[tuple[Monomial, Scalar]] = ()) -> None:
        summed: dict[Monomial, Scalar] = {}
        for monomial, value in terms:
            summed[monomial] = summed[monomial] + value if monomial in summed else value
        order = sorted(summed, key=lambda monomial: (-len(monomial), monomial))
        self.terms = {monomial: summed[monomial] for monomial in order if summed[monomial]}

    @classmethod
    def symbol(cls, name: str) -> Self:
        return cls([((name,), ONE)])

    @classmethod
    def constant(cls, value: Scalar) -> Self:
        return cls([((), value)])

    @classmethod
    def total(cls, parts: Iterable[Polynomial]) -> Self:
        return cls(term for part in parts for term in part.terms.items())

    def times(self, other: Polynomial) -> Self:
        return type(self)(
            (tuple(sorted(left + right)), x * y)
            for left, x in self.terms.items()
            for right, y in other.terms.items()
        )

    def substituted(self, values: Mapping[str, Polynomial]) -> Self:
        products: dict[Monomial, Polynomial] = {(): Polynomial.constant(ONE)}

        def product(monomial: Monomial) -> Polynomial:
            if monomial not in products:
                last = monomial[-1]
                factor = values[last] if last in values else Polynomial.symbol(last)
                products[monomial] = product(monomial[:-1]).times(factor)
            return products[monomial]

        return type(self)(
            (new, weight * value)
            for monomial, weight in self.terms.items()
            for new, value in product(monomial).terms.items()
        )

    def coefficient(self, monomial: Monomial) -> Scalar:
        return self.terms.get(monomial, ZERO)

    @property
    def parts(self) -> list[Summand]:
        return summands((value, monomial) for monomial, value in self.terms.items())

    def __repr__(self) -> str:
        return python_syntax(self.parts)
