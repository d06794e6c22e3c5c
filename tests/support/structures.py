from ase.build import bulk


def slow_structure(repeats):
    """A supercell with one displaced atom: spglib tries every translation, and each fails late."""
    atoms = bulk("Fe", cubic=True) * repeats
    atoms.positions[-1] += [0.3, 0.2, 0.1]
    return atoms
