"""Whether the stated errors are honest, and whether missing terms are noticed."""

from dataclasses import replace

import numpy as np
import pytest
from ase.build import bulk

import jsymm
from jsymm.dft.fit import more_terms
from jsymm.structure.load import load

IRON = bulk("Fe", cubic=True, a=2.87)
TRUTH = (-20.0, 3.0, 1.5)


def synthetic_runs(rng, shells, count, noise=0.0, biquadratic=0.0):
    """Runs with energies and fields. In each, every J is off by its own random amount."""
    cell = IRON.repeat(3)
    distances = cell.get_all_distances(mic=True)
    neighbours = [np.isclose(distances, x, atol=0.01) for x in (2.4855, 2.87, 4.0588)][:shells]
    for _ in range(count):
        spins = rng.normal(size=(len(cell), 3))
        spins /= np.linalg.norm(spins, axis=1)[:, None]
        coupling = sum(
            (J + noise * rng.normal()) * x for J, x in zip(TRUTH, neighbours, strict=False)
        )
        products = spins @ spins.T
        squares = biquadratic * neighbours[0] * products
        energy = ((coupling + squares) * products).sum() / 2
        gradient = (coupling + 2 * squares) @ spins + noise * rng.normal(size=spins.shape)
        across = gradient - spins * (gradient * spins).sum(axis=1)[:, None]
        yield jsymm.Run("run", load(cell), energy / 1000, 2 * spins, -across / 2000)


def fitted(runs, **options):
    return jsymm.fit_runs(IRON, list(runs), spin_orbit=False, **options)


def helps(fit):
    return [note.message for note in fit.notes if note.code == "more-terms-help"]


def test_errors_cover_noise_that_a_run_shares(monkeypatch):
    monkeypatch.setattr(more_terms, "CHEAP", 0)  # trying further terms only adds notes
    rng, misses = np.random.default_rng(0), []
    for _ in range(50):
        fit = fitted(synthetic_runs(rng, 2, 14, noise=0.3), shells=2)
        misses += [abs(fit.values[k]["J"] - TRUTH[k]) / fit.errors[k]["J"] for k in (0, 1)]
    assert 0.90 <= np.mean(np.array(misses) < 2) <= 0.99


@pytest.mark.parametrize("use", ["energies", "torques", "both"])
def test_missing_terms_are_noticed(use):
    rng = np.random.default_rng(1)
    exact = fitted(synthetic_runs(rng, 2, 30), shells=2, use=use)
    assert ([each["J"] for each in exact.values[:2]], helps(exact)) == (
        pytest.approx(TRUTH[:2]),
        [],
    )
    short = fitted(synthetic_runs(rng, 3, 30, noise=0.01), shells=2, use=use, scan=True)
    assert "4.059" in helps(short)[0]
    assert [entry["cutoff"] for entry in short.scan if entry["is_best"]] == [
        pytest.approx(4.06, abs=0.002)
    ]
    assert len(short.plot().axes) > len(exact.plot().axes)
    assert (
        "degree four"
        in helps(fitted(synthetic_runs(rng, 2, 30, biquadratic=2), shells=2, use=use))[-1]
    )


def test_a_model_keeps_its_covariance(tmp_path):
    fit = fitted(synthetic_runs(np.random.default_rng(2), 2, 10, noise=0.3), shells=2)
    fit.model.save(tmp_path / "model.json")
    stored = jsymm.SpinModel.load(tmp_path / "model.json").to_dict()["covariance"]
    errors = np.sqrt(np.diag(stored["matrix"]))
    assert errors == pytest.approx([each["J"] for each in fit.errors[:2]])


def test_a_rejected_run_can_be_kept():
    runs = list(synthetic_runs(np.random.default_rng(3), 2, 5))
    runs[0] = replace(runs[0], name="doubtful", fault="it has not converged")
    assert list(fitted(runs, shells=2).rejected) == ["doubtful"]
    kept = fitted(runs, shells=2, keep=["doubtful"])
    assert (kept.rejected, "run-kept" in {note.code for note in kept.notes}) == ({}, True)
