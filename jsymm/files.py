"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jsymm.errors import JsymmError, quoted

PathLike = str | os.PathLike[str]


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"{os.fspath(path)}: cannot write it: {error.strerror or error}."
        raise JsymmError(message, "unwritable") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has succeeded."""
    with writing(path):
        if Path(path).exists() and not Path(path).is_file():
            yield Path(path)  # a pipe or a device must stay what it is
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            yield scratch
            with scratch.open("rb+") as stream:
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            with suppress(OSError):
                scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(errors="backslashreplace"))


def check_not_input(output: PathLike, *inputs: PathLike) -> None:
    for source in inputs:
        with suppress(OSError):
            if os.path.samefile(output, source):
                raise JsymmError(f"{os.fspath(output)}: this is the input. Write to another file.")


def check_format(stored: object, name: str, newest: int) -> None:
    if not isinstance(stored, dict) or stored.get("format") != name:
        raise JsymmError(f"this is not a {name} file.", "foreign-file")
    if stored.get("version") not in range(1, newest + 1):
        raise JsymmError(
            f"it has version {quoted(stored.get('version'))} of its format, and this jsymm reads "
            f"up to {newest}. Upgrade jsymm.",
            "foreign-file",
        )
