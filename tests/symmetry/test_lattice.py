"""One table of rotations serves every reduced cell."""

import numpy as np
import pytest
import spglib
from ase.geometry import minkowski_reduce

from jsymm.structure.geometry import symmetrised
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.lattice import lattice_rotations, reduced
from jsymm.symmetry.setting import setting


def skewed_cell(seed):
    """Round entries put many cells on the border between two reductions."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        cell = np.diag(rng.choice([4.0, 4.0, 8.0], 3)) + np.tril(rng.choice([0, 2, -2], (3, 3)), -1)
    else:
        group = setting(int(rng.integers(1, 531)))
        general = np.diag(rng.uniform(3, 12, 3)) + np.tril(rng.uniform(-2, 2, (3, 3)), -1)
        cell = symmetrised(group.centring @ general, group.rotations)
    shear = np.eye(3) + np.tril(rng.integers(-1, 2, (3, 3)), -1) * rng.integers(3)
    return (shear @ cell)[rng.permutation(3)]


@pytest.mark.parametrize("start", range(4))
def test_a_reduced_cell_has_the_shortest_vectors(start):
    for cell in map(skewed_cell, range(start, 400, 4)):
        found = reduced(cell)
        change = found @ np.linalg.inv(cell)
        assert np.allclose(change, np.rint(change))
        assert np.linalg.det(found) == pytest.approx(abs(np.linalg.det(cell)))
        expected = np.linalg.norm(minkowski_reduce(cell)[0], axis=1)
        assert np.allclose(np.sort(np.linalg.norm(found, axis=1)), np.sort(expected))


def test_the_rotations_are_spglibs():
    orders = set()
    for cell in map(reduced, map(skewed_cell, range(400))):
        rotations, misses = lattice_rotations(cell, 1e-6)
        expected = quietly(spglib.get_symmetry, (cell, [[0, 0, 0]], [1]), 1e-6)["rotations"]
        assert sorted(rotations.tolist()) == sorted(expected.tolist())
        assert np.array_equal(rotations[0], np.eye(3))
        assert misses.shape == (len(rotations),)
        orders.add(len(rotations))
    assert orders == {2, 4, 8, 12, 16, 24, 48}
