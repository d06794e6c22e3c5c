"""A Python script that defines `spinham`, for magnopy 0.6."""

from jsymm.clusters.action import split
from jsymm.model.hamiltonian import Hamiltonian

_OPENING = """\
# H = sum over bonds, each once, of Si.J.Sj, plus all other terms with a plus sign.
# Spins have length S, energies are in meV, and the frame is that of the input structure.
import magnopy
import numpy as np

convention = magnopy.Convention(
    multiple_counting=False, spin_normalized=False, c1=1, c21=1, c22=1,
    c41=1, c42=1, c43=1, c44=1, c45=1
)"""


def script(terms: Hamiltonian) -> str:
    atoms = {
        "names": list(terms.labels),
        "positions": terms.positions.tolist(),
        "spins": terms.spins.tolist(),
        "g_factors": terms.g[:, 0, 0].tolist(),
    }
    lines = [_OPENING, f"cell = {terms.cell.tolist()}", "atoms = {"]
    lines += [f"    {name!r}: {values}," for name, values in atoms.items()]
    lines += ["}", "spinham = magnopy.SpinHamiltonian(cell, atoms, convention)", ""]
    for products in terms.products():
        sites, cells = split(products.rows)
        lines += [
            f"spinham.add(nus={list(map(tuple, offsets[1:]))}, alphas={members}, "
            f"parameter=np.array({tensor.tolist()}), when_present='sum')"
            for members, offsets, (tensor,) in zip(
                sites.tolist(), cells.tolist(), products.tensors, strict=True
            )
            if tensor.any()
        ]
    return "\n".join(lines) + "\n"
