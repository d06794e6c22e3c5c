"""Each format gives back its crystal, and damage gives a result or a refusal."""

import json
import random
import re
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from starlette.testclient import TestClient

import jsymm
from jsymm.structure.formats.catalogue import BINARY_FORMATS, FORMATS
from jsymm.structure.load import from_bytes
from jsymm.web.app import create_app
from tests.support.corpus import ROOT, corpus_folder
from tests.support.mutations import mutated
from tests.support.writers import OWN, THROUGH_ASE, random_crystal

# ASE warns of much when it writes these formats.
pytestmark = pytest.mark.filterwarnings("ignore:::ase")
ROUNDS = 120
WRITERS = OWN | THROUGH_ASE
ASE_DATA = Path(ase.__file__).parent / "test" / "testdata"
# Formula, sites and group. All others are rutile MnF2.
REPORTED = {
    "MnSi.pdb": ("MnSi", 8, 198),
    "angstrom.abi": ("Fe", 2, 229),
    "full-name.struct": ("Fe", 2, 229),
    "monolayer-tilted.vasp": ("CrI3", 8, 12),
    "monolayer-relaxed.vasp": ("CrI3", 8, 1),
}


def fingerprint(atoms):
    """The same for every cell's choice of axes, origin and order of atoms."""
    i, j, distances = neighbor_list("ijd", atoms, 9)
    weights = np.exp(-(distances**2) / 8) * atoms.numbers[j]
    return sorted(zip(atoms.numbers, np.bincount(i, weights), strict=True))


@pytest.mark.parametrize("name", WRITERS)
def test_random_crystals_come_back(name, tmp_path):
    for seed in range(3):
        atoms, path = random_crystal(np.random.default_rng(seed)), tmp_path / str(seed) / name
        path.parent.mkdir()
        WRITERS[name](atoms, path)
        found = jsymm.read(path).to_atoms()
        assert (found.pbc.all(), found.get_volume()) == (
            True,
            pytest.approx(atoms.get_volume(), 1e-4),
        )
        assert np.array(fingerprint(found)) == pytest.approx(np.array(fingerprint(atoms)), rel=2e-3)


def refusal_or_result(text, name):
    try:
        return bool(jsymm.analyze(from_bytes(text.encode(), name), shells=1, max_bonds=5000))
    except jsymm.JsymmError as error:
        assert not re.search(r"[a-z](Error|Exception)\b|truncated", str(error)), str(error)
        return False


@pytest.mark.parametrize("name", OWN)
def test_mutated_files(name, tmp_path):
    OWN[name](random_crystal(np.random.default_rng(0)), tmp_path / name)
    text, rng = (tmp_path / name).read_text(), random.Random(name)
    assert 0 < sum(refusal_or_result(mutated(text, rng), name) for _ in range(ROUNDS)) < ROUNDS


@pytest.fixture(scope="module")
def reported():
    return sorted((corpus_folder().parent / "samples" / "reported").iterdir())


def test_mutated_reported_files(reported):
    for path in reported:
        text, rng = path.read_text(), random.Random(path.name)
        assert (
            sum(refusal_or_result(mutated(text, rng), path.name) for _ in range(ROUNDS // 2))
            < ROUNDS // 2
        )


@pytest.mark.parametrize(
    "name",
    [
        "aims/relax.out",
        "castep/md.castep",
        "gpaw_expected_text_output",
        "vasp/OUTCAR_example_1",
        "vasp/vasprun_dfpt.xml",
    ],
)
def test_real_outputs_under_any_name(name, saved):
    kinds = {"aims": "aims-output", "cast": "castep-castep", "gpaw": "gpaw-out"}
    # GPAW's sample is of a molecule.
    path = saved((ASE_DATA / name).read_text().replace("axis:    no ", "axis:    yes"), "log")
    expected, found = ase.io.read(ASE_DATA / name, format=kinds.get(name[:4])), jsymm.read(path)
    assert list(found.elements) == expected.get_chemical_symbols()
    assert found.cell == pytest.approx(expected.cell[:], abs=1e-5)
    assert found.cartesian == pytest.approx(expected.positions, abs=1e-4)


def test_the_reported_files_everywhere(reported, command):
    screened = {
        Path(r["source"].split("#")[0].split("@")[0]).name: r
        for r in jsymm.screen(reported[0].parent, jobs=1, full=True)
    }
    with TestClient(create_app(workers=1)) as client:
        for path in reported:
            query = {"q": json.dumps({"name": path.name})}
            reports = (
                jsymm.analyze(path).to_dict(),
                json.loads(command("analyze", path, "--json")[1]),
                screened[path.name],
                client.post("/api/json", params=query, content=path.read_bytes()).json(),
            )
            found = {(r["formula"], len(r["sites"]), r["space_group"]["number"]) for r in reports}
            assert found == {REPORTED.get(path.name, ("MnF2", 6, 136))}, path.name


def test_layers(reported):
    tilted, relaxed = (
        reported[0].parent / f"monolayer-{kind}.vasp" for kind in ("tilted", "relaxed")
    )
    assert "No. 162" in jsymm.analyze(tilted).notes[0].message
    assert jsymm.analyze(tilted, layer=True).space_group.number == 162
    assert "--tolerance 0.0" in jsymm.analyze(relaxed).notes[0].message
    assert jsymm.analyze(relaxed, tolerance=0.03).space_group.number == 162


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.fdf", "%include POSCAR\n", "in an included file, paste it in"),
        ("a.abo", ".Version 9.6.2 of ABINIT\n", "does not read Abinit's output"),
        ("a.STRUCT_OUT", "3 0 0\n0 3 0\n0 0 3\n2\n1 26 0 0 0\n", "Correct the count"),
        ("a.pdb", "CRYST1 3 3 3\n HETATM    1 MN\n", "must start with HETATM"),
        ("a.mol", "water\n", "molecules"),
    ],
)
def test_what_is_not_read(name, text, cause, saved):
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.read(saved(text, name))


def test_the_manual_lists_exactly_the_formats():
    table = (ROOT / "docs/files.md").read_text("utf-8").split("## Formats")[1].split("\n#")[0]
    listed = {
        name for row in re.findall(r"(?m)^\| \*\*(.*?)\*\*", table) for name in row.split(", ")
    }
    assert listed == {each.title for each in (*FORMATS, *BINARY_FORMATS)} - {"Abinit output"}


@pytest.mark.parametrize(
    ("kind", "angles"),
    [
        ("ibrav=14", "bc ac ab"),
        ("ibrav=12", "0 0 ab"),
        ("ibrav=-12", "0 ac 0"),
        ("space_group=2", "bc ac ab"),
        ("space_group=10", "0 0 ab"),
        ("space_group=10, uniqueb=.true.", "0 ac 0"),
    ],
)
def test_both_ways_in_which_pw_x_takes_a_cell(kind, angles):
    """INPUT_PW: celldm(4) is cos(bc) in a triclinic cell, and otherwise cos(ab)."""
    cosines = {"0": 0, "bc": 0.1, "ac": 0.2, "ab": 0.3}
    fourth = cosines["bc" if "bc" in angles else "ab"]
    unit = "crystal_sg" if "space_group" in kind else "crystal"
    expected = [5, 6, 7, *np.degrees(np.arccos([cosines[name] for name in angles.split()]))]
    for shape in (
        "A=5, B=6, C=7, cosBC=0.1, cosAC=0.2, cosAB=0.3",
        f"celldm={5 / 0.52917721}, 1.2, 1.4, {fourth}, 0.2, 0.3",
    ):
        text = f"&system\n{kind}, nat=1, ntyp=1, {shape}\n/\nATOMIC_POSITIONS {unit}\nFe 0 0 0\n"
        cell = from_bytes(text.encode(), "a.pwi").to_atoms().cell
        assert cell.cellpar() == pytest.approx(expected)
