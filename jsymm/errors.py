"""The two ways to tell the user something: a refusal, or a note on a result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any


class JsymmError(ValueError):
    """Input that jsymm refuses. The message names the cause; `code` names its kind."""

    def __init__(self, message: str, code: str = "bad-input") -> None:
        super().__init__(message)
        self.code = code
        """The kind of the refusal. It is stable, and the message is not."""


@dataclass(frozen=True)
class Note:
    """Something the user should know about a result, under a stable code."""

    code: str
    """The kind of the note. It is stable, and the message is not."""
    message: str
    """The note in words."""


def named(source: str, error: JsymmError) -> str:
    """The message of a refusal, with the name of the file in front of it once."""
    return f"{source}: {str(error).removeprefix(f'{source}: ')}"


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of the file in front of any refusal raised inside."""
    try:
        yield
    except JsymmError as error:
        error.args = (named(source, error),)
        raise


def optional_module(name: str, purpose: str, extra: str) -> Any:
    """Import a module that comes with an `extra`, or say how to install that."""
    try:
        return import_module(name)
    except ImportError:
        advice = f"In a checkout of jsymm, run: pip install '.[{extra}]'"
        raise JsymmError(
            f"{purpose} needs the '{extra}' extra. {advice}", "missing-extra"
        ) from None


def quoted(text: object, limit: int = 60) -> str:
    """Show a piece of the user's input on one line of bounded length."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "...")


def some(names: list[str], shown: int = 6) -> str:
    """A list that stays short enough for a note."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - shown} more" if len(distinct) > shown else ""
    return ", ".join(distinct[:shown]) + more


def printable(text: str) -> str:
    """One line in which the user's text cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_refusal(
    error: Exception, what: str = "jsymm failed", code: str = "internal-error"
) -> JsymmError:
    """Any exception as a refusal, for the places that must outlive every error."""
    if isinstance(error, JsymmError):
        return error
    # Only a fault of jsymm's own is reported by the name of its exception.
    kind = f"{type(error).__name__}: " if code == "internal-error" else ""
    cause = " ".join(f"{kind}{error}".split())[:200]
    return JsymmError(f"{what} ({cause}).", code)
