"""The input of pw.x, taken apart into namelists and cards and put together again."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from jsymm.structure.formats.parsing import missing, numbers, rows_of, whole

_STRING_OR_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|[!#].*""")
_NAMELIST = re.compile(
    r"""^[ \t]*&(\w+)((?:'[^'\n]*'|"[^"\n]*"|[^/&'"])*+)(?:/|&end)""", re.M | re.I
)
_ITEM = re.compile(r"""([A-Za-z]\w*)\s*(?:\(([\d\s,:]*)\))?\s*=|('[^']*'|"[^"]*"|[^\s,;]+)""")
_CARD = re.compile(
    r"^[ \t]*(atomic_\w+|cell_parameters|k_points|additional_k_points|hubbard|occupations"
    r"|constraints|solvents|total_charge)\b(?![ \t]*=)(.*)",
    re.M | re.I,
)

# The first index of these arrays counts species, or for celldm its six entries.
_ARRAYS = re.compile(
    r"celldm|starting_(magnetization|charge)|angle[12]|hubbard_(u|j0|alpha|beta)(_back)?"
    r"|london_(c6|rvdw)|l1?back|backall|reserv\w*"
)
# A variable's name in lower case, and its indices.
Key = tuple[str, tuple[int, ...]]


@dataclass
class Card:
    option: str
    rows: list[list[str]]


@dataclass
class PwInput:
    """Values are kept as they were typed."""

    namelists: dict[str, dict[Key, str]]
    cards: dict[str, Card]

    def text(self, name: str, *indices: int, namelist: str = "system") -> str:
        return self.namelists.get(namelist, {}).get((name, indices), "").strip("'\"").strip()

    def number(self, name: str, *indices: int) -> float:
        """Of &system; 0 if it is not given."""
        return numbers([self.text(name, *indices) or "0"], 1, name)[0]

    def integer(self, name: str, default: int = 0) -> int:
        return whole(self.text(name) or str(default), name)

    def is_true(self, name: str, default: bool = False) -> bool:
        return self.text(name).lower().lstrip(".")[:1] == "t" if self.text(name) else default

    def shape(self, is_triclinic: bool) -> list[float]:
        """celldm(2) to celldm(6): b/a, c/a and three cosines. A, B, C and cosAB may give them."""
        if self.number("celldm", 1):
            return [self.number("celldm", k) for k in range(2, 7)]
        cosines = "cosbc" if is_triclinic else "cosab", "cosac", "cosab"
        return [*(self.number(x) / self.number("a") for x in "bc"), *map(self.number, cosines)]

    def card(self, name: str) -> Card:
        if name not in self.cards:
            raise missing(f"{name} card")
        return self.cards[name]

    def __str__(self) -> str:
        lines = []
        for name, values in self.namelists.items():
            lines.append(f"&{name}")
            for (variable, indices), value in values.items():
                place = f"({','.join(map(str, indices))})" if indices else ""
                lines.append(f"  {variable}{place} = {value}")
            lines.append("/")
        for name, card in self.cards.items():
            lines += [f"{name} {card.option}".rstrip(), *map(" ".join, card.rows)]
        return "\n".join(lines) + "\n"


def parse_pw_input(text: str) -> PwInput:
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
    namelists = {match[1].lower(): _variables(match[2]) for match in _NAMELIST.finditer(text)}
    if "system" not in namelists:
        raise missing("&system namelist that ends with a /", "Look for a lost / or quote")
    _, *parts = _CARD.split(_NAMELIST.sub("", text))
    cards = {
        name.upper(): Card(option.strip(" \t{}()=").lower(), rows_of(body.replace(",", " "), ""))
        for name, option, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    }
    return PwInput(namelists, cards)


def _variables(text: str) -> dict[Key, str]:
    listed: list[tuple[str, str, list[str]]] = []
    for name, indices, value in _ITEM.findall(text):
        if name:
            listed.append((name.lower(), indices, []))
        elif listed:
            repeated = re.fullmatch(r"(\d{1,3})\*(.+)", value)
            listed[-1][2].extend([repeated[2]] * int(repeated[1]) if repeated else [value])
    return {
        (name, place): value
        for name, indices, values in listed
        for place, value in zip(_places(name, indices, len(values)), values, strict=False)
    }


def _places(name: str, indices: str, count: int) -> Iterator[tuple[int, ...]]:
    """The indices that `count` values fill, in Fortran's order: the first runs fastest."""
    parts = [part.strip() for part in indices.split(",")] if indices.strip() else []
    if not parts and count == 1 and name != "hubbard_j" and not _ARRAYS.fullmatch(name):
        return iter([()])
    if name == "hubbard_j" and len(parts) < 2:  # three values for each species
        return ((k % 3 + 1, k // 3 + 1) for k in range(count))
    parts = parts or ["1"]
    parts[0] += ":" * (":" not in indices)  # several values go on from the given place
    spans = []
    for part in parts:
        first, last, step = [*(part if ":" in part else f"{part}:{part}").split(":"), ""][:3]
        start, stride = whole(first or "1", name), whole(step or "1", name) or 1
        stop = whole(last, name) if last.strip() else start + stride * count
        spans.append(range(start, stop + 1, stride)[:count])
    return (place[::-1] for place in itertools.product(*spans[::-1]))
