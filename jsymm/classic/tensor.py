"""The DM or the symmetric part of an exchange matrix."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from jsymm.classic.expression import Expression
from jsymm.classic.matrix import Matrix
from jsymm.errors import JsymmError, quoted
from jsymm.tensors.exchange import DM_UNITS, SYMMETRIC_UNITS
from jsymm.tensors.forms import Form
from jsymm.tensors.terms import DM, SYMMETRIC

TERMS = {"DMI": DM, "Symm": SYMMETRIC}
_UNITS = {"DMI": DM_UNITS.astype(int), "Symm": SYMMETRIC_UNITS.astype(int)}


def exchange_types(ex_type: str) -> list[str]:
    """Both for "", and otherwise the one that is named."""
    if ex_type and ex_type not in TERMS:
        raise JsymmError(f"the exchange type must be 'DMI' or 'Symm', not {quoted(ex_type)}.")
    return [ex_type] if ex_type else list(TERMS)


class ExchangeTensor:
    """A new tensor is the most general one of its type, "DMI" or "Symm"."""

    def __init__(self, ex_type: str) -> None:
        (self.ex_type,) = exchange_types(ex_type or "?")
        names = TERMS[ex_type].components
        self.components = tuple(name[1:] for name in names)
        """The names of the entries of `vector`."""
        self.symb = tuple(map(Expression.symbol, names))
        """A symbol for each component."""
        self.vector = Matrix(self.symb)
        """Its 3 or 6 components."""

    @property
    def matrix(self) -> Matrix:
        """As a 3×3 matrix."""
        entries = Matrix(_UNITS[self.ex_type].reshape(-1, 9).T) * self.vector
        return Matrix([entries[row : row + 3] for row in (0, 3, 6)])

    def from_vector(self, vec: Any) -> ExchangeTensor:
        """Take these components."""
        vector = Matrix(list(Matrix(vec)))
        if len(vector) != len(self.symb):
            raise JsymmError(f"a {self.ex_type} vector has {len(self.symb)} components.")
        self.vector = vector
        return self

    def from_matrix(self, matrix: Any) -> ExchangeTensor:
        """Take the components of an antisymmetric or a symmetric matrix."""
        given = Matrix(matrix)
        if given.shape != (3, 3) or (-given if self.ex_type == "DMI" else given) != given.T:
            kind = "antisymmetric" if self.ex_type == "DMI" else "symmetric"
            raise JsymmError(f"a {self.ex_type} matrix must be 3×3 and {kind}.")
        return self.from_vector([given[int(unit.argmax())] for unit in _UNITS[self.ex_type]])

    def evaluate(self, val_dict: Mapping[Any, Any]) -> Any:
        """The NumPy matrix for a value of each free symbol."""
        free, given = (sorted(map(str, names)) for names in (self.vector.free_symbols, val_dict))
        if free != given:
            raise JsymmError(f"give values for exactly {', '.join(free) or 'no symbols'}.")
        return np.array(self.matrix.subs(val_dict))

    def matrix_to_str(self) -> str:
        """`matrix`, with a line for each row."""
        return "".join(f"{row}\n" for row in self.matrix.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExchangeTensor) and self.vector == other.vector

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return str(list(self.vector))

    def _repr_latex_(self) -> str:
        return self.matrix._repr_latex_()


def tensor_of(ex_type: str, form: Form) -> ExchangeTensor:
    names = [(name,) for name in form.parameters]
    entries = [Expression(zip(names, row, strict=True)) for row in form.rows]
    return ExchangeTensor(ex_type).from_vector(entries)
