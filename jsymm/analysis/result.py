"""The result of an analysis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jsymm.analysis.axes import Axes
from jsymm.analysis.clusters import ClusterOrbit
from jsymm.analysis.continuum import Continuum, allowed_continuum
from jsymm.analysis.orbit import Orbit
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
class Analysis(FrozenArrays):
    """`orbits` are sorted by length. `site_orbits` is empty unless site terms were asked for."""

    structure: Structure
    settings: Settings
    axes: Axes
    chosen: Mask  # the primitive sites that the pairs name
    orbits: tuple[Orbit, ...]
    site_orbits: tuple[SiteOrbit, ...]
    cluster_orbits: tuple[ClusterOrbit, ...]
    notes: tuple[Note, ...]

    @property
    def source(self) -> str:
        return self.structure.source

    @property
    def formula(self) -> str:
        return self.structure.formula

    @property
    def frame(self) -> Frame:
        return self.axes.frame

    @property
    def space_group(self) -> SpaceGroup:
        return space_group_of(self.axes.symmetry, self.settings.tolerance)

    @cached_property
    def continuum(self) -> Continuum:
        """The allowed stiffness and Lifshitz invariants. `continuum=True` reports them."""
        return allowed_continuum(self.axes, any(orbit.dim_dm for orbit in self.orbits))

    def to_dict(self) -> dict[str, Any]:
        """The JSON report."""
        from jsymm.render.report import analysis_report

        return analysis_report(self)

    def to_text(self, all_bonds: bool = False) -> str:
        from jsymm.render.text import analysis_text

        return analysis_text(self, all_bonds)

    def to_latex(self, all_bonds: bool = False) -> str:
        """A whole document."""
        from jsymm.render.latex import document

        return document(self, all_bonds)

    def to_sympy(self) -> list[Any]:
        """J of each starting bond as a SymPy matrix."""
        return [orbit.to_sympy() for orbit in self.orbits]

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Analysis of {self.formula}, {self.space_group.symbol}, {len(self.orbits)} orbits>"

    def _repr_html_(self) -> str:
        from jsymm.render.html import analysis_html

        return analysis_html(self)
