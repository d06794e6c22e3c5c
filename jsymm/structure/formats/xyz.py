"""Frames of an extended XYZ file, cut down to what describes the structure."""

import re
from collections.abc import Iterable, Iterator

from jsymm.errors import JsymmError, quoted

_KEY_VALUE = re.compile(
    r"""(?<!\S)(\w+)\s*=\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[\[.*?\]\]|\[.*?\]|\S+)"""
)
_KEPT = {"lattice": "Lattice", "properties": "Properties", "pbc": "pbc"}


def looks_like_xyz(text: str) -> bool:
    count, comment, *_ = [*text[:20_000].lstrip().split("\n", 2), ""]
    return count.strip().isdecimal() and "lattice" in comment.lower()


def frames(lines: Iterable[str]) -> Iterator[str]:
    """Each frame as text. Keys such as `stress` are dropped, so a malformed one is harmless."""
    stream = (line.rstrip("\n") for line in lines)
    for line in stream:
        if not line.strip():
            continue
        if not line.strip().isdecimal() or len(line.strip()) > 9:
            raise JsymmError(f"expected a number of atoms, not {quoted(line)}.", "bad-syntax")
        count = int(line)
        comment = next(stream, "")[:20_000]
        atoms = [row for _, row in zip(range(count), stream, strict=False)]
        if len(atoms) < count or not all(row.strip() for row in atoms):
            raise JsymmError(f"a frame of {count} atoms is truncated.", "bad-syntax")
        kept = [
            f"{_KEPT[key.lower()]}={value}"
            for key, value in _KEY_VALUE.findall(comment)
            if key.lower() in _KEPT
        ]
        yield "\n".join([str(count), " ".join(kept), *atoms, ""])
