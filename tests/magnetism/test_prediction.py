"""The continuum and the softest mode, against textbook cases and brute force."""

import json
import pickle

import numpy as np
import pytest
import spglib
from ase import Atoms
from ase.build import bulk, make_supercell
from scipy.optimize import minimize

import jsymm
from jsymm.structure.geometry import cartesian_rotations, symmetrised
from jsymm.structure.spglib_calls import quietly

KELVIN = 11.604518
KINDS = {hall: quietly(spglib.get_spacegroup_type, hall) for hall in range(530, 0, -1)}
POINT_GROUPS = {kind.pointgroup_international: hall for hall, kind in KINDS.items()}
TEXTURES = {
    "23": (1, "Bloch"),
    "32": (2, "Bloch"),
    "4mm": (1, "Néel"),
    "3m": (1, "Néel"),
    "-42m": (1, "antiskyrmion"),
    "-4": (2, "antiskyrmion"),
    "3": (3, "mixed"),
    "-43m": (0, "none"),
    "-1": (0, "none"),
}


@pytest.mark.parametrize("name", POINT_GROUPS)
def test_lifshitz_invariants_of_every_point_group(name):
    assert len(POINT_GROUPS) == 32
    rotations = quietly(spglib.get_symmetry_from_database, POINT_GROUPS[name])["rotations"]
    cell = symmetrised(np.array([[9.0, 0, 0], [0.7, 10, 0], [1.1, 0.5, 11]]), rotations)
    points = np.array([[0.13, 0.29, 0.41], [0.34, 0.07, 0.18], [0.22, 0.45, 0.09]])
    images = (points @ rotations.swapaxes(1, 2)).reshape(-1, 3)
    atoms = Atoms("FeOF" * len(rotations), cell=cell, scaled_positions=images, pbc=True)
    result = jsymm.analyze(atoms, cutoff=3, continuum=True, frame="input")
    turns = cartesian_rotations(cell, rotations)
    projector = np.mean([np.linalg.det(r) * np.kron(r, r) for r in turns], axis=0)
    allowed, entry = result.continuum.spiralization.array, result.to_dict()["continuum"]
    assert entry["dim_lifshitz"] == np.linalg.matrix_rank(projector, 1e-8)
    assert allowed @ projector == pytest.approx(allowed, abs=1e-8)
    if name in TEXTURES:
        assert (entry["dim_lifshitz"], entry["texture"]) == TEXTURES[name]


def test_dm_vectors_that_cancel():
    result = jsymm.analyze(jsymm.example("hematite"), continuum=True)
    assert all(
        "they cancel" in text for text in (str(result), result.to_latex(), result._repr_html_())
    )
    assert pickle.loads(pickle.dumps(result)).continuum.dm_cancels
    assert jsymm.analyze(jsymm.example("MnSi"), spin_orbit=False).continuum.dim_lifshitz == 0


def model_of(source, exchanges, spin=1.0, **options):
    model = jsymm.SpinModel(jsymm.analyze(source, shells=len(exchanges), **options), spin)
    for number, value in enumerate(exchanges):
        model.set_exchange(number, J=value)
    return model


def codes(prediction):
    return {note.code for note in prediction.notes}


def brute_force(model, start):
    """The least eigenvalue of J(q) near `start`, summed bond by bond in the input's cell."""
    terms = model.terms()

    def lowest(q):
        matrix = np.zeros((len(terms.spins), 3, len(terms.spins), 3), complex)
        for (i, j, *cell), exchange in zip(terms.bonds, terms.exchange, strict=True):
            vector = (terms.positions[j] + cell - terms.positions[i]) @ terms.cell
            matrix[i, :, j] += (
                exchange * terms.spins[i] * terms.spins[j] * np.exp(1j * q @ vector) / 2
            )
        matrix = matrix.reshape(3 * len(terms.spins), -1)
        return np.linalg.eigvalsh(matrix + matrix.conj().T)[0]

    return minimize(lowest, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-14})


@pytest.mark.parametrize("seed", range(4))
def test_the_helix_of_mnsi(seed):
    rng = np.random.default_rng(seed)
    model = model_of(jsymm.example("MnSi"), [0, 0, 0])
    for number, exchange in enumerate([-10, *rng.uniform(-3, 0, 2)]):
        dm = {name: rng.normal() / 50 for name in model.analysis.orbits[number].parameters[:3]}
        model.set_exchange(number, J=exchange, **dm)
    found, best = model.predict(), brute_force(model, [0.003, 0.002, 0.001])
    assert found.continuum.order == "ferromagnet"
    assert 2 * np.pi / found.continuum.period == pytest.approx(np.linalg.norm(best.x), rel=0.01)
    assert np.linalg.norm(found.wavevector) == pytest.approx(np.linalg.norm(best.x), rel=0.01)
    assert found.energy == pytest.approx(best.fun, abs=1e-8)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_and_d_give_the_energy_of_a_slow_spiral(sign):
    """Two unequal bonds in series, in a polar chain: the sublattices must turn."""
    points = [[0, 0, 0], [2, 0, 0], [1, 1, 0]]
    model = model_of(Atoms("Fe2O", points, cell=[5, 9, 10], pbc=True), [0, 0])
    model.set_exchange(0, J=sign * 9.0, Dz=0.2)
    model.set_exchange(1, J=sign * 2.0, Dz=-0.1)
    found = model.predict().continuum
    assert found.order == ("ferromagnet" if sign < 0 else "antiferromagnet")
    assert found.stiffness[0, 0] == pytest.approx(25 / (1 / 9 + 1 / 2) / 2 / 450)
    assert found.stiffness_si[0, 0] == pytest.approx(found.stiffness[0, 0] * 1.602177e-12)
    cells = 400

    def energy(turns):
        def relaxed(twist):
            angles = 2 * np.pi * turns * np.arange(cells)[:, None] / cells + [0, twist[0]]
            spins = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
            return model.energy((spins * [[1], [-sign]])[:, None, None]) / (450 * cells)

        return minimize(relaxed, [0.0], method="Nelder-Mead", options={"xatol": 1e-7}).fun

    q = 2 * np.pi / (5 * cells)
    assert (energy(1) - energy(-1)) / (2 * q) == pytest.approx(found.spiralization[0, 2], rel=0.01)
    assert ((energy(1) + energy(-1)) / 2 - energy(0)) / q**2 == pytest.approx(
        found.stiffness[0, 0], rel=0.01
    )


@pytest.mark.parametrize(("first", "second"), [(-1, 0.7), (1, 0.4), (-1, 0.26), (2, 3)])
def test_the_frustrated_chain(first, second):
    found = model_of(
        Atoms("Cu", cell=[[3, 0, 0], [1, 11, 0], [1, 2, 12]], pbc=True), [first, second]
    ).predict()
    assert found.wavevector == pytest.approx([np.arccos(-first / 4 / second) / 3, 0, 0], abs=1e-6)
    assert (found.fixed_length, found.continuum, found.flat_band) == (True, None, False)
    assert codes(found) == {"low-dimensional", "no-continuum"}


@pytest.mark.parametrize("periodic", [True, [True, True, False]])
def test_the_triangular_antiferromagnet(periodic):
    cell = [[3, 0, 0], [-1.5, 1.5 * 3**0.5, 0], [0, 0, 15]]
    found = model_of(Atoms("Cr", cell=cell, pbc=periodic), [1]).predict()
    assert found.wavevector == pytest.approx([4 * np.pi / 9, 0, 0])
    assert (found.energy, found.fixed_length) == (pytest.approx(-1.5), True)
    assert [name for _, name in found.bands().ticks] == ["Γ", "M", "K", "Γ"]
    assert np.nanmin(found.bands().energies) == pytest.approx(-1.5)


@pytest.mark.parametrize(
    "matrix", [np.eye(3), [[-1, 1, 1], [1, -1, 1], [1, 1, -1]], [[2, 1, 0], [0, 1, 0], [0, 0, -3]]]
)
def test_nio(matrix):
    found = model_of(make_supercell(bulk("NiO", "rocksalt", 4.17), matrix), [-1.4, 19]).predict()
    assert found.wavevector == pytest.approx([np.pi / 4.17] * 3)
    assert found.mean_field_temperature == pytest.approx(6 * 19 / 3 * KELVIN)
    assert found.curie_weiss_temperature == pytest.approx(-(6 * 19 - 12 * 1.4) / 3 * KELVIN)
    assert found.quantum_temperatures[1] == pytest.approx(2 * found.mean_field_temperature)
    assert (found.continuum.order, found.continuum.period) == ("antiferromagnet", None)
    assert np.trace(found.continuum.stiffness) == pytest.approx(6 * 19 / 4.17)
    assert np.nanmin(found.bands().energies) == pytest.approx(found.energy)


def test_flat_bands_and_lines():
    cell = np.array([[6, 0, 0], [-3, 3 * 3**0.5, 0], [0, 0, 15]])
    kagome = Atoms("Cu3", [[0, 0, 0], cell[0] / 2, cell[1] / 2], cell=cell, pbc=True)
    for crystal in (kagome, jsymm.example("pyrochlore")):
        found = model_of(crystal, [1]).predict()
        assert (found.flat_band, found.continuum, found.energy) == (True, None, pytest.approx(-1))
        assert not model_of(crystal, [-1]).predict().flat_band
    assert codes(model_of(bulk("Ni"), [1]).predict()) == {"degenerate-mode", "no-continuum"}


def test_a_ferrimagnet_and_an_easy_axis():
    atoms = bulk("FeGd", "cesiumchloride", 3.4)
    found = model_of(atoms, [1], {"Fe": 1, "Gd": 3.5}, pairs=[("Fe", "Gd")]).predict()
    assert (found.continuum.order, found.fixed_length) == ("ferrimagnet", True)
    assert found.mean_field_temperature == pytest.approx(8 * 3.5 / 3 * KELVIN)
    chain = model_of(Atoms("Cu", cell=[3, 11, 12], pbc=True), [-1, 0.7])
    chain.set_site("Cu", anisotropy=np.diag([0, 0, -1]))
    assert "length-varies" in codes(chain.predict())


def test_the_command(command, tmp_path):
    model = model_of(jsymm.example("hematite"), [-0.5, -0.1, 5, 4], 2.5, order=4, spin_orbit=False)
    model.set_cluster(0, B=-0.1)
    model.save(path := tmp_path / "model.json")
    status, out, err = command("predict", path, "--json", "--plot", tmp_path / "modes.svg")
    report = json.loads(out)
    assert (status, report["format"], report["wavevector"]) == (0, "jsymm-prediction", [0, 0, 0])
    assert "terms of degree four" in err
    assert "<svg" in (tmp_path / "modes.svg").read_text()
    assert "J/m" in command("predict", path)[1]
    jsymm.SpinModel(model.analysis, 1).save(path)
    assert "every exchange parameter is 0" in command("predict", path)[2]


def test_nio_has_minus_three_times_its_second_constant():
    """It needs a flat inverse from np.unique, which NumPy 2.0.0 alone does not give."""
    model = jsymm.SpinModel(jsymm.analyze(bulk("NiO", "rocksalt", a=4.17), shells=2), 1)
    model.set_exchange(1, J=19)
    assert model.predict().energy == pytest.approx(-57)
