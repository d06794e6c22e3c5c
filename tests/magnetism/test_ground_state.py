"""Ground states, against published models, textbook cases and a brute-force search."""

import json
import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from pymatgen.core import Structure
from scipy.optimize import minimize

import jsymm
from jsymm.model.covariance import Covariance
from tests.magnetism.test_prediction import codes, model_of
from tests.support.models import listed_energy, random_model
from tests.support.runs import sample

MU_B = 0.0578838181
CHAIN = Atoms("Cu", cell=[3, 11, 12], pbc=True)
POLAR_CHAIN = Atoms("FeO", [[0, 0, 0], [1.5, 1, 0]], cell=[3, 9, 10], pbc=True)
TRIANGULAR = Atoms("Cr", cell=[3, 3, 12, 90, 90, 120], pbc=True)


def published(name):
    return jsymm.SpinModel.load(sample(f"models/{name}.json"))


@pytest.mark.parametrize(
    ("name", "energy", "is_proven", "wavevectors", "degeneracies"),
    [
        ("La2CuO4", -67.5018518, True, [[0, 0, 0]], {"uncoupled-parts", "free-rotation"}),
        ("FeI2", -2.176633, False, [[0.25, 0, 0.25]], set()),
        ("LiCuVO4", -0.97105, True, [[0, 0.4664, 0]], {"uncoupled-parts", "free-rotation"}),
        ("KCu3As2O7", -0.7833838, False, [[0.785902, 0, 0.107049]], {"free-rotation"}),
        (
            "kapellasite",
            -0.5084227,
            True,
            [[0, 0.5, 0], [0.5, 0, 0], [0.5, 0.5, 0]],
            {"free-rotation"},
        ),
    ],
)
def test_published_models(name, energy, is_proven, wavevectors, degeneracies, command):
    status, out, _ = command("predict", sample(f"models/{name}.json"), "--json")
    report = json.loads(out)
    state = report["ground_state"]
    assert (status, state["is_proven"], report["errors"]) == (0, is_proven, None)
    assert state["energy"] == pytest.approx(energy, abs=1e-5)
    assert listed_energy(published(name), state) == pytest.approx(state["energy"], abs=1e-8)
    assert np.array(sorted(state["wavevectors"])) == pytest.approx(np.array(wavevectors), abs=1e-4)
    assert {note["code"] for note in state["notes"]} == degeneracies
    assert published(name).ground_state().to_dict() == state


@pytest.mark.parametrize("name", ["La2CuO4", "FeI2", "kapellasite"])
def test_the_magcif_gives_the_same_answer(name, command, tmp_path):
    path, picture = tmp_path / "state.mcif", tmp_path / "state.svg"
    out = command(
        "predict", sample(f"models/{name}.json"), "-o", path, "--plot", picture, "--json"
    )[1]
    state, order = json.loads(out)["ground_state"], jsymm.magnetic_order(path)
    for key in ("kind", "main_kind", "canting_angle", "magnetic_group"):
        assert getattr(order, key) == pytest.approx(state[key], abs=1e-4)
    moments = [site.properties["magmom"].global_moment for site in Structure.from_file(path)]
    assert np.linalg.norm(np.sum(moments, axis=0)) / len(state["directions"]) == pytest.approx(
        np.linalg.norm(state["net_moment"]), abs=1e-6
    )
    assert "<svg" in picture.read_text()
    if name == "La2CuO4":
        assert state["canting_angle"] == pytest.approx(np.degrees(np.arctan(1 / 135)) / 2, abs=1e-4)
        assert "spins along b, canted by 0.212° towards c" in state["summary"]
    assert name != "FeI2" or state["magnetic_group"] == "15.90"


def test_a_spiral_has_no_magcif(command, tmp_path):
    status, _, err = command("predict", sample("models/LiCuVO4.json"), "-o", tmp_path / "a.mcif")
    assert (status, "no magCIF" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_what_predict_says_beside_the_state():
    spiral, three_waves = published("LiCuVO4").predict(), published("kapellasite").predict()
    assert (spiral.continuum, "no spiral" in str(spiral)) == (None, False)
    assert (three_waves.fixed_length, "length-varies" in codes(three_waves)) == (True, False)
    assert "reach it with several wavevectors" in str(three_waves)
    assert all(note.message in str(spiral) for note in spiral.notes + spiral.ground_state.notes)


def brute_force(model, shape, rng):
    """The least energy per spin that random starts reach in a block of cells."""
    terms = model.terms()

    def height(flat):
        spins = flat.reshape(*shape, -1, 3)
        slope = terms.gradient(spins) / np.linalg.norm(spins, axis=-1, keepdims=True)
        return terms.energy(spins), slope.ravel()

    count = np.prod(shape) * len(model.sites)
    starts = rng.normal(size=(2, 3 * count))
    return (
        min(minimize(height, x, jac=True, method="L-BFGS-B", tol=1e-6).fun for x in starts) / count
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_models_never_end_above_brute_force(seed):
    rng = np.random.default_rng(seed)
    crystal = [TRIANGULAR, bulk("Fe"), POLAR_CHAIN, Atoms("Cu", cell=[3, 3.3, 9], pbc=True)][seed]
    result = jsymm.analyze(crystal, shells=2, order=4, cluster_sites=2, cluster_cutoff=3.1)
    model = random_model(result, rng, ("anisotropy", "stevens4"), symmetric=seed > 1, spin=1)
    model.set_field(10 * rng.normal(size=3))
    state = model.ground_state()
    lowest = min(brute_force(model, shape, rng) for shape in [(2, 2, 1), (3, 1, 1), (1, 2, 2)])
    assert state.lower_bound - 1e-9 <= state.energy <= lowest + 1e-8
    assert listed_energy(model, state.to_dict()) == pytest.approx(state.energy, abs=1e-8)


def test_the_spin_flop():
    """With E = z J S² n₁·n₂/2 − K S² n_z² per spin, it is at g μB B = 2 S √(K (z J − K))."""
    model, easy = model_of(bulk("Fe", "bct", 3, c=3.3), [1.0], spin=2), 0.2
    model.set_site("Fe", anisotropy=np.diag([0, 0, -easy]))
    flop = 2 * 2 * np.sqrt(easy * (8 - easy)) / (2 * MU_B)
    below, above = (model.ground_state([0, 0, share * flop]) for share in (0.999, 1.001))
    assert np.abs(below.directions[:, 2]) == pytest.approx(1)
    tilt = 2 * MU_B * 1.001 * flop / (2 * 2 * (8 - easy))
    assert above.directions[:, 2] == pytest.approx(-tilt, abs=1e-6)
    assert above.net_moment == pytest.approx([0, 0, 4 * tilt], abs=1e-5)


def test_a_helix_and_its_cone_in_a_field():
    model = model_of(POLAR_CHAIN, [0])
    model.set_exchange(0, J=-10, Dz=0.7)
    pitch, stiffness = np.arctan(0.07), np.hypot(10, 0.7) - 10
    flat, cone = model.ground_state(), model.ground_state([0, 0, 0.2])
    assert (flat.is_proven, flat.kind) == (True, None)
    for state in (flat, cone):
        assert state.spiral.wavevector[0] * state.spiral.axis[2] == pytest.approx(-pitch / 3)
    assert cone.directions[0, 2] == pytest.approx(-2 * MU_B * 0.2 / (2 * stiffness), abs=1e-5)
    assert listed_energy(model, cone.to_dict(), [0, 0, 0.2]) == pytest.approx(cone.energy)


def test_a_distorted_spiral_is_called_approximate():
    chain = model_of(CHAIN, [-1, 0.7])
    chain.set_site("Cu", anisotropy=np.diag([0, 0.1, -0.1]))
    state = chain.ground_state()
    assert state.wavevectors[0, 0] == pytest.approx(np.arccos(1 / 2.8) / (2 * np.pi), abs=0.01)
    assert codes(state) & {"long-period", "even-spiral"}


def test_degeneracies_are_named():
    def named(crystal, exchanges):
        return codes(model_of(crystal, exchanges).ground_state())

    assert "degenerate-state" in named(jsymm.example("pyrochlore"), [1])
    assert named(bulk("NiO", "rocksalt", 4.17), [-1.4, 19]) == {"free-rotation", "degenerate-state"}
    assert "uncoupled-parts" in named(bulk("Fe"), [0, -1])
    assert named(bulk("Fe"), [1]) == {"free-rotation"}


def test_terms_of_degree_four_choose_four_sublattices():
    """A positive biquadratic term gives the triangular lattice its tetrahedral order."""
    result = jsymm.analyze(TRIANGULAR, shells=2, order=4, cluster_sites=2, spin_orbit=False)
    model = jsymm.SpinModel(result, 1)
    model.set_exchange(0, J=1)
    model.set_exchange(1, J=0.3)
    model.set_cluster(0, B=0.1)
    state = model.ground_state()
    assert state.directions @ state.directions.T == pytest.approx(
        np.eye(4) * 4 / 3 - 1 / 3, abs=1e-5
    )


def test_models_without_exchange_or_too_large():
    model = jsymm.SpinModel(jsymm.analyze(CHAIN), 1)
    with pytest.raises(jsymm.JsymmError, match="every parameter is 0"):
        model.ground_state()
    state = model.ground_state([1, 0, 0])
    assert (state.is_proven, state.net_moment) == (True, pytest.approx([2, 0, 0]))
    large = bulk("Fe", cubic=True) * (6, 6, 5)
    large.rattle(0.05)
    with pytest.raises(jsymm.JsymmError, match="360 spins"):
        jsymm.SpinModel(jsymm.analyze(large, cutoff=2), 1).ground_state([0, 0, 1])


def with_errors(model, errors, lacks_terms=False):
    model.covariance = Covariance(tuple(errors), np.diag(list(errors.values())) ** 2, lacks_terms)
    return jsymm.SpinModel.from_dict(model.to_dict()).predict()


def test_errors_of_a_period_a_temperature_and_a_canting():
    model = model_of(POLAR_CHAIN, [0])
    model.set_exchange(0, J=-10, Dz=0.2)
    helix = with_errors(model, {(0, "Dz"): 0.03}, lacks_terms=True)
    for key in ("period", "spiral_period"):
        assert helix.errors[key] == pytest.approx(helix.continuum.period * 0.15, rel=0.01)
    assert ("more-terms-help" in codes(helix), "state-uncertain" in codes(helix)) == (True, False)
    magnet = with_errors(model_of(bulk("Fe"), [-5], spin_orbit=False), {(0, "J"): 0.5})
    assert magnet.errors["mean_field_temperature"] == pytest.approx(
        magnet.mean_field_temperature / 10
    )
    assert f"± {magnet.errors['mean_field_temperature']:.2g}" in str(magnet)
    canted = with_errors(published("La2CuO4"), {(0, "Dx"): 0.1})
    assert pickle.loads(pickle.dumps(canted)).errors == pytest.approx(canted.errors)
    assert canted.errors["canting_angle"] == pytest.approx(0.0212, rel=0.01)


@pytest.mark.parametrize(("error", "is_doubtful"), [(0.01, False), (0.04, True)])
def test_another_state_within_the_errors(error, is_doubtful):
    chain = with_errors(model_of(CHAIN, [-1, 0.2], spin_orbit=False), {(1, "J"): error})
    magnet = model_of(bulk("Co"), [-5, -5])
    magnet.set_site("Co", Axx=0.05)
    for found in (chain, with_errors(magnet, {(2, "Axx"): error})):
        assert ("state-uncertain" in codes(found)) == is_doubtful
