import json
import os
import shutil
import subprocess
import sys

import pytest

import jsymm
from jsymm.structure.load import EXAMPLES, example_path
from tests.support.corpus import require
from tests.support.servers import JSYMM

TABLE = """\
Orbit  Starting bond         Length/Å  Bonds  Stabilizer  DM  Symmetric
    1  Fe_2 → Fe_4 [0 0 0]     2.8873      6           6   1          2
    2  Fe_1 → Fe_10 [0 0 0]    2.9671     18           2   0          6
    3  Fe_2 → Fe_12 [0 0 0]    3.3651     18           2   2          4
    4  Fe_1 → Fe_12 [0 0 0]    3.7013     36           1   3          6
    5  Fe_1 → Fe_2 [0 0 0]     3.9872      6           6   0          2
"""
MATRIX = """\
      [ Gxx   Dz  -Dy ]
  J = [ -Dz  Gyy  Gyz ]
      [  Dy  Gyz  Gzz ]
"""


def test_text(command):
    status, text, messages = command(
        "analyze", example_path("hematite"), "--pair", "Fe", "Fe", "--cutoff", 5
    )
    assert (status, messages) == (0, "")
    assert "R-3c (No. 167), order 36" in text
    assert TABLE in text
    assert MATRIX in text
    assert command("analyze", "--example", "hematite", "--all-bonds")[1].count("→") == 10 + 84


@pytest.mark.parametrize("name", EXAMPLES)
def test_json_of_each_example(command, name):
    status, text, messages = command("analyze", "--example", name, "--json")
    assert (status, messages) == (0, "")
    assert json.loads(text) == jsymm.analyze(jsymm.example(name)).to_dict()


def test_repeated_pairs_and_notes(command):
    pairs = "--pair", "Fe", "Fe", "--pair", "Fe", "O"
    report = json.loads(
        command("analyze", "--example", "hematite", *pairs, "--shells", 1, "--json")[1]
    )
    assert [orbit["pair"] for orbit in report["orbits"]] == [["Fe", "O"], ["Fe", "Fe"]]
    status, text, messages = command("analyze", "--example", "hematite", "--cutoff", 1)
    assert (status, "No bonds." in text, messages.startswith("Note [no-bonds]")) == (0, True, True)


def test_symmetry(command, saved):
    path = saved(
        "FeRh\n3\n1 0 0\n0 1 0\n0 0 1\nFe Rh\n1 1\nDirect\n0 0 0\n0.5 0.5 0.501\n", "POSCAR"
    )
    _, text, messages = command("symmetry", path)
    assert [line.split()[1] for line in text.splitlines()[-5:]] == ["P4mm"] * 3 + ["Pm-3m"] * 2
    assert "4-fold (+) along [001]" in text
    assert "higher-symmetry-nearby" in messages
    assert len(json.loads(command("symmetry", path, "--json")[1])["operations"]) == 8


@pytest.mark.parametrize(
    "arguments",
    [
        "analyze",
        "analyze missing.cif",
        "analyze .",
        "analyze --example nothing",
        "analyze --example MnSi --pair Mn",
        "analyze --example MnSi --pair Mn Xx",
        "analyze --example MnSi --cutoff five",
        "analyze --example MnSi --cutoff -1",
        "analyze --example MnSi --cutoff nan",
        "analyze --example MnSi --json --latex",
        "analyze --example MnSi --html no/such/folder/a.html",
        "analyze --colour",
        "export missing.json --to sunny",
        "fit missing",
        "table missing.jsonl -o a.csv",
        "screen missing",
        "model --example MnSi --spin big",
        "plan --example MnSi --spin 0 -o runs",
        "nonsense",
    ],
)
def test_bad_input_gives_status_2_and_one_line(command, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, text, messages = command(*arguments.split())
    assert (status, text, messages.count("\n"), messages[:7]) == (2, "", 1, "jsymm: ")
    assert os.listdir() == []


def test_a_legacy_code_page():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    text = subprocess.check_output([*JSYMM, "analyze", "--example", "hematite"], env=environment)
    assert TABLE in text.decode().replace(os.linesep, "\n")


@pytest.mark.parametrize(
    "options", [(), ("--frame", "kitaev"), ("--frame", "bond"), ("--cutoff", 1)]
)
def test_latex_compiles_and_keeps_text_as_text(command, saved, tmp_path, options):
    require(shutil.which("pdflatex"), "pdflatex is not installed")
    path = saved(example_path("honeycomb").read_text(), r"\undefined{a_b}&%#$^~<|é中.cif")
    status, text, _ = command(
        "analyze", path, "--latex", "--all-bonds", "--site-terms", "--explain", *options
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", saved(text, "report.tex").name],
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    assert (status, done.returncode) == (0, 0), done.stdout[-600:]


def test_jupyter_views_and_figure(hematite, saved):
    shown = jsymm.analyze(saved(example_path("hematite").read_text(), "<i>.cif"))._repr_html_()
    assert (shown.count("<mtable"), "<i>" in shown, "&lt;i&gt;.cif" in shown) == (5, False, True)
    assert hematite.orbits[3]._repr_html_().count("<tr>") == 37
    heads = hematite.orbits[0].plot(Dz=1).data[1]
    assert [w > 0 for w in heads.w] == [bond.dm[2] == "Dz" for bond in hematite.orbits[0].bonds]


def test_a_missing_extra_is_named(hematite, monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(jsymm.JsymmError, match="'sympy' extra"):
        hematite.to_sympy()


def test_files_are_written_though_the_reader_has_left(tmp_path):
    """As after `jsymm ... 2>&1 | head`."""
    reader, writer = os.pipe()
    os.close(reader)
    command = [*JSYMM, "candidates", "--example", "hematite", "-o", tmp_path]
    subprocess.run(command, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert len(list(tmp_path.iterdir())) == len(jsymm.candidates(jsymm.example("hematite"))) > 1
