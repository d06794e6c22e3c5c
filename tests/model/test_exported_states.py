"""Exports start from the ground state, so spin waves can be computed as they are."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import jsymm
from tests.magnetism.test_ground_state import published
from tests.model.test_exports import awkward_hematite, numbers, unit_vectors
from tests.model.test_read_back import exported, paired_energy
from tests.support.corpus import require
from tests.support.models import random_model
from tests.support.runs import PROGRAMS

POINTS = [[0.1, 0.2, 0.05], [0.37, -0.11, 0.3], [0.5, 0.25, 0]]
PYSPINW = f"""
import json
waves = hamiltonian._energies_and_intensities(np.array({POINTS}), field=field)[0]
print(json.dumps([np.real(waves).tolist(), np.abs(np.imag(waves)).max()]))
"""
ENERGY = """
from pyspinw.calculations.energy_minimisation import ClassicalEnergyMinimisation
for site, spin in zip(sites, %s):
    site.spin_data = (turn @ spin)[None]
print(ClassicalEnergyMinimisation(hamiltonian, field=field).energy())
"""
SPIRIT = """
from spirit import state, system
with state.State("input.cfg", quiet=True) as p_state:
%s
    system.update_data(p_state)
    print("energy", system.get_energy(p_state) / system.get_nos(p_state))
"""


def in_pyspinw(script, folder):
    python = PROGRAMS / "pyspinw/bin/python"
    require(python.exists(), "pySpinW is missing; see .ci/run")
    (folder / "model.py").write_text(script)
    printed = subprocess.check_output([python, "model.py"], cwd=folder, text=True)
    return json.loads(printed.splitlines()[-1])


def pyspinw_waves(model, folder):
    """The positive half of the spectrum at `POINTS`, and its largest imaginary part."""
    waves, imaginary = in_pyspinw(model.export("pyspinw") + PYSPINW, folder)
    return np.sort(waves, axis=1)[:, len(waves[0]) // 2 :], imaginary


def in_a_field():
    """Every kind of term that both programs hold, in a turned and left-handed cell."""
    model = random_model(jsymm.analyze(awkward_hematite(), cutoff=3), np.random.default_rng(0))
    model.set_field([100, -200, 300])
    return model


@pytest.mark.programs
@pytest.mark.parametrize("name", ["La2CuO4", "FeI2", "in a field"])
def test_magnopy_and_pyspinw_agree_on_real_spin_waves(name, tmp_path):
    import magnopy

    model, names = in_a_field() if name == "in a field" else published(name), {}
    exec(model.export("magnopy"), names)
    theory = magnopy.LSWT(names["magnetic_spinham"], names["spin_directions"])
    cell = model.terms().normalised().cell
    waves = np.array([theory.omega(2 * np.pi * np.linalg.solve(cell, k)) for k in POINTS])
    others, imaginary = pyspinw_waves(model, tmp_path)
    assert (waves.real.min() > 0, np.abs(waves.imag).max() < 1e-6, imaginary < 1e-6) == (True,) * 3
    assert others == pytest.approx(np.sort(waves.real, axis=1), rel=1e-4)


@pytest.mark.programs
def test_pyspinw_gives_our_energy(tmp_path):
    model, directions = in_a_field(), unit_vectors(np.random.default_rng(0), 12)
    script = model.export("pyspinw", state=False) + ENERGY % (1.5 * directions).tolist()
    assert in_pyspinw(script, tmp_path) == pytest.approx(model.energy(directions), rel=1e-5)


@pytest.mark.programs
def test_pyspinw_gets_the_spiral(tmp_path):
    """ω(k) = S √([J(k) − J(Q)] [(J(k + Q) + J(k − Q))/2 − J(Q)]), in the rotating frame."""
    waves, imaginary = pyspinw_waves(published("LiCuVO4"), tmp_path)
    pitch = np.arccos(1.6 / (4 * 3.8))

    def chain(k):
        return 2 * (-1.6 * np.cos(k) + 3.8 * np.cos(2 * k)) - 2 * (
            -1.6 * np.cos(pitch) + 3.8 * np.cos(2 * pitch)
        )

    assert imaginary < 1e-6
    for k, found in zip(np.pi * np.array(POINTS)[:, 1], waves, strict=True):
        expected = np.sqrt(chain(k) * (chain(k + pitch) + chain(k - pitch)) / 2) / 2
        assert np.abs(np.abs(found) - expected).min() < 1e-3


@pytest.mark.parametrize(("name", "slack"), [("FeI2", 1e-5), ("LiCuVO4", 1e-3)])
def test_spirit_and_vampire_start_in_the_state(name, slack, tmp_path):
    model = published(name)
    run = exported(model)
    energy = run.energy(run.start[None, None, None]) / len(run.start)
    assert energy == pytest.approx(model.ground_state().energy, abs=slack)
    (tmp_path / "input.cfg").write_text(text := model.export("spirit", drop=["symmetric"]))
    loading = "\n".join(re.findall(r"(?m)^# (    .*)", text)).replace("spirit.", "")
    printed = subprocess.check_output(
        [sys.executable, "-c", SPIRIT % loading], text=True, cwd=tmp_path
    )
    stated = float(re.search(r"with (\S+) meV per spin", text)[1])
    assert float(re.search(r"(?m)^energy (.*)", printed)[1]) == pytest.approx(stated, abs=slack)


def test_sunny_and_spinw_list_the_state():
    """The scripts are read back; neither program is run."""
    model = jsymm.SpinModel(jsymm.analyze(awkward_hematite(), shells=4), 1)
    for number, exchange in enumerate([1, 2, 3, -0.5]):
        model.set_exchange(number, J=exchange, **{"Dz": 0.3} if number == 2 else {})
    state = model.ground_state()
    assert state.spiral is None
    script = model.export("sunny")
    shape = numbers(re.search(r"repeat_periodically(.*)", script)[1]).astype(int)
    rows = np.array([numbers(line) for line in re.findall(r"set_exchange!(.*)", script)])
    spins = np.array([numbers(row)[4:] for row in re.findall(r"(?m)^    \(\[.*", script)])
    blocks = [(spins.reshape(*shape, -1, 3), rows[:, 9:], rows[:, :9])]
    script = model.export("spinw")
    spins, rows = (
        numbers(re.search(rf"{x} = \[(.*?)\]", script, re.S)[1]) for x in ("spins", "bonds")
    )
    spins, rows = spins.reshape(*shape[::-1], -1, 3).transpose(2, 1, 0, 3, 4), rows.reshape(-1, 14)
    blocks.append((spins, rows[:, :5], rows[:, 5:]))
    for spins, bonds, matrices in blocks:
        energy = paired_energy(
            spins, bonds.astype(int) - [1, 1, 0, 0, 0], matrices.reshape(-1, 3, 3)
        )
        assert energy / (spins.size / 3) == pytest.approx(state.energy)
    spiral = published("LiCuVO4")
    assert numbers(re.search("k, axis = (.*)", spiral.export("sunny"))[1]) == pytest.approx(
        numbers(re.search("'helical'(.*)'S'", spiral.export("spinw"))[1]), abs=1e-9
    )
