import json
from pathlib import Path

import numpy as np
import pytest

import jsymm
from jsymm import JsymmError, SpinModel
from tests.support import brute_force as brute
from tests.support.models import random_model

EVERY_TERM = ("g", "anisotropy", "stevens2", "stevens4", "stevens6")


def test_any_bond_in_either_direction_sets_the_orbit(hematite):
    orbit, values = (
        hematite.orbits[2],
        {"Dy": 0.3, "Dz": -0.2, "Gxx": 1, "Gyy": 2, "Gzz": 3, "Gyz": 0.5},
    )
    for bond, matrix in zip(orbit.bonds, orbit.evaluate(**values), strict=True):
        reverse = bond.j, bond.i, [-n for n in bond.offset]
        for given, tensor in ((bond, matrix), (reverse, matrix.T)):
            model = SpinModel(hematite)
            model.set_exchange(given, matrix=tensor)
            assert model.values(2) == pytest.approx(values)


def test_parameters_j_and_d_belong_to_the_given_bond(hematite):
    model = SpinModel(hematite)
    for values in ({"J": 2, "D": [0, 0, 0.1]}, {"Gxx": 2, "Gyy": 2, "Gzz": 2, "Dz": 0.1}):
        model.set_exchange(("Fe_4", "Fe_2", (0, 0, 0)), **values)
        assert model.values(0) == pytest.approx({"Dz": -0.1, "Gxx": 2, "Gzz": 2})


def test_a_forbidden_value_is_refused_with_the_nearest(hematite):
    model = SpinModel(hematite)
    with pytest.raises(JsymmError, match=r"nearest allowed.*whose D is \[0.0, 0.0, 0.3\]"):
        model.set_exchange(0, J=1, D=[0.1, 0, 0.3])
    with pytest.raises(JsymmError, match=r"nearest allowed one is \[\[1.5, 0.0, 0.0\], \[0.0, 1.5"):
        model.set_exchange(0, Gxx=1, Gyy=2)
    with pytest.raises(JsymmError, match="forbids this g-tensor"):
        model.set_site("Fe", g=np.diag([1, 2, 3]))
    assert not any(model.values(0).values())
    model.set_exchange(0, D=[0.1, 0, 0.3], nearest=True)
    assert model.values(0)["Dz"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m: m.set_exchange(5, J=1), "no orbit 5"),
        (lambda m: m.set_exchange((0, 1, (9, 0, 0)), J=1), "no orbit holds"),
        (lambda m: m.set_exchange(("Fe_1", "Fe_99", (0, 0, 0)), J=1), "known sites"),
        (lambda m: m.set_exchange(0, K=1), "no parameter 'K'"),
        (lambda m: m.set_exchange(0, D=[1, 2]), "3 numbers"),
        (lambda m: m.set_exchange(0, Dz=float("nan")), "must be a number"),
        (lambda m: m.set_site("O", g=2), "not a magnetic site"),
        (lambda m: m.set_site("Fe", B99=2), "no parameter 'B99'"),
        (lambda m: m.energy(np.ones((12, 3))), "no spin length"),
        (lambda m: SpinModel(m.analysis, 1).energy(np.ones((11, 3))), "12×3"),
        (lambda m: SpinModel(m.analysis, 1, "J"), "meV"),
    ],
)
def test_refusals(hematite, call, cause):
    with pytest.raises(JsymmError, match=cause):
        call(SpinModel(hematite))


def test_the_energy_of_a_ferromagnet_by_hand(hematite):
    model = SpinModel(hematite, {"Fe": 2.5}, unit="K")
    model.set_exchange(3, J=2)
    model.set_site("Fe_3", anisotropy=np.diag([0, 0, -0.3]), B40=0.01)
    expected = 36 * 2 * 2.5**2 + 12 * (-0.2 * 2.5**2 + 0.01 * 8 * 2.5**4)
    assert model.energy([[0, 0, 7]] * 12) == pytest.approx(expected)
    assert model.terms().energy([[0, 0, 1]] * 12) == pytest.approx(expected * 0.0861733326)


@pytest.mark.parametrize("frame", [None, "input", "bond", "1 1 0; -1 1 0; 0 0 1"])
def test_the_energy_is_invariant_and_the_file_keeps_it(frame, tmp_path):
    rng = np.random.default_rng(3)
    crystal = brute.random_crystal(460, rng, iron=[0.3, 0, 0.25])
    crystal = brute.moved(crystal, brute.random_rotation(rng), rng.normal(size=3))
    model = random_model(jsymm.analyze(crystal.atoms, shells=3, frame=frame), rng, EVERY_TERM)
    sites, spins = np.array(model.sites), rng.normal(size=(len(model.sites), 3))
    for rotation, shift in zip(crystal.rotations, crystal.translations, strict=True):
        image = np.empty_like(spins)
        image[brute.site_images(crystal.atoms, rotation, shift, sites)[0]] = spins @ rotation.T
        assert model.energy(image) == pytest.approx(model.energy(spins))
    model.save(tmp_path / "model.json")
    assert SpinModel.load(tmp_path / "model.json").to_dict() == model.to_dict()

    terms, other = model.terms(), SpinModel(model.analysis, 1.5)
    other.set_site(5, g=terms.g[5], anisotropy=terms.anisotropy[5], input_frame=True)
    other.set_exchange(
        (*terms.bonds[3, :2], terms.bonds[3, 2:]), matrix=terms.exchange[3], input_frame=True
    )
    assert np.allclose(other.terms().g, terms.g)
    assert np.allclose(other.terms().anisotropy, terms.anisotropy)
    assert other.values(0) == pytest.approx(model.values(0))


def test_the_template_is_filled_in_and_exported(command, tmp_path):
    path = tmp_path / "model.json"
    arguments = "model", "--example", "honeycomb", "--frame", "kitaev", "--site-terms", "-o", path
    assert command(*arguments)[0] == 0
    assert "no spin length is given for Ru_1" in command("export", path, "--to", "sunny")[2]
    stored = json.loads(path.read_text())
    stored["sites"][0]["spin"] = 0.5
    stored["orbits"][0]["values"]["K"] = -5
    path.write_text(json.dumps(stored))
    assert "--force" in command(*arguments)[2]
    status, script, _ = command("export", path, "--to", "sunny")
    assert (status, script.count("set_exchange!"), "set_onsite" in script) == (0, 2, False)
    terms = SpinModel.load(path).terms()
    assert np.allclose(np.linalg.eigvalsh(terms.exchange), [-5, 0, 0])
    assert np.allclose(terms.g, 2 * np.eye(3))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.update(version=4), "Upgrade"),
        (lambda d: d.update(format="other"), "not a jsymm-model"),
        (lambda d: d.pop("structure"), "missing or malformed"),
        (lambda d: d["orbits"].append(d["orbits"][0]), "equivalent bond"),
        (lambda d: d["orbits"][0].update(J=1), "under 'values'"),
        (lambda d: d["orbits"][0]["values"].update(Dx=1), "Fe_2.*forbids"),
        (lambda d: d["orbits"][0]["values"].update(Dz="1"), "must be a number"),
        (lambda d: d["settings"].update(frame="0 1 0; -1 0 0; 0 0 1"), "misread"),
    ],
)
def test_damaged_files(hematite, change, cause):
    stored = SpinModel(hematite, 1).to_dict(template=True)
    change(stored)
    with pytest.raises(JsymmError, match=cause):
        SpinModel.from_dict(stored)


def test_a_failed_save_keeps_the_old_file(hematite, saved, monkeypatch):
    path = saved("old", "model.json")

    def full_disk(self, data):
        self.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(JsymmError, match="No space left"):
        SpinModel(hematite).save(path)
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@pytest.mark.parametrize("frame", [None, "1 1.7320508075688772 0; -1.7320508075688772 1 0; 0 0 1"])
@pytest.mark.parametrize("name", ["hematite", "honeycomb", "La2CuO4"])
def test_components_of_g_that_are_not_set_stay_2(name, frame):
    result = jsymm.analyze(jsymm.example(name), frame=frame, site_terms=True)
    model = jsymm.SpinModel(result, 1)
    template = jsymm.SpinModel.from_dict(model.to_dict(template=True))
    assert template.terms().g[0] == pytest.approx(2 * np.eye(3))
    model.set_site(model.sites[0], gzz=2.1)
    assert model.terms().g[0] == pytest.approx(np.diag([2, 2, 2.1]))


def test_the_inputs_own_labels_do_not_move_saved_values():
    """The input calls its sites Fe_2 and Fe_1, which are our Fe_1 and Fe_2."""
    species = ((("Fe", 1.0),), (("Fe", 1.0),), (("O", 1.0),))
    positions, labels = [[0, 0, 0], [0.5, 0.5, 0.4], [0, 0, 0.3]], (("Fe_2",), ("Fe_1",), ("O",))
    crystal = jsymm.Structure(np.diag([3, 3.3, 5]), positions, species, labels)
    model = SpinModel(jsymm.analyze(crystal, cutoff=3.5), {0: 1.0, 1: 2.5})
    model.set_site(0, gzz=2.2)
    loaded = SpinModel.from_dict(model.to_dict())
    assert loaded.spins.tolist() == [1.0, 2.5]
    assert loaded.terms().g[:, 2, 2] == pytest.approx([2.2, 2.0])
