"""`jsymm plan` beside `jsymm analyze`, and `jsymm fit` beside ASE's reading of the runs."""

import tempfile
from pathlib import Path

import numpy as np
from ase.build import bulk
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io import read, write

import jsymm
from benchmarks.measuring import Goals, median_seconds, process_ratio, whole_process
from jsymm.structure.load import example_path
from tests.support.corpus import ROOT
from tests.support.models import random_model
from tests.support.servers import JSYMM


def plans(goals, folder):
    write(salt := folder / "NiO.vasp", bulk("NiO", "rocksalt", 4.17))
    write(iron := folder / "Fe.vasp", bulk("Fe"))
    hematite = example_path("hematite")
    cases = [(salt, 2), (salt, 4), (iron, 7), (hematite, 5), (hematite, 16)]
    for path, shells, *flags in [
        *((*case, "--collinear") for case in cases),
        (hematite, 5),
        (hematite, 5, "--torques"),
    ]:
        options = [path, "--shells", str(shells)]
        ratio, memory = process_ratio(
            ["plan", *options, *flags, "-o", "plan"], ["analyze", *options]
        )
        goals.at_most(
            f"{path.stem}, {shells} shells {flags}, in {memory:.0f} MiB, over analysing", ratio, 10
        )


def force_theorem(goals):
    layer = ROOT / "docs/tutorials/NiBrCl.vasp"
    for path in (layer, *map(example_path, ("MnSi", "hematite", "La2CuO4"))):
        options = [path, "--shells", "3"]
        ratio = process_ratio(
            ["plan", *options, "--force-theorem", "-o", "plan"], ["analyze", *options]
        )[0]
        goals.at_most(f"the force theorem for {path.stem}, over analysing", ratio, 20)


def many_runs(folder):
    """A model, its structure, and 1,000 runs of 108 magnetic atoms with energies and torques."""
    rng = np.random.default_rng(0)
    crystal = bulk("Fe", "fcc", 3.6, cubic=True)
    crystal.rattle(0.15, seed=1)
    write(structure := folder / "crystal.vasp", crystal)
    model = random_model(jsymm.analyze(structure, shells=20), rng, spin=1)
    terms, frames = model.terms(), []
    for _ in range(1000):
        spins = rng.normal(size=(3, 3, 3, 4, 3))
        spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
        frames.append(atoms := crystal * 3)
        atoms.arrays["constr_field"] = -terms.gradient(spins).reshape(-1, 3) / 2000
        atoms.calc = SinglePointCalculator(
            atoms, energy=terms.energy(spins) / 1000, magmoms=2 * spins.reshape(-1, 3)
        )
    write(runs := folder / "runs.extxyz", frames)
    return model, structure, runs


def fit(goals, folder):
    model, structure, runs = many_runs(folder)
    found = jsymm.fit_runs(structure, runs, shells=20)
    assert all(abs(found.values[0][name] - x) < 1e-3 for name, x in model.values(0).items())
    seconds = median_seconds(lambda: jsymm.fit_runs(structure, runs, shells=20), 3)
    reading = median_seconds(lambda: read(runs, ":"), 3)
    count = sum(map(len, found.values))
    goals.at_most(
        f"a fit of {count} parameters, {seconds:.1f} s, over ASE's reading", seconds / reading, 10
    )
    command = [*JSYMM, "fit", "--structure", structure, runs, "--shells", "20"]
    goals.at_most("its MiB", whole_process(command, repeats=1)[1], 953)


if __name__ == "__main__":
    goals = Goals()
    with tempfile.TemporaryDirectory() as scratch:
        plans(goals, Path(scratch))
        force_theorem(goals)
        fit(goals, Path(scratch))
    goals.finish()
