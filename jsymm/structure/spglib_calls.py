"""One behaviour for all versions of spglib: a failure is None, and nothing is printed."""

import os
import warnings
from collections.abc import Callable
from typing import Any

os.environ.setdefault("SPGLIB_WARNING", "OFF")


def quietly(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    import spglib

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return function(*arguments, **options)
        except spglib.SpglibError:
            return None
