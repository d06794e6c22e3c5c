"""A model written out site by site and bond by bond, and its classical energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, Ints, Mask, nearest_integers, norms, unit
from jsymm.checks import number_array, unit_vector
from jsymm.clusters.action import ClusterIndex, body_of, joined, selected, split
from jsymm.errors import JsymmError
from jsymm.model.linear import LinearMap, Products, Spirals, across, periodic_block, turned
from jsymm.structure.geometry import volume
from jsymm.symmetry.symmetry import Symmetry
from jsymm.tensors import stevens

MEV_PER_UNIT = {"meV": 1.0, "eV": 1e3, "K": 0.08617333262, "THz": 4.135667697, "cm-1": 0.1239841984}
JOULES_PER_MEV = 1.602176634e-22
BOHR_MAGNETON = 0.057_883_818_060  # meV/T
NO_QUARTIC = Products(np.empty((0, 13), dtype=np.int64), np.empty((0, 1, 3, 3, 3, 3)))
_TWO_SCALAR_PRODUCTS = np.multiply.outer(np.eye(3), np.eye(3))


@dataclass(frozen=True, eq=False)
class Hamiltonian(FrozenArrays):
    """Only the magnetic sites, in the input's frame and in meV.

    `bonds` are rows (i, j, n1, n2, n3), each bond once. `anisotropy` holds all quadratic
    single-ion terms, and `stevens` the coefficients of rank 4 and 6. Each row (i, j, k, l) of
    `fourfold` adds its value in `scalar` times (Si·Sj)(Sk·Sl), and `quartic` holds the other terms
    of degree four. `field` is in tesla. `ions` has each site's element and its charge, if known.
    """

    sites: Ints  # the numbers of the magnetic sites in the structure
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
    fourfold: Ints
    scalar: Floats
    quartic: Products
    field: Floats
    ions: tuple[tuple[str, int | None], ...]

    def products(self) -> list[Products]:
        """All terms that are not zero, as one column of the linear map."""
        sites = np.arange(len(self.spins))[:, None]
        listed = [(self.bonds, self.exchange), (selected(sites, (0, 0)), self.anisotropy)]
        listed += [
            (selected(sites, (0,) * rank), np.tensordot(values, stevens.tensors(rank), 1))
            for rank, values in self.stevens.items()
            if values.any()
        ]
        listed += [
            (self.fourfold, np.multiply.outer(self.scalar, _TWO_SCALAR_PRODUCTS)),
            (self.quartic.rows, self.quartic.tensors[:, 0]),
            (sites, BOHR_MAGNETON * self.field @ self.g),
        ]
        return [Products(rows, tensors[:, None]) for rows, tensors in listed if tensors.any()]

    def quadratic(self) -> Hamiltonian:
        """Only the terms of J(q). It is this very object if there are no others."""
        if all(body_of(each.rows) == 2 for each in self.products()):
            return self
        stevens = {rank: 0 * values for rank, values in self.stevens.items()}
        rest = replace(self, fourfold=self.fourfold[:0], scalar=self.scalar[:0], quartic=NO_QUARTIC)
        return replace(rest, stevens=stevens, field=np.zeros(3))

    def primitive_spins(self, symmetry: Symmetry) -> tuple[Ints, Ints]:
        """The primitive sites that have spins, and the first of our spins on each."""
        return np.unique(symmetry.unfolding.classes[self.sites], return_index=True)

    def folded(self, rows: Ints, symmetry: Symmetry) -> tuple[Mask, Ints]:
        """Which clusters start on `primitive_spins`, and their rows in those spins and cells."""
        classes, first = self.primitive_spins(symmetry)
        members, cells = split(rows[kept := np.isin(rows[:, 0], first)])
        sites, cells = symmetry.unfolding.to_primitive(self.sites[members], cells)
        return kept, joined(classes.searchsorted(sites), cells)

    @property
    def is_biquadratic(self) -> Mask:
        """Which rows of `fourfold` are (Si·Sj)²."""
        first, second = selected(self.fourfold, (0, 2)), selected(self.fourfold, (1, 3))
        same = (first[:, 0] == first[:, 1]) & (second[:, 0] == second[:, 1])
        return np.asarray(same & ~first[:, 2:].any(axis=1) & ~second[:, 2:].any(axis=1))

    def with_biquadratic(self) -> tuple[Ints, Floats, Floats]:
        """The bonds that have exchange or a biquadratic term, each once, with their J and B."""
        kept = self.is_biquadratic
        rows = np.vstack([self.bonds, selected(self.fourfold[kept], (0, 1))])
        if not len(rows):
            return rows, self.exchange, np.zeros(0)
        places = ClusterIndex(rows).find(rows)[0]
        exchange, values = np.zeros((len(rows), 3, 3)), np.zeros(len(rows))
        exchange[: len(self.bonds)] = self.exchange
        np.add.at(values, places[len(self.bonds) :], self.scalar[kept])
        first = np.unique(places)
        return rows[first], exchange[first], values[first]

    def energy(self, directions: Any, spiral: Any = None, axis: Any = None) -> float:
        """The energy of one cell (sites, 3), or of a periodic block (n1, n2, n3, sites, 3).

        With `spiral`, a wavevector in the reciprocal cell, each block is turned about `axis`.
        """
        units, linear = self._in_block(directions)
        spirals = None
        if spiral is not None:
            block = units.shape[:3] if units.ndim == 5 else 1
            wavevector = number_array(spiral, (3,), "the spiral") * block
            spirals = Spirals(wavevector[None], unit_vector(axis, "the spiral's axis")[None])
        spins = (units * self.spins[:, None]).reshape(1, -1, 3)
        return float(linear.energies(spins, spirals).sum())

    def gradient(self, directions: Any) -> Floats:
        """dE/dn across n, in the shape of `directions`."""
        units, linear = self._in_block(directions)
        rows = linear.gradients((units * self.spins[:, None]).reshape(1, -1, 3)).sum(axis=-1)
        return across(rows.reshape(units.shape) * self.spins[:, None], units)

    def _in_block(self, directions: Any) -> tuple[Floats, LinearMap]:
        is_array = isinstance(directions, np.ndarray)
        shape = (directions if is_array else np.array(directions, dtype=object)).shape
        block = shape[:3] if len(shape) == 5 else ()
        units = number_array(directions, (*block, len(self.spins), 3), "the directions")
        if not (units.size and norms(units).all()):
            raise JsymmError("a spin's direction is zero.")
        supercell = periodic_block(block or (1, 1, 1), len(self.spins))
        return unit(units), LinearMap([self.products()], supercell)

    def normalised(self) -> Hamiltonian:
        """The same spins in a right-handed cell, with positions inside it."""
        sign = 1 if volume(self.cell) > 0 else -1
        cells = nearest_integers(np.floor(sign * self.positions + 1e-9))

        def moved(rows: Ints) -> Ints:
            sites, offsets = split(rows)
            return joined(sites, sign * offsets + cells[sites])

        return replace(
            self,
            cell=sign * self.cell + 0.0,
            positions=np.maximum(sign * self.positions - cells, 0.0),
            bonds=moved(self.bonds),
            fourfold=moved(self.fourfold),
            quartic=self.quartic._replace(rows=moved(self.quartic.rows)),
        )

    def standard_frame(self) -> Floats:
        """As rows, the axes in which a is along x and b in the xy plane."""
        return np.linalg.solve(np.linalg.cholesky(self.cell @ self.cell.T), self.cell).astype(float)

    def turned(self, turn: Floats) -> Hamiltonian:
        """The same model in the frame whose axes are the rows of `turn`."""
        return replace(
            self,
            cell=self.cell @ turn.T,
            exchange=turn @ self.exchange @ turn.T,
            g=turn @ self.g @ turn.T,
            anisotropy=turn @ self.anisotropy @ turn.T,
            stevens={rank: turned_stevens(rank, c, turn) for rank, c in self.stevens.items()},
            quartic=self.quartic._replace(
                tensors=turned(self.quartic.tensors[:, 0], turn)[:, None]
            ),
            field=turn @ self.field,
        )


def turned_stevens(rank: int, coefficients: Floats, turn: Floats) -> Floats:
    """The Stevens coefficients (sites, 2 rank + 1) in the frame whose axes are `turn`'s rows."""
    if not coefficients.any() or np.array_equal(turn, np.eye(3)):
        return coefficients
    matrix = stevens.represent(rank, tuple(map(tuple, turn.tolist())))
    return np.asarray(coefficients @ np.array(matrix, dtype=float).T)
