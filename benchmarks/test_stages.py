"""Each stage and the whole job, over all of corpus/cod/. Run: pytest benchmarks"""

import pytest

import jsymm
from benchmarks.measuring import corpus_entries
from jsymm.analysis.pipeline import symmetry_of
from jsymm.analysis.settings import Settings
from jsymm.api.analysis import analysis_of
from tests.support.corpus import corpus_folder


@pytest.fixture(scope="module")
def entries():
    corpus_folder()
    return corpus_entries("cod")


@pytest.fixture(scope="module")
def results(entries):
    return [jsymm.analyze(entry["path"], [entry["pair"]], entry["cutoff"]) for entry in entries]


def test_reading(benchmark, entries):
    structures = benchmark(lambda: [jsymm.read(entry["path"]) for entry in entries])
    assert list(map(len, structures)) == [entry["sites"] for entry in entries]


@pytest.mark.parametrize("finder", ["spglib", "moyo"])
def test_symmetry(benchmark, entries, results, finder):
    found = benchmark(
        lambda: [symmetry_of(r.structure, Settings(finder=finder))[0] for r in results]
    )
    assert [each.group.number for each in found] == [entry["space_group"] for entry in entries]


def bonds_of(results):
    return [analysis_of(r.structure, r.axes.symmetry, r.settings, []) for r in results]


def test_bonds_and_orbits(benchmark, entries, results):
    found = benchmark(bonds_of, results)
    assert [len(each.orbits) for each in found] == [len(entry["orbits"]) for entry in entries]


@pytest.mark.parametrize(
    "stage",
    [
        lambda result: [orbit.basis for orbit in result.orbits],
        lambda result: result.to_dict()["orbits"],
    ],
    ids=["tensors", "report"],
)
def test_after_the_orbits(benchmark, results, stage):
    # Results remember what they computed, so each round gets new ones.
    found = benchmark.pedantic(
        lambda fresh: list(map(stage, fresh)),
        setup=lambda: ((bonds_of(results),), {}),
        rounds=10,
        warmup_rounds=1,
    )
    assert list(map(len, found)) == [len(result.orbits) for result in results]


@pytest.mark.parametrize("finder", ["spglib", "moyo"])
def test_whole_job(benchmark, entries, finder):
    def bases(entry):
        result = jsymm.analyze(entry["path"], [entry["pair"]], entry["cutoff"], finder=finder)
        return [orbit.basis for orbit in result.orbits]

    found = benchmark(lambda: list(map(bases, entries)))
    assert [sum(map(len, each)) for each in found] == [
        sum(o[1] for o in e["orbits"]) for e in entries
    ]
