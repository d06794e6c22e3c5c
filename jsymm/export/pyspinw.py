"""A Python script that defines `hamiltonian` and `field`, for pySpinW 1.1.

Its own expansion by symmetry is not used: there is no space group, and every bond is listed.
"""

from jsymm.export.start import start_of
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.structure.geometry import cell_parameters

_OPENING = """\
# H = sum over bonds, each once, of Si.J.Sj, plus S.A.S on each site.
# Spins have length S and energies are in meV. The frame has a along x, and b in the xy plane.
# A vector v of the input's frame is `turn @ v` here. For spin waves:
#     hamiltonian.energies_and_intensities(Path([[0, 0, 0], [1, 0, 0]]), field=field)
import numpy as np
from pyspinw import Anisotropy, DirectSupercell, Hamiltonian, Path, RotationSupercell
from pyspinw import Site, Structure, UnitCell
from pyspinw.exchange import Exchange
"""


def script(terms: Hamiltonian, state: LowestState | None) -> str:
    """Without a `state`, all spins are along z."""
    terms = terms.normalised()
    turn = terms.standard_frame()
    start = start_of(state, terms, turn)
    terms = terms.turned(turn)
    lengths, angles = cell_parameters(terms.cell)
    lines = [_OPENING, f"turn = np.array({turn.tolist()})", "sites = ["]
    for site, label in enumerate(terms.labels):
        spins = terms.spins[site] * start.directions[..., site, :].reshape(-1, 3)
        lines.append(
            f"    Site(*{terms.positions[site].tolist()}, name={label!r}, "
            f"g={terms.g[site].tolist()}, supercell_spins={spins.tolist()}),"
        )
    supercell = f"DirectSupercell{start.shape}"
    if start.k is not None:
        supercell = f"RotationSupercell({start.axis.tolist()}, {start.k.tolist()})"
    lines += ["]", f"cell = UnitCell(*{lengths + angles})"]
    lines += [f"structure = Structure(sites, cell, supercell={supercell})", "exchanges = ["]
    lines += [
        f"    Exchange(sites[{i}], sites[{j}], {tuple(offset)}, np.array({matrix.tolist()})),"
        for (i, j, *offset), matrix in zip(terms.bonds.tolist(), terms.exchange, strict=True)
    ]
    lines += ["]", "anisotropies = ["]
    lines += [
        f"    Anisotropy(sites[{site}], {matrix.tolist()}),"
        for site, matrix in enumerate(terms.anisotropy)
        if matrix.any()
    ]
    lines += ["]", "hamiltonian = Hamiltonian(structure, exchanges, anisotropies)"]
    field = f"np.array({terms.field.tolist()})" if terms.field.any() else "None"
    return "\n".join([*lines, f"field = {field}  # tesla", ""])
