"""The two ways to tell the user something: a refusal, or a note on a result."""

from dataclasses import dataclass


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


class naming:
    """Put the name of the file in front of any refusal raised inside."""

    def __init__(self, source: str) -> None:
        self._source = source

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, JsymmError) and not str(error).startswith(f"{self._source}: "):
            error.args = (f"{self._source}: {error}",)


def missing_extra(purpose: str, extra: str) -> JsymmError:
    return JsymmError(
        f"{purpose} needs the '{extra}' extra. In a checkout of jsymm, run: "
        f"pip install '.[{extra}]'",
        "missing-extra",
    )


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
