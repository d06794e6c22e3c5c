"""One structure to screen, and the line of results that it becomes."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from jsymm.analysis.pipeline import run
from jsymm.analysis.settings import Settings
from jsymm.errors import JsymmError, as_refusal
from jsymm.render.report import Json, findings, structure_entries
from jsymm.structure.load import from_bytes, load

FORMAT, VERSION = "jsymm-screening", 1


class Item(NamedTuple):
    """`content` is the bytes of a file called `name`, a structure object, or a `JsymmError`."""

    source: str
    content: Any
    name: str = ""
    folder: Path | None = None


class Line(NamedTuple):
    """A record as JSON text. `failure` is the code and the message of its error."""

    text: str
    failure: tuple[str, str] | None


@dataclass(frozen=True)
class Task:
    settings: Settings
    full: bool

    @cached_property
    def description(self) -> Json:
        return {**self.settings.to_dict(), "full": self.full}

    def __call__(self, item: Item) -> Line:
        try:
            return Line(self._text(item, "ok", self._findings(item)), None)
        except Exception as error:  # one structure must never end a run
            return self.failed(item, as_refusal(error))

    def failed(self, item: Item, error: JsymmError) -> Line:
        message = str(error)
        if not message.startswith(f"{item.source}: "):
            message = f"{item.source}: {message}"
        entries = {"error": {"code": error.code, "message": message}}
        return Line(self._text(item, "error", entries), (error.code, message))

    def _findings(self, item: Item) -> Json:
        if isinstance(item.content, JsymmError):
            raise item.content
        reading = self.settings.reading
        if isinstance(item.content, bytes):
            structure = from_bytes(item.content, item.name, reading, item.source, item.folder)
        else:
            structure = load(item.content, reading, item.source)
        result = run(structure, self.settings, skip_absent=True)
        return (structure_entries(result) if self.full else {}) | findings(result, self.full)

    def _text(self, item: Item, status: str, entries: Json) -> str:
        head = {"format": FORMAT, "version": VERSION, "source": item.source, "status": status}
        return json.dumps({**head, **entries, "settings": self.description}, allow_nan=False)
