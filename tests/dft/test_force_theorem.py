"""Spirals, groups of turned spins, and the plans and scripts that make them."""

import json

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io import read, write
from scipy.spatial.transform import Rotation

import jsymm
from benchmarks.force_theorem import fitted
from tests.support.runs import run_gpaw, sample

LAYER = [
    {"Dy": -0.161, "Dz": -0.038, "Gyz": 0.215},
    {"Dx": -0.024},
    {"Dy": -0.207, "Dz": -0.340},
    {"Axx": -0.011},
]


def codes(result):
    return {note.code for note in result.notes}


def turned_and_shuffled(frames, rng):
    """Each frame in its own orientation, origin and order of atoms, and all in another order."""
    changed = []
    for frame in frames:
        turn, order = Rotation.random(random_state=rng), rng.permutation(len(frame))
        atoms = Atoms(
            frame.numbers[order],
            turn.apply(frame.positions[order]),
            cell=turn.apply(frame.cell[:]),
            pbc=True,
            info=dict(frame.info),
        )
        if "spiral_axis" in atoms.info:
            atoms.info["spiral_axis"] = turn.apply(atoms.info["spiral_axis"])
        moments = turn.apply(frame.calc.results["magmoms"][order])
        atoms.calc = SinglePointCalculator(
            atoms, energy=frame.get_potential_energy(), magmoms=moments
        )
        changed.append(atoms)
    return [changed[k] for k in rng.permutation(len(changed))]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_samples(is_shuffled):
    def fitted(name, **options):
        runs = sample(f"runs/{name}.extxyz")
        runs = (
            turned_and_shuffled(read(runs, ":"), np.random.default_rng(0)) if is_shuffled else runs
        )
        return jsymm.fit_runs(sample(f"runs/{name}.vasp"), runs, **options)

    layer = fitted("NiBrCl", shells=3, symmetric_shells=1)
    for found, published in zip(layer.values, LAYER, strict=True):
        assert {name: found[name] for name in published} == pytest.approx(published, abs=0.002)
    isotropic = [value for value, _ in layer.isotropic]
    assert isotropic == pytest.approx([-10.64, -0.16, 6.47], abs=0.01)
    traceless = [layer.values[0][name] - isotropic[0] for name in ("Gxx", "Gyy", "Gzz")]
    assert traceless == pytest.approx([-0.157, 0.128, 0.029], abs=0.002)
    assert "more-terms-help" in codes(fitted("NiBrCl", shells=2, symmetric_shells=1))
    chain = fitted("MnTe-chain", shells=1)
    assert chain.isotropic[0][0] == pytest.approx(21.3, abs=0.1)
    assert (chain.values[1]["Axy"], abs(chain.values[0]["Dz"]) < 0.1) == (
        pytest.approx(2.59, abs=0.01),
        True,
    )


def brute_energy(model, frame):
    """In eV, summed over the bonds in Cartesian space, and averaged over a spiral's phase."""
    home, info, cell = model.terms(), frame.info, frame.cell[:]
    moments = frame.get_initial_magnetic_moments()
    axis = np.array(info.get("spiral_axis", [0, 0, 1]))

    def spins(place):
        steps = (place - frame.positions) @ np.linalg.inv(cell)
        atom = np.abs(steps - steps.round()).sum(axis=1).argmin()
        angle = 2 * np.pi * np.dot(info.get("spiral", [0, 0, 0]), steps[atom].round()) + phases
        return Rotation.from_rotvec(np.outer(angle, axis)).apply(moments[atom] / 2)

    total, phases = 0.0, np.arange(3) * 2 * np.pi / 3 if "spiral" in info else np.zeros(1)
    for place in frame.positions[np.linalg.norm(moments, axis=1) > 0]:
        steps = place @ np.linalg.inv(home.cell) - home.positions
        site = np.abs(steps - steps.round()).sum(axis=1).argmin()
        ends = [(np.zeros(3), home.anisotropy[site] * info["spin_orbit"])]
        for (i, j, *offset), tensor in zip(home.bonds.tolist(), home.exchange, strict=True):
            if i == site:
                vector = (home.positions[j] + offset - home.positions[i]) @ home.cell
                ends.append(
                    (vector, tensor if info["spin_orbit"] else np.eye(3) * np.trace(tensor) / 3)
                )
        own = spins(place)
        total += sum((own @ J * spins(place + r)).sum() for r, J in ends)
    return total / len(phases) / 1000


@pytest.mark.parametrize(
    ("name", "shells"), [("NiBrCl", 3), ("MnSi", 2), ("hematite", 4), ("La2CuO4", 2)]
)
def test_plans_give_back_every_parameter(name, shells, tmp_path):
    source = sample("runs/NiBrCl.vasp") if name == "NiBrCl" else jsymm.example(name)
    plan, rng = jsymm.plan(source, force_theorem=True, shells=shells), np.random.default_rng(1)
    if name == "NiBrCl":
        assert len(plan.names) <= 14
        assert max(map(len, plan.to_atoms())) <= 12
    model = jsymm.SpinModel(plan.model.analysis, 1)
    for number, orbit in enumerate(model.analysis.orbits):
        names = [x for x in orbit.parameters if x[0] == "D" or number == 0]
        model.set_exchange(
            number, **{x: rng.normal() for x in names} | ({"J": rng.normal()} if number else {})
        )
    for orbit in model.site_orbits:
        model.set_site(orbit.sites[0], **{x: rng.normal() for x in orbit.parameters("anisotropy")})
    frames, offsets = plan.to_atoms(), {}
    for frame in frames:
        offset = offsets.setdefault(frame.info["group"], rng.normal()) * len(frame)
        energy, moments = brute_energy(model, frame) + offset, frame.get_initial_magnetic_moments()
        frame.calc = SinglePointCalculator(frame, energy=energy, magmoms=moments)
    jsymm.save_plan(plan, tmp_path, code="gpaw")
    for run in plan.names:
        own = [frame for frame in frames if frame.info["name"].startswith(run)]
        write(tmp_path / run / "result.extxyz", own)
    fit = jsymm.fit(tmp_path)
    found, given = fit.model.terms(), model.terms()
    assert "more-terms-help" not in codes(fit)
    assert found.exchange == pytest.approx(given.exchange, abs=1e-4)
    assert found.anisotropy == pytest.approx(given.anisotropy, abs=1e-4)


def test_a_commensurate_spiral_is_a_periodic_state():
    model = jsymm.SpinModel(jsymm.analyze(sample("runs/NiBrCl.vasp"), shells=1), 1)
    model.set_exchange(0, Gxx=1, Gyy=2, Gzz=-1, Gyz=0.3, Dy=0.5, Dz=-0.7)
    axis, first = np.array([1, 2, 2]) / 3, np.array([0.6, 0, 0.8])
    turns = Rotation.from_rotvec(np.outer(np.arange(5) * 2 * np.pi / 5, axis))
    periodic = model.energy(turns.apply(first).reshape(5, 1, 1, 1, 3)) / 5
    assert model.energy([first], spiral=(0.2, 0, 0), spiral_axis=axis) == pytest.approx(periodic)


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ('xc = "PBE"', "only LDA"),
        ('mode = "lcao"', "plane waves"),
        ("external = 1", "external"),
        ("kpts = ", "TOML"),
    ],
)
def test_bad_templates_for_gpaw(template, cause, saved, tmp_path):
    plan = jsymm.plan(sample("runs/MnTe-chain.vasp"), force_theorem=True, shells=1)
    with pytest.raises(jsymm.JsymmError, match=cause):
        jsymm.save_plan(plan, tmp_path / "runs", code="gpaw", template=saved(template, "gpaw.toml"))


def test_large_rotations_get_a_warning(command, tmp_path):
    assert (
        "large-rotations" in command("plan", "--example", "MnSi", "--shells", 1, "-o", tmp_path)[2]
    )
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 1


CHEAP = "mode = {name = 'pw', ecut = 230}\nconvergence = {density = 1e-3, energy = 1e-4}\n"
CHEAP += "occupations = {width = 0.2}\nkpts = [%d, 1, 1]"
# Three cells with spins at 0°, ±120° and ±240° about z, and self-consistent spin-orbit coupling.
SELF_CONSISTENT = """
import numpy as np
from ase.io import read
from gpaw import GPAW
energies = []
for sense in (1, -1):
    atoms = read("chain.xyz").repeat((3, 1, 1))
    angles = sense * 2 * np.pi / 3 * np.repeat([0, 1, 2], 2)
    moments = np.transpose([np.cos(angles), np.sin(angles), 0 * angles]) * ([[4], [0]] * 3)
    atoms.calc = GPAW(
        mode={"name": "pw", "ecut": 230}, xc="LDA", kpts=(2, 1, 1), symmetry="off", soc=True,
        magmoms=moments, occupations={"name": "fermi-dirac", "width": 0.2}, txt=f"{sense}.txt",
        convergence={"density": 1e-3, "eigenstates": 1e-3}, maxiter=60,
    )
    energies.append(atoms.get_potential_energy(force_consistent=True))
np.savetxt("energies.txt", energies)
"""


def through_gpaw(atoms, folder, saved, points, processes=1):
    plan = jsymm.plan(atoms, force_theorem=True, shells=1, symmetric_shells=0, spare=0, spin=2)
    jsymm.save_plan(plan, folder, code="gpaw", template=saved(CHEAP % points, "gpaw.toml"))
    for name in plan.names:
        run_gpaw(folder / name / "run.py", processes)
    return plan, jsymm.fit(folder)


@pytest.mark.programs
def test_the_sign_of_d_with_the_real_gpaw(saved, tmp_path):
    found = []
    for side in (1, -1):
        chain = Atoms("CrTe", [(0, 0, 0), (1.7, side * 1.9, 0)], cell=[3.4, 5.5, 4.5], pbc=True)
        plan, fit = through_gpaw(chain, tmp_path / str(side), saved, 6, processes=1 + (side < 0))
        assert "spiral" in str(plan)
        found.append(fit.values[0]["Dz"])
    assert found[0] == pytest.approx(-found[1], rel=0.02)

    write(tmp_path / "chain.xyz", chain)
    run_gpaw(saved(SELF_CONSISTENT, "direct.py"))
    direct = np.subtract(*np.loadtxt(tmp_path / "energies.txt")) * 1000 / 3
    right, left = (fit.model.energy([(1, 0, 0)], spiral=(q, 0, 0)) for q in (1 / 3, -1 / 3))
    assert 0.3 < (right - left) / direct < 3, (right - left, direct)


@pytest.mark.programs
def test_a_held_state_with_the_real_gpaw(saved, tmp_path):
    places = [(0, 0, 0), (3.2, 0, 0), (1.6, 2, 0), (4.8, -2, 0)]
    chain = Atoms("Cr2Te2", places, cell=[6.4, 7, 4.5], pbc=True)
    plan, fit = through_gpaw(chain, tmp_path / "runs", saved, 2)
    held = next(state for state in plan.states if state.is_held)
    final = jsymm.read_runs(tmp_path / "runs" / held.name)[0].moments[:2]
    cosines = (final * held.directions).sum(axis=1) / np.linalg.norm(final, axis=1)
    assert cosines.min() > np.cos(np.radians(10))
    assert (fit.rejected, fit.undetermined) == ({}, ())


def test_the_stored_runs_of_iron_borate_give_its_canting(corpus):
    found = fitted("FeBO3")
    (exchange, _), prediction = found.isotropic[0], found.model.predict()
    expected = np.degrees(np.arctan(abs(found.values[0]["Dz"]) / exchange)) / 2
    assert prediction.ground_state.canting_angle == pytest.approx(expected, rel=0.01)
    assert 0.005 < prediction.errors["canting_angle"] / expected < 0.05
