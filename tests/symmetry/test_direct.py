"""The way without a search gives what the search gives, and large cells end in time."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell
from ase.io import write
from scipy.spatial.transform import Rotation

import jsymm
from jsymm.structure.geometry import symmetrised
from jsymm.structure.load import EXAMPLES
from jsymm.symmetry import search
from jsymm.symmetry.direct import measured_symmetry
from jsymm.symmetry.large_cells import refined_kinds
from jsymm.symmetry.naming import named_group
from jsymm.symmetry.setting import product_table, setting
from tests.support.reports import assert_same


def report(source, **options):
    try:
        return jsymm.analyze(source, **options).to_dict()
    except jsymm.JsymmError as error:
        return str(error)


@pytest.fixture
def compare(monkeypatch):
    def both_ways(source, **options):
        short = report(source, **options)
        with monkeypatch.context() as patch:
            patch.setattr(search, "measured_symmetry", lambda *_: None)
            assert_same(short, report(source, **options))

    return both_ways


def is_direct(source):
    return measured_symmetry(search.crystal_of(jsymm.read(source)), 1e-3) is not None


def crystal(hall, rng):
    """In a random cell and order, and in every other case turned."""
    group = setting(hall)
    conventional = np.diag(rng.uniform(6, 9, 3)) + np.tril(rng.uniform(-1, 1, (3, 3)), -1)
    cell = symmetrised(
        group.centring @ conventional * (1 + len(group.rotations) / 30), group.rotations
    )
    points = rng.random((2, 3)) @ group.rotations.swapaxes(1, 2) + group.translations[:, None]
    atoms = Atoms("FeO" * len(points), cell=cell, scaled_positions=points.reshape(-1, 3), pbc=True)
    atoms.translate(rng.random(3))
    atoms = make_supercell(atoms, [[1, 0, 0], [rng.integers(2), 1, 0], [0, 1, rng.integers(1, 3)]])
    if rng.integers(2):
        atoms.set_cell(Rotation.random(rng=rng).apply(atoms.cell[:]), scale_atoms=True)
    return atoms[rng.permutation(len(atoms))]


@pytest.mark.parametrize("start", range(1, 11))
def test_every_hall_setting(start, compare):
    for hall in range(start, 531, 10):
        atoms = crystal(hall, np.random.default_rng(hall))
        assert is_direct(atoms), hall
        compare(atoms, shells=2)
        if hall % 7 == 0:
            compare(atoms, shells=3, order=4, spin_orbit=False)


@pytest.mark.parametrize("seed", range(60))
def test_noise_near_the_tolerance(seed, compare):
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
def test_the_corpus(part, corpus, compare, tmp_path):
    direct = []
    for path in sorted(corpus.glob("*/*cif"))[part::4]:
        compare(path)
        if not isinstance(report(path), str):
            write(tmp_path / "POSCAR", jsymm.read(path).to_atoms())
            compare(tmp_path / "POSCAR")
            direct.append(is_direct(path))
    assert np.mean(direct) > 0.85


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("spin_orbit", [False, True])
def test_clusters_do_not_depend_on_the_primitive_cell(name, spin_orbit, compare):
    compare(jsymm.example(name), order=4, shells=2 - spin_orbit, spin_orbit=spin_orbit)


def test_a_rotation_that_nearly_holds_with_two_translations(compare):
    """The mismatch of a step depends on the cell, so one cell can pass what another rules out."""
    assert product_table(np.array([np.eye(3, dtype=int)] * 2)) is None
    for shift in np.arange(0.2, 1.2, 0.05):
        atoms = Atoms(
            "Fe2", [[0, 0, 0], [2 + shift, 2, 2]], cell=[[4, 0, 0], [8, 4, 0], [0, 0, 4]], pbc=True
        )
        compare(atoms, tolerance=0.3, shells=1)


def test_translations_that_form_no_group_are_not_named():
    rotations = np.array([np.eye(3), np.diag([-1, -1, 1])], dtype=np.int64)
    assert named_group(rotations, np.array([[0, 0, 0], [0.1, 0.2, 0.5]]))[0].symbol == "P2_1"
    assert named_group(rotations, np.array([[0, 0, 0], [0.1, 0.2, 0.25]])) is None


def test_one_other_atom_among_many(compare):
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
