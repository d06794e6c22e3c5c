"""A Python script that defines `spinham`, for magnopy 0.6."""

from jsymm.clusters.action import split
from jsymm.export.start import start_of
from jsymm.magnetism.states.ground import LowestState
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


_STATE = """
# The magnetic cell, and a direction for each of its atoms that some term acts on. For spin waves:
#     magnopy.LSWT(magnetic_spinham, spin_directions).omega(k)
magnetic_spinham = magnopy.make_supercell(spinham, {})
spin_directions = np.array({})[magnetic_spinham.map_to_all]"""
_SPIRAL = """\
# The state is a spiral: the spins of cell R are turned about the axis by 2 pi k.R. magnopy's
# spin waves need a cell that repeats, so use a code with a rotating frame, such as pySpinW.
spiral_k, spiral_axis = {}, {}"""


def script(terms: Hamiltonian, state: LowestState | None) -> str:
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
    if state:
        start = start_of(state, terms)
        lines.append(_STATE.format(start.shape, start.first_axis_fastest.tolist()))
        lines += [] if start.k is None else [_SPIRAL.format(start.k.tolist(), start.axis.tolist())]
    return "\n".join(lines) + "\n"
