"""What the declaration of an option holds, and the checks that only some options need."""

import math
from collections.abc import Callable, Iterable
from dataclasses import field
from typing import Any

import numpy as np

from jsymm.arrays import norms
from jsymm.checks import one_of, positive_number, typed_numbers
from jsymm.errors import JsymmError, quoted

FRAMES = ("input", "standard", "bond", "kitaev")


def option(default: Any, metavar: str | None, text: str, check: Callable[[Any, str], Any]) -> Any:
    """A field of `Settings`. `check` takes the value and its name. A switch has no `metavar`."""
    return field(default=default, metadata={"metavar": metavar, "help": text, "check": check})


def choice(default: Any, choices: tuple[object, ...], text: str) -> Any:
    """A field that takes one of `choices`."""
    return option(
        default, "|".join(map(str, choices)), text, lambda x, what: one_of(x, choices, what)
    )


def switch(default: bool, text: str) -> Any:
    """A field that is true or false."""
    return option(default, None, text, _truth)


def _truth(value: Any, what: str) -> bool:
    if isinstance(value, str):
        raise JsymmError(f"{what} takes true or false, not the text {quoted(value)}.")
    return bool(value)


def checked_tolerance(value: Any, what: str) -> float:
    if not 1e-9 <= positive_number(value, what) <= 1:
        raise JsymmError(f"{what} must be from 1e-9 to 1 Å, not {value:g}.")
    return float(value)


def checked_block(value: Any, what: str) -> Any:
    if not isinstance(value, str | int):
        raise JsymmError(f"{what} must be a name or a number, not {quoted(value)}.")
    return value


def checked_pairs(given: Any, what: str) -> tuple[tuple[str, str], ...]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if _is_pair(listed):
        listed = [listed]
    if not listed or not all(map(_is_pair, listed)):
        raise JsymmError(f'pairs must be a list such as [("Fe", "Fe")], not {quoted(given)}.')
    return tuple(dict.fromkeys((str(first), str(second)) for first, second in listed))


def _is_pair(pair: Any) -> bool:
    is_two = isinstance(pair, list | tuple) and len(pair) == 2
    return is_two and all(isinstance(name, str) for name in pair)


def checked_frame(given: Any, what: str) -> str | tuple[tuple[float, ...], ...]:
    if isinstance(given, str) and given in FRAMES:
        return given
    if len(numbers := typed_numbers(given)) != 9:
        raise JsymmError(
            f"the frame must be one of {', '.join(FRAMES)}, or three axes such as "
            f"'1 1 0; -1 1 0; 0 0 1', not {quoted(given)}."
        )
    lengths = norms(axes := numbers.reshape(3, 3))
    if not all(0 < length < math.inf for length in lengths):
        raise JsymmError("an axis of the frame is zero or not a number.")
    units = axes / lengths[:, None]
    if np.abs(units @ units.T - np.eye(3)).max() > 1e-3:
        raise JsymmError("the axes of the frame must be perpendicular Cartesian vectors.")
    if np.linalg.det(units) < 0:
        raise JsymmError("the axes of the frame are left-handed. Reverse one of them.")
    return tuple(map(tuple, axes.tolist()))
