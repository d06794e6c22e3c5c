"""An input file for Spirit 2.2, which has unit spins and a minus sign in front of each term."""

import numpy as np

from jsymm.clusters.action import split
from jsymm.export.numbers import row
from jsymm.export.start import Start
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.tensors.exchange import dm_vectors

_OPENING = """\
# H = - sum over bonds, each once, of [Jij ni.nj + Dij.(ni x nj)] - sum of K (n.k)^2, in meV.
# The n are unit vectors, so Jij = -Si Sj J. The frame is that of the input structure.
# Spirit drops a bond that is longer than n_basis_cells: make it larger, never smaller.
"""


_STATE = """
# The spins of the whole box, in Spirit's order. A spiral is stretched to fit it. To start there:
#     spirit.system.get_spin_directions(p_state)[:] = [
#         line.split()[2:] for line in open("input.cfg") if line.startswith("# spin ")]"""
_SPINS_OF_A_SPIRAL = 500


def configuration(terms: Hamiltonian, state: LowestState | None) -> str:
    i, j = terms.bonds[:, :2].T
    couplings = -terms.exchange * (terms.spins[i] * terms.spins[j])[:, None, None]
    sites, offsets = split(terms.fourfold)
    reach = np.vstack([np.abs(terms.bonds[:, 2:]), np.ptp(offsets, axis=1)])
    cells = 2 * reach.max(axis=0, initial=0) + 1
    block = state.block_shape(_SPINS_OF_A_SPIRAL) if state else 1
    cells = -(-cells // block) * block
    strength = float(np.linalg.norm(terms.field))
    lines = [_OPENING, "lattice_constant 1.0", "bravais_vectors", *map(row, terms.cell), ""]
    lines += ["basis", str(len(terms.spins)), *map(row, terms.positions), ""]
    lines += [
        f"mu_s {row(terms.g[:, 0, 0] * terms.spins)}",
        f"n_basis_cells {' '.join(map(str, cells))}",
        f"boundary_conditions {' '.join(str(int(flag)) for flag in terms.periodic)}",
        "",
        "hamiltonian heisenberg_pairs",
        f"external_field_magnitude {row([strength])}",
        # Spirit's n lines up with its field, where a spin opposes it.
        f"external_field_normal {row(-terms.field / strength if strength else [0, 0, 1])}",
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
    if len(sites):
        lines += [
            "",
            "# Each row adds - Q (ni.nj)(nk.nl).",
            f"n_interaction_quadruplets {len(sites)}",
        ]
        lines.append("i j k l da_j db_j dc_j da_k db_k dc_k da_l db_l dc_l Q")
        values = -terms.scalar * terms.spins[sites].prod(axis=1)
        lines += [
            f"{' '.join(map(str, members))} {row([value])}"
            for members, value in zip(terms.fourfold.tolist(), values, strict=True)
        ]
    if state:
        spins = np.tile(state.on_block(terms, np.asarray(block)), (*cells // block, 1, 1))
        listed = Start(spins).first_axis_fastest.round(10)
        lines += [_STATE, *(f"# spin {row(each)}" for each in listed)]
    return "\n".join(lines) + "\n"
