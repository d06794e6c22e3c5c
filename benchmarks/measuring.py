"""What the benchmark scripts share. Each compares within one run, and fails if it misses a goal."""

import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.corpus import CORPUS, ROOT
from tests.support.servers import JSYMM

# A child's peak memory starts from its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10), status)
"""


class Goals:
    def __init__(self):
        print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
        self._missed = False

    def at_least(self, what, value, goal):
        self._report(what, value, f"at least {goal}", value >= goal)

    def at_most(self, what, value, goal):
        self._report(what, value, f"at most {goal}", value <= goal)

    def _report(self, what, value, goal, is_met):
        print(f"{'ok    ' if is_met else 'MISSED'} {what}: {value:.4g} ({goal})", flush=True)
        self._missed |= not is_met

    def finish(self):
        sys.exit(int(self._missed))


def median_seconds(call, repeats=5):
    """After one call that is not timed, which loads libraries and fills the group-theory caches."""
    call()
    return statistics.median(seconds_of(call) for _ in range(repeats))


def seconds_of(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def whole_process(command, status=0, repeats=3):
    """Median seconds, and peak MiB. It runs outside the checkout, whose jsymm would be imported."""
    runs = []
    # Both sides must be free to keep their bytecode, as they are for a user.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(repeats):
            printed = subprocess.check_output(
                [sys.executable, "-c", _LAUNCHER, *command], cwd=folder
            )
            runs.append(list(map(float, printed.split())))
    assert {run[2] for run in runs} == {status}, f"{command} ended with {runs[0][2]}"
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs)


def process_ratio(arguments, plain):
    """The time of one jsymm command over another's, taken in turns, and the first one's MiB."""
    turns = [
        [whole_process([*JSYMM, *each], repeats=1) for each in (arguments, plain)] for _ in range(5)
    ]
    return statistics.median(ours[0] / theirs[0] for ours, theirs in turns), turns[-1][0][1]


def corpus_entries(folder):
    if not CORPUS.is_dir():
        sys.exit("The corpus is missing. Set JSYMM_CORPUS to its folder.")
    entries = json.loads((CORPUS / "expected.json").read_text("utf-8"))
    return [
        entry | {"path": str(CORPUS.resolve() / entry["file"])}
        for entry in entries
        if entry["file"].startswith(folder + "/") and "pair" in entry
    ]


def paper_python():
    """The interpreter of an environment that has jsymm 0.1.0. One is made if none is named."""
    python = os.environ.get("JSYMM_PAPER_PYTHON", ROOT / ".venv-paper/bin/python")
    if not Path(python).exists():
        newer = shutil.which("python3.12") or shutil.which("python3.13")
        if not newer or subprocess.call([newer, "-m", "venv", ROOT / ".venv-paper"]):
            sys.exit("jsymm 0.1.0 needs Python 3.12. Set JSYMM_PAPER_PYTHON to one that has it.")
        python = ROOT / ".venv-paper/bin/python"
        subprocess.check_call([python, "-m", "pip", "install", "--quiet", "jsymm==0.1.0"])
    return str(python)


@contextmanager
def paper_package():
    """Gives a function that has paper_side.py answer in that environment."""
    command = [paper_python(), "-I", Path(__file__).with_name("paper_side.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def ask(*request):
            print(json.dumps(request), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield ask
