import dataclasses
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk

import jsymm
from tests.support.corpus import orbit_rows


def test_the_documented_calls(hematite):
    orbit = hematite.orbits[0]
    assert (orbit.parameters, orbit.basis.shape) == (("Dz", "Gxx", "Gzz"), (6, 3, 3, 3))
    assert np.array_equal(
        orbit.evaluate(Dz=0.1, Gxx=1.0, Gzz=1.2)[0], [[1, 0.1, 0], [-0.1, 1, 0], [0, 0, 1.2]]
    )
    with pytest.raises(jsymm.JsymmError, match="'Dx' is not a free parameter"):
        orbit.evaluate(Dx=1)


def test_the_report(hematite):
    report = hematite.to_dict()
    assert json.loads(json.dumps(report)) == report
    assert (report["format"], report["version"], report["formula"]) == (
        "jsymm-analysis",
        1,
        "Fe2O3",
    )
    assert report["frame"] == {"name": "input", "rotation": np.eye(3).tolist()}
    assert report["space_group"] == {
        "number": 167,
        "symbol": "R-3c",
        "order": 36,
        "tolerance": 0.001,
    }
    assert (
        report["sites"][0].items()
        >= {"label": "Fe_1", "species": {"Fe": 1.0}, "position": [0, 0, 0.355]}.items()
    )
    assert report["orbits"][0]["bonds"][0] == {
        "i": 1,
        "j": 3,
        "offset": [0, 0, 0],
        "vector": pytest.approx([0, 0, 2.88729]),
        "dm": ["0", "0", "Dz"],
        "symmetric": ["Gxx", "Gxx", "Gzz", "0", "0", "0"],
    }


def test_results_are_immutable_and_survive_pickling():
    result = jsymm.analyze(
        jsymm.example("honeycomb"), frame="kitaev", site_terms=True, explain=True
    )
    report, basis = result.to_dict(), result.orbits[0].basis
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == report
    for array in (basis, copy.orbits[0].basis, copy.structure.positions, copy.frame.rotation):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.orbits = ()


def test_a_cutoff_on_a_shell_keeps_it_whole():
    rng = np.random.default_rng(0)
    noisy = bulk("Fe", a=2.87, cubic=True) * 2
    noisy.positions += rng.normal(scale=5e-5, size=(16, 3))
    for cutoff in 2.87 + np.linspace(-1e-4, 1e-4, 21):
        assert [orbit.size for orbit in jsymm.analyze(noisy, cutoff=cutoff).orbits] in (
            [64],
            [64, 48],
        )
    assert len(jsymm.analyze(jsymm.example("hematite"), cutoff=3.9872).orbits) == 5


def test_a_lattice_that_is_symmetric_only_within_the_tolerance(hematite):
    atoms = hematite.structure.to_atoms()
    atoms.set_cell(
        atoms.cell[:] + np.random.default_rng(1).normal(scale=1e-4, size=(3, 3)), scale_atoms=True
    )
    result = jsymm.analyze(atoms)
    assert (result.frame.name, result.to_sympy()) == ("input", hematite.to_sympy())


def test_a_supercell_keeps_the_crystals_group(hematite):
    result = jsymm.analyze(hematite.structure.to_atoms() * (2, 1, 1))
    assert result.space_group.order == 72
    assert np.allclose(orbit_rows(result), np.array(orbit_rows(hematite)) * [1, 2, 1, 1])


def test_default_pairs_and_shells():
    pyrochlore = jsymm.example("pyrochlore")
    pairs = [orbit.pair for orbit in jsymm.analyze(pyrochlore, shells=1).orbits]
    assert sorted(pairs) == [("Ti", "Ti"), ("Yb", "Ti"), ("Yb", "Yb")]
    assert len(jsymm.analyze(pyrochlore, [("Yb", "Ti"), ("Ti", "Yb")]).orbits) == 1
    assert [note.code for note in jsymm.analyze(bulk("Si")).notes] == ["no-magnetic-elements"]


def test_no_bond_gives_the_shortest_one():
    result = jsymm.analyze(jsymm.example("hematite"), cutoff=2)
    assert result.orbits == ()
    assert [(n.code, "2.8873 Å" in n.message) for n in result.notes] == [("no-bonds", True)]


def test_another_starting_bond(hematite):
    orbit = hematite.orbits[2]
    other = orbit.with_start(1, reverse=True)
    assert (other.bonds[0].i, other.bonds[0].j) == (orbit.bonds[1].j, orbit.bonds[1].i)
    turned_back = other.basis[[1, 0, *range(2, 18)]].swapaxes(2, 3)
    both = np.concatenate([turned_back, orbit.basis], axis=1).swapaxes(0, 1).reshape(12, -1)
    assert np.linalg.matrix_rank(both) == 6


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("missing.cif", {}, "missing.cif: no such file"),
        (Atoms("Fe"), {}, "no cell"),
        (42, {}, "not a crystal structure"),
        (bulk("Fe"), {"pairs": [("Fe", "Xx")]}, "'Xx' is no element"),
        (bulk("Fe"), {"pairs": [("Fe", "Co")]}, "'Co' is not in this structure"),
        (bulk("Fe"), {"pairs": "FeFe"}, "pairs must be a list"),
        *[
            (bulk("Fe"), {"cutoff": bad}, "positive number")
            for bad in (0, -1, "5", np.nan, np.inf, True)
        ],
        (bulk("Fe"), {"cutoff": 3, "shells": 2}, "not both"),
        (bulk("Fe"), {"shells": 1.5}, "whole number"),
        (bulk("Fe"), {"tolerance": 0}, "positive number"),
        (bulk("Fe"), {"finder": "other"}, "spglib, moyo"),
        (bulk("Fe"), {"symmetry": "declared"}, "declares no symmetry"),
        (bulk("Fe"), {"frame": "1 0 0; 1 1 0; 0 0 1"}, "perpendicular"),
        (bulk("Fe"), {"frame": -np.eye(3)}, "left-handed"),
        (bulk("Fe"), {"frame": "kitaev"}, "octahedron"),
    ],
)
def test_refusals(source, options, cause):
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.analyze(source, **options)


def test_heavy_libraries_stay_unloaded():
    code = (
        "import sys, jsymm.cli.main; jsymm.analyze(jsymm.example('hematite')).to_dict();"
        "heavy = {'sympy', 'scipy', 'matplotlib', 'ase.io', 'plotly', 'jsymm.magnetism'};"
        "print(*heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
