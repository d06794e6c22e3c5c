"""Today's code beside release 1.0.0, at the default settings. Each file is analysed once."""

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
from benchmarks.screening import folder_of, measured
from tests.support.corpus import CORPUS, ROOT

RELEASE = "3173cde"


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


def files(goals, trees, scratch):
    for name, paths, goal in zip(("CIF", "POSCAR"), crystals(scratch), (2, 1.5), strict=True):
        times = np.median([seconds_by_file(trees, paths) for _ in range(15)], axis=0) * 1e3
        for what, (old, new) in (("median", np.median(times, axis=1)), ("sum", times.sum(axis=1))):
            label = f"{what} of {times.shape[1]} {name}s, {new:.4g} ms against {old:.4g}, speed"
            goals.at_least(label, old / new, goal)


def process(goals, trees, scratch):
    command = ["-m", "jsymm", "analyze", "--example", "hematite"]
    turns = [
        [whole_process([*python_in(t), *command], repeats=1)[0] for t in trees] for _ in range(25)
    ]
    old, new = np.median(turns, axis=0)
    goals.at_most(f"hematite as a process, {new:.3f} s against {old:.3f}", new / old, 0.8)


def screening(goals, trees, scratch):
    folder = folder_of(scratch, 5000)
    (old, old_memory), (new, new_memory) = (
        measured([*python_in(tree), "-m", "jsymm", "screen", folder, "-j", "2", "-o", f"{k}.jsonl"])
        for k, tree in enumerate(trees)
    )
    goals.at_least(f"screening 5,000 files, {new:.1f} s against {old:.1f}, speed", old / new, 2)
    goals.at_most(
        f"its memory, {new_memory:.0f} MiB, over the release's", new_memory / old_memory, 1
    )


if __name__ == "__main__":
    goals = Goals()
    corpus_entries("cod")
    with tempfile.TemporaryDirectory() as scratch:
        released = Path(scratch, "released")
        released.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "jsymm"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        os.chdir(scratch)
        for part in (process, files, screening):
            part(goals, (released, ROOT), scratch)
    goals.finish()
