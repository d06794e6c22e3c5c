"""An orbit of sites, with the single-ion terms that symmetry allows on each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jsymm.analysis.axes import Axes
from jsymm.analysis.members import OrbitInFrame
from jsymm.analysis.reasons import Reason, StabilizerElement, described, reasons_for
from jsymm.arrays import Floats, Mask
from jsymm.clusters.orbits import find_orbits
from jsymm.structure.structure import Structure
from jsymm.symmetry.wyckoff import wyckoff_position
from jsymm.tensors.forms import Form, carried
from jsymm.tensors.terms import ANISOTROPY, G_TENSOR, SITE_TERMS, STEVENS, term_named


@dataclass(frozen=True, eq=False, repr=False)
class SiteOrbit(OrbitInFrame):
    """Equivalent sites. Their terms are "g", "anisotropy", and "stevens2", 4 and 6."""

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """Their numbers in the structure, from 0."""
        return tuple(self.members.rows[:, 0].tolist())

    @property
    def label(self) -> str:
        """The label of its first site."""
        return self.structure.labels[self.sites[0]]

    @cached_property
    def _position(self) -> tuple[str, str]:
        symmetry = self.axes.symmetry
        return wyckoff_position(symmetry, int(symmetry.unfolding.classes[self.sites[0]]))

    @property
    def wyckoff(self) -> str:
        """Its multiplicity and letter, such as 12c."""
        return self._position[0]

    @property
    def site_symmetry(self) -> str:
        """The oriented symbol, such as .-3m."""
        return self._position[1]

    @property
    def stabilizer(self) -> tuple[StabilizerElement, ...]:
        """The operations that keep its first site."""
        return described(self.axes, self.members.stabilizer)

    @property
    def reasons(self) -> tuple[Reason, ...]:
        """Why each component of g and A vanishes or is tied to others."""
        return reasons_for(self.axes, self.members.stabilizer, (G_TENSOR, ANISOTROPY))

    def form(self, term: str, place: int = 0) -> Form:
        """The exact form of a term on `sites[place]`, in the parameters of the first site."""
        (first,) = self.axes.forms([term_named(term)], self.members.stabilizer)
        return carried(first, self.axes.proper[self.members.carriers[place]]) if place else first

    def parameters(self, term: str) -> tuple[str, ...]:
        """The names of a term's free parameters."""
        return self.form(term).parameters

    def components(self, term: str, place: int = 0) -> dict[str, str]:
        """Each component of a term on `sites[place]`, in Python syntax."""
        form = self.form(term, place)
        return dict(zip(form.term.components, form.expressions, strict=True))

    def basis(self, term: str) -> Floats:
        """(sites, parameters, components): the term on each site when one parameter is 1."""
        return np.array([self.form(term, place).array for place in range(len(self.sites))])

    @property
    def dim_g(self) -> int:
        """The number of free parameters of the g-tensor."""
        return len(self.parameters(G_TENSOR.name))

    @property
    def dim_anisotropy(self) -> int:
        """The number of free parameters of A."""
        return len(self.parameters(ANISOTROPY.name))

    @property
    def dim_stevens(self) -> dict[int, int]:
        """The number of Stevens parameters of rank 2, 4 and 6."""
        return {rank: len(self.parameters(term.name)) for rank, term in STEVENS.items()}

    @property
    def is_exact(self) -> bool:
        """False if the frame forces floating-point coefficients on some site."""
        return self.axes.turn is None or all(
            self.form(term.name, place).is_exact
            for term in SITE_TERMS
            for place in range(len(self.sites))
        )

    def __repr__(self) -> str:
        return f"<SiteOrbit of {self.label}, {len(self.sites)} sites>"


def site_orbits(structure: Structure, axes: Axes, chosen: Mask) -> tuple[SiteOrbit, ...]:
    """The orbits of the primitive sites that `chosen` marks."""
    if not len(sites := np.flatnonzero(chosen)):
        return ()
    found = find_orbits(axes.symmetry, sites[:, None], np.zeros(len(sites)), lambda start, _: start)
    return tuple(SiteOrbit(structure, axes, members) for _, members in found)
