"""The three files of a Monte Carlo run in VAMPIRE 6, from 0 K to above the ordering temperature.

VAMPIRE has E = −½ Σ n·K·n over both directions of each bond, in joules, and −k (n·e)² on a site.
Its cell is a box, so an oblique one is drawn as a box too. That changes no energy, because the
bonds are listed and the spins keep the input's frame.
"""

import math

import numpy as np

from jsymm.arrays import Floats, Ints, norms
from jsymm.clusters.action import reverse
from jsymm.errors import JsymmError
from jsymm.export.numbers import row
from jsymm.export.start import start_of
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import JOULES_PER_MEV, MEV_PER_UNIT, Hamiltonian
from jsymm.model.linear import periodic_block

_MOST_MATERIALS = 100
_SPINS = 4000
_NO_ORDER = """\
# All spins start along z. The magnetisation of a sublattice may then be no order parameter: look at
# the energy too.
"""
_SPIRAL = "# The ground state is a spiral, which is stretched to repeat with the cell.\n"
_FIELD = """\
# VAMPIRE's spins line up with its field, so this is minus the model's.
sim:applied-field-strength = {} !T
sim:applied-field-unit-vector = {}
"""
_INPUT = """\
# The columns of `output` are T, the magnetisation of each material in model.mat, and the energy.
create:periodic-boundaries-x
create:periodic-boundaries-y
create:periodic-boundaries-z
dimensions:system-size-x = {0:.5f} !nm
dimensions:system-size-y = {1:.5f} !nm
dimensions:system-size-z = {2:.5f} !nm
material:file = model.mat
material:unit-cell-file = model.ucf
sim:program = curie-temperature
sim:integrator = monte-carlo
sim:minimum-temperature = 0
sim:maximum-temperature = {highest:g}
sim:temperature-increment = {step:g}
sim:equilibration-time-steps = 2500
sim:loop-time-steps = 2500
sim:time-steps-increment = 1
output:temperature
output:material-mean-magnetisation-length
output:mean-total-energy
screen:temperature
screen:material-mean-magnetisation-length
"""


def uniaxial_parts(anisotropy: Floats) -> tuple[Floats, Floats]:
    """The largest eigenvalue in size of each traceless tensor, and its axis."""
    values, axes = np.linalg.eigh(anisotropy)
    sites, chosen = np.arange(len(values)), np.abs(values).argmax(axis=1)
    return values[sites, chosen], axes[sites, :, chosen]


def files(terms: Hamiltonian, state: LowestState | None) -> dict[str, str]:
    """The text of each file. The block of cells with which `state` repeats becomes the cell."""
    count = len(terms.spins)
    directions = start_of(None, terms).directions
    if state:
        directions = state.on_block(terms, state.block_shape(_MOST_MATERIALS))
    block = periodic_block(directions.shape[:3], count)
    places = (terms.positions[block.classes] + block.cells) / block.matrix.diagonal()
    homes = np.floor(places + 1e-9).astype(np.int64)

    bonds, exchange, biquadratic = terms.with_biquadratic()
    bonds = np.vstack([bonds, reverse(bonds)])
    products = terms.spins[bonds[:, :2]].prod(axis=1)
    tensors = np.concatenate([exchange, exchange.swapaxes(1, 2)]) * products[:, None, None]
    starts = block.copies[bonds[:, 0]]
    ends, cells = block.to_user(bonds[:, 1, None], block.cells[starts] + bonds[:, None, 2:])
    rows = np.dstack([starts, ends, cells + homes[ends] - homes[starts]]).reshape(-1, 5)

    materials, listed = _materials(terms, block.classes, directions.reshape(-1, 3))
    # Lengths that a float holds exactly, so that VAMPIRE counts the cells as they are meant.
    lengths = np.ceil(norms(block.matrix @ terms.cell) * 1024) / 1024
    lines = ["# lengths", row(lengths), "# shape", "1 0 0", "0 1 0", "0 0 1"]
    lines += ["# atoms", f"{len(places)} {materials.max() + 1}"]
    for atom, (place, material) in enumerate(
        zip(np.maximum(places - homes, 0), materials, strict=True)
    ):
        lines.append(f"{atom} {row(place)} {material} 0 0")
    lists = {"tensorial": tensors.reshape(-1, 9)}
    if biquadratic.any():
        lists["isotropic"] = (np.tile(biquadratic, 2) * products**2)[:, None]
    for kind, couplings in lists.items():
        lines += [f"# {'biquadratic ' * (kind == 'isotropic')}interactions", f"{len(rows)} {kind}"]
        values = (-JOULES_PER_MEV * couplings).repeat(block.index, axis=0)
        for number, k in enumerate(np.lexsort(rows.T[::-1])):
            lines.append(f"{number} {' '.join(map(str, rows[k]))} {row(values[k])}")

    fields = np.bincount(bonds[:, 0], norms(tensors.reshape(-1, 9)) / math.sqrt(3), minlength=1)
    # In mean field, the order is lost at 2/3 of its energy per spin.
    ceiling = max((-2 * state.energy if state else fields.max()) / 3 / MEV_PER_UNIT["K"], 1e-3)
    step = float(f"{ceiling / 32:.2g}")
    sizes = (_cell_counts(rows, len(places)) * lengths - 0.001) / 10
    settings = _INPUT.format(*sizes, highest=36 * step, step=step)
    if strength := float(norms(terms.field)):
        settings += _FIELD.format(row([strength]), row(-terms.field / strength, ","))
    return {
        "input": (_SPIRAL * bool(state.spiral) if state else _NO_ORDER) + settings,
        "model.ucf": "\n".join(lines) + "\n",
        "model.mat": listed,
    }


def _cell_counts(rows: Ints, atoms: int) -> Ints:
    """So many that no two bonds of an atom end on the same one."""
    reach = np.abs(rows[:, 2:]).max(axis=0, initial=0)
    side = round((_SPINS / atoms) ** (1 / max(1, int((reach > 0).sum()))))
    return np.where(reach, np.maximum(2 * reach + 1, side), 1)


def _materials(terms: Hamiltonian, sites: Ints, directions: Floats) -> tuple[Ints, str]:
    """One for each site and starting direction; in a large cell, equal ones are joined."""
    strengths, axes = uniaxial_parts(terms.anisotropy)
    moments = np.maximum(np.abs(terms.g[:, 0, 0]) * terms.spins, 0.1)  # VAMPIRE's least
    entries = []
    for site, direction in zip(sites.tolist(), directions.round(9), strict=True):
        own = [f"atomic-spin-moment = {moments[site]:.10g} !muB", "damping-constant = 1.0"]
        if strengths[site]:
            constant = -1.5 * strengths[site] * terms.spins[site] ** 2 * JOULES_PER_MEV
            own.append(f"uniaxial-anisotropy-constant = {constant:.12g}")
            own.append(f"uniaxial-anisotropy-direction = {row(axes[site].round(12), ',')}")
        entries.append(
            (terms.labels[site], *own, f"initial-spin-direction = {row(direction, ',')}")
        )
    if len(set(entries)) > _MOST_MATERIALS:
        entries = [(label.split("_")[0], *rest) for label, *rest in entries]
    numbers = {entry: k for k, entry in enumerate(dict.fromkeys(entries))}
    if len(numbers) > _MOST_MATERIALS:
        raise JsymmError(
            f"it has {len(numbers)} sublattices, and VAMPIRE takes {_MOST_MATERIALS}. Use a "
            "smaller cell.",
            "cannot-export",
        )
    lines = [f"material:num-materials = {len(numbers)}"]
    for k, (label, *own) in enumerate(numbers, start=1):
        own = [f"material-name = {label}", f"unit-cell-category = {k}", *own]
        lines += [f"material[{k}]:{text}" for text in own]
    return np.array([numbers[entry] for entry in entries]), "\n".join(lines) + "\n"
