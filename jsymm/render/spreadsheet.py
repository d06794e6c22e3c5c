"""Bonds as rows, and rows as CSV in which text stays text."""

import csv
from collections.abc import Iterable, Sequence
from typing import IO, Any

from jsymm.files import Json
from jsymm.tensors.terms import SYMMETRIC_COMPONENTS

BOND_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("i", "j", "offset_a", "offset_b", "offset_c"), int),
    **{f"vector_{axis}": float for axis in "xyz"},
    **{f"dm_{axis}": str for axis in "xyz"},
    **{f"symmetric_{name}": str for name in SYMMETRIC_COMPONENTS},
}


def bond_cells(bond: Json) -> list[Any]:
    return [bond["i"], bond["j"], *bond["offset"], *bond["vector"], *bond["dm"], *bond["symmetric"]]


def _guarded(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from taking -Dx for a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + cell if is_formula else cell


def write_csv(stream: IO[str], header: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(stream)
    writer.writerow(header)
    writer.writerows(map(_guarded, row) for row in rows)
