"""Moments as users have them: in DFT inputs and outputs, and in magCIFs with faults."""

import json
import shutil

import numpy as np
import pytest
from ase.build import bulk
from pymatgen.io.ase import AseAtomsAdaptor

import jsymm
from tests.support.runs import sample

SAVED = {
    "as it is": lambda text: text.encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", " \r\n").encode("utf-16"),
    "spaced": lambda text: text.replace("\n", "  \n").rstrip().encode(),
}


def codes(result):
    return [note.code for note in result.notes]


def edited(name, *changes):
    text = sample(f"moments/{name}").read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize("way", SAVED)
def test_the_expected_rows(way, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample("moments"), tmp_path / "moments"))
    rows = json.loads(sample("moments/expected.json").read_text())
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        path.chmod(0o644)
        path.write_bytes(SAVED[way](path.read_text()))
    rows = [row for row in rows if row["command"].startswith(("order", "analyze"))]
    assert len(rows) > 20
    for row in rows:
        words, right = row["command"].split(), row["right"]
        status, out, err = command(*words)
        assert status == 0, err
        report = json.loads(out)
        assert report["space_group"]["number"] == right["space_group"], words
        if words[0] == "analyze":
            assert len(jsymm.read(words[1])) == right["sites"]
            assert report["orbits"][0]["length"] == pytest.approx(right["shortest_bond"])
        elif words[1] == "MnTe-unequal.pwo":
            assert (
                "--moment-tolerance 0.05 the order is of kind altermagnet and group 194.268" in err
            )
        else:
            assert (report["kind"], len(report["moments"])) == (right["kind"], right["sites"]), (
                words
            )
            assert report["magnetic_group"] == right.get("magnetic_group", report["magnetic_group"])
        if "moments_z" in right:
            assert np.array(report["moments"])[:, 2] == pytest.approx(right["moments_z"])


CUBE = "2.8 0 0\n0 2.8 0\n0 0 2.8\n"
FDF = (
    "LatticeConstant 2.8 Ang\nAtomicCoordinatesFormat Fractional\n%block ChemicalSpeciesLabel\n"
    "1 26 Fe\n%endblock\n%block AtomicCoordinatesAndAtomicSpecies\n0 0 0 1\n.5 .5 .5 1\n%endblock\n"
    "%block DM.InitSpin\n{}\n%endblock\n"
)
CELL = f"%block lattice_cart\n{CUBE}%endblock\n%block positions_frac\nFe 0 0 0 {{}}\n"
CELL += "Fe .5 .5 .5 {}\n%endblock\n"
ABI = "acell 3*2.8 angstrom natom 2 znucl 26 xred 0 0 0 .5 .5 .5 "
STRU = f"LATTICE_CONSTANT\n1.89\nLATTICE_VECTORS\n{CUBE}ATOMIC_POSITIONS\nDirect\nFe\n2\n2\n"
AIMS = "".join(f"lattice_vector {row}\n" for row in CUBE.splitlines())
AIMS += "atom 0 0 0 Fe\ninitial_moment 2\natom_frac .5 .5 .5 Fe\ninitial_moment -2\n"


@pytest.mark.parametrize(
    ("name", "text", "moments"),
    [
        ("a.fdf", FDF.format("1 +\n2 -"), [1, -1]),
        ("a.fdf", FDF.format("2 -2 90 90\n1 2 90 90"), [[0, 2, 0], [0, -2, 0]]),
        ("a.cell", CELL.format("SPIN=2", "spin = -2"), [2, -2]),
        ("a.cell", CELL.format("SPIN= 2 0 0", "MAGMOM -2 0 0"), [[2, 0, 0], [-2, 0, 0]]),
        ("a.abi", ABI + "spinat 1 0 2 1 0 -2", [2, -2]),
        ("a.abi", ABI + "nspden 4 spinat 1 0 2 -1 0 -2", [[1, 0, 2], [-1, 0, -2]]),
        ("STRU", STRU + "0 0 0 m 1 1 1\n.5 .5 .5 magmom -2 m 1 1 1\n", [2, -2]),
        ("STRU", STRU + "0 0 0 mag 2 0 0\n.5 .5 .5 angle1 90 angle2 180", [[2, 0, 0], [-2, 0, 0]]),
        ("geometry.in", AIMS, [2, -2]),
    ],
)
def test_a_starting_guess_is_read_and_named(name, text, moments, saved):
    path = saved(text, name)
    assert jsymm.read(path).moments == pytest.approx(np.array(moments))
    order = jsymm.magnetic_order(path)
    assert (order.kind, "starting-guess" in codes(order)) == ("antiferromagnet", True)


def test_an_incar_counts_only_for_its_own_run(saved):
    poscar = f"Fe\n1\n{CUBE}Fe\n2\nDirect\n0 0 0\n.5 .5 .5\n"
    saved("MAGMOM = 2 -2 2", "INCAR")
    with pytest.raises(jsymm.JsymmError, match="MAGMOM has more numbers"):
        jsymm.magnetic_order(saved(poscar, "POSCAR"))
    assert jsymm.analyze(saved(poscar, "POSCAR")).space_group.number == 229
    with pytest.raises(jsymm.JsymmError, match="no magnetic moments"):
        jsymm.magnetic_order(saved(poscar, "other.vasp"))


def test_converged_moments_win_in_objects():
    atoms = bulk("Fe", cubic=True)
    atoms.set_initial_magnetic_moments([3, 3])
    assert "starting-guess" in codes(jsymm.magnetic_order(atoms))
    crystal = AseAtomsAdaptor.get_structure(atoms).add_site_property("final_magmom", [2, -2])
    atoms.arrays["DFT_magmoms"] = np.array([2.0, -2.0])
    for order in map(jsymm.magnetic_order, (atoms, crystal)):
        assert (order.kind, "starting-guess" in codes(order)) == ("antiferromagnet", False)


@pytest.mark.parametrize(
    "text", ["3.74(6", "3.74(6))", "3.74((6)", "3.74(6),", "3.74.", "3.74(6).", "3.74,"]
)
def test_a_number_with_one_reading_is_repaired(text, saved):
    order = jsymm.magnetic_order(saved(edited("FeF2-bracket.mcif", "3.74(6", text)))
    assert (order.moments[0, 2], "number-repaired" in codes(order)) == (pytest.approx(3.74), True)


@pytest.mark.parametrize("text", ["3.746)", "3..74", "3.7.4", "3,740", "3(.74"])
def test_a_number_with_two_readings_is_refused(text, saved):
    with pytest.raises(jsymm.JsymmError, match="not a number"):
        jsymm.magnetic_order(saved(edited("FeF2-bracket.mcif", "3.74(6", text)))


def test_one_moment_for_a_repeated_label_is_refused(saved):
    with pytest.raises(jsymm.JsymmError, match="'Cr' has 2 atoms and 1 moments"):
        jsymm.magnetic_order(saved(edited("Cr-same-labels.mcif", "Cr 0 0 -0.6", "")))


def test_a_cell_is_fitted_only_within_its_uncertainty(saved):
    assert "cell-fitted" in codes(jsymm.analyze(sample("moments/CrSb-a-not-b.mcif")))
    for length in (
        "4.1026(9)",
        "4.1025(9)",
        "4.1024(9)",
        "4.1022(9)",
        "4.1021(9)",
        "4.1020(9)",
        "4.1018(9)",
    ):
        near = saved(edited("CrSb-a-not-b.mcif", "4.101(3)", length))
        assert jsymm.magnetic_order(near).magnetic_group == "194.268", length
    strained = jsymm.analyze(saved(edited("CrSb-a-not-b.mcif", "4.101(3)", "4.091(3)")))
    assert (strained.space_group.number < 194, "cell-fitted" in codes(strained)) == (True, False)
    shelx = "CELL 1 4.00 4.02 5 90 90 90\nZERR 1 .02 .02 .02 0 0 0\nLATT 1\nSYMM -y,x,z\n"
    shelx += "SYMM -x,-y,z\nSYMM y,-x,z\nSFAC Fe\nFe1 1 0 0 0 10.125\nEND\n"
    assert jsymm.analyze(saved(shelx, "a.res")).space_group.number == 123


def test_empty_sites_are_left_out_of_every_format(saved):
    head = 'Lattice="4 0 0 0 4 0 0 0 4" Properties=species:S:1:pos:R:3:occupancy:R:1:magmoms:R:1'
    frame = saved(f"3\n{head}\nFe 0 0 0 1 2\nFe 2 0 0 0 1\nO 2 2 2 1 0\n", "a.extxyz")
    stored = AseAtomsAdaptor.get_structure(jsymm.read(frame).to_atoms()).as_dict()
    stored["sites"].append({"species": [{"element": "Fe", "occu": 0}], "abc": [0.5, 0, 0]})
    shelx = "CELL 1 4 4 4 90 90 90\nLATT -1\nSFAC Fe O\nFe1 1 0 0 0 11\nFe2 1 .5 0 0 10\n"
    for source in (frame, stored, saved(shelx + "O1 2 .5 .5 .5 11\nEND\n", "a.res")):
        result = jsymm.analyze(source)
        assert (result.space_group.number, "sites-skipped" in codes(result)) == (221, True)
    assert jsymm.read(frame).moments.tolist() == [2, 0]


def test_read_keeps_the_first_phase_and_names_the_way_to_the_other():
    with pytest.raises(jsymm.JsymmError, match="--block"):
        jsymm.magnetic_order(jsymm.read(sample("moments/MnF2-two-phases.cif")))
