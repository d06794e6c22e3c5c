"""A Python script that defines `spinham`, for magnopy 0.6."""

import numpy as np

from jsymm.model.terms import Terms
from jsymm.tensors import stevens

_OPENING = """\
# H = sum over bonds, each once, of Si.J.Sj, plus single-ion terms with a plus sign.
# Spins have length S, energies are in meV, and the frame is that of the input structure.
import magnopy
import numpy as np

convention = magnopy.Convention(
    multiple_counting=False, spin_normalized=False, c1=1, c21=1, c22=1, c41=1
)"""


def script(terms: Terms) -> str:
    atoms = {
        "names": list(terms.labels),
        "positions": terms.positions.tolist(),
        "spins": terms.spins.tolist(),
        "g_factors": terms.g[:, 0, 0].tolist(),
    }
    lines = [_OPENING, f"cell = {terms.cell.tolist()}", "atoms = {"]
    lines += [f"    {name!r}: {values}," for name, values in atoms.items()]
    lines += ["}", "spinham = magnopy.SpinHamiltonian(cell, atoms, convention)", ""]
    entries = [
        ([tuple(offset)], [i, j], matrix)
        for (i, j, *offset), matrix in zip(terms.bonds.tolist(), terms.exchange, strict=True)
    ]
    for rank, tensors in (
        (2, terms.anisotropy),
        (4, np.tensordot(terms.stevens[4], stevens.tensors(4), 1)),
    ):
        entries += [
            ([(0, 0, 0)] * (rank - 1), [k] * rank, t) for k, t in enumerate(tensors) if t.any()
        ]
    lines += [
        f"spinham.add(nus={cells}, alphas={sites}, parameter=np.array({tensor.tolist()}))"
        for cells, sites, tensor in entries
    ]
    return "\n".join(lines) + "\n"
