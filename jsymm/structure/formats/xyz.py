"""Extended XYZ. A value is only interpreted when it is asked for, so a faulty `stress`
is harmless.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from jsymm.arrays import Floats
from jsymm.errors import JsymmError, quoted
from jsymm.structure.elements import ELEMENT_NUMBERS, ELEMENTS, Species
from jsymm.structure.formats.parsing import Reading, element_in, missing, numbers, unread, whole
from jsymm.structure.objects import FINAL_MOMENTS, STARTING_MOMENTS, from_cartesian, species_of
from jsymm.structure.structure import Structure, check_site_count

_KEY_VALUE = re.compile(
    r"""(?<!\S)(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|\{[^}]*\}|\[\[.*?\]\]|\[.*?\]|\S+)"""
)
_COUNT = re.compile(r"[0-9]{1,9}")


def looks_like_xyz(text: str) -> bool:
    count, comment, *_ = [*text[:20_000].lstrip().split("\n", 2), ""]
    return bool(_COUNT.fullmatch(count.strip())) and "lattice" in comment.lower()


def frames(lines: Iterable[str]) -> Iterator[str]:
    """Each frame as text."""
    stream = (line.rstrip("\n") for line in lines)
    for line in stream:
        if not line.strip():
            continue
        if not _COUNT.fullmatch(line.strip()):
            raise JsymmError(f"expected a number of atoms, not {quoted(line)}.", "bad-syntax")
        count = int(line)
        comment = next(stream, "")[:200_000]
        atoms = [row for _, row in zip(range(count), stream, strict=False)]
        if len(atoms) < count or not all(row.strip() for row in atoms):
            raise JsymmError(
                f"a frame announces {count} atoms but lists fewer. Complete or remove it.",
                "bad-syntax",
            )
        yield "\n".join([str(count), comment, *atoms, ""])


class Frame:
    """`info` has the keys of the comment line in lower case."""

    def __init__(self, text: str) -> None:
        _, comment, *lines = text.split("\n")[:-1]
        self.info = {key.lower(): value.strip("\"'") for key, value in _KEY_VALUE.findall(comment)}
        self._rows = [line.split() for line in lines]
        self._columns: dict[str, slice] = {}
        parts, start = self.info.get("properties", "species:S:1:pos:R:3").split(":"), 0
        for name, width in zip(parts[::3], parts[2::3], strict=False):
            self._columns[name.lower()] = slice(
                start, start := start + whole(width, "a width in Properties")
            )

    def _words(self, name: str) -> list[list[str]]:
        place = self._columns[name]
        if place.start >= place.stop or any(len(row) < place.stop for row in self._rows):
            raise JsymmError(
                f"an atom's line lacks the column {quoted(name)} of Properties.", "bad-syntax"
            )
        return [row[place] for row in self._rows]

    def array(self, *names: str) -> Floats | None:
        """The first of these columns that it has: (atoms,) or (atoms, width)."""
        for name in filter(self._columns.__contains__, names):
            words = self._words(name)
            try:
                found = np.array(words, dtype=float)
            except ValueError:
                found = np.array([numbers(row, len(row), f"the column {name}") for row in words])
            return found[:, 0] if found.shape[1:] == (1,) else found
        return None

    def _listed(self, key: str) -> list[str]:
        return re.sub(r"[\[\]{},]", " ", self.info[key]).split()

    def _names(self) -> list[str]:
        column = "species" if "species" in self._columns else "z"
        if column not in self._columns:
            raise missing("column 'species' in Properties")
        return [ELEMENT_NUMBERS.get(name, name) for name, *_ in self._words(column)]

    def _species(self, names: list[str]) -> tuple[Species, ...]:
        elements = {name: element_in(name) for name in set(names)}
        kinds = self.array("spacegroup_kinds", "tags")
        shares = self.array("occupancy", "occupancies")
        if "occupancy" in self.info and kinds is not None:  # as ASE saves mixed sites
            try:
                mixtures = json.loads(
                    self.info["occupancy"].removeprefix("_JSON").replace('\\"', '"')
                )
                return tuple(species_of(mixtures[str(int(kind))].items()) for kind in kinds)
            except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
                raise unread("this frame's 'occupancy'") from None
        if shares is None or shares.ndim > 1:
            return tuple([((elements[name], 1.0),) for name in names])
        return tuple(
            species_of([(elements[name], x)]) for name, x in zip(names, shares, strict=True)
        )

    def structure(self, reading: Reading) -> Structure:
        check_site_count(len(self._rows), reading.options.max_sites)
        if "lattice" not in self.info:
            raise JsymmError(
                'the structure has no cell. Add Lattice="..." to its second line.', "bad-cell"
            )
        if len(self._listed("lattice")) != 9:
            raise JsymmError(
                f"Lattice needs 9 numbers, not {quoted(self.info['lattice'])}.", "bad-cell"
            )
        cell = np.reshape(numbers(self._listed("lattice"), 9, "Lattice"), (3, 3))
        flags = [word[0].lower() for word in self._listed("pbc")] if "pbc" in self.info else ["t"]
        points, names, moments = self.array("pos", "positions"), self._names(), None
        if (
            points is None
            or points.shape[1:] != (3,)
            or len(flags) not in (1, 3)
            or not set(flags) <= set("tf10")
        ):
            raise missing(
                "atoms with three columns 'pos', or no three flags in pbc",
                "Correct its second line",
            )
        has_final = not self._columns.keys().isdisjoint(FINAL_MOMENTS)
        with suppress(JsymmError):
            moments = self.array(*FINAL_MOMENTS, STARTING_MOMENTS)
        return from_cartesian(
            cell,
            points,
            self._species(names),
            tuple(flag in "t1" for flag in (flags * 3)[:3]),
            file_labels=() if ELEMENTS.issuperset(names) else tuple((name,) for name in names),
            moments=moments if moments is None or moments.shape[1:] in ((), (3,)) else None,
            starting_guess=STARTING_MOMENTS * (moments is not None and not has_final),
            **reading.origin,
        )


def read_xyz(text: str, reading: Reading) -> Structure:
    return Frame(reading.choose(list(frames(text.split("\n"))), 0)).structure(reading)
