"""The terms of an orbit as products of spins, in the input's frame, for the linear map."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from jsymm.analysis.clusters import QuarticOrbit, quartic_term
from jsymm.analysis.sites import SiteOrbit
from jsymm.arrays import Floats, Ints
from jsymm.clusters.action import selected
from jsymm.model.hamiltonian import NO_QUARTIC
from jsymm.model.linear import Products, turned
from jsymm.tensors import quartic, stevens
from jsymm.tensors.exchange import SYMMETRIC_UNITS
from jsymm.tensors.forms import Form


def site_products(orbit: SiteOrbit, term: str) -> Products:
    """A single-ion term as products of one spin with itself, with a column for each parameter."""
    units = SYMMETRIC_UNITS if term == "anisotropy" else stevens.tensors(int(term[-1]))
    tensors = np.tensordot(orbit.basis(term), turned(units, orbit.axes.frame.rotation.T), 1)
    return Products(selected(orbit.members.rows, (0,) * (units.ndim - 1)), tensors)


def cluster_products(
    orbit: QuarticOrbit, form: Form, weights: Floats, places: slice | list[int] = slice(None)
) -> Iterator[Products]:
    """A term of degree four on the clusters at `places`, as products of four spins.

    Each row of `weights` combines the parameters of `form` into one column of the result.
    """
    rows, carriers = orbit.members.rows[places], orbit.members.carriers[places]
    operations, which = np.unique(carriers, return_inverse=True)
    back = orbit.axes.frame.rotation.T
    for members, units in quartic.tensors(quartic_term(form)).items():
        start = np.tensordot(weights @ form.array, units, 1)
        images = np.array([turned(start, back @ orbit.axes.proper[g].array) for g in operations])
        yield Products(selected(rows, members), images[which])


def quartic_terms(
    orbits: Iterable[tuple[QuarticOrbit, Mapping[str, float]]],
) -> tuple[Ints, Floats, Products]:
    """The terms with these values: the rows and factors of all (S·S)(S·S), and the other terms."""
    rows, scalar, general = [NO_QUARTIC.rows], [np.zeros(0)], [NO_QUARTIC]
    for orbit, values in orbits:
        own = {
            form: np.array([values.get(name, 0.0) for name in form.parameters])
            for form in (orbit.isotropic, orbit.form)
        }
        weights = own.pop(orbit.isotropic) @ orbit.isotropic.array
        for (first, second), weight in zip(
            quartic_term(orbit.isotropic).factors, weights, strict=True
        ):
            if weight:
                rows.append(selected(orbit.members.rows, first.members + second.members))
                scalar.append(np.full(orbit.size, weight))
        for form, weights in own.items():
            found = cluster_products(orbit, form, weights[None])
            general += [products for products in found if products.tensors.any()]
    listed, tensors = map(np.concatenate, zip(*general, strict=True))
    return np.vstack(rows), np.concatenate(scalar), Products(listed, tensors)
