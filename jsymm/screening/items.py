"""One structure to screen, and the line of results that it becomes."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from jsymm.analysis.settings import Settings
from jsymm.api.analysis import Analysis, run
from jsymm.errors import JsymmError, Note, as_refusal, named
from jsymm.files import Json, as_json
from jsymm.render.report import findings, structure_entries
from jsymm.structure.load import from_bytes, load
from jsymm.structure.options import ReadOptions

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
    magnetic_order: bool = False
    candidates: bool = False
    altermagnets: bool = False

    @cached_property
    def description(self) -> Json:
        later = {k: True for k in ("magnetic_order", "candidates", "altermagnets") if vars(self)[k]}
        return {**self.settings.to_dict(), "full": self.full, **later}

    @cached_property
    def reading(self) -> ReadOptions:
        wanted = self.magnetic_order
        return replace(self.settings.reading, moments=wanted, needs_moments=wanted)

    def __call__(self, item: Item) -> Line:
        try:
            return Line(self._text(item, "ok", self._findings(item)), None)
        except Exception as error:  # one structure must never end a run
            return self.failed(item, as_refusal(error))

    def failed(self, item: Item, error: JsymmError) -> Line:
        message = named(item.source, error)
        entries = {"error": {"code": error.code, "message": message}}
        return Line(self._text(item, "error", entries), (error.code, message))

    def _findings(self, item: Item) -> Json:
        if isinstance(item.content, JsymmError):
            raise item.content
        reading = self.reading
        if isinstance(item.content, bytes):
            structure = from_bytes(item.content, item.name, reading, item.source, item.folder)
        else:
            structure = load(item.content, reading, item.source)
        result = run(structure, self.settings, skip_absent=True)
        entries = (structure_entries(result) if self.full else {}) | findings(result, self.full)
        if self.magnetic_order:
            entries |= _order_entries(result)
        if self.candidates or self.altermagnets:
            from jsymm.magnetism.orders.altermagnets import can_be_altermagnet

            crystal = result.axes.symmetry, result.structure, result.chosen
            entries["can_be_altermagnet"] = can_be_altermagnet(*crystal)
        if self.candidates:
            entries |= _candidate_entries(result, entries["notes"])
        return entries

    def _text(self, item: Item, status: str, entries: Json) -> str:
        head = {"format": FORMAT, "version": VERSION, "source": item.source, "status": status}
        return json.dumps({**head, **entries, "settings": self.description}, allow_nan=False)


def _order_entries(result: Analysis) -> Json:
    """A structure whose moments are missing or faulty keeps its analysis."""
    from jsymm.api.order import order_of

    try:
        order = order_of(result)
    except JsymmError as error:
        note = Note("no-order", f"The order is not named: {error}")
        return {"magnetic_order": None, "notes": as_json([*result.notes, note])}
    return {"magnetic_order": order.findings(), "notes": as_json(order.notes)}


def _candidate_entries(result: Analysis, notes: list[Json]) -> Json:
    from jsymm.api.candidate_orders import candidates_of

    try:
        return {"candidates": [each.findings() for each in candidates_of(result).candidates]}
    except JsymmError as error:
        note = Note("no-order", f"The candidates are not listed: {error}")
        return {"candidates": [], "notes": [*notes, as_json(note)]}
