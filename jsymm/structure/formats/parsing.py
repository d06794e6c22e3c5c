"""What the readers of text formats share: their context, numbers, and names of species."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.errors import JsymmError, Note, quoted
from jsymm.structure.elements import ELEMENT_NUMBERS, element_named
from jsymm.structure.objects import from_cartesian
from jsymm.structure.options import ReadOptions
from jsymm.structure.structure import Structure, check_site_count

BOHR = 0.529177210903
_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]{1,9}\.[0-9]*+(?: |$))*+")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Reading:
    """One file that is being read. Only a POTCAR and an INCAR are ever looked for in `folder`."""

    source: str
    options: ReadOptions = field(default_factory=ReadOptions)
    folder: str | Path | None = None
    notes: list[Note] = field(default_factory=list)

    @property
    def origin(self) -> dict[str, Any]:
        """The fields of a `Structure` that tell where it comes from."""
        return {"source": self.source, "notes": tuple(self.notes)}

    def choose(self, items: Sequence[_Item], default: int) -> _Item:
        """The structure that --block asks for; else the first (0) or the last (−1)."""
        wanted = self.options.block
        if not items:
            raise JsymmError("the file holds no structure.", "no-structure")
        if wanted is None:
            if len(items) > 1:
                message = (
                    f"The file holds {len(items)} structures; the {'last' if default else 'first'} "
                    "is used. Choose another with --block."
                )
                self.notes.append(Note("several-structures", message))
            return items[default]
        if not (re.fullmatch(r"[0-9]{1,9}", str(wanted)) and 1 <= int(wanted) <= len(items)):
            raise JsymmError(
                f"there is no structure {quoted(wanted)}. Choose from 1 to {len(items)}."
            )
        return items[int(wanted) - 1]

    def structure(
        self,
        cell: Floats,
        cartesian: Floats,
        names: Sequence[str],
        elements: Sequence[str] | None = None,
        moments: Floats | None = None,
    ) -> Structure:
        """`names` become the file's labels, and tell the elements unless those are given."""
        check_site_count(len(names), self.options.max_sites)
        if len(cartesian) != len(names):
            raise JsymmError(
                f"it has {len(cartesian)} positions for {len(names)} atoms. Make them agree.",
                "bad-syntax",
            )
        if elements is None:
            known = {name: element_in(name) for name in set(names)}
            elements = [known[name] for name in names]
        species = tuple([((element, 1.0),) for element in elements])
        given = {"file_labels": tuple([(name,) for name in names]), "moments": moments}
        return from_cartesian(
            np.array(cell), cartesian, species, (True,) * 3, **given, **self.origin
        )

    def with_moments(
        self, structure: Structure, read: Callable[[], Floats | None], guess: str = ""
    ) -> Structure:
        """`structure` with the moments that `read` gives. A fault in them is kept for later.

        If they only start a DFT run, `guess` names the setting that they come from.
        """
        try:
            moments = read() if self.options.moments else None
            if moments is None or (guess and not moments.any()):
                return structure
            return replace(structure, moments=moments, starting_guess=guess)
        except JsymmError as error:
            return replace(structure, moments_fault=str(error))


def guessed_moments(listed: Sequence[Sequence[float]]) -> Floats:
    """From one number or three for each atom. Beside vectors, a single number is along z."""
    if all(len(each) == 1 for each in listed):
        return np.ravel(listed)
    return np.array([[0.0, 0.0, *each][-3:] for each in listed])


def element_in(name: str) -> str:
    """The element of a species such as Fe, FE2, Fe_pv or Feup. Two letters win over one."""
    letters = re.match(r"[A-Za-z]*", name)[0]  # type: ignore[index]
    element = element_named(letters[:2].capitalize())
    if element and len(letters) > 2 and not re.fullmatch(_SUFFIX, letters[2:]):
        element = None  # Iron is not iridium
    if not element and re.fullmatch(_SUFFIX, letters[1:]):
        element = element_named(letters[:1].upper())
    if not element:
        raise JsymmError(
            f"the species {quoted(name)} names no element. Start its name with the element's "
            "symbol, as in Fe or Fe_up.",
            "unknown-element",
        )
    return element


_SUFFIX = r"(?i:[a-z]|up|dn|dw|down)"


def numbers(words: Sequence[str], count: int, what: str) -> list[float]:
    """The first `count` words as numbers."""
    values = [value for word in words[:count] if (value := optional_number(word)) is not None]
    if len(values) != count:
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise JsymmError(
            f"{what} needs {wanted}, not {quoted(' '.join(words))}. Correct it.", "bad-number"
        )
    if max(map(abs, values), default=0) > 1e12:
        raise JsymmError(f"{what} is absurdly large. Correct it.", "bad-number")
    return values


def numbers_after(words: Sequence[str], *keywords: str) -> list[float]:
    """The numbers that follow the first of the `keywords` among `words`; none without one."""
    rest = list(dropwhile(lambda word: word.lower() not in keywords, words))
    found = list(takewhile(lambda word: optional_number(word) is not None, rest[1:]))
    return numbers(rest[1:], max(len(found), 1), rest[0]) if rest else []


def vectors(rows: Sequence[Sequence[str]], what: str, count: int | None = None) -> Floats:
    """(rows, 3), from the first three words of each. With `count`, there must be as many rows."""
    if count is not None and len(rows) != count:
        raise JsymmError(f"{what} needs {count} lines, not {len(rows)}. Correct it.", "bad-syntax")
    words = [word for row in rows for word in row[:3]]
    if len(words) == 3 * len(rows) and _PLAIN_NUMBERS.fullmatch(" ".join(words)):
        return np.array(list(map(float, words))).reshape(-1, 3)
    return np.array([numbers(row, 3, what) for row in rows]).reshape(-1, 3)


def whole(word: str, what: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,9}", word.strip()):
        raise JsymmError(f"{what} must be a whole number, not {quoted(word)}.", "bad-number")
    return int(word)


def rows_of(text: str, comments: str = "#!") -> list[list[str]]:
    """The words of each line that has any."""
    cleaned = re.sub(f"[{comments}].*", "", text) if comments else text
    return [words for line in cleaned.split("\n") if (words := line.split())]


def missing(what: str, advice: str = "Add it") -> JsymmError:
    return JsymmError(f"it has no {what}. {advice}.", "bad-syntax")


def unread(what: str, advice: str = "Save the structure as CIF or POSCAR") -> JsymmError:
    return JsymmError(f"jsymm does not read {what}. {advice}.", "not-read")


def squeezed_numbers(text: str) -> list[str]:
    """The numbers in fixed-width output, where a minus sign can touch the number before it."""
    return re.findall(r"[+-]?(?:\d+\.\d*|\.\d+|\d+)(?:[EeDd][+-]?\d+)?|\*+|NaN", text)


def element_numbered(number: float, what: str) -> str:
    if (element := ELEMENT_NUMBERS.get(f"{number:g}")) is None:
        raise JsymmError(
            f"{what} is {number:g}, which is no element's number. Virtual and empty atoms are not "
            "read: replace or remove them.",
            "unknown-element",
        )
    return element


def length_unit(word: str) -> float:
    """The unit of this name, in Å."""
    units = {"bohr": BOHR, "a0": BOHR, "au": BOHR, "a.u.": BOHR, "nm": 10.0, "pm": 0.01}
    if word.lower().startswith("ang"):
        return 1.0
    if word.lower() not in units:
        raise unread(f"the unit of length {quoted(word)}", "Give lengths in Ang or Bohr")
    return units[word.lower()]
