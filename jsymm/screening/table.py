"""Screening results as a table with one row for each orbit, or for each structure."""

import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jsymm.errors import JsymmError, naming, optional_module
from jsymm.files import Json, PathLike, check_not_input, replacing
from jsymm.render.spreadsheet import BOND_COLUMNS, bond_cells, write_csv
from jsymm.screening.store import Records
from jsymm.structure.text import opened

_FORMAT = {"format": "jsymm-orbits", "version": 1}
_COUNTS = ("size", "stabilizer_order", "dim_dm", "dim_symmetric")
_ANSWERS: dict[str, type] = {
    "kind": str,
    "magnetic_group": str,
    "dim_net_moment": int,
    "net_moment_from": str,
    "dim_lifshitz": int,
    "texture": str,
}
_OF_THE_ORDER: dict[str, type] = {
    "main_kind": str,
    "canting_angle": float,
    **dict.fromkeys(("wave", "point_group"), str),
    **dict.fromkeys(("polar", "magnetoelectric", "anomalous_hall"), bool),
}
# These stand last, so that the columns of earlier releases keep their places.
_LATER: dict[str, type] = {
    **_OF_THE_ORDER,
    "can_be_altermagnet": bool,
    "candidates": int,
    **dict.fromkeys(("altermagnet_groups", "weak_ferromagnet_groups"), str),
}
STRUCTURE_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("source", "formula", "symbol"), str),
    "space_group": int,
    **_ANSWERS,
    **dict.fromkeys(("notes", "format"), str),
    "version": int,
    **_LATER,
}
COLUMNS: dict[str, type] = {
    **dict.fromkeys(("source", "formula", "symbol"), str),
    **dict.fromkeys(("space_group", "orbit"), int),
    "pair": str,
    "length": float,
    **dict.fromkeys(_COUNTS, int),
    "parameters": str,
    **BOND_COLUMNS,
    **dict.fromkeys(("frame", "notes", "format"), str),
    "version": int,
    "body": int,
    "degree": int,
    **dict.fromkeys(("cluster", "energy"), str),
    **_ANSWERS,
    **_LATER,
}


def _rows(records: Iterable[Json], counts: Counter[str], structures: bool) -> Iterator[list[Any]]:
    for record in records:
        if record["status"] != "ok":
            counts["failed"] += 1
            continue
        shared = _of_structure(record)
        rows = (
            [{"format": "jsymm-structures"}]
            if structures
            else [*_bond_rows(record), *_cluster_rows(record)]
        )
        counts["listed" if rows else "empty"] += 1
        counts["orbits"] += len(rows)
        for own in rows:
            yield list(map((shared | own).get, STRUCTURE_COLUMNS if structures else COLUMNS))


def _answers(record: Json) -> Json:
    cells = {name: record.get("continuum", {}).get(name) for name in ("dim_lifshitz", "texture")}
    if order := record.get("magnetic_order"):
        causes = [each for each in order["canting"] if each["net_moment"]]
        cells |= {
            **{name: order.get(name) for name in _OF_THE_ORDER},
            "kind": order["kind"],
            "magnetic_group": order["magnetic_group"],
            "dim_net_moment": order["net_moment"]["dimension"],
            "net_moment_from": "; ".join(
                f"{c['label']}: {' '.join(c['net_moment'])}" for c in causes
            ),
        }
    if (listed := record.get("candidates")) is not None:
        split = [each for each in listed if each["main_kind"] == "altermagnet"]
        weak = [each for each in split if each["net_moment"]["dimension"]]
        cells["candidates"] = len(listed)
        for name, own in (("altermagnet_groups", split), ("weak_ferromagnet_groups", weak)):
            cells[name] = "; ".join(dict.fromkeys(each["magnetic_group"] for each in own))
    return cells | {"can_be_altermagnet": record.get("can_be_altermagnet")}


def _of_structure(record: Json) -> Json:
    return {
        "source": record["source"].encode(errors="backslashreplace").decode(),
        "formula": record["formula"],
        "symbol": record["space_group"]["symbol"],
        "space_group": record["space_group"]["number"],
        "frame": record["frame"]["name"],
        "notes": " ".join(note["code"] for note in record["notes"]),
        **_FORMAT,
        **_answers(record),
    }


def _of_orbit(number: int, orbit: Json) -> Json:
    numbers = {name: orbit.get(name) for name in ("length", *_COUNTS)}
    return {"orbit": number, "parameters": " ".join(orbit["parameters"]), **numbers}


def _bond_rows(record: Json) -> Iterator[Json]:
    for number, orbit in enumerate(record.get("orbits", []), start=1):
        yield {
            **_of_orbit(number, orbit),
            **dict(zip(BOND_COLUMNS, bond_cells(orbit["bonds"][0]), strict=True)),
            "pair": "-".join(orbit["pair"]),
            "frame": orbit.get("frame", record["frame"])["name"],
            "body": 2,
            "degree": 2,
        }


def _cluster_rows(record: Json) -> Iterator[Json]:
    for number, orbit in enumerate(record.get("cluster_orbits", []), start=1):
        start = orbit["clusters"][0]
        members = zip(start["sites"], start["offsets"], strict=True)
        yield {
            **_of_orbit(number, orbit),
            "body": orbit["body"],
            "degree": 4,
            "cluster": "; ".join(f"{site} {offset}" for site, offset in members),
            "energy": start["energy"],
        }


def write_table(results: PathLike, output: PathLike, structures: bool = False) -> Counter[str]:
    """Counts the orbits; the listed, empty and failed structures; and a torn last line."""
    suffix = Path(output).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise JsymmError(f"{os.fspath(output)}: the table must end in .csv or .parquet.")
    check_not_input(output, results)
    counts: Counter[str] = Counter()
    with replacing(output) as scratch, naming(os.fspath(results)), opened(results) as stream:
        records = Records(stream)
        columns = STRUCTURE_COLUMNS if structures else COLUMNS
        rows = _rows(records, counts, structures)
        try:
            if suffix == ".parquet":
                _write_parquet(scratch, columns, rows)
            else:
                with scratch.open("w", encoding="utf-8", newline="") as table:
                    write_csv(table, columns, rows)
        except (KeyError, TypeError, IndexError) as error:
            raise JsymmError(f"a record is damaged ({error}).", "foreign-file") from None
    counts["torn"] = records.torn
    return counts


def _write_parquet(path: Path, columns: dict[str, type], rows: Iterator[list[Any]]) -> None:
    pyarrow, parquet = (
        optional_module(name, "Parquet output", "parquet")
        for name in ("pyarrow", "pyarrow.parquet")
    )
    kinds = {str: "string", int: "int64", float: "float64", bool: "bool"}
    schema = pyarrow.schema([(name, kinds[kind]) for name, kind in columns.items()])
    with parquet.ParquetWriter(path, schema) as writer:
        while page := list(itertools.islice(rows, 20_000)):
            writer.write_table(
                pyarrow.table(list(map(list, zip(*page, strict=True))), schema=schema)
            )
