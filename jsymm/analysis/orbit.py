"""An orbit of bonds, with the exchange that symmetry allows on each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from jsymm.analysis.axes import Axes, bond_axes
from jsymm.analysis.kitaev import with_kitaev_names
from jsymm.analysis.members import OrbitInFrame
from jsymm.analysis.reasons import Reason, StabilizerElement, described, reasons_for
from jsymm.arrays import Floats, read_only
from jsymm.checks import finite_number, place_among
from jsymm.clusters.action import bond_vectors, ideal_vectors, permutations, to_primitive
from jsymm.clusters.orbits import Members, stabilizer_of
from jsymm.errors import JsymmError, quoted, some
from jsymm.symmetry.frame import Frame
from jsymm.tensors.exchange import Exchange, carried_bases, carried_exchange
from jsymm.tensors.terms import DM, SYMMETRIC


@dataclass(frozen=True)
class OrbitBond:
    """One bond of an orbit, in the parameters of the starting bond."""

    i: int
    """The first site's number in the structure, from 0."""
    j: int
    """The second site's."""
    offset: tuple[int, ...]
    """The cell of the second site."""
    vector: tuple[float, ...]
    """From the first site to the second, in Å."""
    dm: tuple[str, ...]
    """The x, y and z of D, in Python syntax."""
    symmetric: tuple[str, ...]
    """The xx, yy, zz, xy, xz and yz of Γ, in Python syntax."""


@dataclass(frozen=True, eq=False, repr=False)
class BondOrbit(OrbitInFrame):
    """Equivalent bonds. The first is the starting bond, in whose parameters all are written."""

    pair: tuple[str, str]
    """The names of the sites at both ends."""

    @property
    def frame(self) -> Frame:
        """The frame of its vectors and tensors. With `frame="bond"`, each orbit has its own."""
        return self.axes.frame

    @cached_property
    def exchange(self) -> Exchange:
        """The exact forms on the starting bond."""
        dm, symmetric = self.axes.forms((DM, SYMMETRIC), self.members.stabilizer)
        if self.frame.name == "kitaev":
            symmetric = with_kitaev_names(symmetric)
        return Exchange(dm, symmetric)

    @property
    def dim_dm(self) -> int:
        """The number of free parameters of D."""
        return len(self.exchange.dm.parameters)

    @property
    def dim_symmetric(self) -> int:
        """The number of free parameters of Γ."""
        return len(self.exchange.symmetric.parameters)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters, those of D first."""
        return self.exchange.parameters

    @cached_property
    def stabilizer(self) -> tuple[StabilizerElement, ...]:
        """The operations that keep the starting bond, with `name`, `flips` and `rotation`."""
        return described(self.axes, self.members.stabilizer)

    def stabilizer_of(self, place: int) -> tuple[StabilizerElement, ...]:
        """The operations that keep `bonds[place]`."""
        return described(self.axes, stabilizer_of(self.axes.symmetry, self.members.rows[place]))

    @cached_property
    def reasons(self) -> tuple[Reason, ...]:
        """Why each component of the starting bond vanishes or is tied to others."""
        return reasons_for(self.axes, self.members.stabilizer, (DM, SYMMETRIC))

    @cached_property
    def exchanges(self) -> tuple[Exchange, ...]:
        """The exact forms on each bond."""
        carriers = self.members.carriers.tolist()
        images = {g: carried_exchange(self.exchange, self.axes.proper[g]) for g in set(carriers)}
        return tuple(images[g] for g in carriers)

    @property
    def is_exact(self) -> bool:
        """False if the frame forces floating-point coefficients on some bond."""
        return self.axes.turn is None or all(
            image.dm.is_exact and image.symmetric.is_exact for image in set(self.exchanges)
        )

    @cached_property
    def vectors(self) -> Floats:
        """The bonds as vectors (bonds, 3), in Å."""
        cell = self.structure.cell @ self.frame.rotation.T
        return read_only(bond_vectors(cell, self.structure.positions, self.members.rows) + 0.0)

    @cached_property
    def bonds(self) -> tuple[OrbitBond, ...]:
        """Every bond with its D and Γ, the starting one first."""
        rows = zip(self.members.rows.tolist(), self.vectors.tolist(), self.exchanges, strict=True)
        return tuple(
            OrbitBond(i, j, (*offset,), (*vector,), form.dm.expressions, form.symmetric.expressions)
            for (i, j, *offset), vector, form in rows
        )

    @cached_property
    def basis(self) -> Floats:
        """(bonds, parameters, 3, 3): J of each bond when one parameter is 1 and the rest 0."""
        bases = carried_bases(self.exchange.dm, self.exchange.symmetric, self.axes.proper_bytes)
        return read_only(bases.take(self.members.carriers, 0))

    @cached_property
    def input_basis(self) -> Floats:
        """`basis` in the Cartesian frame of the input."""
        return read_only(self.frame.rotation.T @ self.basis @ self.frame.rotation)

    def evaluate(self, **values: float) -> Floats:
        """(bonds, 3, 3): J of each bond. Parameters that are left out are 0."""
        return np.tensordot(self.basis, parameter_values(self.parameters, values), (1, 0))

    def evaluate_in_input_frame(self, **values: float) -> Floats:
        """`evaluate`, in the Cartesian frame of the input."""
        return self.frame.rotation.T @ self.evaluate(**values) @ self.frame.rotation

    def with_start(self, place: int, reverse: bool = False) -> Self:
        """The same orbit in the parameters of `bonds[place]`. `reverse` turns every bond round."""
        own = self.seen_from(place_among(place, self.size, "bond"), permutations(2)[bool(reverse)])
        axes = axes_on_bond(self.axes, own.members) if self.frame.name == "bond" else self.axes
        return replace(own, pair=(self.pair[1], self.pair[0]) if reverse else self.pair, axes=axes)


def axes_on_bond(axes: Axes, members: Members) -> Axes:
    """The frame whose z lies along the orbit's starting bond."""
    turned = bond_axes(axes.symmetry, start_vector(axes, members), members.stabilizer)
    return replace(turned, spin_orbit=axes.spin_orbit)


def start_vector(axes: Axes, members: Members) -> Floats:
    """The orbit's starting bond as a vector, in the symmetry's exact frame."""
    vector: Floats = ideal_vectors(axes.symmetry, to_primitive(axes.symmetry, members.rows[:1]))[0]
    return vector


def parameter_values(names: Sequence[str], values: Mapping[str, Any]) -> Floats:
    if unknown := [name for name in values if name not in names]:
        choices = some(list(names), 20)
        raise JsymmError(
            f"{quoted(unknown[0])} is not a free parameter here. Choose from: {choices}.",
            "forbidden",
        )
    return np.array([finite_number(values.get(name, 0.0), name) for name in names])
