import itertools
import json
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk

import jsymm
from tests.support import brute_force as brute
from tests.support import quartic
from tests.support.corpus import require
from tests.support.models import block_energy, exported_hamiltonian, random_model

SQUARE = Atoms("Fe", cell=[3, 3, 12], pbc=True)
TRIANGULAR = Atoms("Fe", cell=[3, 3, 12, 90, 90, 120], pbc=True)


def counts(source, spin_orbit, **options):
    result = jsymm.analyze(source, order=4, spin_orbit=spin_orbit, **options)
    return [len(orbit.parameters) for orbit in result.cluster_orbits]


@pytest.mark.parametrize(
    ("source", "shells", "isotropic", "general"),
    [
        (SQUARE, 2, [1, 1, 2, 2], [12, 12, 36, 10]),
        (TRIANGULAR, 1, [1, 1], [12, 13]),
        (bulk("Ni"), 1, [1, 1, 1], [12, 24, 6]),
        (bulk("Fe"), 2, [1, 1, 2, 2], [8, 7, 36, 15]),
    ],
)
def test_counts_of_simple_lattices(source, shells, isotropic, general):
    assert counts(source, False, shells=shells) == isotropic
    assert counts(source, True, shells=shells) == general


def test_counts_of_hematite():
    found = [counts(jsymm.example("hematite"), each, cutoff=4) for each in (False, True)]
    assert [(len(each), sum(each)) for each in found] == [(12, 26), (12, 876)]


def random_case(hall_number):
    """In a turned, sheared, left-handed and doubled cell."""
    rng = np.random.default_rng(hall_number)
    plain = brute.random_crystal(hall_number, rng)
    crystal = brute.moved(plain, brute.random_rotation(rng), rng.random(3))
    crystal = brute.recelled(crystal, [[0, 1, 0], [1, 1, 0], [0, 1, 2]], rng)
    cutoff = brute.cutoff_for(crystal.atoms, "Fe", "Fe", 5)
    while not quartic.cliques(brute.bonds_within(crystal.atoms, "Fe", "Fe", cutoff))[3]:
        cutoff *= 1.05
    return plain, crystal, cutoff, rng


# Two or more of each crystal system.
HALL_NUMBERS = [1, 2, 57, 81, 115, 227, 349, 376, 419, 430, 458, 462, 485, 492, 511, 517]


@pytest.mark.parametrize("spin_orbit", [False, True])
@pytest.mark.parametrize("hall_number", HALL_NUMBERS)
def test_random_crystals_against_characters(hall_number, spin_orbit):
    _, crystal, cutoff, rng = random_case(hall_number)
    atoms = crystal.atoms
    result = jsymm.analyze(atoms, cutoff=cutoff, order=4, spin_orbit=spin_orbit)
    sizes = {b: sum(o.size for o in result.cluster_orbits if o.body == b) for b in (2, 3, 4)}
    assert sizes == quartic.cliques(brute.bonds_within(atoms, "Fe", "Fe", cutoff))
    for orbit in result.cluster_orbits:
        start = orbit.clusters[0]
        points = atoms.positions[list(start.sites)] + start.offsets @ atoms.cell[:]
        assert len(orbit.parameters) == pytest.approx(
            quartic.parameter_count(crystal, points, spin_orbit)
        )

    model = random_model(result, rng, terms=())
    directions, step = rng.normal(size=(2, 2, 1, 1, len(model.sites), 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    field = rng.normal(size=3)
    gradient = model.gradient(directions, field)
    ends = [model.energy(directions + sign * 1e-6 * step, field) for sign in (1, -1)]
    assert (gradient * step).sum() == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-5, abs=1e-5)
    assert np.abs((gradient * directions).sum(axis=-1)).max() < 1e-9


@pytest.mark.parametrize("spin_orbit", [False, True])
@pytest.mark.parametrize("hall_number", HALL_NUMBERS)
def test_every_operation_keeps_the_energy(hall_number, spin_orbit):
    plain, _, cutoff, rng = random_case(hall_number)
    crystal = brute.moved(plain, brute.random_rotation(rng), rng.random(3))
    result = jsymm.analyze(crystal.atoms, cutoff=cutoff, order=4, spin_orbit=spin_orbit)
    model = random_model(result, rng)
    terms, cell = model.terms(), crystal.atoms.cell[:]
    cells = np.indices((2, 2, 2)).reshape(3, -1).T
    points = ((cells[:, None] + terms.positions) @ cell).reshape(-1, 3)
    directions = rng.normal(size=points.shape)
    energy = terms.energy(directions.reshape(2, 2, 2, -1, 3))
    for rotation, translation in zip(crystal.rotations, crystal.translations, strict=True):
        steps = ((points @ rotation.T + translation)[:, None] - points) @ np.linalg.inv(2 * cell)
        moved = np.empty_like(directions)
        turn = rotation * np.linalg.det(rotation) if spin_orbit else brute.random_rotation(rng)
        moved[np.abs(steps - np.rint(steps)).max(axis=2).argmin(axis=1)] = directions @ turn.T
        assert terms.energy(moved.reshape(2, 2, 2, -1, 3)) == pytest.approx(energy, rel=1e-9)


@pytest.mark.parametrize("spin_orbit", [False, True])
@pytest.mark.parametrize("hall_number", [2, 57, 227, 349, 430, 485, 517])
def test_parameters_are_independent(hall_number, spin_orbit):
    """As functions on unit spheres, also from all bilinear and single-spin terms."""
    _, crystal, cutoff, rng = random_case(hall_number)
    result = jsymm.analyze(crystal.atoms, cutoff=cutoff, order=4, spin_orbit=spin_orbit)
    for orbit in {o.body: o for o in result.cluster_orbits}.values():
        spins = rng.normal(size=(orbit.body, 3, 400))
        spins /= np.linalg.norm(spins, axis=1, keepdims=True)
        unit = dict(zip(orbit.parameters, np.eye(len(orbit.parameters))[..., None], strict=True))
        rows = value_of(orbit.clusters[-1].energy, unit, spins)
        flat = spins.reshape(-1, 400)
        lower = (flat[:, None] * flat).reshape(-1, 400)
        rank = np.linalg.matrix_rank
        assert rank(np.vstack([rows, lower])) == len(orbit.parameters) + rank(lower)


def value_of(polynomial, values, spins):
    names = {f"S{m + 1}{a}": spin[k] for m, spin in enumerate(spins) for k, a in enumerate("xyz")}
    return eval(polynomial, {"sqrt": np.sqrt, **values, **names})


@pytest.mark.parametrize("options", [{}, {"spin_orbit": False}, {"frame": "1 2 0; -2 1 0; 0 0 1"}])
def test_the_printed_polynomials_give_the_energy(options):
    rng = np.random.default_rng(0)
    result = jsymm.analyze(jsymm.example("hematite"), cutoff=3.4, order=4, **options)
    model = jsymm.SpinModel(result, 1.5)
    directions = rng.normal(size=(30, 3))
    spins = 1.5 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    total = 0
    for number, orbit in enumerate(result.to_dict()["cluster_orbits"]):
        values = {name: rng.normal() for name in orbit["parameters"]}
        model.set_cluster(number, **values)
        for each in orbit["clusters"]:
            total += value_of(
                each["energy"], values, spins[each["sites"]] @ result.frame.rotation.T
            )
    assert model.energy(directions[list(model.sites)]) == pytest.approx(total)


def test_isotropic_values_with_spin_orbit_coupling():
    directions = np.random.default_rng(1).normal(size=(3, 3, 1, 1, 3))
    spins = 2 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    a, b, c, d = (np.roll(spins, shift, (0, 1)) for shift in ((0, 0), (1, 0), (1, 1), (0, 1)))
    dot = lambda x, y: (x * y).sum(axis=-1)  # noqa: E731
    expected = (
        0.3 * (dot(a, b) ** 2 + dot(a, d) ** 2)
        + dot(a, b) * dot(c, d)
        + dot(a, d) * dot(b, c)
        - dot(a, c) * dot(b, d)
    ).sum()
    for spin_orbit in (False, True):
        model = jsymm.SpinModel(jsymm.analyze(SQUARE, shells=2, order=4, spin_orbit=spin_orbit), 2)
        model.set_cluster(0, B=0.3)
        model.set_cluster(3, K1=1, K2=-1)
        assert model.energy(directions) == pytest.approx(expected)
        assert jsymm.SpinModel.from_dict(json.loads(json.dumps(model.to_dict()))).energy(
            directions
        ) == model.energy(directions)
    with pytest.raises(jsymm.JsymmError, match="'Y' is not a free parameter"):
        model.set_cluster(0, Y=1)


def model_with(result, cluster, **values):
    stored = jsymm.SpinModel(result, 1).to_dict()
    entries = [{"cluster": cluster, "values": values}]
    return jsymm.SpinModel.from_dict(stored | {"version": 2, "cluster_orbits": entries})


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("copy", [0, 1])
def test_a_file_may_name_any_cluster_in_any_order(order, copy):
    """Two scalene triangles, related by a 2-fold axis along z."""
    corners = np.array([[3, 1, 1], [5.2, 1.3, 1.4], [3.9, 3.3, 2.1]])
    atoms = Atoms("Fe6", [*corners, *corners * [-1, -1, 1]], cell=[17, 18, 19], pbc=True)
    result = jsymm.analyze(atoms, cutoff=3, order=4)
    named = [[f"Fe_{3 * copy + m + 1}", [1, -2, 0]] for m in order]
    spins = np.random.default_rng(0).normal(size=(2, 3, 3))
    spins /= np.linalg.norm(spins, axis=2, keepdims=True)
    a, b, c = np.array([spins[copy], spins[1 - copy] * [-1, -1, 1]])[:, order].swapaxes(0, 1)
    expected = 0.7 * (3 * a[:, 2] ** 2 - 1) * b[:, 0] * c[:, 2]
    expected += 0.3 * (a * b).sum(axis=1) * (b * c).sum(axis=1)
    model = model_with(result, named, C_20_x_z=0.7, Y2=0.3)
    assert model.energy(spins.reshape(6, 3)) == pytest.approx(expected.sum())


@pytest.mark.parametrize(
    ("cluster", "cause"),
    [
        ([["Fe_1", [0, 0, 0]], ["Fe_1", [5, 0, 0]]], "no orbit holds it"),
        ([["Fe_1", [0, 0, 0]], ["Fe_1", [1, 0, 0]], ["Fe_1", [0, 1, 0]]], "no orbit holds it"),
        ([["Fe_1", [0, 0, 0]], ["Fe_2", [1, 0, 0]]], "with known sites"),
        ([["Fe_1", [0, 0, 0]], ["Fe_1", [10**30, 0, 0]]], "with known sites"),
        ([["Fe_1", [0, 0, 0]]], "2 to 4"),
    ],
)
def test_a_file_names_no_such_cluster(cluster, cause):
    with pytest.raises(jsymm.JsymmError, match=cause):
        model_with(jsymm.analyze(SQUARE, shells=1, order=4), cluster, B=1)


def test_the_field_acts_through_g():
    model = jsymm.SpinModel(jsymm.analyze(SQUARE), 2, unit="eV")
    model.set_site("Fe", gxx=2, gzz=3)
    assert model.energy([[0, 0, 1]], [0, 0, 10]) == pytest.approx(5.7883818e-5 * 10 * 3 * 2)
    model.set_field([1, 0, 0])
    assert (model.to_dict()["version"], model.energy([[1, 0, 0]], [0, 0, 0])) == (2, 0)
    assert jsymm.SpinModel.from_dict(model.to_dict()).energy([[1, 0, 0]]) == pytest.approx(
        4 * 5.7883818e-5
    )


@pytest.mark.parametrize("spin_orbit", [False, True])
@pytest.mark.parametrize("source", [bulk("Fe"), jsymm.example("MnSi")], ids=["bcc", "MnSi"])
@pytest.mark.programs
def test_magnopy_gives_our_energy(source, spin_orbit):
    rng = np.random.default_rng(2)
    model = random_model(jsymm.analyze(source, cutoff=2.95, order=4, spin_orbit=spin_orbit), rng)
    model.set_field([1, 2, 3])
    directions = rng.normal(size=(3, 1, 2, len(model.sites), 3))
    assert block_energy(exported_hamiltonian(model), directions) == pytest.approx(
        model.energy(directions)
    )


def test_the_heisenberg_model(command):
    result = jsymm.analyze(
        jsymm.example("hematite"), spin_orbit=False, site_terms=True, explain=True, frame="bond"
    )
    assert {(o.parameters, o.dim_dm, o.bonds[-1].symmetric) for o in result.orbits} == {
        (("J",), 0, ("J", "J", "J", "0", "0", "0"))
    }
    (sites,) = result.to_dict()["site_orbits"]
    assert (sites["dim_g"], sites["dim_anisotropy"], sites["dim_stevens"]["4"]) == (1, 0, 0)
    with pytest.raises(jsymm.JsymmError, match="forbids"):
        jsymm.SpinModel(result, 1).set_exchange(0, D=[0, 0, 1])
    with pytest.raises(jsymm.JsymmError, match="forbids"):
        jsymm.SpinModel(result, 1).set_site("Fe", Axx=1, Azz=-2)
    text = command("analyze", "--example", "MnSi", "--no-spin-orbit", "--order", 4, "--cutoff", 3)[
        1
    ]
    assert "E = B*(S1.S2)**2" in text


def test_every_output(command, tmp_path):
    result = jsymm.analyze(TRIANGULAR, shells=1, order=4)
    assert len(result.to_text()) < 2500 < len(result.to_text(all_bonds=True))
    assert "Starting cluster" in result._repr_html_()
    orbit = pickle.loads(pickle.dumps(result)).cluster_orbits[1]
    assert "<msub>" in orbit._repr_html_()
    import sympy

    assert (orbit.to_sympy(1) - sympy.sympify(orbit.clusters[1].energy)).expand() == 0
    TRIANGULAR.write(tmp_path / "a.vasp")
    command(
        "screen", tmp_path, "--order", 4, "--no-spin-orbit", "--shells", 1, "-o", tmp_path / "r"
    )
    command("table", tmp_path / "r", "-o", tmp_path / "t.csv")
    assert re.search(r",3,4,.*,Y\*\(", (tmp_path / "t.csv").read_text().splitlines()[-1])


@pytest.mark.parametrize("spin_orbit", [False, True])
def test_latex_compiles(spin_orbit, tmp_path):
    require(shutil.which("pdflatex"), "pdflatex is missing")
    result = jsymm.analyze(SQUARE, shells=2, order=4, spin_orbit=spin_orbit)
    (tmp_path / "a.tex").write_text(result.to_latex(all_bonds=True))
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "a.pdf").exists()


@pytest.mark.parametrize("spin_orbit", [False, True])
def test_the_limit_names_a_cutoff_that_fits(spin_orbit):
    options = {"order": 4, "spin_orbit": spin_orbit, "max_clusters": 2000}
    with pytest.raises(jsymm.JsymmError, match="limit of 2,000") as refusal:
        jsymm.analyze(bulk("Fe"), cluster_cutoff=1000, **options)
    cutoff = float(re.search(r"--cluster-cutoff (\S+) would fit", str(refusal.value))[1])
    result = jsymm.analyze(bulk("Fe"), cluster_cutoff=cutoff, **options)
    assert 500 < sum(orbit.size for orbit in result.cluster_orbits) <= 2000


def test_importing_loads_only_what_analyze_needs():
    code = "import jsymm, sys; print(*sys.modules); jsymm.SpinModel"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert [
        m for m in loaded if re.match(r"jsymm.(dft|model|classic|screening|render)|ase|scipy", m)
    ] == []
