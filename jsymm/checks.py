"""Checks on a value that the user gave. Each takes the value and its name, and returns it clean."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, quoted


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and bool(abs(value) < 1e300)


def finite_number(value: Any, what: str) -> float:
    if not _is_finite(value):
        raise JsymmError(f"{what} must be a number, not {quoted(value)}.")
    return float(value)


def positive_number(value: Any, what: str) -> float:
    if not _is_finite(value) or value <= 0:
        raise JsymmError(f"{what} must be a positive number, not {quoted(value)}.")
    return float(value)


def whole_number(value: object, what: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise JsymmError(f"{what} must be a whole number from {least} up, not {quoted(value)}.")
    return int(value)


def one_of(value: Any, choices: Collection[object], what: str) -> Any:
    if not isinstance(value, str | int | np.integer) or value not in choices:
        listing = ", ".join(map(str, choices))
        raise JsymmError(f"{what} must be one of {listing}, not {quoted(value)}.")
    return value if isinstance(value, str) else int(value)


def number_array(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or array.shape != shape or not np.isfinite(array).all():
        size = "×".join(map(str, shape))
        raise JsymmError(f"{what} must be {size} numbers, not {quoted(value)}.")
    return array.astype(float)
