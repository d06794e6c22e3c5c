"""Matrices of exact expressions, held in NumPy arrays. As in SymPy, `*` is the matrix product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jsymm.classic.expression import Expression, Symbolic, expression
from jsymm.errors import JsymmError
from jsymm.render import latex, sympy_objects


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "shape", ()))


class Matrix(Symbolic):
    """Made from rows; a flat list gives a column."""

    _op_priority = 20.0  # SymPy then leaves mixed arithmetic to this class

    def __init__(self, rows: Any) -> None:
        listed = rows.tolist() if hasattr(rows, "tolist") else rows
        entries = [list(map(expression, row if _is_matrix(row) else [row])) for row in listed]
        if len(set(map(len, entries))) != 1:
            raise JsymmError("a matrix needs rows of one length.")
        self._entries = np.array(entries, dtype=object)
        self.shape = self._entries.shape

    def transpose(self) -> Matrix:
        return Matrix(self._entries.T)

    T = property(transpose)

    def tolist(self) -> list[list[Expression]]:
        return list(map(list, self._entries))

    @property
    def free_symbols(self) -> set[Expression]:
        return {name for entry in self for name in entry.free_symbols}

    def subs(self, values: Mapping[Any, Any]) -> Matrix:
        return Matrix([[entry.subs(values) for entry in row] for row in self._entries])

    def trace(self) -> Expression:
        return Expression.total(self._shaped(*self.shape[::-1]).diagonal())

    def det(self) -> Expression:
        """By Laplace's expansion along the first row."""
        top, *rest = self._shaped(*self.shape[::-1])
        minors = (Matrix(np.delete(rest, k, 1)).det() if rest else 1 for k in range(len(top)))
        return Expression.total((-1) ** k * top[k] * minor for k, minor in enumerate(minors))

    def _shaped(self, *shape: int) -> Any:
        if shape != self.shape:
            raise JsymmError(f"this needs a matrix of shape {shape}, not {self.shape}.")
        return self._entries

    def __iter__(self) -> Iterator[Expression]:
        yield from self._entries.flat

    def __len__(self) -> int:
        return self._entries.size

    def __getitem__(self, key: Any) -> Any:
        found = self._entries[key] if isinstance(key, tuple) else list(self)[key]
        if not isinstance(found, np.ndarray):
            return found
        return Matrix(found if isinstance(key[0], slice) else found[None])

    def __add__(self, other: Any) -> Any:
        if not _is_matrix(other):
            return NotImplemented
        return Matrix(self._entries + Matrix(other)._shaped(*self.shape))

    def __mul__(self, other: Any) -> Matrix:
        if not _is_matrix(other):
            return Matrix(self._entries * np.array(expression(other), dtype=object))
        right = Matrix(other)
        return Matrix(self._entries.dot(right._shaped(self.shape[1], right.shape[1])))

    def __rmul__(self, other: Any) -> Any:
        return Matrix(other) * self if _is_matrix(other) else self * other

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __eq__(self, other: object) -> bool:
        try:
            return _is_matrix(other) and self.tolist() == Matrix(other).tolist()
        except JsymmError:
            return False

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Integers or floats if there are no symbols, and otherwise objects."""
        kind = int if all(entry.is_integer for entry in self) else float
        return self._entries.astype(dtype or (object if self.free_symbols else kind))

    def __str__(self) -> str:
        return f"Matrix({self.tolist()})"

    def __repr__(self) -> str:
        texts = self._entries.astype(str)
        rows = np.char.rjust(texts, np.char.str_len(texts).max(axis=0))
        return "Matrix([\n[" + "],\n[".join(map(", ".join, rows)) + "]])"

    def _latex(self, printer: object = None) -> str:
        return latex.matrix([[entry.parts for entry in row] for row in self._entries])

    def _sympy_(self) -> Any:
        grid = [[entry.parts for entry in row] for row in self._entries]
        return sympy_objects.matrix(grid).as_immutable()
