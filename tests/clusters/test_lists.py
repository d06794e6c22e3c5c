"""Listing bonds, and finding clusters in a list."""

import itertools

import numpy as np
import pytest

import jsymm
from jsymm.clusters import neighbours
from jsymm.clusters.action import ClusterIndex, joined, permutations, selected
from tests.support import brute_force as brute


@pytest.mark.parametrize("few", [0, 10**7], ids=["vesin", "all candidates"])
@pytest.mark.parametrize("hall_number", [1, 2, 90, 230, 360, 434, 460, 495])
def test_both_searches_take_sheared_cells_and_atoms_outside_them(hall_number, few, monkeypatch):
    monkeypatch.setattr(neighbours, "_FEW_CANDIDATES", few)
    rng = np.random.default_rng(hall_number)
    shear = [[1, 0, 0], [3, 1, 0], [-2, 4, 1]]
    crystal = brute.recelled(brute.random_crystal(hall_number, rng), shear, rng)
    atoms = crystal.atoms
    atoms.positions += rng.integers(-3, 4, (len(atoms), 3)) @ atoms.cell[:]
    cutoff = brute.cutoff_for(atoms, "Fe", "Fe", 20)
    report = jsymm.analyze(atoms, [("Fe", "Fe")], cutoff).to_dict()
    assert report["orbits"]
    brute.check_report(crystal, report, ("Fe", "Fe"), cutoff + 5e-5, rng)


def members_of(row, body):
    """The same for every order of the members."""
    cells = np.vstack([[0, 0, 0], row[body:].reshape(-1, 3)])
    first, *rest = sorted(np.column_stack([cells, row[:body]]).tolist())
    return tuple(tuple(np.subtract(member, [*first[:3], 0])) for member in [first, *rest])


@pytest.mark.parametrize("body", [2, 3, 4])
@pytest.mark.parametrize("reach", [1, 3, 40])
def test_a_cluster_is_found_in_any_order_and_no_other_is(body, reach):
    rng = np.random.default_rng([body, reach])
    cells = rng.integers(-reach, reach + 1, (120, body, 3))
    cells[:60, 0] = 0  # so the listed cells are nearer than those of other orders and clusters
    rows = joined(rng.integers(0, 2, (120, body)), cells)
    rows[110:, 0] = 7
    listed = rows[:60]
    places = {members_of(row, body): k for k, row in reversed(list(enumerate(listed)))}
    index = ClusterIndex(listed)
    assert sorted(index.distinct) == sorted(places.values())
    for order in itertools.permutations(range(body)):
        asked = selected(rows, order)
        for row, place, number in zip(asked, *index.find(asked), strict=True):
            assert place == places.get(members_of(row, body), -1)
            if place >= 0:
                assert np.array_equal(selected(listed[place], permutations(body)[number]), row)
