"""Answers and times on corpus/cod/, beside jsymm 0.1.0 and pymatgen. It draws docs/peers.png."""

import warnings
from collections import Counter

import numpy as np
from matplotlib.figure import Figure
from pymatgen.core import Structure

import jsymm
from benchmarks import paper_side
from benchmarks.measuring import (
    Goals,
    corpus_entries,
    median_seconds,
    paper_package,
    paper_python,
    seconds_of,
    whole_process,
)
from tests.support.corpus import ROOT, orbit_rows, same_orbits
from tests.support.servers import JSYMM


def ours(entry, finder):
    def job():
        result = jsymm.analyze(entry["path"], [entry["pair"]], entry["cutoff"], finder=finder)
        return result, [orbit.basis for orbit in result.orbits]

    first = seconds_of(job)
    result = job()[0]
    answer = {"space_group": result.space_group.number, "orbits": orbit_rows(result)}
    reading = median_seconds(lambda: jsymm.read(entry["path"]), 15)
    return answer | {"seconds": median_seconds(job, 15), "first": first, "reading": reading}


def pymatgen(entry):
    """Orbits only. It is given the group's number by its own finder, as its interface asks."""

    def job():
        structure = Structure.from_file(entry["path"])
        number = structure.get_space_group_info(symprec=1e-3)[1]
        symbols = {element.symbol for element in structure.composition}
        structure.remove_species(
            [e for e in structure.composition if e.symbol in symbols - {*entry["pair"]}]
        )
        return number, structure.get_symmetric_neighbor_list(entry["cutoff"], number, unique=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            number, (_, _, _, lengths, classes, _) = job()
            seconds = seconds_of(job)
    except Exception as error:
        return {"error": repr(error)}
    shells = dict(zip(classes.tolist(), lengths.tolist(), strict=True))
    orbits = [(shells[name], size) for name, size in Counter(classes.tolist()).items()]
    return {"seconds": seconds, "space_group": number, "orbits": orbits}


def is_right(answer, entry):
    if "error" in answer or answer["space_group"] != entry["space_group"]:
        return False
    width = len(answer["orbits"][0]) if answer["orbits"] else 4
    return same_orbits(answer["orbits"], [row[:width] for row in entry["orbits"]])


def draw(answers, entries):
    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    labels = []
    for row, (name, found) in enumerate(answers.items()):
        right = np.array([is_right(*pair) for pair in zip(found, entries, strict=True)])
        times = np.array([answer.get("seconds", np.nan) for answer in found]) * 1000
        heights = row + np.random.default_rng(0).uniform(-0.25, 0.25, len(times))
        axes.plot(times[right], heights[right], ".", color="#1d4ed8", label="right" * (not row))
        axes.plot(
            times[~right], heights[~right], "x", color="#dc2626", ms=4, label="wrong" * (not row)
        )
        labels.append(f"{name}\n{right.sum()} of {len(entries)} right")
    axes.set(
        xscale="log", xlabel="Time for one file / ms", yticks=range(len(labels)), yticklabels=labels
    )
    axes.invert_yaxis()
    axes.legend()
    figure.savefig(ROOT / "docs/peers.png", dpi=110)


def compare_files(goals, ask):
    entries = corpus_entries("cod")
    jobs = {
        "jsymm": lambda entry: ours(entry, "auto"),
        "jsymm, spglib": lambda entry: ours(entry, "spglib"),
        "pymatgen (orbits only)": pymatgen,
        "jsymm 0.1.0": lambda entry: ask(
            "whole_job", entry["path"], entry["pair"], entry["cutoff"]
        ),
    }
    # File by file, so that a machine whose speed drifts treats all alike.
    by_file = [{name: job(entry) for name, job in jobs.items()} for entry in entries]
    answers = {name: [found[name] for found in by_file] for name in jobs}
    times = {
        name: np.array([a.get("seconds", np.nan) for a in found]) for name, found in answers.items()
    }
    for name, found in answers.items():
        right, read = sum(map(is_right, found, entries)), times[name][~np.isnan(times[name])]
        spent = f"median {np.median(read) * 1e3:.4g} ms, sum {read.sum():.4g} s"
        print(f"{name}: {len(read)} of {len(entries)} run, {right} right; {spent}")
    cold = sum(answer["first"] for answer in answers["jsymm"])
    print(f"jsymm, on its first pass with cold caches and imports: sum {cold:.3g} s")

    def speed_up(own, peer, summary):
        shared = ~np.isnan(times[peer])
        return summary(times[peer][shared]) / summary(times[own][shared])

    goals.at_least(
        "times faster than 0.1.0, median", speed_up("jsymm", "jsymm 0.1.0", np.median), 120
    )
    goals.at_least(
        "times faster than 0.1.0 with spglib, sum",
        speed_up("jsymm, spglib", "jsymm 0.1.0", np.sum),
        250,
    )
    goals.at_least(
        "the same with the default finder", speed_up("jsymm", "jsymm 0.1.0", np.sum), 800
    )
    for own in ("jsymm, spglib", "jsymm"):
        for summary in (np.median, np.sum):
            what = f"{own}, times faster than pymatgen, {summary.__name__}"
            goals.at_least(what, speed_up(own, "pymatgen (orbits only)", summary), 1)
    reading = np.median([answer["reading"] for answer in answers["jsymm, spglib"]])
    goals.at_most(
        "reading's share of the median", reading / np.median(times["jsymm, spglib"]), 0.333
    )
    draw(answers, entries)


def compare_hematite(goals, ask):
    (entry,) = corpus_entries("paper")
    theirs, own = (
        np.median([answer("session", entry["path"])["seconds"] for _ in range(5)])
        for answer in (ask, paper_side.answer)
    )
    goals.at_least(f"the paper's session, times faster than {theirs:.3g} s", theirs / own, 50)
    code = f"from jsymm import *; BondList(Compound({entry['path']!r}), 'Fe', 'Fe', 5).show()"
    commands = (
        [paper_python(), "-c", code],
        [*JSYMM, "analyze", entry["path"], "--pair", "Fe", "Fe"],
    )
    rounds = [[whole_process(command, repeats=1) for command in commands] for _ in range(7)]
    (theirs, their_memory), (own, memory) = np.median(rounds, axis=0)
    goals.at_most(f"the whole process, as a share of {theirs:.3g} s", own / theirs, 0.25)
    goals.at_most(f"its MiB, beside {their_memory:.0f}", memory, 100)


if __name__ == "__main__":
    goals = Goals()
    with paper_package() as ask:
        compare_files(goals, ask)
        compare_hematite(goals, ask)
    goals.finish()
