"""The structures in JSON or JSON Lines of any size, one at a time.

A value that fits in the buffer is parsed whole. A larger one is opened, and its members are taken
in turn, so memory does not grow with the file.
"""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from jsymm.errors import JsymmError, quoted

_LOOKAHEAD = 1 << 22
_DEEPEST = 20
_SPACE = re.compile(r"[\s,]*")
_ID_KEYS = ("material_id", "mat_id", "entry_id", "id", "task_id")
_CONTAINER_KEYS = ("data", "entries", "structures", "docs", "response", "results", "output")

# A structure's own id if it has one, and its dictionary.
Found = tuple[str, dict[str, Any]]


def is_structure(value: dict[str, Any]) -> bool:
    """Of pymatgen, of OPTIMADE, or of ASE."""
    return (
        ("lattice" in value and "sites" in value)
        or "cartesian_site_positions" in value
        or (value.get("type") == "structures" and "attributes" in value)
        or {"numbers", "positions", "cell"} <= value.keys()
    )


def _own_id(value: dict[str, Any]) -> str:
    holders = [
        each
        for each in (value, value.get("data"), value.get("properties"))
        if isinstance(each, dict)
    ]
    ids = (holder.get(key) for key in _ID_KEYS for holder in holders)
    return next((str(each) for each in ids if isinstance(each, str | int) and each != ""), "")


def structures_in(value: Any, name: str = "", depth: int = 0) -> Iterator[Found]:
    if isinstance(value, list) and depth < _DEEPEST:
        for item in value:
            if isinstance(item, dict | list):
                yield from structures_in(item, name, depth + 1)
    elif isinstance(value, dict) and depth < _DEEPEST:
        own = value.get("structure") or value.get("final_structure")
        if is_structure(value):
            yield _own_id(value) or name, value
        elif isinstance(own, dict):
            yield from structures_in(own, _own_id(value) or name, depth + 1)
        else:
            # The id of a response is not that of its entries.
            name = name if "data" in value else _own_id(value) or name
            for key, item in value.items():
                if key != "included":
                    yield from structures_in(item, name or _as_id(key), depth + 1)


def _as_id(key: str) -> str:
    return "" if key in _CONTAINER_KEYS else key


class _Stream:
    def __init__(self, read: Callable[[int], str]) -> None:
        self._read, self._decoder = read, json.JSONDecoder()
        self._text, self._place, self._lines, self._ended = "", 0, 0, False

    def peek(self) -> str:
        """The next character that counts, with a full buffer behind it."""
        while True:
            self._place = _SPACE.match(self._text, self._place).end()  # type: ignore[union-attr]
            if self._ended or len(self._text) - self._place >= _LOOKAHEAD:
                return self._text[self._place : self._place + 1]
            self._lines += self._text.count("\n", 0, self._place)
            more = self._read(_LOOKAHEAD)
            self._text, self._place, self._ended = self._text[self._place :] + more, 0, not more

    def _fault(self) -> JsymmError:
        line = self._lines + self._text.count("\n", 0, self._place) + 1
        rest = self._text[self._place : self._place + 30]
        cause = f"has {quoted(rest)}, which is not JSON" if rest else "ends inside an open bracket"
        return JsymmError(f"line {line} {cause}. Correct it.", "bad-syntax")

    def value(self, name: str, depth: int) -> Iterator[Found]:
        opening = self.peek()
        try:
            parsed, self._place = self._decoder.raw_decode(self._text, self._place)
        except (ValueError, RecursionError):
            if opening not in ("[", "{") or depth >= _DEEPEST:
                raise self._fault() from None
        else:
            yield from structures_in(parsed, name)
            return
        self._place += 1
        while self.peek() != ("]" if opening == "[" else "}"):
            key = self._key() if opening == "{" else ""
            if key == "sites":
                raise JsymmError(
                    "a structure in it is damaged, or above 4 MB. Save that one as CIF.",
                    "bad-syntax",
                )
            yield from self.value(name or _as_id(key), depth + 1)
        self._place += 1

    def _key(self) -> str:
        if not (match := re.compile(r'"((?:[^"\\]|\\.)*)"\s*:').match(self._text, self._place)):
            raise self._fault()
        self._place = match.end()
        return match[1]


def streamed_structures(read: Callable[[int], str]) -> Iterator[Found]:
    """`read(size)` gives more text, and nothing at the end."""
    stream = _Stream(read)
    while stream.peek():
        yield from stream.value("", 0)
