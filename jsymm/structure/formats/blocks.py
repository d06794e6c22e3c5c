"""The keywords and %block sections that SIESTA and CASTEP share."""

import re

from jsymm.structure.formats.parsing import missing, rows_of


def plain(label: str) -> str:
    """Case, dots, dashes and underscores do not count in a label."""
    return re.sub(r"[._-]", "", label.lower())


def keywords_and_blocks(text: str) -> tuple[dict[str, list[str]], dict[str, list[list[str]]]]:
    """The first of each name counts. A block that is kept in another file is empty."""
    keywords: dict[str, list[str]] = {}
    blocks: dict[str, list[list[str]]] = {}
    name, current = "", None
    for first, *rest in rows_of(text, "#!;"):
        if first.lower() == "%block" and rest:
            name, rows = rest[0], list[list[str]]()
            blocks.setdefault(plain(name), rows)
            current = None if "<" in "".join(rest) else rows
        elif first.lower().startswith("%endblock"):
            current = None
        elif current is not None:
            current.append([first, *rest])
        else:
            keywords.setdefault(plain(first.rstrip("=:")), [w for w in rest if w not in ("=", ":")])
    if current is not None:
        raise missing(f"%endblock for {name[:40]!r}")
    return keywords, blocks
