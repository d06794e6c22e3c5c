"""What an order allows, and candidate orders: against characters, tables and brute force."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import spglib
from ase import Atoms
from ase.build import bulk
from pymatgen.core import Structure

import jsymm
from jsymm.magnetism.orders.description import allowed_responses
from jsymm.magnetism.orders.point_groups import point_group_symbol
from jsymm.structure.spglib_calls import quietly
from tests.support.orders import character_counts, without_moments
from tests.support.runs import sample


def groups(found):
    return [each.magnetic_group for each in found]


def test_the_122_magnetic_point_groups():
    holohedries = [
        jsymm.analyze(bulk("Fe", kind, a=3.0), cutoff=3.1).axes for kind in ("sc", "hcp")
    ]
    known = {}
    for axes in holohedries:
        rotations = axes.symmetry.group.rotations
        place = {each.tobytes(): k for k, each in enumerate(rotations)}
        table = np.array([[place[(a @ b).tobytes()] for b in rotations] for a in rotations])
        identity = place[np.eye(3, dtype=rotations.dtype).tobytes()]
        # Each subgroup of the grey group is reached by adding one operation at a time.
        waiting, seen = [frozenset({(identity, 1)})], set()
        while waiting:
            group = waiting.pop()
            if group in seen:
                continue
            seen.add(group)
            numbers, signs = np.array(sorted(group)).T
            symbol = point_group_symbol(rotations[numbers], signs)
            if (symbol, len(group)) in seen:
                continue
            seen.add((symbol, len(group)))
            responses = allowed_responses(axes, numbers, signs)
            known[symbol] = [len(form.parameters) for form in responses.values()]
            assert known[symbol] == character_counts(rotations[numbers], signs), symbol
            for added in set(itertools.product(range(len(rotations)), (1, -1))) - group:
                members = np.zeros((len(rotations), 2), dtype=bool)
                members[numbers, (1 - signs) // 2] = members[added[0], (1 - added[1]) // 2] = True
                size = 0
                while members.sum() > size:
                    size, (g, odd) = members.sum(), members.nonzero()
                    members[table[np.ix_(g, g)], odd[:, None] ^ odd] = True
                waiting.append(frozenset(zip(g.tolist(), (1 - 2 * odd).tolist(), strict=True)))
    assert (len(known), np.count_nonzero(list(known.values()), axis=0).tolist()) == (
        122,
        [31, 58, 31],
    )


@pytest.mark.parametrize(
    ("name", "wave"),
    [("MnF2-topas.cif", "d"), ("MnTe-spin-2022.json", "g"), ("CrSb-list.mcif", "g")],
)
def test_waves(name, wave):
    assert jsymm.magnetic_order(sample(f"moments/{name}")).wave == wave


def test_a_canted_altermagnet():
    crystal = jsymm.example("hematite-ordered")
    sizes = np.linalg.norm(crystal.moments, axis=1)
    order = jsymm.magnetic_order(
        replace(crystal, moments=crystal.moments + np.outer(sizes, [0.02, 0, 0]))
    )
    assert (order.kind, order.main_kind, order.wave) == ("noncollinear", "altermagnet", "g")
    assert order.canting_angle == pytest.approx(np.degrees(np.arctan(0.02)), abs=1e-4)
    assert (order.point_group, order.anomalous_hall, order.polar) == ("2/m", True, False)


def test_known_orders_are_candidates(corpus):
    nickel_oxide = bulk("NiO", "rocksalt", a=4.17, cubic=True)
    assert "15.90" in groups(jsymm.candidates(nickel_oxide, "1/2 1/2 1/2"))
    hematite = {each.magnetic_group: each for each in jsymm.candidates(jsymm.example("hematite"))}
    below, above = hematite["167.103"], hematite["15.85"]
    assert (below.kind, below.net_moment, below.is_maximal) == ("altermagnet", (), True)
    assert "Dz" in {name for each in above.main_canting for name in each.net_moment}
    (path, *_) = sorted(corpus.glob("m*/*Mn3Sn*.mcif"))
    measured = jsymm.magnetic_order(path).magnetic_group
    assert measured in groups(jsymm.candidates(path))


def test_measured_groups_are_among_the_candidates(corpus):
    """A part of the corpus. `benchmarks.candidates` does all of it."""
    found = [without_moments(path) for path in sorted(corpus.glob("magndata/*.mcif"))[::8]]
    hits = [
        group in groups(jsymm.candidates(crystal, k, elements))
        for crystal, k, elements, group in filter(None, found)
    ]
    assert (len(hits) > 15, np.mean(hits) > 0.8) == (True, True)


@pytest.mark.filterwarnings("ignore:Issues encountered while parsing CIF")
@pytest.mark.parametrize("k", ["0 0 0", "0 0 1/2", "1/3 1/3 0"])
def test_saved_candidates_have_their_group_in_spglib_and_pymatgen(k, tmp_path):
    found = jsymm.candidates(sample("moments/MnTe-spin-2022.json"), k)
    for each, path in zip(found, found.save(tmp_path), strict=True):
        assert jsymm.magnetic_order(path).findings()["kind"] == each.kind
        crystal = Structure.from_file(path, primitive=False)
        moments = [site.properties["magmom"].global_moment for site in crystal]
        cell = crystal.lattice.matrix, crystal.frac_coords, crystal.atomic_numbers, moments
        dataset = quietly(spglib.get_magnetic_symmetry_dataset, cell, symprec=1e-3)
        kind = quietly(spglib.get_magnetic_spacegroup_type, dataset.uni_number)
        assert kind.bns_number == each.magnetic_group
        basis = each.basis.reshape(len(each.basis), -1)
        assert np.linalg.matrix_rank([*basis, each.moments.ravel()], 1e-8) == len(basis)


def test_can_be_altermagnet_against_all_signs(corpus):
    answers = []
    for path in sorted(corpus.glob("magnets/*.cif")):
        result = jsymm.analyze(path, cutoff=2)
        whole = (
            result.structure.cell,
            result.structure.positions,
            result.structure.to_atoms().numbers,
        )
        cell, places, numbers = quietly(spglib.standardize_cell, whole, to_primitive=True)
        atoms = Atoms(numbers, cell=cell, scaled_positions=places, pbc=True)
        elements = {
            result.structure.elements[k]
            for k in np.flatnonzero(result.chosen[result.axes.symmetry.unfolding.classes])
        }
        sites = np.flatnonzero(np.isin(atoms.symbols, list(elements)))
        if not 0 < len(sites) <= 4 or len(elements) > 1 or result.structure.disordered_sites:
            continue
        kinds = set()
        for signs in itertools.product((1, -1), repeat=len(sites) - 1):
            atoms.arrays["magmoms"] = np.zeros(len(atoms))
            atoms.arrays["magmoms"][sites] = [1, *signs]
            kinds.add(jsymm.magnetic_order(atoms, cutoff=2).kind)
        answers.append("altermagnet" in kinds)
        assert jsymm.candidates(atoms, cutoff=2).can_be_altermagnet == answers[-1], path.name
    assert (sum(answers) > 2, answers.count(False) > 2) == (True, True)


def test_wavevectors_as_typed(command):
    def run(k):
        return command("candidates", sample("moments/CrSb-list.mcif"), "--k", k, "--json")

    exact, (status, out, err) = json.loads(run("1/3 1/3 0")[1]), run("0.333, 0.333, 0")
    assert (status, json.loads(out)["candidates"]) == (0, exact["candidates"])
    assert ("k-rounded" in err, exact["format"]) == (True, "jsymm-candidates")
    assert "incommensurate" in run("0 0 0.4664")[2]
    assert "too large" in run("1/5 1/7 0")[2]


def test_runs_of_the_saved_candidates_are_fitted(tmp_path):
    crystal = jsymm.example("hematite")
    model = jsymm.SpinModel(jsymm.analyze(crystal, cutoff=3.1), 1)
    for number, exchange in enumerate([-2.0, 7.0]):
        model.set_exchange(number, J=exchange)
    runs = []
    for path in jsymm.candidates(crystal).save(tmp_path):
        saved = jsymm.read(path)
        runs.append(atoms := saved.to_atoms())
        sizes = np.linalg.norm(saved.moments, axis=1, keepdims=True)
        atoms.arrays["magmoms"] = 4 * saved.moments / np.where(sizes, sizes, 1)
        atoms.info["energy"] = model.energy(saved.moments[list(model.sites)]) / 1000
    found = jsymm.fit_runs(crystal, runs, cutoff=3.1, spin=1, spin_orbit=False)
    assert [each["J"] for each in found.values[:2]] == pytest.approx([-2, 7], abs=1e-4)


def test_screening_without_moments(corpus, command, tmp_path):
    names = [jsymm.structure.load.example_path(name) for name in ("hematite", "MnSi")]
    results = tmp_path / "results.jsonl"
    command("screen", *names, "--candidates", "-j", 1, "-o", results)
    command("table", results, "--structures", "-o", tmp_path / "table.csv")
    header, *rows = (tmp_path / "table.csv").read_text().splitlines()
    assert "can_be_altermagnet" in header
    records = [r for r in map(json.loads, results.read_text().splitlines()) if "candidates" in r]
    assert [record["can_be_altermagnet"] for record in records] == [True, True]
    assert re.search(r"15\.8[59]", rows[0])
