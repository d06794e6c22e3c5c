"""The files that jsymm stores: written whole or not at all, and read by format and version."""

import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from jsymm.errors import JsymmError, as_refusal, quoted

PathLike = str | os.PathLike[str]
Json = dict[str, Any]
_PLAIN = {str, int, float, bool, type(None)}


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
        scratch = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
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


def check_not_input(output: PathLike | None, *inputs: Any) -> None:
    for source in inputs:
        with suppress(OSError, TypeError):  # it does not exist, or is no path
            if output and os.path.samefile(output, source):
                raise JsymmError(f"{os.fspath(output)}: this is the input. Write to another file.")


def check_format(stored: object, name: str, newest: int) -> None:
    if not isinstance(stored, dict) or stored.get("format") != name:
        raise JsymmError(f"this is not a {name} file.", "foreign-file")
    if not isinstance(stored.get("version"), int | float):
        raise JsymmError(
            f'its version must be a number without quotes, as in "version": 1, and not '
            f"{quoted(stored.get('version'))}. Correct it.",
            "foreign-file",
        )
    if stored.get("version") not in range(1, newest + 1):
        raise JsymmError(
            f"it has version {quoted(stored.get('version'))} of its format, and this jsymm reads "
            f"up to {newest}. Upgrade jsymm.",
            "foreign-file",
        )


def as_json(value: Any) -> Any:
    """`value` with lists for its tuples and arrays, and dictionaries for its dataclasses."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, tuple | list):
        return [each if type(each) in _PLAIN else as_json(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    items = value if isinstance(value, dict) else vars(value)
    return {str(key): as_json(each) for key, each in items.items()}


def json_entries(source: object, names: str) -> Json:
    """These attributes of `source`, as JSON. The `names` are parted by spaces."""
    return {name: as_json(getattr(source, name)) for name in names.split()}


def write_json(path: PathLike, content: object) -> None:
    write_text(path, json_text(content) + "\n")


def json_text(content: object, indent: str = "") -> str:
    """JSON for people to edit: whatever fits on a line stays on one."""
    flat = json.dumps(content, allow_nan=False)
    if len(flat) <= 160 or not isinstance(content, dict | list):
        return flat
    inner = indent + "  "
    if isinstance(content, list):
        lines = [inner + json_text(item, inner) for item in content]
    else:
        lines = [f"{inner}{json.dumps(k)}: {json_text(v, inner)}" for k, v in content.items()]
    return f"{flat[0]}\n" + ",\n".join(lines) + f"\n{indent}{flat[-1]}"


def read_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                raise JsymmError(f"{quoted(key)} is given twice. Keep one.", "bad-syntax")
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise as_refusal(error, "it is not valid JSON", "bad-syntax") from None
