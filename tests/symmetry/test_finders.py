"""The default finder gives what spglib alone gives, and large cells end in time."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.io import write

import jsymm
from jsymm.structure.load import EXAMPLES
from jsymm.symmetry import search
from jsymm.symmetry.large_cells import Deadline, refined_kinds
from tests.support.crystals import crystal
from tests.support.reports import assert_same


def report(source, **options):
    try:
        return jsymm.analyze(source, **options).to_dict()
    except jsymm.JsymmError as error:
        return str(error)


def compare(source, **options):
    assert_same(found := report(source, **options), report(source, finder="spglib", **options))
    return found


def is_evident(source):
    found = search.crystal_of(jsymm.read(source))
    return search.evident_symmetry(found, 1e-3, 1e-3, Deadline(None, 1)) is not None


@pytest.mark.parametrize("start", range(1, 11))
def test_every_hall_setting(start):
    for hall in range(start, 531, 10):
        atoms = crystal(hall, np.random.default_rng(hall))
        assert is_evident(atoms), hall
        compare(atoms, shells=2)
        if hall % 7 == 0:
            compare(atoms, shells=3, order=4, spin_orbit=False)


@pytest.mark.parametrize("seed", range(60))
def test_noise_near_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    atoms = crystal(int(rng.integers(2, 490)), rng)
    size = [1e-6, 1e-5, 2e-5, 2e-4, 6e-4, 2e-3, 5e-3, 0.03, 0.06, 0.1][seed % 10]
    if seed % 3 == 0:
        atoms.set_cell(atoms.cell[:] + size * rng.normal(size=(3, 3)), scale_atoms=True)
    else:
        moved = slice(1 if seed % 3 == 1 else None)
        atoms.positions[moved] += size * rng.normal(size=atoms.positions[moved].shape)
    compare(atoms, shells=1)


@pytest.mark.parametrize("part", range(4))
def test_the_corpus(part, corpus, tmp_path):
    evident = []
    for path in sorted(corpus.glob("*/*cif"))[part::4]:
        if not isinstance(compare(path), str):
            write(tmp_path / "POSCAR", jsymm.read(path).to_atoms())
            compare(tmp_path / "POSCAR")
            evident.append(is_evident(path))
    assert np.mean(evident) > 0.85


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("spin_orbit", [False, True])
def test_clusters_do_not_depend_on_the_primitive_cell(name, spin_orbit):
    compare(jsymm.example(name), order=4, shells=2 - spin_orbit, spin_orbit=spin_orbit)


def test_a_rotation_that_nearly_holds_with_two_translations():
    """The mismatch of a step depends on the cell, so one cell can pass what another rules out."""
    for shift in np.arange(0.2, 1.2, 0.05):
        atoms = Atoms(
            "Fe2", [[0, 0, 0], [2 + shift, 2, 2]], cell=[[4, 0, 0], [8, 4, 0], [0, 0, 4]], pbc=True
        )
        compare(atoms, tolerance=0.3, shells=1)


def test_one_other_atom_among_many():
    for place in range(0, 54, 2):
        atoms = bulk("NiO", "rocksalt", 4.17) * 3
        atoms.symbols[place] = "Mg"
        atoms.symbols[1] = "F"
        compare(atoms, cutoff=3)


def test_a_vacancy_in_a_large_cell():
    atoms = bulk("NiO", "rocksalt", 4.17, cubic=True) * (4, 4, 5)
    del atoms[7]
    kinds = refined_kinds(search.crystal_of(jsymm.read(atoms)), 1e-3)
    assert np.bincount(kinds).min() <= 6
    assert jsymm.analyze(atoms, cutoff=3, max_seconds=600).space_group.symbol == "P4/mmm"
    atoms.rattle(1e-4)
    with pytest.raises(jsymm.JsymmError, match="--max-seconds"):
        jsymm.analyze(atoms, max_seconds=1e-6)
