"""How commands print: results on standard output, and notes and progress on standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import suppress
from typing import Any, TextIO

from jsymm.errors import Note
from jsymm.files import json_text, write_text
from jsymm.render.text import note_line


def _show(text: object, stream: TextIO) -> None:
    # The reader may have left, as `head` does. The command must still write its files.
    with suppress(BrokenPipeError):
        print(text, file=stream, flush=True)


def tell(message: str) -> None:
    _show(message, sys.stderr)


def tell_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        tell(note_line(note))


def print_result(shown: object, notes: Iterable[Note]) -> None:
    """Print a report as JSON, or anything else as text; and then the notes."""
    _show(json.dumps(shown, allow_nan=False) if isinstance(shown, dict) else shown, sys.stdout)
    tell_notes(notes)


def emit(content: str | dict[str, Any], output: str | None) -> None:
    """Write a text or a model's JSON to a file, or to standard output."""
    text = content if isinstance(content, str) else json_text(content) + "\n"
    if output is None:
        print(text, end="", flush=True)
    else:
        write_text(output, text)
        tell(f"Wrote {output}.")


def draw(result: Any, path: str | None) -> None:
    if path:
        from jsymm.render.charts import save_figure

        save_figure(result.plot(), path)
        tell(f"Wrote {path}.")


def with_progress(items: Iterable[Any], what: str) -> Iterator[Any]:
    """Shows a bar on a terminal, once the work has taken a second."""
    stream, start = iter(items), time.monotonic()
    for done, item in enumerate(stream, start=1):
        yield item
        if sys.stderr.isatty() and time.monotonic() - start > 1:
            from rich.console import Console
            from rich.progress import track

            total = len(items) if isinstance(items, Sized) else None
            yield from track(
                stream, what, total, done, console=Console(stderr=True), transient=True
            )
