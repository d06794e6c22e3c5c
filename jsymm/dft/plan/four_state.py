"""The four-state scheme of Xiang et al., Phys. Rev. B 84, 224429 (2011).

E₁ − E₂ − E₃ + E₄ over a group of four runs isolates one entry of one matrix. Only as many entries
are measured as the orbit has parameters.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from jsymm.analysis.supercell import Supercell
from jsymm.arrays import Floats
from jsymm.dft.plan.couplings import Couplings

SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
_SENSES = list(itertools.product((1, -1), repeat=2))


def _groups(first: int, second: int, axes: Floats, atoms: int) -> Iterator[tuple[Floats, Floats]]:
    """Each group that could be run, and the matrix whose overlap with J or A it measures."""
    for a, b in sorted(
        itertools.product(range(3), repeat=2), key=lambda entry: entry[0] != entry[1]
    ):
        u, v = axes[a], axes[b]
        # All other spins lie along a third axis.
        runs = np.tile(axes[max({0, 1, 2} - {a, b})], (4, atoms, 1))
        if first != second:
            runs[:, first] = [s * u for s, _ in _SENSES]
            runs[:, second] = [t * v for _, t in _SENSES]
            yield runs, np.outer(u, v)
        elif a < b:
            runs[:, first] = u, v, -v, -u
            yield runs.copy(), np.outer(u, u) - np.outer(v, v)
            runs[:, first] = [(s * u + t * v) / 2**0.5 for s, t in _SENSES]
            yield runs, np.outer(u, v)


def four_state_configurations(couplings: Couplings, supercell: Supercell) -> Floats:
    """(4 × parameters, magnetic atoms, 3)."""
    unfolding, chosen = supercell.unfolding, []
    for block in couplings.blocks:
        (((bond, *_), (basis, *_)),) = block.products
        near = unfolding.copies[bond[0], 0]
        (far,), _ = unfolding.to_user(bond[1:2], (unfolding.cells[near] + bond[2:])[None])
        first, second = np.searchsorted(supercell.magnetic, [near, far]).tolist()
        measured: list[Floats] = []
        for runs, entry in _groups(
            first, second, supercell.analysis.frame.rotation, len(supercell.magnetic)
        ):
            overlap = np.tensordot(basis, entry)
            if np.linalg.matrix_rank([*measured, overlap], tol=1e-6) > len(measured):
                measured.append(overlap)
                chosen.append(runs)
    return np.concatenate(chosen) + 0.0
