"""Bring a POSCAR into the form that ASE reads without guessing."""

import itertools
import re
from pathlib import Path

from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.elements import element_named
from jsymm.structure.formats.cif.syntax import optional_number
from jsymm.structure.objects import Labels
from jsymm.structure.structure import check_site_count
from jsymm.structure.text import read_text

_COMMENT = re.compile(r"[!#].*")


def _words(line: str) -> list[str]:
    return _COMMENT.sub("", line).split()


def _are_numbers(words: list[str], count: int) -> bool:
    return len(words) >= count and all(optional_number(w) is not None for w in words[:count])


def _lines(text: str) -> list[str]:
    """The title, which may be blank, and then the lines that are not."""
    title, *rest = text.split("\n")
    lines = [title, *(line for line in rest if line.strip())]
    # Blank lines in front of a title: a second line that is no scale factor is that title.
    is_title_second = not title.strip() and len(lines) > 1 and not _are_numbers(_words(lines[1]), 1)
    return lines[1:] if is_title_second else lines


def looks_like_poscar(text: str) -> bool:
    rows = [_words(line) for line in _lines(text[:4000])[:9]]
    return (
        len(rows) >= 8
        and _are_numbers(rows[1], 1)
        and all(_are_numbers(row, 3) for row in rows[2:5])
        and any(row[0].lower().startswith(("dir", "car")) for row in rows[6:] if row)
        and "configuration=" not in text[:4000]  # an XDATCAR
    )


def prepare_poscar(
    text: str, folder: Path | None, max_sites: int
) -> tuple[str, Labels, list[Note]]:
    """The same structure with a line of plain element symbols and nothing after the positions."""
    lines = _lines(text)
    rows = [_words(line) for line in lines]
    if len(rows) < 8:
        raise JsymmError("the POSCAR ends before its positions: it is truncated.", "bad-syntax")
    has_names = not (rows[5] or ["0"])[0].isdecimal()
    place = 6 if has_names else 5
    counts = [int(word) for word in itertools.takewhile(str.isdecimal, rows[place])]
    check_site_count(sum(counts), max_sites)
    mode = place + (2 if lines[place + 1].strip()[:1] in "sS" else 1)
    atoms = rows[mode + 1 : mode + 1 + sum(counts)]
    if not atoms or len(atoms) < sum(counts):
        raise JsymmError(
            f"the POSCAR announces {sum(counts)} atoms but lists {len(atoms)}: it is truncated, "
            "or its line of counts is wrong.",
            "bad-syntax",
        )
    if lines[mode].strip()[0] not in "dDcCkKfF":
        raise JsymmError(f"expected Direct or Cartesian, not {quoted(lines[mode])}.", "bad-syntax")
    notes: list[Note] = []
    names = rows[5] if has_names else _vasp4_names(lines[0], atoms, counts, folder, notes)
    elements = _elements(names[: len(counts)])
    if len(elements) != len(counts):
        raise JsymmError(
            f"{quoted(' '.join(names))} does not name an element for each of the {len(counts)} "
            "counts.",
            "unknown-element",
        )
    clean = [
        "structure",
        _numbers(rows[1], 3 if _are_numbers(rows[1], 3) else 1),
        *(_numbers(row, 3) for row in rows[2:5]),
        " ".join(elements),
        " ".join(map(str, counts)),
        lines[mode].strip(),
        *(_numbers(row, 3) for row in atoms),
    ]
    labels = tuple((name,) for name, n in zip(names, counts, strict=False) for _ in range(n))
    return "\n".join(clean) + "\n", labels, notes


def _numbers(words: list[str], count: int) -> str:
    if not _are_numbers(words, count):
        raise JsymmError(f"expected {count} numbers, not {quoted(' '.join(words))}.", "bad-number")
    return " ".join(repr(optional_number(word)) for word in words[:count])


def _elements(names: list[str]) -> list[str]:
    """Elements of names such as Fe_pv/1a2b or Fe2; nothing unless all of them are elements."""
    found = [element_named(re.split(r"[^A-Za-z]", name)[0].capitalize()) for name in names]
    return [element for element in found if element] if all(found) else []


def _vasp4_names(
    title: str, atoms: list[list[str]], counts: list[int], folder: Path | None, notes: list[Note]
) -> list[str]:
    starts = [start for start in itertools.accumulate(counts[:-1], initial=0) if start < len(atoms)]
    after_flags = [[w for w in atoms[start][3:] if w not in ("T", "F")] for start in starts]
    in_title = [
        word.rstrip("0123456789")
        for part in itertools.takewhile(re.compile(r"([A-Z][a-z]?\d*)+").fullmatch, title.split())
        for word in re.findall(r"[A-Z][a-z]?\d*", part)
    ]
    potentials = []
    if folder and (folder / "POTCAR").is_file():
        potentials = re.findall(r"TITEL\s*=\s*\S+\s+(\S+)", read_text(folder / "POTCAR"))
    for origin, names in (
        ("the POTCAR beside it", potentials),
        ("the names after the positions", [words[0] for words in after_flags if words]),
        ("the title line", in_title),
    ):
        if len(_elements(names)) == len(counts):
            listing = ", ".join(f"{n} {e}" for n, e in zip(counts, _elements(names), strict=True))
            message = f"This POSCAR has no line of elements; {origin} gave {listing}."
            notes.append(Note("element-guessed", message))
            return names
    raise JsymmError(
        "this VASP 4 file does not name its elements. Add a line of symbols above the counts.",
        "unknown-element",
    )
