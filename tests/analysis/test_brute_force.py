import numpy as np
import pytest

import jsymm
from tests.support import brute_force as brute

SAMPLE = sorted(
    {1, 2, 433, 434, 460, 461, 530, *np.random.default_rng(7).integers(1, 531, 33).tolist()}
)
CELLS = {
    "sheared": [[1, 0, 0], [3, 1, 0], [-2, 4, 1]],
    "left-handed": [[0, 1, 0], [1, 0, 0], [0, 0, 1]],
    "doubled": [[2, 0, 0], [0, 1, 0], [0, 0, 1]],
    "oblique supercell": [[1, 1, 0], [0, 1, 1], [1, -1, 1]],
}


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    """Cubic crystals have up to 576 atoms. tests/symmetry covers their search in a worker."""
    monkeypatch.setattr("jsymm.symmetry.large_cells.LARGE_CELL", 600)


def check(crystal, rng, pair=("Fe", "Fe"), **options):
    neighbours = 9 if len(crystal.atoms) < 200 else 4
    cutoff = brute.cutoff_for(crystal.atoms, *pair, neighbours)
    result = jsymm.analyze(crystal.atoms, [pair], cutoff, **options)
    if not result.orbits:
        cutoff = jsymm.analyze(crystal.atoms, [pair], shells=1).orbits[0].length + 0.01
        result = jsymm.analyze(crystal.atoms, [pair], cutoff, **options)
    report = result.to_dict()
    brute.check_report(crystal, report, pair, cutoff + 5e-5, rng)
    for orbit, entry in zip(result.orbits, report["orbits"], strict=True):
        values = {name: rng.normal() for name in orbit.parameters}
        spelled = [brute.matrix_of(bond, values) for bond in entry["bonds"]]
        assert np.allclose(orbit.evaluate(**values), spelled)
    return result


@pytest.mark.parametrize("hall_number", range(1, 531))
def test_every_hall_setting(hall_number):
    rng = np.random.default_rng(hall_number)
    result = check(brute.random_crystal(hall_number, rng), rng)
    assert "." not in str([bond.dm + bond.symmetric for o in result.orbits for bond in o.bonds])


@pytest.mark.parametrize("hall_number", SAMPLE)
@pytest.mark.parametrize("kind", CELLS)
def test_other_cells(hall_number, kind):
    rng = np.random.default_rng([hall_number, len(kind)])
    crystal = brute.recelled(brute.random_crystal(hall_number, rng), CELLS[kind], rng)
    assert all(orbit.is_exact for orbit in check(crystal, rng).orbits)


@pytest.mark.parametrize("hall_number", SAMPLE)
@pytest.mark.parametrize("finder", ["spglib", "moyo"])
def test_rotated_and_shifted(hall_number, finder):
    rng = np.random.default_rng([hall_number, 1])
    crystal = brute.random_crystal(hall_number, rng)
    crystal = brute.moved(crystal, brute.random_rotation(rng), rng.normal(size=3))
    result = check(crystal, rng, finder=finder)
    assert result.frame.name == ("standard" if crystal.number > 2 else "input")
    assert all(orbit.is_exact for orbit in result.orbits)


@pytest.mark.parametrize("hall_number", SAMPLE[::2])
def test_two_elements(hall_number):
    rng = np.random.default_rng([hall_number, 2])
    assert check(brute.random_crystal(hall_number, rng), rng, pair=("O", "Fe")).orbits


@pytest.mark.parametrize("hall_number", SAMPLE[::3])
@pytest.mark.parametrize("frame", ["input", "standard", "bond", "1 1 -2; -1 1 0; 1 1 1"])
def test_frames(hall_number, frame):
    rng = np.random.default_rng([hall_number, 3])
    crystal = brute.random_crystal(hall_number, rng)
    if hall_number % 2:
        crystal = brute.moved(crystal, brute.random_rotation(rng), 0 * rng.normal(size=3))
    result = check(crystal, rng, frame=frame)
    is_exact = all(orbit.is_exact for orbit in result.orbits)
    assert is_exact == ("numeric-frame" not in [note.code for note in result.notes])


def tampered_report(change):
    rng = np.random.default_rng(0)
    crystal = brute.random_crystal(460, rng, iron=[0, 0, 0.355])
    report = jsymm.analyze(crystal.atoms, [("Fe", "Fe")], 7.0).to_dict()
    brute.check_report(crystal, report, ("Fe", "Fe"), 7.0, rng)
    change(report)
    brute.check_report(crystal, report, ("Fe", "Fe"), 7.0, rng)


def test_a_flipped_sign_is_caught():
    def flip(report):
        bond = next(orbit for orbit in report["orbits"] if orbit["dim_dm"])["bonds"][1]
        bond["dm"] = [f"-({text})" for text in bond["dm"]]

    with pytest.raises(AssertionError, match="does not map a tensor"):
        tampered_report(flip)


def test_a_missing_orbit_is_caught():
    with pytest.raises(AssertionError, match="not complete"):
        tampered_report(lambda report: report["orbits"].pop())


def test_a_long_cutoff():
    rng = np.random.default_rng(4)
    crystal = brute.random_crystal(115, rng, iron=[0.1, 0.2, 0.3])
    report = jsymm.analyze(crystal.atoms, cutoff=19).to_dict()
    assert sum(orbit["size"] for orbit in report["orbits"]) > 1200  # more than one graph's worth
    brute.check_report(crystal, report, ("Fe", "Fe"), 19 + 5e-5, rng)
