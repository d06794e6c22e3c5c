"""The ground state in the form that spin codes take: a block of cells, or one cell and a spiral."""

from typing import NamedTuple

import numpy as np

from jsymm.arrays import IDENTITY, Floats
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import Hamiltonian


class Start(NamedTuple):
    """With `k`, the spins of cell R are turned about `axis` by 2π k·R, anticlockwise."""

    directions: Floats  # (n1, n2, n3, sites, 3)
    k: Floats | None = None
    axis: Floats = IDENTITY[2]

    @property
    def shape(self) -> tuple[int, ...]:
        """The cells of the block along each vector."""
        return tuple(self.directions.shape[:3])

    @property
    def first_axis_fastest(self) -> Floats:
        """(spins, 3), cell by cell with n1 running fastest."""
        return self.directions.transpose(2, 1, 0, 3, 4).reshape(-1, 3)


def start_of(state: LowestState | None, terms: Hamiltonian, turn: Floats = IDENTITY) -> Start:
    """`state` on the atoms of `terms`, with vectors in the frame whose axes are `turn`'s rows."""
    if state is None:
        return Start(np.tile(IDENTITY[2], (1, 1, 1, len(terms.spins), 1)))
    shape = np.ones(3, dtype=np.int64) if state.spiral else state.block_shape()
    directions = (state.on_block(terms, shape) @ turn.T).round(14) + 0.0
    if state.spiral is None:
        return Start(directions)
    k = terms.cell @ state.spiral.wavevector / (2 * np.pi)
    return Start(directions, k.round(14) + 0.0, (turn @ state.spiral.axis).round(14) + 0.0)
