"""Sums such as -Dx/2 + sqrt(3)*Dy/2: their summands, and their spelling in Python syntax."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jsymm.algebra.field import Scalar, Surd

# A float coefficient below this is rounding noise of a numeric rotation.
_NOISE = 1e-12


class Summand(NamedTuple):
    """± numerator · [√3] · symbols / denominator."""

    negative: bool
    numerator: int | float
    root: bool
    symbols: tuple[str, ...]
    denominator: int


def summands(terms: Iterable[tuple[Scalar, tuple[str, ...]]]) -> list[Summand]:
    """Split (coefficient, product of symbols) pairs into printable summands, without zeros."""
    parts: list[Summand] = []
    for value, symbols in terms:
        if isinstance(value, Surd):
            for part, root in ((value.a, False), (value.b, True)):
                if part:
                    parts.append(
                        Summand(part < 0, abs(part.numerator), root, symbols, part.denominator)
                    )
        elif not abs(value) <= _NOISE:
            parts.append(Summand(value < 0, float(f"{abs(value):.14g}"), False, symbols, 1))
    return parts


def linear(coefficients: Sequence[Scalar], names: Sequence[str]) -> list[Summand]:
    return summands((value, (name,)) for value, name in zip(coefficients, names, strict=True))


def powers(symbols: tuple[str, ...]) -> list[tuple[str, int]]:
    return [(name, symbols.count(name)) for name in dict.fromkeys(symbols)]


def shows_numerator(part: Summand) -> bool:
    return part.numerator != 1 or not (part.root or part.symbols)


def join_signed(parts: Sequence[Summand], spelled: Iterable[str], first_minus: str = "-") -> str:
    text = ""
    for part, body in zip(parts, spelled, strict=True):
        if text:
            text += (" - " if part.negative else " + ") + body
        else:
            text = (first_minus if part.negative else "") + body
    return text or "0"


def python_syntax(parts: Sequence[Summand]) -> str:
    return join_signed(parts, map(_python_summand, parts))


def _python_summand(part: Summand) -> str:
    factors = [str(part.numerator)] if shows_numerator(part) else []
    factors += ["sqrt(3)"] if part.root else []
    factors += [name if n == 1 else f"{name}**{n}" for name, n in powers(part.symbols)]
    return "*".join(factors) + (f"/{part.denominator}" if part.denominator != 1 else "")


def number_text(value: Scalar) -> str:
    return python_syntax(summands([(value, ())]))
