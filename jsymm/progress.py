"""How long work reports its progress."""

from collections.abc import Callable, Iterable
from typing import Any

# Called with an iterable and a title, to wrap it in a progress bar.
Progress = Callable[[Iterable[Any], str], Iterable[Any]]


def silently(items: Iterable[Any], what: str) -> Iterable[Any]:
    """The `Progress` that shows nothing."""
    return items
