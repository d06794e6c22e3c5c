"""Numbers with all their digits, in the syntax of Julia, MATLAB and plain tables."""

from collections.abc import Iterable

from jsymm.arrays import Floats


def row(values: Iterable[float], separator: str = " ") -> str:
    return separator.join(repr(float(value) + 0.0) for value in values)


def matrix(values: Floats) -> str:
    return "[" + "; ".join(map(row, values)) + "]"
