"""Files that hold many structures, taken apart as streams so that memory stays flat."""

import io
import itertools
import re
import sqlite3
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import IO, Any

from jsymm.errors import JsymmError, as_refusal
from jsymm.screening.items import Item
from jsymm.structure.formats import xyz
from jsymm.structure.formats.catalogue import CIF, JSON, XYZ, format_named, format_of
from jsymm.structure.formats.cif.syntax import structure_blocks
from jsymm.structure.formats.json_stream import streamed_structures
from jsymm.structure.formats.json_structures import NO_STRUCTURE
from jsymm.structure.objects import plain_atoms
from jsymm.structure.text import (
    MAX_BYTES,
    decode,
    decompressor,
    encoding_of,
    read_limited,
    without_compression_suffix,
)

_ARCHIVE = re.compile(r"\.(zip|tar|tgz|tbz2|txz)$", re.IGNORECASE)
_ALSO_STRUCTURE = re.compile(r"poscar|contcar", re.IGNORECASE)
_SMALL = 1 << 20
_DEEPEST = 2
# What each structure adds to its file's name, and its text or dictionary.
_Pieces = Iterator[tuple[str, Any]]


def is_container_or_structure(name: str) -> bool:
    plain = without_compression_suffix(name)
    return not name.startswith(".") and bool(
        format_named(plain) or _ARCHIVE.search(plain) or _ALSO_STRUCTURE.search(plain)
    )


class Unpacker:
    """With `split` off, each file is one structure, for `--block` to choose from."""

    def __init__(self, split: bool) -> None:
        self._split = split
        self.passed_over = 0
        # Files that the user named. JSON that holds no structure is a failure only among these.
        self.named: set[str] = set()

    def items(self, path: Path, source: str, depth: int = 0) -> Iterator[Item]:
        return _or_failure(self._from_path(path, source, depth), source)

    def _from_path(self, path: Path, source: str, depth: int) -> Iterator[Item]:
        if not path.is_file():
            raise JsymmError("this is not an ordinary file.", "unreadable")
        name = without_compression_suffix(path.name).lower()
        if name.endswith(".zip"):
            with zipfile.ZipFile(path) as bundle:
                for entry in bundle.infolist():
                    if not entry.is_dir():
                        yield from self._member(entry.filename, bundle.open, entry, source, depth)
        elif _ARCHIVE.search(name):
            with tarfile.open(path, "r|*") as archive:
                while member := archive.next():
                    if member.isfile():
                        yield from self._member(
                            member.name, archive.extractfile, member, source, depth
                        )
                    else:
                        self.passed_over += not member.isdir()
                    archive.members.clear()  # type: ignore[attr-defined]
        elif name.endswith(".db"):
            yield from _database(path, source)
        else:
            with path.open("rb") as stream:
                yield from self._from_stream(
                    stream, Item(source, None, path.name, None if depth else path.parent)
                )

    def _member(
        self, name: str, opener: Callable[[Any], Any], entry: Any, archive: str, depth: int
    ) -> Iterator[Item]:
        whole = Item(f"{archive}::{name}", None, PurePosixPath(name).name)
        if not is_container_or_structure(whole.name):
            self.passed_over += 1
            return

        def unpacked() -> Iterator[Item]:
            with opener(entry) as stream:
                plain = without_compression_suffix(whole.name)
                if not (_ARCHIVE.search(plain) or plain.lower().endswith(".db")):
                    yield from self._from_stream(stream, whole)
                elif depth >= _DEEPEST:
                    raise JsymmError("archives are nested too deeply. Unpack it.", "too-large")
                else:
                    with tempfile.TemporaryDirectory() as scratch:
                        copy = Path(scratch, "member" + "".join(Path(whole.name).suffixes[-2:]))
                        copy.write_bytes(read_limited(stream, MAX_BYTES))
                        yield from self.items(copy, whole.source, depth + 1)

        yield from _or_failure(unpacked(), whole.source)

    def _from_stream(self, raw: Any, whole: Item) -> Iterator[Item]:
        opener = decompressor(raw.peek(10))
        stream: Any = opener(raw) if opener else raw
        head = stream.read(_SMALL)
        is_small = len(head) < _SMALL
        try:
            text = decode(head) if is_small else head.decode(encoding_of(head), "replace")
            kind = format_of(without_compression_suffix(whole.name), text) if self._split else None
        except JsymmError:
            kind = None  # binary or empty: the worker reads it, or names the cause
        if kind is JSON:
            is_ours = head.lstrip(b"{ \r\n").startswith(b'"format": "jsymm')
            found = enumerate(() if is_ours else streamed_structures(_text(head, stream).read), 1)
            pieces: _Pieces = ((f"#{name}" if name else f"@{k}", each) for k, (name, each) in found)
        elif kind is XYZ:
            frames = xyz.frames(text.split("\n") if is_small else _lines(head, stream))
            pieces = ((f"@{k}", each) for k, each in enumerate(frames, start=1))
        elif kind is CIF:
            chunks = [text] if is_small else _cif_chunks(_lines(head, stream))
            pieces = ((f"#{name}", t) for chunk in chunks for name, t in structure_blocks(chunk))
        else:
            yield whole._replace(content=head + read_limited(stream, MAX_BYTES - len(head)))
            return
        if first := next(pieces, None):
            piece = whole._replace(name="piece.cif" if kind is CIF else "piece.xyz")
            yield from _numbered(first, pieces, piece)
        elif kind is not JSON:
            yield whole._replace(content=head)  # the worker names what it lacks
        elif whole.source in self.named:
            raise JsymmError(NO_STRUCTURE, "no-structure")
        else:
            self.passed_over += 1


def _numbered(first: tuple[str, Any], rest: _Pieces, whole: Item) -> Iterator[Item]:
    """A lone structure keeps the file's name, unless it is an entry of JSON with an id."""

    def item(suffix: str, piece: Any) -> Item:
        content = piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece
        return whole._replace(source=whole.source + suffix, content=content)

    try:
        second = list(itertools.islice(rest, 1))
    except Exception:
        yield item(*first)  # it is whole, whatever is wrong with the next
        raise
    has_id = isinstance(first[1], dict) and first[0].startswith("#")
    yield item(first[0] if second or has_id else "", first[1])
    yield from itertools.starmap(item, itertools.chain(second, rest))


class _Rejoined(io.RawIOBase):
    """A stream with the bytes that were read from it put back in front."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _text(head: bytes, rest: IO[bytes]) -> IO[str]:
    return io.TextIOWrapper(
        io.BufferedReader(_Rejoined(head, rest)), encoding_of(head), "surrogateescape"
    )


def _lines(head: bytes, rest: IO[bytes]) -> Iterator[str]:
    stream = _text(head, rest)
    return iter(lambda: stream.readline(_SMALL), "")


def _cif_chunks(lines: Iterable[str]) -> Iterator[str]:
    """Text from one data_ line to the next."""
    chunk, in_text_field = io.StringIO(), False
    for line in lines:
        in_text_field ^= line.startswith(";")
        if not in_text_field and line.lstrip()[:5].lower() == "data_":
            yield chunk.getvalue()
            chunk = io.StringIO()
        chunk.write(line)
        if chunk.tell() > MAX_BYTES:
            raise JsymmError(f"a block holds more than {MAX_BYTES // 2**20} MB.", "too-large")
    yield chunk.getvalue()


def _database(path: Path, source: str) -> Iterator[Item]:
    import ase.db

    # ASE would add its tables to any other SQLite file, so look first, read-only.
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
        ids = [row[0] for row in connection.execute("SELECT id FROM systems ORDER BY id")]
    database = ase.db.connect(path, type="db", create_indices=False, use_lock_file=False)
    for start in range(0, len(ids), 500):
        page = ids[start : start + 500]
        for row in database.select(f"id>={page[0]},id<={page[-1]}", include_data=False):
            yield Item(f"{source}@{row.id}", plain_atoms(row.toatoms()))


def _or_failure(items: Iterator[Item], source: str) -> Iterator[Item]:
    """A damaged file gives what it can, and then one failure under its own name."""
    try:
        yield from items
    except JsymmError as error:
        yield Item(source, error)
    except Exception as error:  # each archive and database library has errors of its own
        yield Item(source, as_refusal(error, "cannot read it", "unreadable"))
