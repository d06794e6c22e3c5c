"""The table of energies, as any spreadsheet saves it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection

from jsymm.checks import optional_number
from jsymm.errors import JsymmError, naming, quoted
from jsymm.files import PathLike
from jsymm.structure.text import decode, decompress, read_bytes

_ENERGY = re.compile(r"energy(?:[\s_/]*[(\[]?\s*ev\s*[)\]]?)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([,. '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_ACCOUNTING_MINUS = re.compile(r"^(?:\((.*)\)|(.*\d)-)$")
_UNIT = re.compile(r"[(\[]?(?:in )?(m?eV|Ry|Ha|Hartree|kJ/mol|kcal/mol)[)\]]?")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average)( \w+)?:?")
_BLANKS = ("", "nan", "na", "n/a", "#n/a")


def read_energies(path: PathLike, names: Collection[str]) -> dict[str, float]:
    """In eV, by the name of the run. Runs that are blank are left out."""
    with naming(str(path)):
        data = decompress(read_bytes(path))
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise JsymmError("this is a workbook. Save it as CSV.", "unreadable")
        header, rows = _table(decode(data))
        known = {name.lower(): name for name in names}
        name_column = header.index("name")
        (energy_column, *others) = [k for k, title in enumerate(header) if _ENERGY.fullmatch(title)]
        if others:
            raise JsymmError("it has two columns of energies. Keep one.", "bad-syntax")
        energies: dict[str, float] = {}
        for row in rows:
            if any(row[len(header) :]):
                raise JsymmError(
                    f"the row {quoted(' '.join(row))} has more cells than the header. If a comma "
                    "is its decimal mark, put the number in quotes.",
                    "bad-syntax",
                )
            name, text = ([*row, *[""] * len(header)][k] for k in (name_column, energy_column))
            if text.lower() in _BLANKS or (name.lower(), text.lower()) == ("name", "energy"):
                continue
            if name.lower() not in known and (unit := _UNIT.fullmatch(text)):
                if unit[1] != "eV":
                    raise JsymmError(
                        f"its energies are in {unit[1]}. Convert them to eV.", "bad-syntax"
                    )
                continue
            if name.lower() not in known and _SUMMARY.fullmatch(name or next(filter(None, row))):
                continue
            if name.lower() not in known:
                raise JsymmError(f"the plan has no run {quoted(name)}.")
            energy = _number(text, name)
            if energies.setdefault(known[name.lower()], energy) != energy:
                raise JsymmError(f"{name} is listed twice, with different energies. Keep one.")
    return energies


def _table(text: str) -> tuple[list[str], list[list[str]]]:
    """The header tells the separator. Titles and comments may stand above it."""
    for separator in ",;\t| ":
        try:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            rows = [[cell.strip() for cell in row] for row in reader]
        except csv.Error:
            continue
        for place, row in enumerate(rows[:50]):
            header = [cell.lower() for cell in row]
            if "name" in header and any(map(_ENERGY.fullmatch, header)):
                return header, [r for r in rows[place + 1 :] if any(r) and not r[0].startswith("#")]
    raise JsymmError(
        "it needs a header with the columns 'name' and 'energy' (in eV).", "bad-syntax"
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
