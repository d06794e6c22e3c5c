"""An orbit of clusters, with the terms of degree four that symmetry allows on each."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

from jsymm.algebra.sums import Summand, python_syntax, summands
from jsymm.analysis.members import OrbitInFrame
from jsymm.clusters.action import body_of, split
from jsymm.errors import JsymmError, quoted
from jsymm.tensors import quartic
from jsymm.tensors.forms import Form, allowed_form, carried
from jsymm.tensors.quartic import Quartic


@dataclass(frozen=True)
class Cluster:
    """Member m is site `sites[m]` in the cell `offsets[m]`.

    `energy` is a polynomial in Python syntax. S1x is the x component of the first member's spin.
    """

    sites: tuple[int, ...]
    """Their numbers in the structure, from 0."""
    offsets: tuple[tuple[int, ...], ...]
    """The cell of each. The first is in the home cell."""
    energy: str
    """The exact polynomial."""


@dataclass(frozen=True, eq=False, repr=False)
class QuarticOrbit(OrbitInFrame):
    """Equivalent clusters of 2, 3 or 4 sites. All are written in the parameters of the first."""

    @property
    def body(self) -> int:
        """The number of sites in a cluster."""
        return body_of(self.members.rows)

    @cached_property
    def isotropic(self) -> Form:
        """B, Y or K. Every cluster has the same form, as its members are in matching order."""
        unit = self.axes.symmetry.rotations[0]
        stabilizer = frozenset((unit, order) for _, order in self.members.stabilizer)
        form = allowed_form(quartic.scalar_products(self.body), stabilizer)
        return replace(form, parameters=quartic.numbered(form.parameters))

    @cached_property
    def form(self) -> Form:
        """The exact form on the starting cluster."""
        if not self.axes.spin_orbit:
            return self.isotropic
        return self.axes.forms([quartic.harmonics(self.body)], self.members.stabilizer)[0]

    def form_of(self, place: int) -> Form:
        """The exact form on `clusters[place]`."""
        if not -self.size <= place < self.size:
            raise JsymmError(f"the orbit has clusters 0 to {self.size - 1}, not {quoted(place)}.")
        if not (place and self.axes.spin_orbit):
            return self.form
        return carried(self.form, self.axes.proper[self.members.carriers[place]])

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return self.form.parameters

    @property
    def is_exact(self) -> bool:
        """False if the frame forces floating-point coefficients on some cluster."""
        places = dict(zip(self.members.carriers.tolist(), range(self.size), strict=True))
        return self.axes.turn is None or all(self.form_of(k).is_exact for k in places.values())

    def cluster(self, place: int) -> Cluster:
        """`clusters[place]`, without computing the others."""
        energy = _energy_text(self.form_of(place))
        sites, cells = split(self.members.rows[place])
        return Cluster(tuple(sites.tolist()), tuple(map(tuple, cells.tolist())), energy)

    @cached_property
    def clusters(self) -> tuple[Cluster, ...]:
        """Every cluster with its energy, the starting one first."""
        return tuple(map(self.cluster, range(self.size)))


def quartic_term(form: Form) -> Quartic:
    assert isinstance(form.term, Quartic)
    return form.term


def energy_terms(form: Form) -> list[tuple[str, list[Summand]]]:
    """Each parameter, and the sum that it multiplies. Symbols are the names of factors."""
    names = [tuple(each.name for each in product) for product in quartic_term(form).factors]
    return [
        (parameter, summands((value, names[k]) for k, value in column.items()))
        for parameter, column in zip(form.parameters, form.columns, strict=True)
    ]


def times(parameter: str, parts: list[Summand]) -> str:
    text = python_syntax(parts)
    return f"{parameter}*({text})" if len(parts) > 1 or parts[0].negative else f"{parameter}*{text}"


@cache
def _spelled_factors(term: Quartic) -> dict[str, str]:
    texts = {each.name: str(each.polynomial) for product in term.factors for each in product}
    return {
        name: f"({text})" if " " in text or text[0] != "S" else text for name, text in texts.items()
    }


@lru_cache(maxsize=512)
def _energy_text(form: Form) -> str:
    spelled = _spelled_factors(quartic_term(form)).__getitem__
    return " + ".join(
        times(name, [part._replace(symbols=tuple(map(spelled, part.symbols))) for part in parts])
        for name, parts in energy_terms(form)
    )
