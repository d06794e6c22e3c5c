"""SymPy objects, built term by term. This is the only place that imports SymPy."""

from typing import Any

from jsymm.analysis.clusters import energy_terms, quartic_term
from jsymm.errors import optional_module
from jsymm.render.content import Grid, Sum
from jsymm.tensors.forms import Form


def _sympy() -> Any:
    return optional_module("sympy", "Conversion to SymPy", "sympy")


def expression(parts: Sum) -> Any:
    sympy = _sympy()
    return sympy.Add(
        *(
            sympy.Mul(
                -part.numerator if part.negative else part.numerator,
                sympy.Rational(1, part.denominator),
                sympy.sqrt(3 if part.root else 1),
                *map(sympy.Symbol, part.symbols),
            )
            for part in parts
        )
    )


def matrix(grid: Grid) -> Any:
    return _sympy().Matrix([list(map(expression, row)) for row in grid])


def cluster_energy(form: Form) -> Any:
    sympy = _sympy()
    known = {each.name: each.polynomial for row in quartic_term(form).factors for each in row}
    factors = {sympy.Symbol(name): expression(each.parts) for name, each in known.items()}
    terms = (sympy.Symbol(name) * expression(parts) for name, parts in energy_terms(form))
    return sympy.Add(*terms).xreplace(factors)
