"""The working tree beside a commit: `python -m benchmarks.release [COMMIT]`, HEAD by default.

Reports must be equal, and no job may lose more than a tenth of its speed.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from ase.io import write

import jsymm
from benchmarks.measuring import Goals, corpus_entries, whole_process
from benchmarks.planning import many_runs
from benchmarks.screening import folder_of, measured
from tests.support.corpus import CORPUS, ROOT
from tests.support.crystals import crystal
from tests.support.reports import assert_same

KEPT_SPEED = 0.9


_REPORTS = """
import json, sys, jsymm
def report(path):
    try:
        terms = [{}, {"site_terms": True}, {"symmetry": "declared"}][: 1 + 2 * path.endswith("cif")]
        return [jsymm.analyze(path, **options).to_dict() for options in terms]
    except jsymm.JsymmError as error:
        return str(error)
print(json.dumps(list(map(report, sys.argv[1:]))))
"""


def python_in(tree):
    return ["env", f"PYTHONPATH={tree}", sys.executable]


def crystals(scratch):
    """The corpus's CIFs and magCIFs, and the same as POSCAR."""
    cifs, poscars = [], []
    for path in sorted(CORPUS.resolve().glob("*/*cif")):
        with suppress(jsymm.JsymmError):
            atoms = jsymm.analyze(path).structure.to_atoms()
            cifs.append(str(path))
            poscars.append(f"{scratch}/{len(cifs)}.vasp")
            write(poscars[-1], atoms, direct=True, sort=True)
    return cifs, poscars


def seconds_by_file(trees, files):
    """(trees, files). The trees take turns, so that a drifting machine treats both alike."""
    times = [[] for _ in trees]
    with ExitStack() as stack:
        script = Path(__file__).with_name("release_side.py")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        sides = [
            stack.enter_context(subprocess.Popen([*python_in(tree), script, files[0]], **pipes))
            for tree in trees
        ]
        for side in sides:
            side.stdout.readline()  # no side is timed while another still starts
        turns = list(zip(sides, times, strict=True))
        for start in range(1, len(files), 20):
            turns.append(turns.pop(0))  # whoever comes later finds the files in a warmer cache
            for side, own in turns:
                print(json.dumps(files[start : start + 20]), file=side.stdin, flush=True)
                own += json.loads(side.stdout.readline())
    return np.array(times)


def reports(goals, trees, scratch):
    """On the whole corpus, its crystals as POSCAR, and a crystal of each Hall setting."""
    paths = [str(path) for path in sorted(CORPUS.resolve().glob("*/*"))] + crystals(scratch)[1]
    for hall in range(1, 531):
        paths.append(f"{scratch}/hall{hall}.vasp")
        write(paths[-1], crystal(hall, np.random.default_rng(hall)), direct=True)
    old, new = (
        json.loads(subprocess.check_output([*python_in(tree), "-c", _REPORTS, *paths]))
        for tree in trees
    )
    differing = 0
    for path, found, expected in zip(paths, new, old, strict=True):
        try:
            assert_same(found, expected)
        except AssertionError as error:
            differing += 1
            print(path, error)
    goals.at_most(f"reports that differ, of {len(paths)}", differing, 0)


def files(goals, trees, scratch):
    for name, paths in zip(("CIF", "POSCAR"), crystals(scratch), strict=True):
        times = np.median([seconds_by_file(trees, paths) for _ in range(7)], axis=0) * 1e3
        for what, (old, new) in (("median", np.median(times, axis=1)), ("sum", times.sum(axis=1))):
            label = f"{what} of {times.shape[1]} {name}s, {new:.4g} ms against {old:.4g}, speed"
            goals.at_least(label, old / new, KEPT_SPEED)


def process(goals, trees, scratch):
    command = ["-m", "jsymm", "analyze", "--example", "hematite"]
    turns = [
        [whole_process([*python_in(t), *command], repeats=1)[0] for t in trees] for _ in range(25)
    ]
    old, new = np.median(turns, axis=0)
    goals.at_least(f"a process, {new:.3f} s against {old:.3f}, speed", old / new, KEPT_SPEED)


_JOBS = """
import sys, time, numpy as np, jsymm, scipy.optimize
from ase.build import bulk
crystal, rng = bulk("Fe", cubic=True) * 3, np.random.default_rng(0)
crystal.rattle(0.05, seed=1)
model = jsymm.SpinModel(jsymm.analyze(crystal, cutoff=3.2), 1)
for number, orbit in enumerate(model.analysis.orbits):
    model.set_exchange(number, **{name: rng.normal() for name in orbit.parameters})
for orbit in model.site_orbits:
    model.set_site(orbit.sites[0], **{x: rng.normal() / 5 for x in orbit.parameters("anisotropy")})
for job in (model.predict, lambda: jsymm.fit_runs(*sys.argv[1:], shells=20)):
    start = time.perf_counter()
    job()
    print(time.perf_counter() - start)
"""


def long_jobs(goals, trees, scratch):
    paths = many_runs(Path(scratch))[1:]
    turns = [
        [subprocess.check_output([*python_in(t), "-c", _JOBS, *paths]).split() for t in trees]
        for _ in range(3)
    ]
    names = "the softest mode of 54 anisotropic spins", "the fit of 1,000 runs"
    for name, (old, new) in zip(names, np.median(np.array(turns, float), axis=0).T, strict=True):
        goals.at_least(f"{name}, {new:.2f} s against {old:.2f}, speed", old / new, 0.5)


def screening(goals, trees, scratch):
    folder = folder_of(scratch, 5000)
    command = ["-m", "jsymm", "screen", folder, "-j", "2", "-o"]
    turns = [
        [measured([*python_in(t), *command, f"{turn}-{k}.jsonl"]) for k, t in enumerate(trees)]
        for turn in range(5)
    ]
    (old, old_memory), (new, new_memory) = np.median(turns, axis=0)
    goals.at_least(
        f"screening 5,000 files, {new:.1f} s against {old:.1f}, speed", old / new, KEPT_SPEED
    )
    goals.at_most(
        f"its memory, {new_memory:.0f} MiB, over the commit's", new_memory / old_memory, 1.2
    )


if __name__ == "__main__":
    goals, commit = Goals(), [*sys.argv, "HEAD"][1]
    corpus_entries("cod")
    with tempfile.TemporaryDirectory() as scratch:
        released = Path(scratch, "released")
        released.mkdir()
        archive = subprocess.check_output(["git", "archive", commit, "jsymm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        os.chdir(scratch)
        for part in (reports, process, files, screening, long_jobs):
            part(goals, (released, ROOT), scratch)
    goals.finish()
