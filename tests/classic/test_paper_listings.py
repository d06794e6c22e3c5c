"""The listings of the paper's "Running package" section."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import jsymm
from jsymm import Bond, BondList, Compound
from jsymm.structure.load import example_path
from tests.support.corpus import corpus_folder, require

HOME = [0, 0, 0]
FIVE_MATRICES = [
    r"\Gamma_{xx} & D_z & 0\\- D_z & \Gamma_{xx} & 0\\0 & 0 & \Gamma_{zz}",
    r"\Gamma_{xx} & \Gamma_{xy} & \Gamma_{xz}\\\Gamma_{xy} & \Gamma_{yy} & \Gamma_{yz}\\"
    r"\Gamma_{xz} & \Gamma_{yz} & \Gamma_{zz}",
    r"\Gamma_{xx} & D_z & - D_y\\- D_z & \Gamma_{yy} & \Gamma_{yz}\\"
    r"D_y & \Gamma_{yz} & \Gamma_{zz}",
    r"\Gamma_{xx} & D_z + \Gamma_{xy} & - D_y + \Gamma_{xz}\\- D_z + \Gamma_{xy} & \Gamma_{yy} & "
    r"D_x + \Gamma_{yz}\\D_y + \Gamma_{xz} & - D_x + \Gamma_{yz} & \Gamma_{zz}",
    r"\Gamma_{xx} & 0 & 0\\0 & \Gamma_{xx} & 0\\0 & 0 & \Gamma_{zz}",
]


def words(text):
    return [line.split() for line in text.splitlines() if line.strip()]


@pytest.fixture(params=["paper", "example"])
def path(request):
    is_ours = request.param == "example"
    return example_path("hematite") if is_ours else corpus_folder() / "paper/Fe2O3.cif"


def start_from(bonds, text):
    """The paper's starting bonds are arbitrary, so choose them."""
    for index, bond in enumerate(bonds):
        if text in (str(bond), str(bond.flip())):
            return bonds.change_start_bond(index, flip=text != str(bond), show_result=False)
    raise AssertionError(f"{text} is not listed")


@pytest.fixture
def listings(path, tmp_path, monkeypatch, capsys):
    """Runs the n-th listing of the paper's source, and gives what it printed and the paper's."""
    paper = corpus_folder().parent / "paper.tex"
    require(paper.is_file(), "the paper's source is not beside the corpus")
    found = re.findall(
        r"lstlisting}\[style = (in|out)\]\n(.*?)\\end{lstlisting}", paper.read_text("utf-8"), re.S
    )
    pairs = [
        (code, following[1] if following[0] == "out" else "")
        for (kind, code), following in zip(found, [*found[1:], ("", "")], strict=True)
        if kind == "in"
    ]
    (tmp_path / "Fe2O3.cif").write_bytes(path.read_bytes())
    (tmp_path / "La2CuO4-Sol.cif").write_bytes(example_path("La2CuO4").read_bytes())
    monkeypatch.chdir(tmp_path)
    names = {"Compound": Compound, "BondList": BondList, "sp": sp}

    def run(number, *replacement):
        code, printed = pairs[number]
        if ">>>" in code:
            code = "\n".join(line[3:] for line in code.splitlines() if line.startswith(">>>"))
        exec(code.replace(*replacement) if replacement else code, names)
        return words(capsys.readouterr().out), words(printed.replace("<...>", ""))

    run.names, run.count = names, len(pairs)
    return run


def test_every_listing_of_the_paper(listings):
    assert listings.count == 13
    ours, theirs = listings(0)
    assert ours == theirs

    ours, theirs = listings(1)
    assert [(row[0], row[-4:]) for row in ours] == [(row[0], row[-4:]) for row in theirs]
    start_from(listings.names["BL"], "(Fe_8, [0 0 1])--(Fe_6, [0 0 0])")
    start_from(listings.names["BL"], "(Fe_7, [0 1 0])--(Fe_10,[0 0 0])")
    for number in (2, 3):
        ours, theirs = listings(number)
        assert ours == theirs
    ours, theirs = listings(4)
    assert ours[: len(theirs)] == theirs
    assert len(ours) == 2 + 36

    # The paper's La2CuO4 file is not public, and numbers its Cu sites in another order.
    ours, theirs = listings(5, '"Cu_4"', '"Cu_2"')
    assert len(ours) == len(theirs) == 8
    listings(6)
    assert list(listings.names["b"].stabilizer.values()) == [False, True]
    for number in (7, 8):
        ours, theirs = listings(number)
        assert ours == theirs
    ours, theirs = listings(9)
    assert sorted(row[1:] for row in ours) == sorted(row[1:] for row in theirs)

    ours, theirs = listings(10)
    assert ours == theirs
    ours, theirs = listings(11, "b.rho['DMI'] == rep", "print(b.rho['DMI'] == rep)")
    assert ours == theirs == [["True"]]
    listings(12)
    assert (
        re.findall(r"begin{matrix}(.*?)\\end{matrix}", listings.names["equation"]) == FIVE_MATRICES
    )


def test_group_action_without_the_paper_at_hand():
    first = Bond(Compound(jsymm.example("hematite"))).from_labels("Fe_2", HOME, "Fe_4", HOME)
    second = first.orbit[2]
    assert str(second) == "(Fe_6, [0 0 0])--(Fe_8, [0 0 1])"
    found = {}
    for image in first.full_orbit[second.key] + first.full_orbit[second.flip().key]:
        image.pull_exchange()
        found[image.i_g] = str(image.exchange["DMI"])
    assert found == dict.fromkeys((12, 14, 16), "[0, 0, Dz]") | dict.fromkeys(
        (18, 20, 22), "[0, 0, -Dz]"
    )


def test_evaluate_gives_the_papers_integers():
    bond = BondList(Compound(jsymm.example("La2CuO4")), "Cu", "Cu", 4).start_bonds[0]
    dx, dy, dz = bond.exchange["DMI"].symb
    matrix = bond.exchange["DMI"].evaluate({dy: 3, dx: 1})
    assert matrix.dtype.kind == "i"
    assert np.array_equal(matrix, [[0, 0, -3], [0, 0, 1], [3, -1, 0]])
    with pytest.raises(jsymm.JsymmError, match="exactly Dx, Dy"):
        bond.exchange["DMI"].evaluate({dx: 1, dy: 1, dz: 1})


def test_the_session_runs_without_sympy():
    typed = (
        "import sys; sys.modules['sympy'] = None\n"
        "c = Compound(example('hematite'))\n"
        "BondList(c, 'Fe', 'Fe', 5).show_ex_orbit(0)\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "jsymm"], input=typed, capture_output=True, text=True
    )
    assert done.stdout.startswith(
        "=== Welcome to jsymm interactive session ===\n"
        "Available classes: Compound, Bond, BondList\n"
    )
    assert done.stdout.count("[Gxx, Gxx, Gzz, 0, 0, 0]") == 6
    assert (done.returncode, "Error" in done.stderr) == (0, False)


def test_the_session_completes_names_and_keeps_history(tmp_path):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "jsymm"],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "HOME": str(tmp_path), "TERM": "dumb"},
    )
    os.close(theirs)
    seen = b""
    for awaited, typed in ((b">>> ", b"MAGNETIC_EL\t\n"), (b"frozenset", b"exit()\n")):
        while awaited not in seen:
            seen += os.read(ours, 4096)
        os.write(ours, typed)
    assert process.wait(60) == 0
    os.close(ours)
    assert "MAGNETIC_ELEMENTS" in (tmp_path / ".jsymm_history").read_text()
