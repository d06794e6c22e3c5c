"""The exchange matrix J = Γ + A(D), with A_xy = D_z, A_yz = D_x and A_zx = D_y."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from jsymm.algebra.rotation import Rotation
from jsymm.algebra.sums import Summand, linear
from jsymm.arrays import Floats, read_only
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
    """The 3×3 matrices Σ component · unit, for `DM_UNITS` or `SYMMETRIC_UNITS`."""
    matrices: Floats = components @ units.reshape(len(units), 9) + 0.0
    return matrices.reshape(*components.shape[:-1], 3, 3)


def dm_vectors(matrices: Floats) -> Floats:
    """The DM vector of each exchange matrix: D_z = (J_xy − J_yx)/2, and so on."""
    vectors: Floats = np.einsum("...ab,kab->...k", matrices, DM_UNITS) / 2
    return vectors


@dataclass(frozen=True)
class Exchange:
    """The forms of D and of Γ on one bond."""

    dm: Form
    symmetric: Form

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters, those of D first."""
        return self.dm.parameters + self.symmetric.parameters

    @cached_property
    def entries(self) -> tuple[tuple[list[Summand], ...], ...]:
        """The exchange matrix, with each entry as a sum over parameters."""
        return tuple(tuple(self._entry(row, column) for column in range(3)) for row in range(3))

    def _entry(self, row: int, column: int) -> list[Summand]:
        return [
            part
            for form, units in ((self.dm, DM_UNITS), (self.symmetric, SYMMETRIC_UNITS))
            for sign, weights in zip(units[:, row, column], form.rows, strict=True)
            if sign
            for part in linear([weight * int(sign) for weight in weights], form.parameters)
        ]


@lru_cache(maxsize=1 << 15)
def carried_exchange(exchange: Exchange, proper: Rotation) -> Exchange:
    """R J Rᵀ: the exchange on the image of a bond."""
    return Exchange(carried(exchange.dm, proper), carried(exchange.symmetric, proper))


@lru_cache(maxsize=2048)
def carried_bases(dm: Form, symmetric: Form, turns: bytes) -> Floats:
    """(operations, parameters, 3, 3): R J Rᵀ of each basis matrix J, for each rotation R.

    `turns` are the bytes of the rotations as one array, which are quick to compare.
    """
    rotations = np.frombuffer(turns).reshape(-1, 1, 3, 3)
    basis = [as_matrices(dm.array, DM_UNITS), as_matrices(symmetric.array, SYMMETRIC_UNITS)]
    bases = rotations @ np.concatenate(basis) @ rotations.swapaxes(2, 3)
    bases[np.abs(bases) < 1e-14] = 0.0  # what is exactly 0 stays so
    return read_only(bases)
