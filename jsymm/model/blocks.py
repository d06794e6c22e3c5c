"""The terms of an orbit as products of spins, in the input's frame, for the linear map."""

from collections.abc import Iterator

import numpy as np

from jsymm.analysis.clusters import ClusterOrbit, quartic_term
from jsymm.analysis.sites import SiteOrbit
from jsymm.arrays import Floats
from jsymm.clusters.action import selected
from jsymm.model.linear import Products, turned
from jsymm.tensors import quartic, stevens
from jsymm.tensors.exchange import SYMMETRIC_UNITS
from jsymm.tensors.forms import Form


def site_products(orbit: SiteOrbit, term: str) -> Products:
    units = SYMMETRIC_UNITS if term == "anisotropy" else stevens.tensors(int(term[-1]))
    tensors = np.tensordot(orbit.basis(term), turned(units, orbit.axes.frame.rotation.T), 1)
    return Products(selected(orbit.members.rows, (0,) * (units.ndim - 1)), tensors)


def cluster_products(
    orbit: ClusterOrbit, form: Form, weights: Floats, places: slice | list[int] = slice(None)
) -> Iterator[Products]:
    """`weights` (combinations, parameters of `form`) gives the parameters of the result."""
    rows, carriers = orbit.members.rows[places], orbit.members.carriers[places]
    operations, which = np.unique(carriers, return_inverse=True)
    back = orbit.axes.frame.rotation.T
    for members, units in quartic.tensors(quartic_term(form)).items():
        start = np.tensordot(weights @ form.array, units, 1)
        images = np.array([turned(start, back @ orbit.axes.proper[g].array) for g in operations])
        yield Products(selected(rows, members), images[which])
