"""The result of an analysis."""

from dataclasses import dataclass
from functools import cached_property

from jsymm.analysis.axes import Axes
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.continuum import Continuum, allowed_continuum
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.settings import Settings
from jsymm.analysis.sites import SiteOrbit
from jsymm.arrays import FrozenArrays, Mask
from jsymm.errors import Note
from jsymm.structure.structure import Structure
from jsymm.symmetry.frame import Frame
from jsymm.symmetry.symmetry import Symmetry


@dataclass(frozen=True)
class SpaceGroup:
    """`order` counts operations modulo the translations of the input's cell."""

    number: int
    symbol: str
    order: int
    tolerance: float


def space_group_of(symmetry: Symmetry, tolerance: float) -> SpaceGroup:
    return SpaceGroup(symmetry.group.number, symmetry.group.symbol, symmetry.order, tolerance)


@dataclass(frozen=True, eq=False, repr=False)
class AllowedTerms(FrozenArrays):
    """The orbits of a structure, each with the terms that symmetry allows on it."""

    structure: Structure
    """The crystal as it was read."""
    settings: Settings
    axes: Axes
    chosen: Mask  # the primitive sites that the pairs name
    orbits: tuple[BondOrbit, ...]
    """The orbits of bonds, the shortest first."""
    site_orbits: tuple[SiteOrbit, ...]
    """The orbits of magnetic sites; empty without `site_terms=True`."""
    cluster_orbits: tuple[QuarticOrbit, ...]
    """The orbits of 2, 3 and 4 sites; empty without `order=4`."""
    notes: tuple[Note, ...]
    """What the user should know about this result."""

    @property
    def source(self) -> str:
        """The name of the input."""
        return self.structure.source

    @property
    def formula(self) -> str:
        """The reduced formula."""
        return self.structure.formula

    @property
    def frame(self) -> Frame:
        """Of all vectors and tensors: its `name`, and the `rotation` from the input's frame."""
        return self.axes.frame

    @property
    def space_group(self) -> SpaceGroup:
        """Its `number`, `symbol`, `order` in the input's cell, and the `tolerance`."""
        return space_group_of(self.axes.symmetry, self.settings.tolerance)

    @cached_property
    def continuum(self) -> Continuum:
        """The allowed stiffness and Lifshitz invariants. `continuum=True` reports them."""
        return allowed_continuum(self.axes, any(orbit.dim_dm for orbit in self.orbits))
