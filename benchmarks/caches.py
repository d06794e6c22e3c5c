"""What each cache saves. Without any one of them, some job must take at least 0.5% longer.

The saving is the cache's hits, times the mean time of a miss. Unlike two timings of the whole job,
that estimate does not drown in the machine's noise.
"""

import time
from collections import Counter
from contextlib import suppress

import numpy as np

import jsymm
from benchmarks.measuring import Goals, corpus_entries, seconds_of
from tests.support.caches import CACHES, shrunk
from tests.support.corpus import CORPUS
from tests.support.models import random_model


def on_corpus(call, step):
    for path in sorted(CORPUS.glob("*/*cif"))[::step]:
        with suppress(jsymm.JsymmError):
            call(path)


def turned(seed):
    atoms = jsymm.example("MnSi").to_atoms()
    atoms.rotate(seed + 1, (1, 2, 3), rotate_cell=True)
    return atoms


def energies():
    result = jsymm.analyze(jsymm.example("MnSi"), cutoff=3, order=4)
    model = random_model(result, np.random.default_rng(0), ("stevens4",))
    return [model.energy(np.ones((4, 3))) for _ in range(100)]


JOBS = {
    "tensors": lambda: on_corpus(lambda path: [o.basis for o in jsymm.analyze(path).orbits], 1),
    "reports": lambda: on_corpus(lambda path: jsymm.analyze(path).to_dict(), 1),
    "site terms": lambda: on_corpus(
        lambda path: jsymm.analyze(path, site_terms=True, explain=True).to_dict(), 8
    ),
    "degree four": lambda: jsymm.analyze(jsymm.example("hematite"), cutoff=4, order=4).to_dict(),
    "turned cells": lambda: [jsymm.analyze(turned(seed)) for seed in range(50)],
    "energies": energies,
    "orders": lambda: on_corpus(jsymm.magnetic_order, 2),
}


def timed(name, function, seconds):
    def call(*arguments):
        start = time.perf_counter()
        found = function(*arguments)
        seconds[name] += time.perf_counter() - start
        return found

    return call


if __name__ == "__main__":
    goals, savings = Goals(), dict.fromkeys(CACHES, (0.0, ""))
    corpus_entries("cod")
    for title, job in JOBS.items():
        job()  # imports
        seconds = Counter()
        for name, each in CACHES.items():
            each.__wrapped__ = timed(name, each.__wrapped__, seconds)
        with shrunk(None) as caches:
            whole = seconds_of(job)
        for name, each in caches.items():
            hits, misses, *_ = each.cache_info()
            savings[name] = max(
                savings[name], (hits * seconds[name] / max(misses, 1) / whole, title)
            )
    for name, (share, title) in savings.items():
        goals.at_least(f"{name} saves, of the time of {title}", share, 0.005)
    goals.finish()
