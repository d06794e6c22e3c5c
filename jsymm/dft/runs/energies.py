"""The table of energies, as any spreadsheet saves it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection

from jsymm.checks import optional_number
from jsymm.errors import JsymmError, naming, quoted, some
from jsymm.files import PathLike
from jsymm.structure.text import decode, decompress, read_bytes

RYDBERG = 13.605693122994
_EV_PER_UNIT = {
    **{"ev": 1.0, "mev": 1e-3, "kj/mol": 0.010364269656, "kcal/mol": 0.043364104242},
    **{"ry": RYDBERG, "ryd": RYDBERG, "rydberg": RYDBERG, "mry": RYDBERG / 1000},
    **{"ha": 2 * RYDBERG, "hartree": 2 * RYDBERG, "eh": 2 * RYDBERG, "mha": RYDBERG / 500},
}
_UNIT = (
    rf"[(\[]? ?(?:in )?({'|'.join(sorted(_EV_PER_UNIT, key=len, reverse=True))})s?(?![\w/]) ?[)\]]?"
)
_ENERGY = re.compile(rf"energy(?:[\s_/]*{_UNIT})?")
_SAID = re.compile(rf"(?i)(?:energ\w+|units?)(?: are| is)?\W*{_UNIT}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([,. '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_ACCOUNTING_MINUS = re.compile(r"^(?:\((.*)\)|(.*\d)-)$")
_UNIT_TITLE = re.compile(r"(energy[ _])?units?")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average)( \w+)?:?")
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "-", "--")


def read_energies(path: PathLike, names: Collection[str]) -> dict[str, float]:
    """In eV, by the name of the run. Runs that are blank are left out."""
    with naming(str(path)):
        data = decompress(read_bytes(path))
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise JsymmError("this is a workbook. Save it as CSV.", "unreadable")
        header, rows, stated = _table(decode(data))
        known = {name.lower(): name for name in names}
        (energy_column, *others) = [k for k, title in enumerate(header) if _ENERGY.fullmatch(title)]
        if others:
            raise JsymmError("it has two columns of energies. Keep one.", "bad-syntax")
        unit_columns = [k for k, title in enumerate(header) if _UNIT_TITLE.fullmatch(title)]
        listed = []
        for row in rows:
            cells = [*row, *[""] * len(header)]
            name, text = cells[header.index("name")], cells[energy_column]
            own = [cells[k] for k in unit_columns] + row[len(header) :]
            if not all(_unit(cell) for cell in row[len(header) :] if cell):
                raise JsymmError(
                    f"the row {quoted(' '.join(row))} has more cells than the header. If a comma "
                    "is its decimal mark, put the number in quotes. Its unit may not be known.",
                    "bad-syntax",
                )
            if text.lower() in _BLANKS or (name.lower() == "name" and _ENERGY.match(text.lower())):
                continue
            if name.lower() in known:
                if suffix := re.fullmatch(r"(.*\d) *([A-Za-z/]{2,})", text):
                    text, own = (suffix[1], [*own, suffix[2]]) if _unit(suffix[2]) else (text, own)
                listed.append((known[name.lower()], _number(text, name), list(filter(None, own))))
            elif _unit(text):
                stated.append(text)
            elif not _SUMMARY.fullmatch(name or next(filter(None, row))):
                raise JsymmError(f"the plan has no run {quoted(name)}.")
        # A unit that only some rows state, as the first of a column, holds for the others too.
        usual = [unit for *_, own in listed for unit in own]
        energies: dict[str, float] = {}
        for name, number, own in listed:
            energy = number * _common_unit([*stated, *(own or usual)], name)
            if energies.setdefault(name, energy) != energy:
                raise JsymmError(f"{name} is listed twice, with different energies. Keep one.")
    return energies


def _unit(text: str) -> float | None:
    """The size in eV of a unit such as Ry, (meV) or "in Hartree"."""
    return _EV_PER_UNIT[match[1]] if (match := re.fullmatch(_UNIT, text.lower())) else None


def _common_unit(stated: list[str], name: str) -> float:
    """The size of the one unit that is stated for a run; that of eV if none is."""
    sizes = {_unit(text) for text in stated if text not in _BLANKS} or {1.0}
    if len(sizes) > 1 or not (size := sizes.pop()):
        raise JsymmError(
            f"the energy of {name} is said to be in {some(stated)}. State one of eV, meV, Ry, mRy, "
            "Ha, mHa, kJ/mol and kcal/mol, for the whole cell.",
            "bad-syntax",
        )
    return size


def _table(text: str) -> tuple[list[str], list[list[str]], list[str]]:
    """The header in lower case, the rows, and the units that the header or a remark states.

    The header tells the separator. It may be a comment, and titles may stand above it.
    """
    # With spaces as separators, "energy (Ry)" must stay one cell.
    text = re.sub(rf"(?i)\b(energy) +{_UNIT}(?=\s)", r"\1(\2) ", text)
    for separator in ",;\t| ":
        try:
            lines = io.StringIO(
                re.sub(r"(?im)^[ \t]*#+[ \t]*(?=name\W|energy\W.*\bname\b)", "", text)
            )
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            rows = [[cell.strip() for cell in row] for row in reader]
        except csv.Error:
            continue
        for place, row in enumerate(rows[:50]):
            header = [cell.lower() for cell in row]
            if "name" in header and (titles := list(filter(None, map(_ENERGY.fullmatch, header)))):
                below = [row for row in rows[place + 1 :] if any(row)]
                remarks = rows[:place] + [row for row in below if row[0].startswith("#")]
                stated = _SAID.findall("\n".join(map(" ".join, remarks)))
                stated += filter(None, [titles[0][1]])
                stated += [c for c in header if _unit(c) or re.fullmatch(r"[(\[].*[)\]]", c)]
                return header, [row for row in below if not row[0].startswith("#")], stated
    raise JsymmError(
        "it needs a header with the columns 'name' and 'energy'. The energies are in eV, unless it "
        "says 'energy (Ry)', or meV or Ha.",
        "bad-syntax",
    )


def _number(text: str, name: str) -> float:
    plain = text.removeprefix("'").removeprefix('="').removesuffix('"')
    plain = _ACCOUNTING_MINUS.sub(r"-\1\2", unicodedata.normalize("NFKC", plain))
    if grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    value = optional_number(plain.replace(",", "."))
    if value is None or "/" in plain or abs(value) > 1e12:
        raise JsymmError(f"the energy of {name} is {quoted(text)}, not a number.", "bad-number")
    return value
