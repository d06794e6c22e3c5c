"""The Cartesian frame in which every rotation is exact.

It is the input's frame if that will do, and otherwise the standard one: a of the conventional cell
along x, and b in the xy plane.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from jsymm.algebra.rotation import Rotation, exact_group
from jsymm.arrays import (
    Floats,
    FrozenArrays,
    Ints,
    block_of_cells,
    cells_around,
    least,
    nearest_integers,
    norms,
)
from jsymm.structure.geometry import cartesian_rotations, strain, symmetrised
from jsymm.symmetry.group import PrimitiveGroup, rotation_codes, tabulated_group


@dataclass(frozen=True, eq=False)
class Frame(FrozenArrays):
    """A vector in this frame is `rotation` @ the vector in the input's frame."""

    name: str
    rotation: Floats


INPUT_FRAME = Frame("input", np.eye(3))
_SAME = 1.37e-3  # above the rounding of a file's cell, so that rounding breaks no tie


def exact_frame(group: PrimitiveGroup, lattice: Floats) -> tuple[Frame, tuple[Rotation, ...]]:
    """The frame, and the group's rotations in it. `lattice` is the primitive cell."""
    cartesian = cartesian_rotations(lattice, group.rotations)
    # A lattice that is symmetric only roughly has its axes defined only as roughly.
    rotations = exact_group(cartesian, group.products, 1e-6) or exact_group(
        cartesian, group.products, min(1e-6 + 4 * strain(cartesian), 0.05)
    )
    if rotations:
        return INPUT_FRAME, rotations
    return standard_frame(group, lattice)


def standard_frame(group: PrimitiveGroup, lattice: Floats) -> tuple[Frame, tuple[Rotation, ...]]:
    """The frame of the conventional cell, and the group's rotations in it.

    Of all cells in the standard setting it takes the shortest, and then the least turned. So the
    frame does not depend on the cell that a finder happens to return.
    """
    ideal = symmetrised(lattice, group.rotations)
    cells = _standard_bases(group.hall_number) @ np.linalg.solve(group.centring, ideal)
    cells = cells[least(norms(cells).sum(axis=1)[:, None], _SAME)]
    metrics = cells @ cells.transpose(0, 2, 1)
    turns = np.linalg.solve(np.linalg.cholesky(metrics), cells)
    acute = metrics[:, 0, 1] + metrics[:, 0, 2] + metrics[:, 1, 2]
    closeness = np.trace(turns, axis1=1, axis2=2)
    wishes = np.column_stack([norms(cells), acute, -closeness, -turns.reshape(-1, 9)])
    turn = turns[least(wishes, _SAME)[0]]
    rotations = exact_group(
        cartesian_rotations(ideal @ turn.T, group.rotations), group.products, 1e-6
    )
    assert rotations is not None, "every rotation is exact in a standard frame"
    return Frame("standard", turn), rotations


@cache
def _standard_bases(hall_number: int) -> Ints:
    """Changes of the conventional basis that keep the setting, up to a shift of the origin."""
    group, rows = tabulated_group(hall_number), cells_around((1, 1, 1))
    # All matrices of determinant 1 whose entries are 0 or ±1.
    changes = rows[np.argwhere(np.cross(rows[:, None], rows) @ rows.T == 1)]
    if 3 <= group.number <= 15:
        # Centring and glide planes can forbid the step c → c + a but allow c → c + 2a.
        changes = np.array(
            [
                [[p, 0, q], [0, p * s - q * r, 0], [r, 0, s]]
                for p, q, r, s in itertools.product(range(-3, 4), repeat=4)
                if abs(p * s - q * r) == 1
            ]
        )
    if group.number > 15:
        # The lattice's symmetry axes can only be exchanged among themselves.
        is_hexagonal = 143 <= group.number <= 194
        metric = (
            np.array([[2, -1, 0], [-1, 2, 0], [0, 0, 2]]) if is_hexagonal else np.eye(3, dtype=int)
        )
        changes = changes[(changes @ metric @ changes.swapaxes(1, 2) == metric).all(axis=(1, 2))]
    in_primitive = group.centring @ changes @ np.linalg.inv(group.centring)
    keeps_lattice = np.abs(in_primitive - np.rint(in_primitive)).max(axis=(1, 2)) < 1e-6
    changes = changes[keeps_lattice]
    if group.number <= 2:
        return np.asarray(changes)
    forth = nearest_integers(in_primitive[keeps_lattice]).transpose(0, 2, 1)
    back = nearest_integers(np.linalg.inv(forth).astype(float))
    generators = group.rotations[group.generators]
    codes = rotation_codes(forth[:, None] @ generators @ back[:, None])
    known = {code: k for k, code in enumerate(rotation_codes(group.rotations).tolist())}
    steps = 12 if 143 <= group.number <= 194 else 8
    origins = block_of_cells((steps,) * 3) / steps @ np.linalg.inv(group.centring)
    kept = []
    for k in [k for k, own in enumerate(codes.tolist()) if known.keys() >= set(own)]:
        images = [known[code] for code in codes[k].tolist()]
        gaps = group.translations[group.generators] @ forth[k].T - group.translations[images]
        misses = origins @ (group.rotations[images] - np.eye(3)).transpose(0, 2, 1) - gaps[:, None]
        if (np.abs(misses - np.rint(misses)).max(axis=(0, 2)) < 1e-6).any():
            kept.append(k)
    return np.asarray(changes[kept])
