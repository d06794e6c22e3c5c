"""A model written out site by site and bond by bond, and its classical energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jsymm.algebra import matrix as algebra
from jsymm.arrays import Floats, FrozenArrays, Ints, nearest_integers, norms
from jsymm.checks import number_array
from jsymm.clusters.action import bond_vectors, selected
from jsymm.errors import JsymmError
from jsymm.model.linear import LinearMap, Products, periodic_block
from jsymm.structure.geometry import volume
from jsymm.tensors import stevens


@dataclass(frozen=True, eq=False)
class Terms(FrozenArrays):
    """Only the magnetic sites, in the input's frame and in meV.

    `bonds` are rows (i, j, n1, n2, n3), each bond once. `anisotropy` holds all quadratic
    single-ion terms, and `stevens` the coefficients of rank 4 and 6.
    """

    cell: Floats
    periodic: tuple[bool, ...]
    positions: Floats
    labels: tuple[str, ...]
    spins: Floats
    bonds: Ints
    exchange: Floats
    g: Floats
    anisotropy: Floats
    stevens: dict[int, Floats]

    def products(self) -> list[Products]:
        """Every term that is not zero, with one parameter of value 1."""
        sites = np.arange(len(self.spins))[:, None]
        listed = [(self.bonds, self.exchange), (selected(sites, (0, 0)), self.anisotropy)]
        listed += [
            (selected(sites, (0,) * rank), np.tensordot(values, stevens.tensors(rank), 1))
            for rank, values in self.stevens.items()
            if values.any()
        ]
        return [Products(rows, tensors[:, None]) for rows, tensors in listed if tensors.any()]

    def energy(self, directions: Any) -> float:
        """For directions (sites, 3) in every cell, or (n1, n2, n3, sites, 3) in a block."""
        units, linear = self._in_block(directions)
        return float(linear.energies((units * self.spins[:, None]).reshape(1, -1, 3)).sum())

    def _in_block(self, directions: Any) -> tuple[Floats, LinearMap]:
        is_array = isinstance(directions, np.ndarray)
        shape = (directions if is_array else np.array(directions, dtype=object)).shape
        block = shape[:3] if len(shape) == 5 else ()
        units = number_array(directions, (*block, len(self.spins), 3), "the directions")
        if not (units.size and norms(units).all()):
            raise JsymmError("a spin's direction is zero.")
        supercell = periodic_block(block or (1, 1, 1), len(self.spins))
        return units / norms(units)[..., None], LinearMap([self.products()], supercell)

    @property
    def longest_bond(self) -> float:
        return float(norms(bond_vectors(self.cell, self.positions, self.bonds)).max(initial=0.0))

    def normalised(self) -> Terms:
        """The same spins in a right-handed cell, with positions inside it."""
        sign = 1 if volume(self.cell) > 0 else -1
        cells = nearest_integers(np.floor(sign * self.positions + 1e-9))
        i, j = self.bonds[:, :2].T
        bonds = np.column_stack([i, j, sign * self.bonds[:, 2:] + cells[j] - cells[i]])
        positions = np.maximum(sign * self.positions - cells, 0.0)
        return replace(self, cell=sign * self.cell + 0.0, positions=positions, bonds=bonds)

    def turned(self, turn: Floats) -> Terms:
        """In the frame whose axes are the rows of `turn`."""
        return replace(
            self,
            cell=self.cell @ turn.T,
            exchange=turn @ self.exchange @ turn.T,
            g=turn @ self.g @ turn.T,
            anisotropy=turn @ self.anisotropy @ turn.T,
            stevens={rank: _turned_stevens(rank, c, turn) for rank, c in self.stevens.items()},
        )


def _turned_stevens(rank: int, coefficients: Floats, turn: Floats) -> Floats:
    if not coefficients.any() or np.array_equal(turn, np.eye(3)):
        return coefficients
    return (
        coefficients
        @ algebra.to_floats(stevens.represent(rank, tuple(map(tuple, turn.tolist())))).T
    )
