import contextlib
import random

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, mx2
from ase.io import write

import jsymm
from jsymm.structure.load import example_path, from_bytes
from tests.support.cif import CUBIC, RUTILE, cif
from tests.support.mutations import mutated

POSCAR = "FeRh\n3.0\n1 0 0\n0 1 0\n0 0 1\nFe Rh\n1 1\nDirect\n0 0 0\n0.5 0.5 0.5\n"
ESPRESSO = """&control
/
&system
  ibrav = 1, A = 3.0, nat = 2, ntyp = 2
/
ATOMIC_SPECIES
Fe1 55.8 Fe.upf
Rh 102.9 Rh.upf
ATOMIC_POSITIONS crystal
Fe1 0 0 0
Rh 0.5 0.5 0.5
"""
XYZ = '2\nLattice="3 0 0 0 3 0 0 0 3" stress="1 2" pbc="T T T"\nFe 0 0 0\nRh 1.5 1.5 1.5\n'
FILES = {
    "POSCAR": POSCAR,
    "CONTCAR": POSCAR.replace("Fe Rh", "Fe_pv/1a2b Rh/3c") + "\n0 0 0\n0 0 0\n",
    "vasp4.vasp": POSCAR.replace("Fe Rh\n", ""),
    "selective": POSCAR.replace("Direct", "Selective dynamics\nCartesian").replace(
        "0.5\n", "0.5 T T F\n"
    ),
    "volume.vasp": POSCAR.replace("3.0", "-27"),
    "scf.in": ESPRESSO,
    "a.extxyz": XYZ,
}


@pytest.mark.parametrize("name", FILES)
def test_dft_files(saved, name):
    structure = jsymm.read(saved(FILES[name], name))
    assert structure.elements == ("Fe", "Rh")
    assert np.allclose(structure.cell, 3 * np.eye(3))
    assert np.allclose(structure.positions, [[0, 0, 0], [0.5, 0.5, 0.5]])


@pytest.mark.parametrize("suffix", ["traj", "xsf", "json", "res"])
def test_the_rest_of_ase(tmp_path, suffix):
    write(tmp_path / f"a.{suffix}", bulk("Ni"))
    assert jsymm.analyze(tmp_path / f"a.{suffix}").space_group.number == 225


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("POSCAR", POSCAR[:-12], "announces 2 atoms but lists 1"),
        ("POSCAR", POSCAR.replace("FeRh", "a title").replace("Fe Rh\n", ""), "name its elements"),
        ("POSCAR", POSCAR.replace("0.5 0.5 0.5", "nan 0.5 0.5"), "needs 3 numbers"),
        ("POSCAR", POSCAR.replace("0.5 0.5 0.5", "1 0 0"), "overlap"),
        ("a.xyz", "1\n\nFe 0 0 0\n", "no cell"),
        ("a.docx", "hello", "no known structure format"),
    ],
)
def test_refusals(saved, name, text, cause):
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.read(saved(text, name))


def test_no_bond_crosses_an_open_direction():
    sheet = Atoms("Fe", cell=[3, 3, 3], pbc=[True, True, False])
    result = jsymm.analyze(sheet, cutoff=4.5)
    assert [(orbit.size, bond.offset[2]) for orbit in result.orbits for bond in orbit.bonds] == [
        (2, 0)
    ] * 4
    assert result.space_group.symbol == "P4/mmm"


def test_a_slab_with_and_without_vacuum():
    bare, padded = mx2("VS2"), mx2("VS2", vacuum=10)
    padded.pbc = True
    forms = [[orbit.parameters for orbit in jsymm.analyze(slab).orbits] for slab in (bare, padded)]
    assert forms == [[("Dz", "Gxx", "Gyy", "Gzz")]] * 2


def test_pymatgen():
    from pymatgen.core import Lattice, Structure

    structure = Structure(Lattice.cubic(3), [{"Fe2+": 0.5, "Co": 0.5}, "O"], [[0, 0, 0], [0.5] * 3])
    assert jsymm.read(structure).species == ((("Co", 0.5), ("Fe", 0.5)), (("O", 1.0),))


def test_limits_can_be_raised(saved):
    path = saved(cif(CUBIC, ["Fe 0 0 0"], symbol="F m -3 m"))
    with pytest.raises(jsymm.JsymmError, match="--max-sites"):
        jsymm.analyze(path, max_sites=3)
    with pytest.raises(jsymm.JsymmError, match="--max-bonds"):
        jsymm.analyze(path, max_bonds=35)
    assert sum(orbit.size for orbit in jsymm.analyze(path, max_sites=4, max_bonds=36).orbits) == 36
    for options in ({"cutoff": 1000}, {"cutoff": 1e200}, {"shells": 10**9}):
        with pytest.raises(jsymm.JsymmError, match="above the limit"):
            jsymm.analyze(path, **options)


SEEDS = {**FILES, "a.cif": RUTILE, "b.cif": example_path("hematite").read_text()}


@pytest.mark.parametrize("name", SEEDS)
def test_mutated_files_give_results_or_refusals(name):
    rng, results = random.Random(name), 0
    for _ in range(300):
        with contextlib.suppress(jsymm.JsymmError):
            structure = from_bytes(mutated(SEEDS[name], rng).encode(), name)
            results += bool(jsymm.analyze(structure, max_bonds=5000).to_dict())
    assert 0 < results < 300
