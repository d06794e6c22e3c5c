"""Operations as the user meets them: in their own cell, and with names."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from jsymm.algebra.rotation import Rotation
from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers
from jsymm.structure.geometry import wrap
from jsymm.symmetry.symmetry import Symmetry

_FOLD_BY_TRACE = {3: 1, -1: 2, 0: 3, 1: 4, 2: 6}


@dataclass(frozen=True)
class PointOperation:
    """The rotation of an operation. `axis` is a lattice direction of the user's cell."""

    name: str
    fold: int
    is_proper: bool
    axis: tuple[int, ...]

    @property
    def sort_key(self) -> tuple[object, ...]:
        """Simple operations first: identity, inversion, mirrors, then axes by their order."""
        mirrors_first = self.is_proper if self.fold == 2 else not self.is_proper
        return self.fold, mirrors_first, sum(map(abs, self.axis)), self.name


@dataclass(frozen=True, eq=False)
class Operation(FrozenArrays):
    """x → `rotation` x + `translation`, on fractional columns of the user's cell.

    `rotation` is made of integers unless the cell has less symmetry than the crystal.
    """

    name: str
    rotation: Floats
    translation: Floats
    cartesian: Rotation

    @property
    def triplet(self) -> str:
        rows = np.column_stack([self.rotation, self.translation]).tolist()
        return ", ".join(map(_triplet_row, rows))


def _triplet_row(row: list[float]) -> str:
    text = ""
    for value, axis in zip(row, ("x", "y", "z", ""), strict=True):
        if abs(value) > 5e-5:
            size = Fraction(abs(value)).limit_denominator(48 if not axis else 10_000)
            number = str(size) if abs(size - abs(value)) < 5e-5 else f"{abs(value):.4f}"
            text += ("-" if value < 0 else "+") + ("" if axis and size == 1 else number) + axis
    return text.lstrip("+") or "0"


def _in_user_cell(symmetry: Symmetry) -> Ints:
    """The rotations in the user's cell, times the index to keep them integers."""
    matrix = symmetry.unfolding.matrix.T
    scaled = np.linalg.inv(matrix) @ symmetry.group.rotations @ matrix * symmetry.unfolding.index
    return nearest_integers(scaled)


def point_operations(symmetry: Symmetry) -> tuple[PointOperation, ...]:
    return _named_group(_in_user_cell(symmetry).tobytes(), symmetry.unfolding.index)


@lru_cache(maxsize=1024)
def _named_group(rotations: bytes, scale: int) -> tuple[PointOperation, ...]:
    return tuple(_named(rotations[k : k + 72], scale) for k in range(0, len(rotations), 72))


@lru_cache(maxsize=4096)
def _named(entries: bytes, scale: int) -> PointOperation:
    matrix = np.frombuffer(entries, dtype=np.int64).reshape(3, 3) / scale
    is_proper = bool(np.linalg.det(matrix) > 0)
    proper = matrix if is_proper else -matrix
    fold = _FOLD_BY_TRACE[round(np.trace(proper))]
    if fold == 1:
        return PointOperation("identity" if is_proper else "inversion", 1, is_proper, ())
    # The sum over a cycle projects onto the axis.
    projector = sum(np.linalg.matrix_power(proper, power) for power in range(fold))
    columns = nearest_integers(np.asarray(projector) * scale).T.tolist()
    column = next(filter(any, columns))
    divisor = math.gcd(*column) * (1 if next(filter(None, column)) > 0 else -1)
    axis = tuple(entry // divisor for entry in column)
    direction = "[" + ("" if all(0 <= n <= 9 for n in axis) else " ").join(map(str, axis)) + "]"
    if fold == 2:
        name = f"2-fold along {direction}" if is_proper else f"mirror normal to {direction}"
    else:
        probe = np.eye(3)[np.argmin(np.abs(axis))]
        sense = "+" if np.linalg.det([axis, probe, proper @ probe]) > 0 else "-"
        name = f"{fold}-fold{'' if is_proper else ' rotoinversion'} ({sense}) along {direction}"
    return PointOperation(name, fold, is_proper, axis)


def user_operations(symmetry: Symmetry) -> tuple[list[Operation], Floats]:
    """One operation for each rotation, in the group's order, and the cell's pure translations."""
    unfolding = symmetry.unfolding
    to_user = np.linalg.inv(unfolding.matrix.astype(float))
    rotations = _in_user_cell(symmetry) / unfolding.index
    origin = symmetry.origin @ np.linalg.inv(symmetry.lattice) @ to_user
    translations = symmetry.group.translations @ to_user + origin - rotations @ origin
    cells = unfolding.cells[unfolding.copies[0]]
    centring = wrap((cells - cells[0]) @ to_user)
    operations = []
    for k, point in enumerate(point_operations(symmetry)):
        options = wrap(translations[k] + centring + 1e-7) - 1e-7
        shortest = options[
            np.lexsort([*np.round(options, 5).T, np.round(options.sum(axis=1), 5)])[0]
        ]
        operations.append(
            Operation(point.name, rotations[k], wrap(shortest), symmetry.rotations[k])
        )
    return operations, centring
