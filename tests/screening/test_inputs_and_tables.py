import bz2
import csv
import gzip
import itertools
import json
import lzma
import os
import tarfile
import zipfile

import ase.db
import pytest
from ase.build import bulk
from ase.io import write
from pyarrow import parquet

import jsymm
from jsymm.screening.sources import Catalogue
from jsymm.structure.load import example_path
from jsymm.structure.options import ReadOptions
from tests.support.cif import RUTILE
from tests.support.corpus import expected_entries

HEMATITE = example_path("hematite").read_text()


def records_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_the_corpus_screens_as_it_analyses(corpus, command, tmp_path):
    status, _, summary = command("screen", corpus, "-o", tmp_path / "r.jsonl", "--full")
    records = {record["source"]: record for record in records_in(tmp_path / "r.jsonl")}
    assert (status, set(records)) == (0, {str(corpus / e["file"]) for e in expected_entries()})
    assert "418 structures: 416 ok, 2 failed." in summary
    assert "1 cell-contradicts-group, as in" in summary
    for source, record in records.items():
        try:
            expected = jsymm.analyze(source).to_dict() | {
                "format": "jsymm-screening",
                "status": "ok",
            }
        except jsymm.JsymmError as error:
            expected = {"status": "error", "error": {"code": error.code, "message": str(error)}}
        assert record.items() >= expected.items(), source


def test_every_kind_of_input(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(RUTILE + HEMATITE + RUTILE, "in/many.cif")
    saved(gzip.compress(RUTILE.encode()), "in/deep/one.CIF.gz")
    saved("notes", "in/README.md")
    saved("PK not a zip", "in/broken.zip")
    saved("", "in/empty.cif")
    write("in/frames.extxyz", [bulk("Fe"), bulk("Si")])
    with open("in/frames.extxyz", "a") as stream:
        stream.write("5\ntorn\n")
    with zipfile.ZipFile("in/a.zip", "w") as bundle:
        bundle.writestr("../x.cif", RUTILE)
        bundle.writestr("__MACOSX/._x.cif", b"\0")
    with tarfile.open("in/a.tar.gz", "w:gz") as archive:
        archive.add("in/a.zip", "inner.zip")
    database = ase.db.connect("in/a.db")
    for element in ("Ni", "Co"):
        database.write(bulk(element))
    os.mkfifo("in/pipe.cif")
    os.symlink("..", "in/deep/loop")
    found = {
        record["source"]: record.get("formula") or record["error"]["code"]
        for record in jsymm.screen(["in", "in/*.cif", bulk("Cr"), 7], jobs=1)
    }
    assert found == {
        "in/a.db@1": "Ni",
        "in/a.db@2": "Co",
        "in/a.tar.gz::inner.zip::../x.cif": "MnF2",
        "in/a.zip::../x.cif": "MnF2",
        "in/broken.zip": "unreadable",
        "in/deep/one.CIF.gz": "MnF2",
        "in/empty.cif": "unreadable",
        "in/frames.extxyz@1": "Fe",
        "in/frames.extxyz@2": "Si",
        "in/frames.extxyz": "bad-syntax",
        "in/many.cif#test": "MnF2",
        "in/many.cif#hematite": "Fe2O3",
        "in/many.cif#test~2": "MnF2",
        "in/pipe.cif": "unreadable",
        "structure@10": "Cr",
        "structure@11": "bad-input",
    }


@pytest.mark.parametrize("level", [1, 9])
@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz"])
def test_each_structure_of_a_compressed_file(saved, suffix, level):
    data = (RUTILE + HEMATITE).encode()
    packed = (
        lzma.compress(data, preset=level)
        if suffix == "xz"
        else {"gz": gzip, "bz2": bz2}[suffix].compress(data, level)
    )
    path = saved(packed, f"two.cif.{suffix}")
    sources = [item.source for item in Catalogue(path, ReadOptions())]
    assert sources == [f"{path}#test", f"{path}#hematite"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_large_files_are_streamed(saved, encoding):
    block = HEMATITE + "_note\n;\ndata_not_a_block é\n;\n"
    path = saved(gzip.compress((block * 1200).replace("\n", "\r\n").encode(encoding)), "a.cif.gz")
    items = list(Catalogue(path, ReadOptions()))
    assert len({item.source for item in items}) == 1200
    assert {len(jsymm.read(saved(item.content))) for item in items[::100]} == {30}


def test_an_endless_generator_is_streamed():
    def structures():
        for k in itertools.count():
            atoms = bulk("Fe" if k % 2 else "Si")
            atoms.info["unpicklable"] = lambda: None
            yield atoms

    records = jsymm.screen(structures(), jobs=1, pairs=[("Fe", "Fe")], cutoff=2.6)
    first = {record["source"]: record for record in itertools.islice(records, 20)}
    records.close()
    silicon, iron = first["structure@1"], first["structure@2"]
    assert (silicon["status"], silicon["orbits"], silicon["notes"][0]["code"]) == (
        "ok",
        [],
        "pair-absent",
    )
    assert [(orbit["size"], len(orbit["bonds"])) for orbit in iron["orbits"]] == [(4, 1)]


def test_tables(command, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(example_path("pyrochlore").read_text(), "=cmd.cif")
    saved("", "empty.cif")
    command("screen", ".", "-o", "r.jsonl", "-j", 1)
    with open("r.jsonl", "a") as stream:
        stream.write('{"format": "jsymm-scr')
    status, _, messages = command("table", "r.jsonl", "-o", "t.csv")
    assert (status, "3 orbits of 1 structures" in messages, "unfinished" in messages) == (
        0,
        True,
        True,
    )
    command("table", "r.jsonl", "-o", "t.parquet")
    with open("t.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    exact = parquet.read_table("t.parquet").to_pylist()
    assert (rows[0]["source"], exact[0]["source"]) == ("'=cmd.cif", "=cmd.cif")
    assert any(value == "-Dx" for row in exact for value in row.values())
    for row, typed in zip(rows, exact, strict=True):
        assert row == {
            k: ("'" if isinstance(v, str) and v[:1] in ("-", "=") else "")
            + ("" if v is None else str(v))
            for k, v in typed.items()
        }
