"""Published values, typed in and shown in other conventions."""

import json

import numpy as np
import pytest
from ase.build import bulk

import jsymm
from tests.support.runs import sample

PAIRS = {"pairs": [("Fe", "Gd")], "shells": 1, "spin_orbit": False}


def ferrimagnet():
    crystal = bulk("FeGd", "cesiumchloride", 3.4)
    return jsymm.SpinModel(jsymm.analyze(crystal, **PAIRS), {"Fe": 2, "Gd": 3.5})


@pytest.mark.parametrize(
    ("convention", "energy"),
    [
        (None, 8 * 7),
        ("sunny", 8 * 7),
        ("minus", -8 * 7),
        ("twice", 16 * 7),
        ("unit", 8),
        ("Spirit", -8),
        ("TB2J", -16),
        ("unit, minus twice", -16),
    ],
)
def test_a_value_means_what_its_convention_says(convention, energy, tmp_path):
    model = ferrimagnet()
    model.set_exchange(0, J=1, convention=convention)
    model.save(path := tmp_path / "model.json", convention)
    stored = json.loads(path.read_text())
    assert (stored["orbits"][0]["values"], stored["version"]) == (
        {"J": 1},
        1 if energy == 56 else 3,
    )
    for each in (model, jsymm.SpinModel.load(path)):
        assert each.energy([[0, 0, 1]] * 2) == pytest.approx(energy)
        assert each.values(0, convention) == pytest.approx({"J": 1})


def test_a_model_file_as_it_is_typed(command, saved):
    stored = json.loads(command("model", "--example", "MnSi", "--convention", "tb2j")[1])
    stored["sites"][0]["spin"] = "5/2"
    stored["orbits"][0]["values"]["Dx"] = 6.25
    assert jsymm.SpinModel.from_dict(stored).values(0)["Dx"] == -2
    for change, message in [
        ({"version": "1"}, "without quotes"),
        ({"convention": "H = -sum of J"}, "convention .* is unknown"),
        ({"convention": "plus,minus"}, "convention .* is unknown"),
    ]:
        with pytest.raises(jsymm.JsymmError, match=message):
            jsymm.SpinModel.from_dict(stored | change)
    del stored["convention"]
    assert jsymm.SpinModel.from_dict(stored).values(0)["Dx"] == 6.25


def test_tables_state_their_convention(command, corpus):
    arguments = "fit", sample("moments/NiO-plan"), sample("moments/energies-savetxt.txt")
    ours, theirs = command(*arguments)[1], command(*arguments, "--convention", "minus,twice")[1]
    assert ("H = Σ Si·J·Sj over bonds, each once" in ours, " 19.000" in ours) == (True, True)
    assert ("H = -Σ Si·J·Sj over bonds, each twice" in theirs, "-9.500" in theirs) == (True, True)
    assert (
        "Leave --convention or --json out" in command(*arguments, "--convention=tb2j", "--json")[2]
    )
    path = sample("moments/FeCo-sia.out")
    listed = float(path.read_text().split("J_iso:")[1].split()[0])
    shown = jsymm.symmetrize(path, spin=1.5).to_text("tb2j")
    assert f"Gxx={listed:.4f}" in shown


def test_kitaev_names_on_all_three_bonds():
    result = jsymm.analyze(jsymm.example("honeycomb"), frame="kitaev", shells=2)
    model, axes = jsymm.SpinModel(result, 0.5), set()
    for number, orbit in enumerate(result.orbits):
        for place, (i, j, *offset) in enumerate(orbit.members.rows.tolist()):
            model.set_exchange((i, j, offset), J=1, K=-5, Gamma=2, Gamma_prime=0.3)
            axes.add(axis := int(np.abs(orbit.vectors[place]).argmin()))
            z_bond = np.array([[1, 2, 0.3], [2, 1, 0.3], [0.3, 0.3, -4]])
            expected = np.roll(z_bond, (axis + 1, axis + 1), (0, 1))
            assert orbit.evaluate(**model.values(number))[place] == pytest.approx(expected)
    assert axes == {0, 1, 2}
