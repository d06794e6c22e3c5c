import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import jsymm
from tests.support import brute_force as brute
from tests.support.models import block_energy, exported_hamiltonian, random_model
from tests.support.stevens import tabulated_operator

SPIRIT = """
import json, sys
from spirit import geometry, state, system
with state.State(sys.argv[1], quiet=True) as s:
    system.get_spin_directions(s)[:] = json.load(sys.stdin)
    system.update_data(s)
    print("energy", system.get_energy(s), *geometry.get_n_cells(s))
"""


def awkward_hematite():
    """Turned, left-handed, and with atoms outside the cell."""
    atoms, rng = jsymm.example("hematite").to_atoms(), np.random.default_rng(0)
    turn = brute.random_rotation(rng)
    atoms.positions = (atoms.positions + rng.integers(-1, 2, (30, 3)) @ atoms.cell[:]) @ turn.T
    atoms.cell = atoms.cell[[1, 0, 2]] @ turn.T
    return atoms


@pytest.fixture(scope="module", params=["MnSi", "pyrochlore", "awkward"])
def result(request):
    is_example = request.param != "awkward"
    return jsymm.analyze(
        jsymm.example(request.param) if is_example else awkward_hematite(), cutoff=4
    )


def unit_vectors(rng, *shape):
    vectors = rng.normal(size=(*shape, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def test_magnopy_gives_our_energy(result):
    rng = np.random.default_rng(1)
    model = random_model(result, rng, ("anisotropy", "stevens2", "stevens4"), unit="eV")
    model.set_field([10, -20, 30])
    directions = unit_vectors(rng, 3, 1, 2, len(model.sites))
    assert block_energy(exported_hamiltonian(model), directions) == pytest.approx(
        1000 * model.energy(directions), rel=1e-10
    )


@pytest.mark.parametrize("order", [2, 4])
def test_spirit_gives_our_energy(result, order, tmp_path):
    rng = np.random.default_rng(2)
    model = random_model(
        jsymm.analyze(result.structure, cutoff=4, order=order), rng, symmetric=False
    )
    model.set_field([10, -20, 30])
    model.set_spin(model.sites[-1], 2.5)
    (tmp_path / "input.cfg").write_text(text := model.export("spirit", state=False))
    cells = list(map(int, re.search(r"(?m)^n_basis_cells (.*)", text)[1].split()))
    directions = unit_vectors(rng, *cells, len(model.sites))
    listed = json.dumps(directions.transpose(2, 1, 0, 3, 4).reshape(-1, 3).tolist())
    printed = subprocess.check_output(
        [sys.executable, "-c", SPIRIT, "input.cfg"], input=listed, text=True, cwd=tmp_path
    )
    energy, *size = re.search(r"(?m)^energy (.*)", printed)[1].split()
    assert list(map(int, size)) == cells
    assert float(energy) == pytest.approx(model.energy(directions), rel=1e-5)


def numbers(text):
    return np.array(re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", text), dtype=float)


def spiral(points, turn):
    """Spins that depend on where they are, so that a wrong cell offset changes the energy."""
    points = points @ turn
    field = np.stack(
        [
            np.cos(points @ [0.3, 0.1, 0.2]),
            np.sin(points @ [0.2, -0.4, 0.1]),
            0.5 + 0 * points[..., 0],
        ],
        -1,
    )
    return field @ turn.T


def bond_energies(cell, positions, bonds, matrices, turn):
    """Each bond is moved to start in one place, so that the choice of home cell does not count."""
    vectors = (positions[bonds[:, 1]] + bonds[:, 2:] - positions[bonds[:, 0]]) @ cell
    return np.einsum("ka,kab,kb->k", spiral(0 * vectors, turn), matrices, spiral(vectors, turn))


def test_the_sunny_script_holds_the_model(result):
    """The script is read back by Sunny's documented conventions; Sunny itself is not run."""
    rng = np.random.default_rng(3)
    model = random_model(result, rng, ("g", "anisotropy", "stevens4", "stevens6"))
    script, terms = model.export("sunny", state=False), model.terms()
    cell = numbers(re.search(r"latvecs = (.*)", script)[1]).reshape(3, 3).T
    positions = numbers(re.search(r"positions = \[(.*?)\n\]", script, re.S)[1]).reshape(-1, 3)
    rows = np.array([numbers(line) for line in re.findall(r"set_exchange!(.*)", script)])
    bonds, matrices = rows[:, 9:].astype(int) - [1, 1, 0, 0, 0], rows[:, :9].reshape(-1, 3, 3)
    assert (np.linalg.det(cell) > 0, positions.min() >= 0, positions.max() < 1) == (True,) * 3
    ours = bond_energies(terms.cell, terms.positions, terms.bonds, terms.exchange, np.eye(3))
    assert np.allclose(bond_energies(cell, positions, bonds, matrices, np.eye(3)), ours)
    assert np.allclose([numbers(g) for g in re.findall(r" g=(.*)", script)], terms.g.reshape(-1, 9))

    directions, single_ion = unit_vectors(rng, len(positions)), 0
    for operator, site in re.findall(r"set_onsite_coupling!\(sys, (.*), (\d+)\)", script):
        for value, rank, q in numbers(operator).reshape(-1, 3):
            single_ion += value * tabulated_operator(
                int(rank), int(q), 1.5 * directions[int(site) - 1]
            )
    assert single_ion == pytest.approx(
        replace(terms, exchange=0 * terms.exchange).energy(directions)
    )


def test_sunny_gets_the_field_and_the_biquadratic_term():
    """Sunny's Zeeman term and `biquad` have our signs."""
    model = jsymm.SpinModel(jsymm.analyze(jsymm.example("MnSi"), cutoff=3, order=4), 1)
    model.set_cluster(0, B=0.25)
    model.set_field([1, -2, 3])
    script = model.export("sunny", state=False)
    assert list(map(float, re.findall(r"biquad=(.*)\)", script))) == [0.25] * 12
    assert numbers(re.search(r"set_field!(.*)", script)[1]).tolist() == [1, -2, 3]


def test_what_a_target_cannot_hold(hematite):
    model = random_model(hematite, np.random.default_rng(5), ("g", "stevens6"))
    with pytest.raises(jsymm.JsymmError, match=r"--drop symmetric --drop g --drop stevens6\.$"):
        model.export("spirit", state=False)
    with pytest.raises(jsymm.JsymmError, match=r"--drop stevens6\.$"):
        model.export("magnopy", drop=["g"])
    assert "% Left out on request: Stevens terms of rank 6." in model.export(
        "spinw", drop=["stevens6", "g", "g-singular"], state=False
    )
    model.set_spin("Fe", 2.1)
    with pytest.raises(jsymm.JsymmError, match="multiples of 1/2"):
        model.export("sunny", state=False)


@pytest.mark.parametrize("target", ["magnopy", "spirit", "sunny", "spinw", "vampire", "pyspinw"])
def test_names_cannot_break_out(hematite, target):
    attack = "x\nEVIL\r'\"=#\u2028 coding: utf-7 $(EVIL)"
    structure = replace(hematite.structure, source=attack, file_labels=((attack,),) * 30)
    for text in jsymm.SpinModel(jsymm.analyze(structure), 1).export_files(target).values():
        (line,) = [line for line in text.splitlines() if "EVIL" in line]
        assert re.fullmatch(r"[#%] Structure: [\w -]*", line)
