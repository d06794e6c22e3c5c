"""What ten times the bonds or atoms cost beside the finders, and how fast huge input fails."""

import gzip
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest import mock

from ase.build import bulk

import jsymm
from benchmarks.measuring import Goals, seconds_of, whole_process
from jsymm.structure.load import example_path
from jsymm.symmetry import finders, search
from tests.support.cif import cif
from tests.support.servers import JSYMM


def job_for(source, **options):
    """A call that gives the number of bonds. The finders' answers are replayed after the first."""
    answers = {}

    def replayed(crystal, tolerance, finder, deadline):
        if (tolerance, finder) not in answers:
            answers[tolerance, finder] = finders.find_placement(crystal, tolerance, finder)
        return answers[tolerance, finder]

    def job():
        with mock.patch.object(search, "placement_in_time", replayed):
            return sum(len(orbit.basis) for orbit in jsymm.analyze(source, **options).orbits)

    return job


def peak_bytes(job):
    """Those of Python and NumPy."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rattled(original):
    atoms = original.copy()
    atoms.rattle(0.05, seed=0)
    return atoms


def compare_sizes(goals):
    hematite, mnsi = jsymm.example("hematite"), jsymm.example("MnSi").to_atoms()
    small, large = mnsi * (5, 5, 1), mnsi * (5, 5, 10)
    cases = {
        "cutoff 10 to 21.6 Å": (job_for(hematite, cutoff=10), job_for(hematite, cutoff=21.6)),
        "cutoff 21.6 to 46.6 Å": (job_for(hematite, cutoff=21.6), job_for(hematite, cutoff=46.6)),
        "200 to 2,000 atoms": (job_for(small), job_for(large)),
        "the same without symmetry": (job_for(rattled(small)), job_for(rattled(large))),
    }
    for name, (before, after) in cases.items():
        print(f"{name}: {before()} to {after()} bonds")
        ratios = [seconds_of(after) / seconds_of(before) for _ in range(11)]
        goals.at_most("  time", statistics.median(ratios), 15)
        goals.at_most("  memory", peak_bytes(after) / peak_bytes(before), 15)


def refusals(goals, folder):
    many = [f"Fe {k / 211 % 1:.5f} {k * k / 977 % 1:.5f} {k / 5003:.5f}" for k in range(5000)]
    files = {
        "flat cell": cif((5, 5, 5, 60, 60, 119.9999), ["Fe 0 0 0"]).encode(),
        "a million sites": cif((900, 900, 900, 90, 90, 90), many, symbol="F m -3 m").encode(),
        "1 GB of gzip": gzip.compress(b" " * 2**26) * 16,
    }
    cases = {"cutoff of 1,000 Å": [example_path("hematite"), "--cutoff", "1000"]}
    cases["clusters to 15 Å"] = [example_path("hematite"), "--cutoff", "15", "--order", "4"]
    for number, (name, content) in enumerate(files.items()):
        cases[name] = [Path(folder, f"{number}.cif")]
        cases[name][0].write_bytes(content)
    for name, arguments in cases.items():
        seconds, memory = whole_process([*JSYMM, "analyze", *arguments], status=2)
        goals.at_most(f"{name}, seconds to refuse", seconds, 2)
        goals.at_most(f"{name}, MiB", memory, 476)


def almost_supercells(goals):
    whole = bulk("NiO", "rocksalt", 4.17) * 10
    cases = {
        "a vacancy": whole[1:],
        **{name: whole.copy() for name in ("one moved", "noise", "more noise")},
    }
    cases["one moved"].positions[1500, 0] += 0.02
    cases["noise"].rattle(2.5e-4)
    cases["more noise"].rattle(5e-3)
    for name, atoms in cases.items():
        start = time.perf_counter()
        try:
            answer = jsymm.analyze(atoms).space_group.symbol
        except jsymm.JsymmError as error:
            answer = error.code
        goals.at_most(
            f"2,000 atoms with {name}, {answer}, seconds", time.perf_counter() - start, 10
        )


if __name__ == "__main__":
    goals = Goals()
    compare_sizes(goals)
    almost_supercells(goals)
    with tempfile.TemporaryDirectory() as scratch:
        refusals(goals, scratch)
    goals.finish()
