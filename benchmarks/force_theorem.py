"""Constants from jsymm's own plans in GPAW: `python -m benchmarks.force_theorem [FOLDER]`.

With a folder, the plans are written there and run, which takes about an hour on one core.
Without one, the stored results of those runs are fitted.
"""

import sys
from pathlib import Path

import jsymm
from benchmarks.measuring import Goals, corpus_entries
from tests.support.corpus import CORPUS, ROOT
from tests.support.runs import run_gpaw

SAMPLES, STORED, TUTORIAL = (
    CORPUS.parent / "samples/runs",
    ROOT / "benchmarks/runs",
    ROOT / "docs/tutorials",
)
# The structure, the template, the stored results, and the options.
CASES = {
    "NiBrCl": (
        TUTORIAL / "NiBrCl.vasp",
        TUTORIAL / "gpaw.toml",
        TUTORIAL / "NiBrCl.extxyz",
        {"shells": 3, "symmetric_shells": 1},
    ),
    "chain": (
        SAMPLES / "MnTe-chain.vasp",
        STORED / "MnTe-chain.toml",
        STORED / "MnTe-chain.extxyz",
        {"shells": 1},
    ),
    "FeBO3": (
        CORPUS / "mcif/FeBO3_0.112.mcif",
        STORED / "FeBO3.toml",
        STORED / "FeBO3.extxyz",
        {"shells": 1, "symmetric_shells": 0, "spin": 2.5},
    ),
}
# From other runs at the same settings, in meV.
LAYER_DM = [{"Dy": -0.161, "Dz": -0.038}, {"Dx": -0.024}, {"Dy": -0.207, "Dz": -0.340}]
CHAIN_AXY = 2.59


def fitted(name, folder=None):
    structure, template, stored, options = CASES[name]
    if folder is None:
        return jsymm.fit_runs(structure, stored, **options)
    plan = jsymm.plan(structure, force_theorem=True, **options)
    jsymm.save_plan(plan, folder / name, code="gpaw", template=template)
    for run in (folder / name / each for each in plan.names):
        if not (run / "result.extxyz").exists():
            run_gpaw(run / "run.py")
    return jsymm.fit(folder / name)


if __name__ == "__main__":
    goals, folder = Goals(), Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    corpus_entries("cod")
    layer, chain, borate = (fitted(name, folder) for name in CASES)
    misses = [abs(layer.values[k][n] - x) for k, own in enumerate(LAYER_DM) for n, x in own.items()]
    goals.at_most("NiBrCl: the largest miss of a D, in meV", max(misses), 0.05)
    goals.at_most(
        "the chain: the miss of Axy, in meV", abs(chain.values[1]["Axy"] - CHAIN_AXY), 0.3
    )
    print("FeBO3: J", borate.isotropic[0], borate.values, borate.errors, sep="\n")
    print(borate.model.predict())
    goals.finish()
