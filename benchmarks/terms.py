"""Fourth-order terms, magnetic order and predictions, each beside the plain analysis."""

import statistics
import tempfile
from contextlib import suppress
from pathlib import Path

import jsymm
from benchmarks.measuring import Goals, corpus_entries, median_seconds, process_ratio
from tests.support.corpus import CORPUS

HEMATITE = ["analyze", "--example", "hematite"]


def fourth_order(goals):
    plain = [*HEMATITE, "--cutoff", "4", "--json"]
    ratio, memory = process_ratio([*plain, "--order", "4"], plain)
    goals.at_most("hematite at 4 Å with --order 4 --json, over bilinear", ratio, 10)
    goals.at_most("its MiB", memory, 476)

    def seconds(**options):
        return median_seconds(
            lambda: jsymm.analyze(jsymm.example("hematite"), cutoff=4, **options).to_dict(), 51
        )

    goals.at_most(
        "the same without spin-orbit coupling, warm",
        seconds(order=4, spin_orbit=False) / seconds(),
        10,
    )


def order(goals):
    corpus_entries("cod")
    ratios = []
    for path in sorted(CORPUS.glob("*/*.mcif")):
        with suppress(jsymm.JsymmError):
            calls = (
                lambda p=path: jsymm.magnetic_order(p).to_dict(),
                lambda p=path: jsymm.analyze(p),
            )
            ours, plain = (median_seconds(call, 3) for call in calls)
            ratios.append(ours / plain)
    goals.at_most(
        f"magnetic_order over analyze, median of {len(ratios)}", statistics.median(ratios), 5
    )


def prediction(goals, path):
    model = jsymm.SpinModel(jsymm.analyze(jsymm.example("hematite")), 2.5)
    for number, exchange in enumerate([-0.5, -0.1, 5, 4]):
        model.set_exchange(number, J=exchange, **({} if number == 1 else {"Dz": 0.02}))
    model.set_site("Fe", Axx=0.001)
    model.save(path)
    for each in [path, *sorted(CORPUS.resolve().parent.glob("samples/models/*.json"))]:
        ratio = process_ratio(["predict", each], HEMATITE)[0]
        goals.at_most(f"predict on {each.stem}, over analyze", ratio, 10)


if __name__ == "__main__":
    goals = Goals()
    fourth_order(goals)
    order(goals)
    with tempfile.TemporaryDirectory() as scratch:
        prediction(goals, Path(scratch, "hematite.json"))
    goals.finish()
