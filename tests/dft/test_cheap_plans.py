import itertools

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell, mx2
from ase.calculators.singlepoint import SinglePointCalculator

import jsymm
from tests.support import brute_force as brute
from tests.support.models import random_model

ROCK_SALT = bulk("NiO", "rocksalt", a=4.17)
HEMATITE = jsymm.example("hematite")


@pytest.mark.parametrize(
    ("source", "shells", "atoms"),
    [
        (ROCK_SALT, 2, 8),
        (ROCK_SALT, 4, 16),
        (bulk("Fe"), 7, 14),
        (HEMATITE, 5, 20),
        (HEMATITE, 16, 50),
    ],
)
def test_the_smallest_collinear_cells(source, shells, atoms):
    plan = jsymm.plan(source, shells=shells, collinear=True)
    assert (len(plan.supercell.sites), len(plan.names), plan.notes) == (atoms, shells + 1, ())
    assert set(np.abs(plan.directions).reshape(-1, 3).sum(axis=0) > 0) == {False, True}
    assert np.linalg.matrix_rank(plan.design) == shells + 1


def test_no_smaller_or_more_compact_cell_serves():
    """Against every sublattice of bcc, with energies summed by brute force."""
    iron, cutoff = bulk("Fe"), 4.1
    lengths = np.array([orbit.length for orbit in jsymm.analyze(iron, cutoff=cutoff).orbits])

    def serves(atoms):
        rows = np.zeros((2 ** len(atoms), len(lengths) + 1)) + np.eye(len(lengths) + 1)[-1]
        spins = np.array(list(itertools.product((1, -1), repeat=len(atoms))))
        for i, j, *offset in brute.bonds_within(atoms, "Fe", "Fe", cutoff):
            length = np.linalg.norm(
                atoms.positions[j] - atoms.positions[i] + offset @ atoms.cell[:]
            )
            rows[:, np.abs(lengths - length).argmin()] += spins[:, i] * spins[:, j]
        return np.linalg.matrix_rank(rows) == rows.shape[1]

    def period(cell):
        return cell.minkowski_reduce()[0].lengths().min()

    found = jsymm.plan(iron, cutoff=cutoff, collinear=True).to_atoms()[0]
    cells = [
        make_supercell(iron, [[a, d, e], [0, b, f], [0, 0, c]])
        for a, b, c in itertools.product(range(1, len(found) + 1), repeat=3)
        if a * b * c <= len(found)
        for d, e, f in itertools.product(range(b), range(c), range(c))
    ]
    best = min((len(atoms), -period(atoms.cell)) for atoms in cells if serves(atoms))
    assert (len(found), -period(found.cell)) == pytest.approx(best)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("jsymm.dft.plan.sublattices._TRIALS", 1)
    assert [n.code for n in jsymm.plan(bulk("Fe"), shells=7, collinear=True).notes] == [
        "supercell-not-proven"
    ]


@pytest.mark.parametrize("options", [{"collinear": True}, {"torques": True}, {}])
@pytest.mark.parametrize("axis", [0, 2])
def test_a_layer_is_not_repeated_across_its_vacuum(options, axis):
    layer = mx2("VS2", vacuum=4)
    layer.pbc = True
    layer.set_cell(np.roll(layer.cell[:], axis - 2, axis=0))
    cell = jsymm.plan(layer, shells=3, **options).supercell.cell
    assert np.abs(cell[:, 2]) == pytest.approx([0, 0, layer.cell[axis, 2]])


def computed(plan, model, rng=None):
    """Each run with the model's energy and constraining field, from a model on the supercell."""
    cell, rng = plan.supercell, rng or np.random.default_rng(0)
    count = round(abs(np.linalg.det(cell.matrix)) * model.analysis.axes.symmetry.unfolding.index)
    terms = model.terms()
    # A block of the input's cells that the supercell tiles.
    steps = np.linalg.inv(cell.matrix)
    shape = [
        next(n for n in range(1, count + 1) if np.allclose(n * row, np.rint(n * row)))
        for row in steps
    ]
    points = ((np.indices(shape).reshape(3, -1).T[:, None] + terms.positions) @ terms.cell).reshape(
        -1, 3
    )
    gaps = (points[:, None] - cell.cartesian) @ np.linalg.inv(cell.cell)
    which = np.abs(gaps - np.rint(gaps)).max(axis=2).argmin(axis=1)
    for atoms in plan.to_atoms():
        moments = atoms.get_initial_magnetic_moments()
        directions = moments[which].reshape(*shape, -1, 3)
        field = np.zeros_like(moments)
        field[which] = -terms.gradient(directions).reshape(-1, 3) / 1000 / (2 * terms.spins[0])
        energy = (
            -7.0 * len(atoms) + terms.energy(directions) * len(cell.magnetic) / len(which) / 1000
        )
        atoms.arrays["constr_field"] = field
        atoms.calc = SinglePointCalculator(atoms, energy=energy, magmoms=moments)
        yield atoms


def flat_values(model):
    result = model.analysis
    entries = [model.values(k) for k in range(len(result.orbits))]
    entries += [model.site_values(k) for k in range(len(model.site_orbits))]
    entries += [
        {n: model.cluster_values(k)[n] for n in o.parameters}
        for k, o in enumerate(result.cluster_orbits)
    ]
    return [value for entry in entries for value in entry.values()]


def disguised(atoms, rng, is_mirrored=False, noise=0.0):
    """Turned, shifted, shuffled and in another basis."""
    turn = brute.random_rotation(rng)
    order, sign = rng.permutation(len(atoms)), -1 if is_mirrored else 1
    points = (
        sign * atoms.positions[order] @ turn.T
        + rng.random(3)
        + rng.normal(0, noise, (len(atoms), 3))
    )
    cell = np.array([[1, 1, 0], [0, 1, 0], [-1, 0, 1]]) @ atoms.cell[:] @ turn.T
    new = Atoms(atoms.symbols[order], points * (1 + noise), cell=cell * (1 + noise), pbc=True)
    new.arrays["constr_field"] = atoms.arrays["constr_field"][order] @ turn.T
    moments = atoms.calc.results["magmoms"][order] @ turn.T
    new.calc = SinglePointCalculator(new, energy=atoms.calc.results["energy"], magmoms=moments)
    return new


@pytest.mark.parametrize("use", ["torques", "both"])
def test_hematite_from_three_runs_of_torques(use, tmp_path):
    rng, plan = np.random.default_rng(1), jsymm.plan(HEMATITE, torques=True, spin=1.5)
    assert (len(plan.couplings.names), len(plan.names) <= 3) == (27, True)
    model = random_model(jsymm.analyze(HEMATITE), rng)
    runs = list(computed(plan, model))
    fit = jsymm.fit_runs(HEMATITE, [disguised(run, rng) for run in runs], spin=1.5, use=use)
    assert flat_values(fit.model) == pytest.approx(flat_values(model), abs=1e-5)
    jsymm.save_plan(plan, tmp_path)
    for run in runs:
        (tmp_path / run.info["name"]).mkdir()
        run.write(tmp_path / run.info["name"] / "result.extxyz")
    assert flat_values(jsymm.fit(tmp_path, use=use).model) == pytest.approx(
        flat_values(model), abs=1e-3
    )


@pytest.mark.parametrize("name", ["MnSi", "La2CuO4"])
@pytest.mark.parametrize("use", ["energies", "torques"])
def test_mixed_supercells_turned_mirrored_and_relaxed(name, use):
    """A chiral crystal, and one that is almost tetragonal."""
    rng, structure = np.random.default_rng(2), jsymm.example(name)
    model = random_model(jsymm.analyze(structure, cutoff=4), rng)
    plans = [
        jsymm.plan(structure, cutoff=4, spin=1.5, supercell=cell) for cell in ("2 2 1", "2 3 1")
    ]
    runs = [
        disguised(run, rng, k % 2, 0.01)
        for plan in plans
        for k, run in enumerate(computed(plan, model))
    ]
    fit = jsymm.fit_runs(structure, [*runs, bulk("Ni")], cutoff=4, spin=1.5, use=use)
    assert flat_values(fit.model) == pytest.approx(flat_values(model), abs=0.02)
    assert (len(fit.rejected), "runs-relaxed" in [note.code for note in fit.notes]) == (1, True)


@pytest.mark.parametrize(
    "options",
    [{"spin_orbit": False}, {"spin_orbit": False, "torques": True}, {"torques": True}, {}],
)
def test_plans_of_fourth_order(options, tmp_path):
    rng, shared = np.random.default_rng(3), {"shells": 1, "order": 4}
    plan = jsymm.plan(bulk("Ni"), spin=1.5, **shared, **options)
    result = jsymm.analyze(bulk("Ni"), spin_orbit=options.get("spin_orbit", True), **shared)
    model = random_model(result, rng, ("stevens4",) if result.settings.spin_orbit else ())
    for k, orbit in enumerate(result.cluster_orbits):
        model.set_cluster(k, **{name: rng.normal() for name in orbit.parameters})
    jsymm.save_plan(plan, tmp_path)
    for run in computed(jsymm.load_plan(tmp_path), model):
        (tmp_path / run.info["name"]).mkdir()
        run.write(tmp_path / run.info["name"] / "out.xyz")
    assert flat_values(jsymm.fit(tmp_path).model) == pytest.approx(flat_values(model), abs=1e-3)


def test_what_collinear_runs_cannot_see():
    plan = jsymm.plan(bulk("Ni"), shells=1, order=4, collinear=True, spin=1.5)
    assert plan.couplings.names == ["J of orbit 1", "K of cluster orbit 3"]
    assert "cannot see B of cluster orbit 1, Y of cluster orbit 2" in plan.notes[0].message
    model = jsymm.SpinModel(plan.model.analysis, 1.5)
    model.set_exchange(0, J=2)
    for k, values in enumerate([{"B": 5}, {"Y": 0.1}, {"K": 0.3}]):
        model.set_cluster(k, **values)
    fit = jsymm.fit(
        plan, {run.info["name"]: run.calc.results["energy"] for run in computed(plan, model)}
    )
    # Each bond lies in four triangles.
    assert fit.values == (
        {"J": pytest.approx(2 + 4 * 0.1 * 1.5**2)},
        {},
        {"B": None},
        {"Y": None},
        {"K": pytest.approx(0.3)},
    )
    assert fit.model.cluster_values(0) == {"B": 0}


def test_one_method_at_a_time(command, tmp_path):
    assert (
        "choose between"
        in command("plan", "--example", "MnSi", "--collinear", "--torques", "-o", tmp_path)[2]
    )
