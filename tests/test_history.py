"""No answer depends on earlier calls, and the package keeps its shape."""

import ast
import pickle
import random

import numpy as np
import pytest
from ase.build import bulk

import jsymm
from tests.support.caches import shrunk
from tests.support.corpus import ROOT
from tests.support.models import random_model

NIO = bulk("NiO", "rocksalt", a=4.17)


def report(name, **options):
    return jsymm.analyze(jsymm.example(name), **options).to_dict()


def model(order=2):
    result = jsymm.analyze(NIO, shells=2, order=order, cluster_sites=2)
    return random_model(result, np.random.default_rng(0), ("stevens4",))


def prediction():
    magnet = jsymm.SpinModel(jsymm.analyze(NIO, shells=2), 1)
    magnet.set_exchange(1, J=19)
    return magnet.predict().to_dict()


def fitted():
    made = jsymm.plan(NIO, shells=2, collinear=True, spare=1)
    return jsymm.fit(made, {name: k**2 / 10 for k, name in enumerate(made.names)}).to_dict()


def papers_tensors():
    bonds = jsymm.BondList(jsymm.Compound(jsymm.example("La2CuO4")), "Cu", "Cu", 4)
    return [str(bond.exchange["DMI"]) for bond in bonds]


CALLS = [
    lambda: report("hematite", frame="bond", cutoff=3),
    lambda: report("MnSi", frame="1 2 0; -2 1 0; 0 0 1", cutoff=3, continuum=True),
    lambda: report("honeycomb", frame="kitaev", cutoff=4, explain=True),
    lambda: report("La2CuO4", order=4, spin_orbit=False, cutoff=5.5),
    lambda: jsymm.analyze(NIO, site_terms=True).to_dict(),
    lambda: pickle.loads(pickle.dumps(jsymm.analyze(NIO))).to_latex(),
    lambda: jsymm.magnetic_order(jsymm.example("hematite-ordered"), cutoff=3).to_dict(),
    lambda: jsymm.SpinModel.from_dict(model(4).to_dict()).export("magnopy", state=False),
    prediction,
    lambda: jsymm.candidates(NIO, "0 0 1/2").to_dict(),
    lambda: jsymm.project(
        model().analysis, [(0, 0, [1, 0, 0])], [np.ones((3, 3))]
    ).matrices.tolist(),
    fitted,
    papers_tensors,
]


@pytest.fixture(scope="module")
def expected():
    return {call: call() for call in CALLS}


@pytest.mark.parametrize("size", [1, 3])
def test_shuffled_calls_with_tiny_caches(size, expected):
    with shrunk(size):
        for call in random.Random(size).sample(CALLS, len(CALLS)):
            assert call() == expected[call], CALLS.index(call)


def test_site_terms_after_thousands_of_other_rotations():
    for name, cutoff in (("hematite", 22), ("MnSi", 20), ("hematite", 24)):
        report(name, cutoff=cutoff, frame="bond")
    (sites,) = jsymm.analyze(NIO, site_terms=True).to_dict()["site_orbits"]
    assert (sites["dim_g"], sites["dim_stevens"]) == (1, {"2": 0, "4": 1, "6": 1})


def test_no_two_classes_differ_only_by_a_plural():
    trees = (ast.parse(path.read_text("utf-8")) for path in ROOT.glob("jsymm/**/*.py"))
    names = {node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)}
    assert len(names) > 50
    assert {name for name in names if name + "s" in names} == set()
