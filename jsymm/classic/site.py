"""An atom: a site of the home cell, and the cell that it is in."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from jsymm.analysis.axes import Axes
from jsymm.arrays import Floats, Ints, nearest_integers, norms
from jsymm.checks import place_among, typed_numbers
from jsymm.classic.listing import Listing
from jsymm.errors import JsymmError, quoted
from jsymm.render.content import decimal
from jsymm.structure.structure import Structure


class Host(Protocol):
    """What sites, bonds and group elements need of their `Compound`."""

    structure: Structure
    axes: Axes
    cell_vecs: Floats
    sym_tolerance: float

    @property
    def listing(self) -> Listing: ...


def vector_text(vector: Any) -> str:
    return "[" + ", ".join(decimal(float(x)) for x in vector) + "]"


def _triple(values: Any, what: str) -> Floats:
    if len(triple := typed_numbers(values)) != 3 or not (np.abs(triple) < 1e6).all():
        raise JsymmError(f"{what} must be three numbers, not {quoted(values)}.")
    return triple


class AtomicSite:
    """An atom in some cell. It is empty until one of its `from_` methods is called."""

    def __init__(self, compound: Host) -> None:
        self.compound = compound
        """The crystal that it belongs to."""
        self._place: tuple[int, ...] = ()

    def from_ind(self, hc_ind: int, cell_coord: Any) -> AtomicSite:
        """Become atom `hc_ind` of the home cell, moved to the cell `cell_coord`."""
        site = place_among(hc_ind, len(self.compound.structure), "site")
        cell = _triple(cell_coord, "a cell")
        if (cell != np.rint(cell)).any():
            raise JsymmError(f"a cell has whole coordinates, not {quoted(cell_coord)}.")
        self._place = (site, *nearest_integers(cell).tolist())
        return self

    def from_label(self, L: str, cell_coord: Any) -> AtomicSite:
        """Become the atom with a label such as Fe_1, in the cell `cell_coord`."""
        labels = self.compound.structure.labels
        if L not in labels:
            raise JsymmError(f"no site is labelled {quoted(L)}. show_atoms() lists the labels.")
        return self.from_ind(labels.index(L), cell_coord)

    def from_scaled_position(self, scaled_position: Any) -> AtomicSite:
        """Become the atom at these fractional coordinates."""
        steps = _triple(scaled_position, "a position") - self.compound.structure.positions
        misses = norms((steps - np.rint(steps)) @ self.compound.cell_vecs)
        if misses.min() > self.compound.sym_tolerance:
            raise JsymmError(
                f"no atom is at {quoted(scaled_position)}: it misses by {misses.min():.4f} Å."
            )
        return self.from_ind(int(misses.argmin()), np.rint(steps[misses.argmin()]))

    @property
    def place(self) -> tuple[int, ...]:
        """Its index in the home cell, and then its cell."""
        if not self._place:
            raise JsymmError("this site is empty. Call from_label or from_ind first.")
        return self._place

    @property
    def hc_ind(self) -> int:
        """Its index in the home cell."""
        return self.place[0]

    @property
    def cell_coord(self) -> Ints:
        """Its cell, as three integers."""
        return np.array(self.place[1:])

    @property
    def label(self) -> str:
        """Such as Fe_1."""
        return self.compound.structure.labels[self.hc_ind]

    @property
    def elem(self) -> str:
        """Its element."""
        return self.compound.structure.elements[self.hc_ind]

    @property
    def scaled_position(self) -> Floats:
        """In fractional coordinates, with its cell added."""
        position: Floats = self.compound.structure.positions[self.hc_ind] + self.cell_coord
        return position

    @property
    def Cart_position(self) -> Floats:
        """In Å."""
        return self.scaled_position @ self.compound.cell_vecs

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AtomicSite) and (self.compound, self._place) == (
            other.compound,
            other._place,
        )

    def __hash__(self) -> int:
        return hash(self._place)

    def __repr__(self) -> str:
        if not self._place:
            return "(empty site)"
        # The paper's package pads labels such as Fe_1 and O_12, and no others.
        return f"({self.label},{' ' * (len(self.label) == 4)}{self.cell_coord})"


def site_at(compound: Host, place: Any) -> AtomicSite:
    """For integers (site, n1, n2, n3) that need no check."""
    site = AtomicSite(compound)
    site._place = tuple(place)
    return site
