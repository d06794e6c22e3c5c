"""From paths, patterns and objects to a stream of structures with unique names."""

import glob
import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from jsymm.errors import JsymmError, as_refusal
from jsymm.screening.containers import Unpacker, is_container_or_structure
from jsymm.screening.items import Item
from jsymm.structure.load import is_structure_object, load
from jsymm.structure.objects import plain_atoms
from jsymm.structure.options import ReadOptions

_TAKE = "INSERT OR IGNORE INTO taken VALUES (?)"


class Catalogue:
    """`expected` is the best guess so far of the number of structures; None for a generator."""

    def __init__(self, sources: Any, options: ReadOptions) -> None:
        if isinstance(sources, str | os.PathLike) or is_structure_object(sources):
            sources = [sources]
        if not isinstance(sources, Iterable):
            raise JsymmError("give paths, or an iterable of structures.")
        self._options = options
        self._unpacker = Unpacker(split=options.block is None)
        self._visited: set[str] = set()
        self._entries: Iterable[Any] = self._expanded(sources)
        self.expected: int | None = None
        if isinstance(sources, list | tuple):
            # A mistyped path is then refused before any work starts.
            self._entries = list(self._entries)
            self.expected = len(self._entries)

    @property
    def passed_over(self) -> int:
        """Files in folders and archives whose names are not those of structures."""
        return self._unpacker.passed_over

    def _expanded(self, sources: Iterable[Any]) -> Iterator[Any]:
        for source in sources:
            if not isinstance(source, str | os.PathLike):
                yield source
                continue
            typed = os.fspath(source)
            paths = [typed] if os.path.lexists(typed) else sorted(glob.glob(typed, recursive=True))
            if not paths:
                raise JsymmError(f"{typed}: no such file or folder. Check the path.", "unreadable")
            self._unpacker.named.add(str(Path(typed)))
            for path in paths:
                yield from self._files(str(Path(path)), os.path.realpath(path))

    def _files(self, path: str, real_path: str) -> Iterator[str | Item]:
        """Each file once, however many paths and links lead to it."""
        if real_path in self._visited:
            return
        self._visited.add(real_path)
        if not os.path.isdir(path):
            yield path
            return
        try:
            names = sorted(os.listdir(path))
        except OSError as error:
            yield Item(path, as_refusal(error, "cannot list it", "unreadable"))
            return
        for name in names:
            child = name if path == "." else os.path.join(path, name)
            if is_container_or_structure(name) or (os.path.isdir(child) and name[0] != "."):
                is_link = os.path.islink(child)
                yield from self._files(
                    child, os.path.realpath(child) if is_link else os.path.join(real_path, name)
                )
            else:
                self._unpacker.passed_over += name[0] != "."

    def __iter__(self) -> Iterator[Item]:
        # On disk, so that memory stays flat over millions of names.
        with closing(sqlite3.connect("", check_same_thread=False)) as names:
            names.execute("CREATE TABLE taken (name BLOB PRIMARY KEY) WITHOUT ROWID")
            repeats: Counter[str] = Counter()
            for number, entry in enumerate(self._entries, start=1):
                for count, item in enumerate(self._items(entry, number)):
                    if count and self.expected:
                        self.expected += 1
                    source = item.source
                    while not names.execute(
                        _TAKE, [source.encode(errors="backslashreplace")]
                    ).rowcount:
                        repeats[item.source] += 1
                        source = f"{item.source}~{repeats[item.source] + 1}"
                    yield item._replace(source=source)

    def _items(self, entry: Any, number: int) -> Iterable[Item]:
        if isinstance(entry, str):
            return self._unpacker.items(Path(entry), entry)
        if isinstance(entry, Item):
            return [entry]
        source = f"structure@{number}"
        try:
            is_atoms = hasattr(entry, "get_chemical_symbols")
            return [
                Item(source, plain_atoms(entry) if is_atoms else load(entry, self._options, source))
            ]
        except Exception as error:
            return [Item(source, as_refusal(error))]
