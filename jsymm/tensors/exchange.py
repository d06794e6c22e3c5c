"""The exchange matrix J = Γ + A(D), with A_xy = D_z, A_yz = D_x and A_zx = D_y."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from jsymm.algebra.matrix import Vector
from jsymm.algebra.rotation import Rotation, stacked
from jsymm.algebra.sums import Summand, linear
from jsymm.arrays import Floats, FrozenArrays, read_only
from jsymm.tensors.forms import Form, carried
from jsymm.tensors.terms import SYMMETRIC_PLACES

# The matrix that each component of D, or of a symmetric tensor, stands for.
DM_UNITS = np.zeros((3, 3, 3))
for _axis in range(3):
    DM_UNITS[_axis, _axis - 2, _axis - 1], DM_UNITS[_axis, _axis - 1, _axis - 2] = 1, -1
SYMMETRIC_UNITS = np.zeros((6, 3, 3))
for _component, (_row, _column) in enumerate(SYMMETRIC_PLACES):
    SYMMETRIC_UNITS[_component, [_row, _column], [_column, _row]] = 1


def as_matrices(components: Floats, units: Floats) -> Floats:
    matrices: Floats = components @ units.reshape(len(units), 9) + 0.0
    return matrices.reshape(*components.shape[:-1], 3, 3)


def dm_vectors(matrices: Floats) -> Floats:
    vectors: Floats = np.einsum("...ab,kab->...k", matrices, DM_UNITS) / 2
    return vectors


@dataclass(frozen=True, eq=False)
class Exchange(FrozenArrays):
    dm: Form
    symmetric: Form

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.dm.parameters + self.symmetric.parameters

    @cached_property
    def basis(self) -> Floats:
        """(parameters, 3, 3)."""
        parts = (
            as_matrices(self.dm.array, DM_UNITS),
            as_matrices(self.symmetric.array, SYMMETRIC_UNITS),
        )
        return read_only(np.concatenate(parts))

    @cached_property
    def entries(self) -> tuple[tuple[list[Summand], ...], ...]:
        """The 3×3 matrix, each entry as a sum."""
        return tuple(tuple(self._entry(row, column) for column in range(3)) for row in range(3))

    def _entry(self, row: int, column: int) -> list[Summand]:
        dm: Vector = ()
        if row != column:
            axis = 3 - row - column
            dm = tuple(value * int(DM_UNITS[axis, row, column]) for value in self.dm.rows[axis])
        symmetric = self.symmetric.rows[
            SYMMETRIC_PLACES.index((min(row, column), max(row, column)))
        ]
        return linear(dm, self.dm.parameters[: len(dm)]) + linear(
            symmetric, self.symmetric.parameters
        )


@lru_cache(maxsize=4096)
def shared_exchange(dm: Form, symmetric: Form) -> Exchange:
    """One object for each pair of forms, so that the memos below find it again."""
    return Exchange(dm, symmetric)


@lru_cache(maxsize=1 << 15)
def carried_exchange(exchange: Exchange, proper: Rotation) -> Exchange:
    """R J Rᵀ: the exchange on the image of a bond."""
    return Exchange(carried(exchange.dm, proper), carried(exchange.symmetric, proper))


@lru_cache(maxsize=2048)
def carried_bases(exchange: Exchange, group: tuple[Rotation, ...]) -> Floats:
    """(operations, parameters, 3, 3): the basis on the image under each proper rotation."""
    turns = stacked(group)[:, None]
    bases = turns @ exchange.basis @ turns.swapaxes(2, 3)
    bases[np.abs(bases) < 1e-14] = 0.0  # what is exactly 0 stays so
    return read_only(bases)
