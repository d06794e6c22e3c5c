"""The file of results: one JSON line for each structure, only ever appended to."""

import json
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

from jsymm.analysis.settings import DEFAULTS
from jsymm.errors import JsymmError, naming
from jsymm.files import Json, PathLike, check_format, writing
from jsymm.screening.items import FORMAT, VERSION, Line

_OPENING = json.dumps({"format": FORMAT})[:-1].encode()


class Records:
    """The whole lines of a file. Afterwards `end` is where they end, and `torn` if more follows."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.end, self.torn = 0, False

    def __iter__(self) -> Iterator[Json]:
        number = 0
        # The opening is read alone, so that a huge foreign file is refused at once.
        while opening := self._stream.readline(len(_OPENING)):
            number += 1
            foreign = JsymmError(
                f"line {number} is not a screening result, so this file is damaged or not one of "
                "jsymm's. It is left as it is.",
                "foreign-file",
            )
            # A power cut can leave zeros where the last bytes should be.
            if not _OPENING.startswith(opening.rstrip(b"\0") if number > 1 else opening):
                if opening.strip() or number == 1:
                    raise foreign
                self.end += len(opening)
                continue
            line = opening + self._stream.readline()
            if not line.endswith(b"\n"):
                self.torn = True
                return
            try:
                record = json.loads(line)
            except ValueError:
                raise foreign from None
            check_format(record, FORMAT, VERSION)
            if not {"source", "status", "settings"} <= record.keys():
                raise foreign
            self.end += len(line)
            yield record


class Store:
    """Holds a lock on the file, which the system releases however the process ends."""

    def __init__(self, path: PathLike) -> None:
        self._path = os.fspath(path)
        with writing(path):
            self._is_file = not os.path.exists(path) or stat.S_ISREG(os.stat(path).st_mode)
            self._file = open(path, "ab+" if self._is_file else "wb", buffering=0)  # noqa: SIM115

    def earlier_records(self, settings: Json) -> Iterator[Json]:
        """Take the file over. A torn last line is cut off, once all others have been accepted."""
        if not self._is_file:
            return
        with naming(self._path), writing(self._path):
            self._lock()
            with open(self._file.fileno(), "rb", closefd=False) as stream:
                stream.seek(0)
                records = Records(stream)
                for record in records:
                    _check_settings(record["settings"], settings)
                    yield record
            if records.torn:
                self._file.truncate(records.end)

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(1 << 30)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise JsymmError(
                "another run is writing to it. Wait, or stop that run.", "locked"
            ) from None

    def append(self, lines: Sequence[Line]) -> None:
        data = memoryview("".join(line.text + "\n" for line in lines).encode())
        with writing(self._path):
            while data:
                data = data[self._file.write(data) :]

    def close(self) -> None:
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._file.close()


def _check_settings(stored: Json, wanted: Json) -> None:
    stored, wanted = DEFAULTS | stored, DEFAULTS | wanted
    if stored != wanted:
        name = min(key for key in stored | wanted if stored.get(key, ...) != wanted.get(key, ...))
        raise JsymmError(
            f"its results have other settings ({name} is {stored.get(name)}, not "
            f"{wanted.get(name)}). Use the same ones, or another output file.",
            "other-settings",
        )
