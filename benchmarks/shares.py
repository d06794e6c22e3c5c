"""Where the time goes on the corpus's CIFs, each analysed once, and what the libraries take."""

import signal
import sys
from collections import Counter
from contextlib import suppress

import jsymm
from benchmarks.measuring import corpus_entries, whole_process
from benchmarks.release_side import whole_job
from tests.support.corpus import CORPUS
from tests.support.servers import JSYMM

STAGES = {
    "load": "reading",
    "find_symmetry": "symmetry",
    "analysis_of": "bonds and orbits",
    "basis": "tensors",
}
# A compiled call is charged to the function that makes it.
LIBRARIES = {
    "quietly": "spglib",
    "_with_moyo": "moyo",
    "parse_block": "gemmi",
    "_from_gemmi": "gemmi",
}

if __name__ == "__main__":
    corpus_entries("cod")
    whole_job(jsymm.example("MnSi"))
    samples = Counter()

    def sample(_, frame):
        own = LIBRARIES.get(frame.f_code.co_name)
        names = set()
        while frame:
            names.add(STAGES.get(frame.f_code.co_name))
            own = own or next(
                (
                    n
                    for n in ("spglib", "networkx", "vesin")
                    if f"/{n}/" in frame.f_code.co_filename
                ),
                None,
            )
            frame = frame.f_back
        samples.update({"all", own, *names} - {None})

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
    for path in sorted(CORPUS.glob("*/*cif")):
        with suppress(jsymm.JsymmError):
            whole_job(path)
    signal.setitimer(signal.ITIMER_REAL, 0)
    print({name: f"{count / samples['all']:.0%}" for name, count in samples.most_common()})
    floor = [sys.executable, "-c", "import click, gemmi, moyopy, networkx, numpy, spglib"]
    turns = [
        [
            whole_process(c, repeats=1)[0]
            for c in (floor, [*JSYMM, "analyze", "--example", "hematite"])
        ]
        for _ in range(15)
    ]
    print(
        f"The libraries' imports are {sorted(a / b for a, b in turns)[7]:.0%} of a whole process."
    )
