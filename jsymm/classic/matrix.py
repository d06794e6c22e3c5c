"""Matrices of exact expressions. As in SymPy, `*` is the matrix product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jsymm.classic.expression import Expression, expression
from jsymm.errors import JsymmError
from jsymm.render import latex, sympy_objects
from jsymm.render.content import Grid


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "shape", ()))


class Matrix:
    """Made from rows; a flat list gives a column."""

    __array_ufunc__ = None
    _op_priority = 20.0  # SymPy then leaves mixed arithmetic to this class

    def __init__(self, rows: Any) -> None:
        listed = rows.tolist() if hasattr(rows, "tolist") else rows
        self._rows = tuple(
            tuple(map(expression, row if _is_matrix(row) else [row])) for row in listed
        )
        if len(set(map(len, self._rows))) != 1:
            raise JsymmError("a matrix needs rows of one length.")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._rows), len(self._rows[0])

    @property
    def T(self) -> Matrix:
        return Matrix(zip(*self._rows, strict=True))

    def transpose(self) -> Matrix:
        return self.T

    def tolist(self) -> list[list[Expression]]:
        return list(map(list, self._rows))

    @property
    def free_symbols(self) -> set[Expression]:
        return {name for entry in self for name in entry.free_symbols}

    def subs(self, values: Mapping[Any, Any]) -> Matrix:
        return Matrix([[entry.subs(values) for entry in row] for row in self._rows])

    def trace(self) -> Expression:
        self._check_shape(self.shape[::-1])
        return Expression.total(row[k] for k, row in enumerate(self._rows))

    def det(self) -> Expression:
        self._check_shape(self.shape[::-1])
        top, *rest = self._rows
        if not rest:
            return top[0]
        return Expression.total(
            (-1) ** k * entry * Matrix([row[:k] + row[k + 1 :] for row in rest]).det()
            for k, entry in enumerate(top)
            if entry
        )

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self.shape:
            raise JsymmError(f"this needs a matrix of shape {shape}, not {self.shape}.")

    def __iter__(self) -> Iterator[Expression]:
        return (entry for row in self._rows for entry in row)

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return list(self)[key]
        row, column = key
        if not isinstance(row, slice) and not isinstance(column, slice):
            return self._rows[row][column]
        rows = self._rows[row] if isinstance(row, slice) else [self._rows[row]]
        return Matrix([each[column] for each in rows])

    def __add__(self, other: Any) -> Any:
        if not _is_matrix(other):
            return NotImplemented
        right = Matrix(other)
        right._check_shape(self.shape)
        pairs = zip(self._rows, right._rows, strict=True)
        return Matrix([[x + y for x, y in zip(*rows, strict=True)] for rows in pairs])

    __radd__ = __add__

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Matrix:
        if not _is_matrix(other):
            factor = expression(other)
            return Matrix([[entry * factor for entry in row] for row in self._rows])
        right = Matrix(other)
        right._check_shape((self.shape[1], right.shape[1]))
        columns = right.T._rows
        return Matrix(
            [
                [
                    Expression.total(x * y for x, y in zip(row, column, strict=True))
                    for column in columns
                ]
                for row in self._rows
            ]
        )

    def __rmul__(self, other: Any) -> Any:
        return Matrix(other) * self if _is_matrix(other) else self * other

    __matmul__ = __mul__
    __rmatmul__ = __rmul__

    def __truediv__(self, other: Any) -> Matrix:
        return self * expression(expression(1) / expression(other))

    def __eq__(self, other: object) -> bool:
        if not _is_matrix(other):
            return NotImplemented
        try:
            return self._rows == Matrix(other)._rows
        except JsymmError:
            return False

    def __hash__(self) -> int:
        return hash(self._rows)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Integers or floats if there are no symbols, and otherwise objects."""
        if self.free_symbols:
            return np.array(self.tolist(), dtype=dtype or object)
        kind = int if all(entry.is_integer for entry in self) else float
        return np.array([list(map(kind, row)) for row in self._rows], dtype=dtype)

    def __str__(self) -> str:
        return f"Matrix({self.tolist()})"

    def __repr__(self) -> str:
        widths = [max(len(str(entry)) for entry in column) for column in self.T._rows]
        rows = (
            ", ".join(str(entry).rjust(width) for entry, width in zip(row, widths, strict=True))
            for row in self._rows
        )
        return "Matrix([\n[" + "],\n[".join(rows) + "]])"

    def _grid(self) -> Grid:
        return [[entry.parts for entry in row] for row in self._rows]

    def _latex(self, printer: object = None) -> str:
        return latex.matrix(self._grid())

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"

    def _sympy_(self) -> Any:
        return sympy_objects.matrix(self._grid()).as_immutable()
