"""Checks on a value that the user gave. Each takes the value and its name, and returns it clean."""

import math
import numbers
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, quoted

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?)(?:\([\d.]*\))?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d{1,6})/([1-9]\d{0,5})", re.ASCII)


def optional_number(value: str | None) -> float | None:
    """The number in a text such as 1.5, 2d-3, 0.31(2) or 5/2; None if it is none."""
    if value and (match := _NUMBER.fullmatch(value)):
        parsed = float(match[1] if match[2] is None else match[1].lower().replace("d", "e"))
        return parsed if math.isfinite(parsed) else None
    if value and (match := _FRACTION.fullmatch(value)):
        return int(match[1]) / int(match[2])
    return None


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


def place_among(value: Any, count: int, what: str, advice: str = "") -> int:
    """The number, from 0, of one of `count` things."""
    if not isinstance(value, numbers.Integral) or not 0 <= int(value) < count:
        shown = value if isinstance(value, numbers.Integral) else quoted(value)
        raise JsymmError(f"there is no {what} {shown} among {count}, counted from 0.{advice}")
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


def unit_vector(value: Any, what: str) -> Floats:
    """The direction of three numbers."""
    vector = number_array(value, (3,), what)
    if not vector.any():
        raise JsymmError(f"{what} is zero.")
    return np.asarray(vector / np.linalg.norm(vector))


def typed_numbers(given: Any) -> Floats:
    """The numbers in an array, or in a text such as "1 1 0; -1 1 0"; none if any is faulty."""
    try:
        return np.array(
            re.findall(r"[^\s,;]+", given) if isinstance(given, str) else given, float
        ).ravel()
    except (TypeError, ValueError):
        return np.empty(0)
