"""Chemical elements, and the formula of a cell."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

import gemmi

# What sits on a site: (element, occupancy) pairs, the most abundant first.
Species: TypeAlias = tuple[tuple[str, float], ...]

ELEMENT_NUMBERS = {str(number): gemmi.Element(number).name for number in range(1, 119)}
ELEMENTS = frozenset(ELEMENT_NUMBERS.values())
MAGNETIC_ELEMENTS = frozenset(
    "Ti V Cr Mn Fe Co Ni Cu  Mo Tc Ru Rh  Re Os Ir "  # noqa: SIM905
    "Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb  U Np Pu Am Cm".split()
)
"""The elements that are analysed by default: Ti to Cu, Mo to Rh, Re to Ir, Ce to Yb, U to Cm."""


def element_named(symbol: str) -> str | None:
    """The element of exactly this symbol. D is hydrogen; T is more often a tetrahedral site."""
    if symbol == "D":
        return "H"
    return symbol if symbol in ELEMENTS else None


def mixture(amounts: Iterable[tuple[str, float]]) -> Species:
    """Species in a form that can be compared: three decimals, none above 1."""
    summed = composition([amounts])
    rounded = [(e, 1.0 if amount >= 1 else round(amount, 3)) for e, amount in summed.items()]
    if len(rounded) > 1:
        rounded.sort(key=lambda item: (-item[1], item[0]))
        rounded = [item for item in rounded if summed[item[0]]] or rounded[:1]
    return tuple(rounded)


def composition(sites: Iterable[Iterable[tuple[str, float]]]) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for species in sites:
        for element, occupancy in species:
            amounts[element] = amounts.get(element, 0.0) + occupancy
    return amounts


def formula_text(amounts: dict[str, float], units: int = 1) -> str:
    numbers = {element: f"{round(amount / units, 3):g}" for element, amount in amounts.items()}
    return "".join(element + ("" if text == "1" else text) for element, text in numbers.items())


def reduced_formula(sites: tuple[Species, ...]) -> str:
    return formula_text(composition(sites), math.gcd(*Counter(sites).values()))
