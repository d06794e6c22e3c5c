import bz2
import gzip
import lzma

import numpy as np
import pytest

import jsymm
from tests.support.cif import CUBIC, RUTILE, cif

DIALECTS = {
    "no data_ line": RUTILE.replace("data_test", ""),
    "duplicate tags": RUTILE + "_cell_length_c 3.3099\n_journal_year 1\n_journal_year 2\n",
    "unquoted symbol": RUTILE.replace("'P 42/m n m'", "P 42/m n m"),
    "unquoted non-ASCII": RUTILE + "_publ_author_name Jürgen Müller\n",
    "miscounted loop": RUTILE + "loop_\n_publ_author_name\n_publ_author_address\nA B C\n",
    "unclosed quote": RUTILE + "_publ_section_title 'no end\n",
    "text field with a block in it": RUTILE
    + "_publ_section_title\n;\ndata_x\n_atom_site_fract_x\n;\n",
    "Latin-1": ("# Ångström\n" + RUTILE).encode("latin-1"),
    "UTF-16": RUTILE.encode("utf-16"),
    "UTF-16 without a mark": RUTILE.encode("utf-16-be"),
    "byte-order mark": RUTILE.encode("utf-8-sig"),
    "CRLF": RUTILE.replace("\n", "\r\n"),
    "CR": RUTILE.replace("\n", "\r"),
    "tabs": RUTILE.replace("Mn1 0 0 0", "Mn1\t0\t0\t0").replace("_c ", "_c\t"),
    "upper case": RUTILE.replace("_cell_", "_CELL_")
    .replace("_atom_site_", "_Atom_Site_")
    .replace("loop_", "LOOP_"),
    "dotted tags": RUTILE.replace("_cell_", "_cell.").replace("_atom_site_", "_atom_site."),
    "Unicode minus": RUTILE.replace("F1 0.305(2)", "F1 −0.695(2)"),
    "a block without a structure": "data_global\n_journal_year 1999\n" + RUTILE,
    "gzip": gzip.compress(RUTILE.encode()),
    "bzip2": bz2.compress(RUTILE.encode()),
    "xz": lzma.compress(RUTILE.encode()),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(saved, dialect):
    structure = jsymm.read(saved(DIALECTS[dialect]))
    fluorine = [(0.195, 0.805, 0.5), (0.305, 0.305, 0), (0.695, 0.695, 0), (0.805, 0.195, 0.5)]
    assert np.allclose(structure.cell, np.diag([4.8734, 4.8734, 3.3099]))
    assert np.allclose(structure.positions[:2], [[0, 0, 0], [0.5, 0.5, 0.5]])
    assert np.allclose(sorted(structure.positions[2:].tolist()), fluorine)
    assert (structure.formula, structure.notes) == ("MnF2", ())


@pytest.mark.parametrize(
    "name", ["A.CIF", "a.cif.gz", "a.mcif", "a.txt", "no extension", "a@1.cif"]
)
def test_names(saved, name):
    content = gzip.compress(RUTILE.encode()) if name.endswith("gz") else RUTILE
    assert jsymm.read(saved(content, name)).formula == "MnF2"


def test_blocks(saved):
    path = saved(RUTILE + cif(CUBIC, ["Fe 0 0 0"], symbol="I m -3 m", name="iron"))
    first = jsymm.read(path)
    assert (first.formula, [note.code for note in first.notes]) == ("MnF2", ["several-structures"])
    for block in ("iron", "IRON", 2, "2"):
        chosen = jsymm.read(path, block=block)
        assert (chosen.formula, chosen.notes) == ("Fe", ())
    with pytest.raises(jsymm.JsymmError, match="test, iron"):
        jsymm.read(path, block="nickel")


BROKEN = {
    "the file is empty": "",
    "binary": bytes(range(256)) * 4,
    "truncated or damaged": gzip.compress(RUTILE.encode())[:60],
    "no block lists atoms": RUTILE[:150],
    "lacks a value": RUTILE[:-8],
    "_cell_length_c is 'nan'": RUTILE.replace("3.3099", "nan"),
    "_atom_site_fract_x of 'F1' is 'NaN'": RUTILE.replace("F1 0.305(2)", "F1 NaN"),
    "_atom_site_fract_x of 'F1' has no value": RUTILE.replace("F1 0.305(2)", "F1 ?"),
    "given twice, with different values": RUTILE + "_cell_length_c 4\n",
    "flat": cif((5, 5, 5, 60, 60, 119.9999), ["Fe 0 0 0"]),
    "cannot tell the element": cif(CUBIC, ["Q1 0 0 0"]),
    "element of site 'T1'": cif(CUBIC, ["T1 0 0 0"]),
    "symbol 'P 99' is unknown": cif(CUBIC, ["Fe 0 0 0"], symbol="P 99"),
    "not a symmetry operation": cif(CUBIC, ["Fe 0 0 0"], operations=["x,y,z", "x,x,__import__"]),
    "do not form a": cif(CUBIC, ["Fe .1 .2 .3"], operations=["x,y,z", "-y,x,z"]),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_refusals_name_the_file_and_the_cause(saved, cause):
    with pytest.raises(jsymm.JsymmError, match=rf"^\S*test\.cif: .*{cause}"):
        jsymm.analyze(saved(BROKEN[cause]))
