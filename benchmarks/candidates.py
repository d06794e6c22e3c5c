"""Candidate orders: how often they hold the measured group, and what they cost."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

import jsymm
from benchmarks.measuring import Goals, corpus_entries, median_seconds
from benchmarks.screening import folder_of, measured
from jsymm.magnetism.orders.altermagnets import can_be_altermagnet
from tests.support.corpus import CORPUS
from tests.support.orders import without_moments
from tests.support.servers import JSYMM


def recall(goals):
    counts, hits = [], 0
    cases = list(filter(None, map(without_moments, sorted(CORPUS.glob("m*/*.mcif")))))
    for crystal, k, elements, group in cases:
        with suppress(jsymm.JsymmError):  # a refusal counts as a miss
            found = jsymm.candidates(crystal, k, elements)
            counts.append(len(found))
            hits += group in [each.magnetic_group for each in found]
    goals.at_least(
        f"measured groups among the candidates, {hits} of {len(cases)}", hits / len(cases), 0.88
    )
    goals.at_most("the median number of candidates", np.median(counts), 8)


def seconds(path):
    """Of the plain analysis, of the same with `can_be_altermagnet`, and of the candidates."""

    def plain():
        result = jsymm.analyze(path)
        assert all(len(orbit.basis) for orbit in result.orbits)
        return result

    def flagged():
        result = plain()
        can_be_altermagnet(result.axes.symmetry, result.structure, result.chosen)

    calls = plain, flagged, lambda: jsymm.candidates(path).to_dict()
    return [median_seconds(call, 3) for call in calls]


def speed(goals):
    times = []
    for path in sorted(CORPUS.glob("*/*cif")):
        with suppress(jsymm.JsymmError):
            times.append(seconds(path))
    _, flagged, listed = np.median(times / np.array(times)[:, :1], axis=0)
    goals.at_most(f"candidates of the median of {len(times)} files, over its analysis", listed, 25)
    goals.at_most("can_be_altermagnet with the analysis, over the analysis", flagged, 1.2)


def memory(goals):
    with tempfile.TemporaryDirectory() as scratch:
        command = [*JSYMM, "screen", "--candidates", "-j", "2", "-o"]
        few, many = (
            measured([*command, Path(scratch, f"{count}.jsonl"), folder_of(scratch, count)])[1]
            for count in (1000, 5000)
        )
    goals.at_most(f"memory on 5,000 files, {many:.0f} MiB, over 1,000", many / few, 1.2)


if __name__ == "__main__":
    goals = Goals()
    corpus_entries("cod")
    for part in (recall, speed, memory):
        part(goals)
    goals.finish()
