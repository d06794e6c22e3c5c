"""CIF text to blocks of tags and values.

gemmi reads what is valid. What it refuses is read again by lenient rules, which forgive any fault
outside the items that describe the structure.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import repeat

from gemmi import cif

from jsymm.checks import optional_number
from jsymm.errors import JsymmError, quoted

Value = str | None  # None stands for ? and .

_STRUCTURAL = re.compile(
    r"_(cell_(length|angle|formula|modulation|wave)|space_group|symmetry_|parent_space_group"
    r"|chemical_formula_sum|atom_site_(label|type_symbol|fract_|occupancy|calc_flag|\w*multiplic)"
    r"|atom_site_(cartn|moment)_|atom_sites_(fract|cartn)_tran|atom_type_(symbol|oxid)|magnetic_)"
)
_TOKEN = re.compile(r"""'(.*?)'(?=\s|$)|"(.*?)"(?=\s|$)|(#.*)|(\S+)""")
_QUOTE_OR_COMMENT = re.compile("['\"#]")
_BLOCK_START_OR_TEXT_FIELD = re.compile(r"\n(?:;|[ \t]*(?i:data_)(\S*))")
_MARKS = "'\";?."  # what a quoted or unknown value starts with
_PAIR = (tuple, list)
_COORDINATE_TAG = re.compile(r"_(?i:atom_site[._](?:fract|cartn)_x)")


# A number, and after it stray dots or commas, or an uncertainty whose brackets do not match.
# Without its opening bracket, as in 3.746), the end of the number is not known.
_STRAY_MARKS = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))[.,]*(?:[(\[{]+\d*[()\]}.,]*)?", re.ASCII)
_VECTORS = (
    "_atom_site_moment_crystalaxis",
    "_atom_site_moment_cartn",
    "_atom_site_fract_xyz",
    "_atom_site_cartn_xyz",
)
_VECTOR_TAG = re.compile(r"(?i:_atom_site(_moment[._](crystalaxis|cartn)|\.\w+_xyz))\s")
_LIST = re.compile(r"(?<!\S)\[([-+\d\s.,()?eE]*)\](?!\S)")


@dataclass
class Block:
    """Tags are in lower case with _ for the dot. A repeated tag keeps each of its columns."""

    name: str
    columns: dict[str, list[list[Value]]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    repairs: dict[str, str] = field(default_factory=dict)  # how faulty numbers were read

    def add(self, tag: str, values: list[Value]) -> None:
        """Keep a column. One of CIF 2 vectors becomes the three columns of its components."""
        if tag not in _VECTORS:
            self.columns.setdefault(tag, []).append(values)
            return
        rows = [(value or "? ? ?").split() for value in values]
        for place, axis in enumerate("xyz"):
            name = f"{tag.removesuffix('_xyz')}_{axis}"
            if any(len(row) != 3 for row in rows):
                self.faults[name] = f"each list under {tag} needs three numbers. Correct it."
            else:
                self.add(name, [_known(row[place]) for row in rows])

    def number(self, value: Value, tag: str, site: str | None = None) -> float:
        """The `value` of `tag` as a number. Stray marks are forgiven if its digits stay certain."""
        parsed = optional_number(value)
        if parsed is None and value:
            match = _STRAY_MARKS.fullmatch(value.replace("\N{MINUS SIGN}", "-"))
            if match and (parsed := optional_number(match[1])) is not None:
                self.repairs[value] = match[1]
        if parsed is None:
            what = tag if site is None else f"{tag} of {quoted(site)}"
            found = (
                "has no value" if value is None else f"is {quoted(value)}, which is not a number"
            )
            raise JsymmError(f"{what} {found}. Correct it.", "bad-number")
        return parsed

    def column(self, *tags: str) -> list[Value]:
        """The values under the first of `tags` that has any."""
        for tag in tags:
            if tag in self.faults:
                raise JsymmError(self.faults[tag], "bad-syntax")
            if tag not in self.columns:
                continue
            known = list(filter(any, self.columns[tag]))
            if len(known) > 1 and len({tuple(map(_meaning, values)) for values in known}) > 1:
                raise JsymmError(
                    f"{tag} is given twice, with different values. Delete one.", "bad-syntax"
                )
            if known:
                return known[0]
        return []

    def text(self, *tags: str) -> Value:
        values = self.column(*tags)
        return values[0] if values else None

    def texts(self, *tags: str) -> list[str]:
        """Every value of the tags, for items that may be repeated in several spellings."""
        found: list[str] = []
        for tag in tags:
            for values in self.columns.get(tag, ()):
                found += filter(None, values)
        return found


def _meaning(value: Value) -> object:
    parsed = optional_number(value)
    return "".join((value or "").lower().split()) if parsed is None else parsed


def structure_blocks(text: str) -> list[tuple[str, str]]:
    """Name and text of each block that lists atomic coordinates."""
    starts = [("", 0)]
    in_text_field = False
    for match in _BLOCK_START_OR_TEXT_FIELD.finditer("\n" + text):
        if match[1] is None:
            in_text_field = not in_text_field
        elif not in_text_field:
            starts.append((match[1], match.start()))
    ends = [start for _, start in starts[1:]] + [len(text)]
    return [
        (name, text[start:end])
        for (name, start), end in zip(starts, ends, strict=True)
        if _COORDINATE_TAG.search(text, start, end)
    ]


def parse_block(name: str, text: str) -> Block:
    if "[" in text and _VECTOR_TAG.search(text):  # gemmi reads CIF 1, so a list becomes one string
        text = _LIST.sub(lambda match: repr(" ".join(match[1].replace(",", " ").split())), text)
    try:
        (parsed,) = cif.read_string(text, check_level=0)
        return _from_gemmi(name, parsed)
    except (ValueError, RuntimeError):
        return _parse_leniently(name, text)


@lru_cache(maxsize=4096)
def _structural_tag(tag: str) -> str | None:
    tag = tag.lower().replace(".", "_")
    return tag if _STRUCTURAL.match(tag) else None


def _unquoted(raw: str) -> Value:
    return _known(cif.as_string(raw).strip()) if raw[:1] in _MARKS else raw


def _unquoted_all(raw: list[str]) -> list[Value]:
    return [_unquoted(each) if each[:1] in _MARKS else each for each in raw]


def _known(value: str) -> Value:
    return None if value in ("?", ".", "") else value


def _from_gemmi(name: str, parsed: cif.Block) -> Block:
    block = Block(name)
    for item in parsed:
        if isinstance(pair := item.pair, _PAIR):
            if tag := _structural_tag(pair[0]):
                block.add(tag, [_unquoted(pair[1])])
        elif (loop := item.loop) is not None:
            tags = list(map(_structural_tag, loop.tags))
            values = loop.values if any(tags) else []
            for place, tag in enumerate(tags):
                if tag:
                    block.add(tag, _unquoted_all(values[place :: len(tags)]))
    return block


def _tokens(text: str) -> Iterator[tuple[str, bool, int]]:
    """Each word, whether it was quoted, and its line."""
    field_lines: list[str] | None = None
    for line_number, line in enumerate(text.split("\n")):
        if field_lines is None and line.startswith(";"):
            field_lines = [line[1:]]
            continue
        if field_lines is not None:
            if not line.startswith(";"):
                field_lines.append(line)
                continue
            yield "\n".join(field_lines).strip(), True, line_number
            field_lines, line = None, line[1:]
        # The cap bounds the search for closing quotes; CIF itself allows 2,048 characters.
        line = line[:4096]
        if not _QUOTE_OR_COMMENT.search(line):
            yield from zip(line.split(), repeat(False), repeat(line_number))
            continue
        for match in _TOKEN.finditer(line):
            if match[3] is None:
                yield match[match.lastindex or 0].strip(), match[4] is None, line_number


def _parse_leniently(name: str, text: str) -> Block:
    block = Block(name)
    tags: list[str] = []
    rows: dict[int, list[str]] = {}
    looped = False
    for word, is_quoted, line_number in _tokens(text):
        is_tag = not is_quoted and word.startswith("_")
        is_keyword = not is_quoted and word.lower().startswith(("loop_", "data_", "save_"))
        if is_tag and looped and not rows:
            tags.append(word)
        elif is_tag or is_keyword:
            _store(block, tags, list(rows.values()), looped)
            tags, rows, looped = [word] if is_tag else [], {}, word.lower() == "loop_"
        else:
            rows.setdefault(line_number, []).append(word)
    _store(block, tags, list(rows.values()), looped)
    return block


def _store(block: Block, tags: list[str], rows: list[list[str]], looped: bool) -> None:
    names = list(map(_structural_tag, tags))
    if not any(names) or not rows:
        return
    if not looped:
        rows = [[" ".join(rows[0])]]
    elif "xyz" in tags[-1].lower() and len(tags) <= 2 and _has_unquoted_spaces(rows, len(tags)):
        rows = [[*row[: len(tags) - 1], " ".join(row[len(tags) - 1 :])] for row in rows]
    values = [_known(word) for row in rows for word in row]
    for place, tag in enumerate(names):
        if tag and len(values) % len(tags):
            block.faults[tag] = (
                f"the loop of {tags[0]} has {len(values)} values, which do not fill rows of "
                f"{len(tags)}. Complete the row that lacks a value."
            )
        elif tag:
            block.add(tag, values[place :: len(tags)])


def _has_unquoted_spaces(rows: list[list[str]], width: int) -> bool:
    return any(len(row) > width and row[-1].count(",") < 2 for row in rows)
