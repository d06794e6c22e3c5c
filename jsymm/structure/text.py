"""From a path to clean text: the one place that handles compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from typing import IO

from jsymm.errors import JsymmError

MAX_BYTES = 200 * 2**20
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"),
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\ufeff\u200b", ""),
}
_LOOKALIKE = re.compile("[" + "".join(_LOOKALIKES) + "]")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with opened(path, buffering=0) as stream:
        return read_limited(stream, MAX_BYTES)


def opened(path: str | os.PathLike[str], buffering: int = -1) -> IO[bytes]:
    try:
        return open(path, "rb", buffering)
    except FileNotFoundError:
        raise JsymmError("no such file. Check the path.", "unreadable") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise JsymmError(f"cannot read it: {cause}.", "unreadable") from None


def read_limited(stream: IO[bytes] | io.BufferedIOBase, limit: int) -> bytes:
    chunks = []
    size = 0
    while chunk := stream.read(1 << 16):
        size += len(chunk)
        if size > limit:
            raise JsymmError(f"the file holds more than {limit // 2**20} MB.", "too-large")
        chunks.append(chunk)
    return b"".join(chunks)


def without_compression_suffix(name: str) -> str:
    return _COMPRESSED_SUFFIX.sub("", name)


def decompressor(start: bytes) -> Callable[[IO[bytes]], io.BufferedIOBase] | None:
    """What opens a stream whose first ten bytes are these, if it is compressed."""
    if start.startswith(b"\x1f\x8b"):
        return gzip.open
    if start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
        return bz2.open
    return lzma.open if start.startswith(b"\xfd7zXZ\0") else None


def decompress(data: bytes, limit: int = MAX_BYTES) -> bytes:
    if (opener := decompressor(data)) is None:
        return data
    try:
        with opener(io.BytesIO(data)) as stream:
            return read_limited(stream, limit)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise JsymmError(
            "the compressed file is truncated or damaged. Fetch it again.", "unreadable"
        ) from None


def may_hold_nuls(data: bytes) -> bool:
    """Whether it is an OUTCAR, into which some builds of VASP write stray NUL bytes."""
    return bool(re.match(rb"[\s\0]*vasp\.\d", data))


def decode(data: bytes) -> str:
    """Text with plain signs, spaces and quotes, and with \\n as its only line end."""
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Numbers and symbols are ASCII in every legacy code page, so the choice is harmless.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\0", "") if may_hold_nuls(data) else text.rstrip("\0\x1a")
    if "\0" in text:
        raise JsymmError("this is a binary file, not text.", "unreadable")
    if not text or text.isspace():
        raise JsymmError("the file is empty.", "unreadable")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return text if text.isascii() else _LOOKALIKE.sub(lambda match: _LOOKALIKES[match[0]], text)


def encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if 0 not in (head := data[:200]):
        return "utf-8-sig"
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head) and 0 not in head[1 - start :: 2]:
            return encoding
    return "utf-8-sig"


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(decompress(read_bytes(path)))


def read_start(path: str | os.PathLike[str]) -> bytes:
    """The first few thousand bytes, decompressed; none if they cannot be read."""
    try:
        with open(path, "rb") as raw:
            opener = decompressor(raw.peek(10))
            return (opener(raw) if opener else raw).read(20_000)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        return b""
