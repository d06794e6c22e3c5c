"""Random crystals of each of the 530 tabulated settings."""

import numpy as np
from ase import Atoms
from ase.build import make_supercell
from scipy.spatial.transform import Rotation

from jsymm.structure.geometry import symmetrised
from jsymm.symmetry.group import tabulated_group


def crystal(hall, rng):
    """In a random cell and order, and in every other case turned."""
    group = tabulated_group(hall)
    conventional = np.diag(rng.uniform(6, 9, 3)) + np.tril(rng.uniform(-1, 1, (3, 3)), -1)
    cell = symmetrised(
        group.centring @ conventional * (1 + len(group.rotations) / 30), group.rotations
    )
    points = rng.random((2, 3)) @ group.rotations.swapaxes(1, 2) + group.translations[:, None]
    atoms = Atoms("FeO" * len(points), cell=cell, scaled_positions=points.reshape(-1, 3), pbc=True)
    atoms.translate(rng.random(3))
    atoms = make_supercell(atoms, [[1, 0, 0], [rng.integers(2), 1, 0], [0, 1, rng.integers(1, 3)]])
    if rng.integers(2):
        atoms.set_cell(Rotation.random(rng=rng).apply(atoms.cell[:]), scale_atoms=True)
    return atoms[rng.permutation(len(atoms))]
