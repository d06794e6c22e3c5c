"""An input file for Spirit 2.2, which has unit spins and a minus sign in front of each term."""

import numpy as np

from jsymm.model.export.numbers import row
from jsymm.model.terms import Terms
from jsymm.tensors.exchange import dm_vectors

_OPENING = """\
# H = - sum over bonds, each once, of [Jij ni.nj + Dij.(ni x nj)] - sum of K (n.k)^2, in meV.
# The n are unit vectors, so Jij = -Si Sj J. The frame is that of the input structure.
# Spirit drops a bond that is longer than n_basis_cells: make it larger, never smaller.
"""


def configuration(terms: Terms) -> str:
    i, j = terms.bonds[:, :2].T
    couplings = -terms.exchange * (terms.spins[i] * terms.spins[j])[:, None, None]
    cells = 2 * np.abs(terms.bonds[:, 2:]).max(axis=0, initial=0) + 1
    lines = [_OPENING, "lattice_constant 1.0", "bravais_vectors", *map(row, terms.cell), ""]
    lines += ["basis", str(len(terms.spins)), *map(row, terms.positions), ""]
    lines += [
        f"mu_s {row(terms.g[:, 0, 0] * terms.spins)}",
        f"n_basis_cells {' '.join(map(str, cells))}",
        f"boundary_conditions {' '.join(str(int(flag)) for flag in terms.periodic)}",
        "",
        "hamiltonian heisenberg_pairs",
        "external_field_magnitude 0",
        "ddi_method none",
    ]
    # A symmetric matrix is the sum of three uniaxial terms along its eigenvectors.
    axes = [
        f"{site} {row([-value * terms.spins[site] ** 2, *axis])}"
        for site, matrix in enumerate(terms.anisotropy)
        if matrix.any()
        for values, vectors in [np.linalg.eigh(matrix)]
        for value, axis in zip(values, vectors.T, strict=True)
    ]
    if axes:
        lines += ["", f"n_anisotropy {len(axes)}", "i K Kx Ky Kz", *axes]
    if len(couplings):
        lines += ["", f"n_interaction_pairs {len(couplings)}", "i j da db dc Jij Dijx Dijy Dijz"]
        lines += [
            f"{' '.join(map(str, bond))} {row([np.trace(matrix) / 3, *dm_vectors(matrix)])}"
            for bond, matrix in zip(terms.bonds.tolist(), couplings, strict=True)
        ]
    return "\n".join(lines) + "\n"
