import json
import re

import magnopy
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.io import read
from ase.spacegroup import crystal

import jsymm
from jsymm import JsymmError
from jsymm.dft.fit import more_terms
from tests.support import brute_force as brute
from tests.support.corpus import corpus_folder
from tests.support.models import magnopy_energies, random_model


def rotated_primitive_hematite():
    atoms = crystal(
        ["Fe", "O"],
        [(0, 0, 0.355), (0.3, 0, 0.25)],
        spacegroup=167,
        cellpar=[5.0345, 5.0345, 13.749, 90, 90, 120],
        primitive_cell=True,
    )
    turn = brute.random_rotation(np.random.default_rng(0))
    return Atoms(
        atoms.symbols, atoms.positions @ turn.T + 0.3, cell=atoms.cell[:] @ turn.T, pbc=True
    )


SOURCES = {
    **{
        name: lambda name=name: jsymm.example(name)
        for name in ("hematite", "La2CuO4", "MnSi", "pyrochlore")
    },
    "CrI3": lambda: corpus_folder() / "dft/CrI3_monolayer_z.vasp",
    "rotated primitive": rotated_primitive_hematite,
    "bcc": lambda: bulk("Fe"),
    "sheet": lambda: Atoms("Fe", cell=[3, 4, 0, 90, 90, 90], pbc=[True, True, False]),
}


def energies_by_magnopy(model, frames):
    """In eV. Atoms are matched by position, so this knows only what the user's files say."""
    terms, supercell = model.terms(), frames[0]
    magnetic = supercell[np.linalg.norm(supercell.get_initial_magnetic_moments(), axis=1) > 0]

    def find(points, cell, among):
        steps = (points[:, None] - among) @ np.linalg.inv(cell)
        misses = np.abs(steps - np.rint(steps)).max(axis=2)
        assert misses.min(axis=1).max() < 1e-3
        places = misses.argmin(axis=1)
        return places, np.rint(steps[np.arange(len(points)), places]).astype(int)

    sites, _ = find(magnetic.positions, terms.cell, terms.positions @ terms.cell)
    atoms = {
        "names": magnetic.get_chemical_symbols(),
        "positions": magnetic.get_scaled_positions(wrap=False),
        "spins": terms.spins[sites],
        "g_factors": [2] * len(sites),
    }
    convention = magnopy.Convention(multiple_counting=False, spin_normalized=False, c21=1, c22=1)
    hamiltonian = magnopy.SpinHamiltonian(supercell.cell[:], atoms, convention)
    vectors = (
        terms.positions[terms.bonds[:, 1]] + terms.bonds[:, 2:] - terms.positions[terms.bonds[:, 0]]
    ) @ terms.cell
    for atom, site in enumerate(sites.tolist()):
        hamiltonian.add([(0, 0, 0)], [atom, atom], terms.anisotropy[site])
        # Each bond is met from both ends, and the direction in which it is listed is arbitrary.
        for end, sign in ((0, 1), (1, -1)):
            own = terms.bonds[:, end] == site
            if own.any():
                found = find(
                    magnetic.positions[atom] + sign * vectors[own],
                    supercell.cell[:],
                    magnetic.positions,
                )
                for other, cell, matrix in zip(*found, terms.exchange[own], strict=True):
                    half = (matrix if sign > 0 else matrix.T) / 2
                    hamiltonian.add(
                        [tuple(cell.tolist())], [atom, int(other)], half, when_present="sum"
                    )
    moments = (frame.get_initial_magnetic_moments() for frame in frames)
    energies = magnopy_energies(hamiltonian, [m[m.any(axis=1)] for m in moments])
    return {f.info["name"]: -432.1 + x / 1000 for f, x in zip(frames, energies, strict=True)}


def solved(name, folder, **options):
    plan = jsymm.plan(SOURCES[name](), spin=1.5, **options)
    jsymm.save_plan(plan, folder)
    model = random_model(jsymm.analyze(SOURCES[name]()), np.random.default_rng(1))
    return plan, model, energies_by_magnopy(model, read(folder / "configurations.extxyz", ":"))


def table_of(energies):
    return "name,energy\n" + "".join(f"{name},{value!r}\n" for name, value in energies.items())


def true_values(model):
    orbits = [model.values(k) for k in range(len(model.analysis.orbits))]
    return orbits + [model.site_values(k) for k in range(len(model.site_orbits))]


def test_hematite_needs_28_runs(command, tmp_path):
    status, text, _ = command(
        "plan", "--example", "hematite", "--spare", 0, "--spin", "5/2", "-o", tmp_path
    )
    assert (status, "28 runs for 27 parameters" in text) == (0, True)
    frames, poscar = read(tmp_path / "configurations.extxyz", ":"), read(tmp_path / "POSCAR")
    assert (tmp_path / "energies.csv").read_text() == "name,energy\n" + "".join(
        f"{f.info['name']},\n" for f in frames
    )
    assert np.allclose(poscar.positions, frames[0].positions)
    assert (list(poscar.symbols), np.linalg.det(poscar.cell[:]) > 0) == (
        list(frames[0].symbols),
        True,
    )
    for frame in frames:
        moments = frame.get_initial_magnetic_moments()
        assert set(np.abs(moments[frame.symbols == "Fe"]).sum(axis=1)) == {5}  # along the axes
        lines = (tmp_path / "incar" / f"{frame.info['name']}.INCAR").read_text().splitlines()
        tags = dict(line.split(" = ") for line in lines if line[0] != "#")
        assert tags["MAGMOM"] == tags["M_CONSTR"]
        assert np.array_equal(np.array(tags["MAGMOM"].split(), dtype=float), moments.ravel())


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "optimal") for name in SOURCES]
    + [(name, "four-state") for name in ("La2CuO4", "CrI3", "rotated primitive", "sheet")],
)
def test_every_parameter_is_recovered(name, method, command, tmp_path):
    plan, model, energies = solved(name, tmp_path, method=method)
    count = sum(map(len, true_values(model)))
    assert len(energies) == (count + 6 if method == "optimal" else 4 * count)
    assert len(plan.supercell.sites) / abs(np.linalg.det(plan.supercell.matrix)) == pytest.approx(
        len(model.analysis.structure)
    )
    (tmp_path / "energies.csv").write_text(table_of({k: float(v) for k, v in energies.items()}))
    status, text, _ = command(
        "fit", tmp_path, tmp_path / "energies.csv", "--json", "-o", tmp_path / "model.json"
    )
    report, saved = json.loads(text), jsymm.SpinModel.load(tmp_path / "model.json")
    assert (status, report["outliers"], report["undetermined"]) == (0, [], [])
    found = [entry["values"] for entry in report["orbits"] + report["site_orbits"]]
    for fitted, stored, true in zip(found, true_values(saved), true_values(model), strict=True):
        assert fitted == stored == pytest.approx(true, abs=1e-6, rel=0)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    plan, model, energies = solved("hematite", tmp_path_factory.mktemp("plan"))
    return plan, model, {name: float(value) for name, value in energies.items()}


def flat(values):
    return np.array([value for entry in values for value in entry.values()])


def with_noise(energies, rng):
    return {name: value + rng.normal(scale=2e-4) for name, value in energies.items()}


def test_the_reported_errors_are_the_real_ones(case, monkeypatch):
    monkeypatch.setattr(more_terms, "CHEAP", 0)  # trying further terms only adds notes
    plan, model, energies = case
    rng = np.random.default_rng(2)
    fits = [jsymm.fit(plan, with_noise(energies, rng)) for _ in range(600)]
    real = np.sqrt(
        np.mean([(flat(fit.values) - flat(true_values(model))) ** 2 for fit in fits], axis=0)
    )
    reported = np.sqrt(np.mean([flat(fit.errors) ** 2 for fit in fits], axis=0))
    assert real == pytest.approx(reported, rel=0.12)
    assert real == pytest.approx(0.2 * np.array(list(plan.noise_gains.values())), rel=0.12)
    assert sum(bool(fit.outliers) for fit in fits) < 18


def test_any_one_corrupted_energy_is_pointed_out(case):
    plan, _, energies = case
    rng = np.random.default_rng(3)
    for name in plan.names:
        for base, shift in ((energies, 1e-3), (with_noise(energies, rng), 0.1)):
            corrupted = base | {name: base[name] + shift}
            assert jsymm.fit(plan, corrupted).outliers == (name,)
        assert jsymm.fit(plan, corrupted, exclude=[name]).noise < 1


def test_missing_runs(case):
    plan, model, energies = case
    enough = jsymm.fit(plan, dict(list(energies.items())[:28]))
    assert (enough.undetermined, len(enough.missing), enough.errors[0]["Dz"]) == ((), 5, None)
    short = jsymm.fit(plan, dict(list(energies.items())[:27]))
    assert short.undetermined
    assert short.undetermined[0] in short.notes[0].message
    for value, true in zip(flat(short.values), flat(true_values(model)), strict=True):
        assert value is None or value == pytest.approx(true, abs=1e-6)
    with pytest.raises(JsymmError, match="cannot be determined"):
        _ = short.model


SPREADSHEETS = {
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda t: (
        '"' + t.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1]
    ),
    "UTF-16 with tabs": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a mark and a sep line": lambda t: "\ufeffsep=,\n" + t + ",\n\n",
    "other columns": lambda t: "".join(
        f"x,{b},{a},\n" for a, b in (r.split(",") for r in t.split())
    ),
    "a units row and accounting signs": lambda t: re.sub(r"-(.*)", r"(\1)", t).replace(
        "y\n", "y\n,eV\n"
    ),
    "a titled header": lambda t: t.replace("name,energy", " Name , Energy (eV)").replace("-", "−"),
}


@pytest.mark.parametrize("kind", SPREADSHEETS)
def test_tables_as_spreadsheets_save_them(case, saved, kind):
    plan, _, energies = case
    path = saved(SPREADSHEETS[kind](table_of(energies)), "energies.csv")
    assert jsymm.fit(plan, path).values == jsymm.fit(plan, energies).values


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("run001,-1\n", "needs a header"),
        ("name,energy (Ry)\n,eV\nrun001,-1\n", "Ry"),
        ("name,energy\nrun001,\n", "too few"),
        ("name,energy\nrun999,-1\n", "no run 'run999'"),
        ("name,energy\nrun001,-1\nrun001,-2\n", "twice"),
        ("name,energy\nrun001,-1,5\n", "more cells"),
        ("name,energy\nrun001,failed\n", "not a number"),
    ],
)
def test_bad_tables(case, saved, table, cause):
    with pytest.raises(JsymmError, match=cause):
        jsymm.fit(case[0], saved(table, "energies.csv"))


def test_a_given_cell_that_confuses_parameters():
    with pytest.raises(JsymmError, match="cannot separate") as refusal:
        jsymm.plan(jsymm.example("MnSi"), cutoff=4.6, supercell="1 1 1")
    # Only the fourth orbit joins atoms to their own images.
    assert "Dx of orbit 4" in str(refusal.value)
    assert np.array_equal(
        jsymm.plan(jsymm.example("MnSi"), cutoff=3, supercell=[2, 2, 1]).supercell.matrix,
        np.diag([2, 2, 1]),
    )


def test_seeds_and_filled_in_energies(command, tmp_path, saved):
    def planned(folder, *options):
        return command("plan", "--example", "La2CuO4", "-o", tmp_path / folder, *options)

    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert planned(folder, "--seed", seed)[0] == 0
    a, b, c = ((tmp_path / folder / "configurations.extxyz").read_text() for folder in "abc")
    assert a == b != c
    assert planned("c", "--spare", 0)[0] == 0
    assert len(list((tmp_path / "c/incar").iterdir())) == 10

    filled = saved("name,energy\nrun001,-1.5\n", "a/energies.csv")
    assert planned("a", "--seed", 1)[0] == 0
    assert "filled in for another plan" in planned("a", "--seed", 2)[2]
    assert (filled.read_text(), (tmp_path / "a/configurations.extxyz").read_text()) == (
        "name,energy\nrun001,-1.5\n",
        a,
    )
    saved("mine", "d/POSCAR")
    assert "holds POSCAR but no plan" in planned("d")[2]
