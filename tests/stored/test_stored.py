"""Files of each stored format version keep opening, with the same meaning."""

import csv
import shutil
from pathlib import Path

import pytest

import jsymm
from jsymm.structure.load import example_path

HERE = Path(__file__).parent


def test_model_1():
    model = jsymm.SpinModel.load(HERE / "model-1.json")
    assert model.values(0) == {"J": -0.5, "K": -5, "Gamma": 2.5, "Gamma_prime": 0.1}
    energy = model.energy([[1, 0, 0], [0, 1, 1], [1, 2, 3], [-1, 1, 0]])
    assert energy == pytest.approx(-0.12632929366076742)


def test_model_2():
    model = jsymm.SpinModel.load(HERE / "model-2.json")
    assert (model.cluster_values(3), model.field.tolist()) == ({"K1": 0.2, "K2": -0.05}, [0, 0, 3])
    assert model.energy([[[[[1, 0, 0]]]], [[[[1, 2, 2]]]]]) == pytest.approx(-12.290197091640007)


def test_plan_2():
    fit = jsymm.fit(HERE / "plan-2.json", {"run001": 0.192, "run002": 0.24, "run003": 0.088})
    assert [each["J"] for each in fit.values[:2]] == pytest.approx([-1.5, 19])


def test_plan_1():
    energies = {"run001": -0.016, "run002": 0, "run003": -0.010, "run004": -0.006}
    fit = jsymm.fit(HERE / "plan-1.json", energies)
    assert fit.values[0] == pytest.approx({"Gxx": -2, "Gxy": 0.5})


def test_screening_1(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in (HERE / "screening-1.jsonl", example_path("La2CuO4"), example_path("MnSi")):
        shutil.copy(path, ".")
    assert (
        "2 structures (1 from an earlier run)"
        in command("screen", ".", "-o", "screening-1.jsonl")[2]
    )
    command("table", "screening-1.jsonl", "-o", "orbits.csv")
    with open("orbits.csv", newline="") as table:
        assert [row["dim_dm"] for row in csv.DictReader(table)][:2] == ["2", "3"]


def test_model_3():
    model = jsymm.SpinModel.load(HERE / "model-3.json")
    assert (model.values(1)["J"], model.values(1, "tb2j")["J"]) == pytest.approx((19, -21.375))
    assert model.covariance.matrix.diagonal().tolist() == [0.01, 0.25]


def test_plan_3():
    plan = jsymm.load_plan(HERE / "plan-3.json")
    assert [state.kind for state in plan.states] == ["collinear", "spiral"]
    model = jsymm.SpinModel(plan.model.analysis, 1)
    model.set_exchange(0, J=-7, Dz=0.4)
    energies = {}
    for atoms in plan.to_atoms():
        info, spins = atoms.info, atoms.get_initial_magnetic_moments()[:1]
        model.set_exchange(0, J=-7, Dz=0.4 * info["spin_orbit"])
        turning = {key: info[key] for key in ("spiral", "spiral_axis") if key in info}
        energies[info["name"]] = model.energy(spins, **turning) / 1000
    found = jsymm.fit(plan, energies)
    assert (found.isotropic[0][0], found.values[0]["Dz"]) == pytest.approx((-7, 0.4))
