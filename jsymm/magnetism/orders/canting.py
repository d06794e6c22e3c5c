"""Which parameters put a torque on an order, and what the spins then do.

A parameter of value 1 pushes each spin by −dE/dn. The part of that which turns all spins together
is no canting. The rest is, and its sum over the cell is the net moment that it starts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import site_orbits
from jsymm.arrays import IDENTITY, Floats, norms
from jsymm.model.blocks import site_products
from jsymm.model.linear import LinearMap, Products, across, periodic_block

# Of a unit torque: above what the rounding of a file's moments leaves.
_NOISE = 1e-3
_MOST_ENTRIES = 200_000
Direction = tuple[float, ...]


@dataclass(frozen=True)
class Canting:
    """What the parameters of one orbit do to an order. Directions are in the input's frame."""

    term: str
    """"exchange" for an orbit of bonds, or "anisotropy" for one of sites."""
    index: int
    """The orbit's place in `orbits` or `site_orbits` of the analysis."""
    label: str
    """Such as "Fe-Fe 2.900 Å", or a site's label."""
    parameters: tuple[str, ...]
    """Those that put a torque on the order."""
    directions: dict[str, tuple[Direction, ...]]
    """The span of the tilts, for each parameter that does more than turn the order as a whole."""
    net_moment: dict[str, Direction]
    """For each parameter that gives a net moment, its direction at a positive value."""


def spanning_directions(projector: Floats) -> tuple[Direction, ...]:
    """An orthonormal basis of the projector's range, along the axes where that is possible."""
    found = []
    for _ in range(round(float(projector.trace()))):
        column = projector[projector.diagonal().round(6).argmax()]
        unit = column / np.sqrt(column @ column)
        found.append(tuple((unit.round(9) + 0.0).tolist()))
        projector = projector - unit[:, None] * unit
    return tuple(found)


def _side_by_side(parts: Sequence[Products]) -> Iterator[list[Products]]:
    """The terms joined into a few large blocks, which the linear map takes much faster."""
    while parts:
        rows, columns = np.cumsum([part.tensors.shape[:2] for part in parts], axis=0).T
        count = max(1, int((rows * columns).searchsorted(_MOST_ENTRIES)))
        tensors = np.zeros((rows[count - 1], columns[count - 1], 3, 3))
        for part, row, column in zip(parts[:count], rows, columns, strict=False):
            height, width = part.tensors.shape[:2]
            tensors[row - height : row, column - width : column] = part.tensors
        yield [Products(np.concatenate([part.rows for part in parts[:count]]), tensors)]
        parts = parts[count:]


def canting_of(analysis: AllowedTerms, moments: Floats) -> tuple[Canting, ...]:
    """The orbits with a torque on `moments` (sites, 3), which are exactly 0 on other sites."""
    orbits = [
        ("exchange", k, f"{'-'.join(o.pair)} {o.length:.3f} Å", o.parameters)
        for k, o in enumerate(analysis.orbits)
    ]
    parts = [Products(orbit.members.rows, orbit.input_basis) for orbit in analysis.orbits]
    for k, sites in enumerate(site_orbits(analysis.structure, analysis.axes, analysis.chosen)):
        if sites.dim_anisotropy:
            orbits.append(("anisotropy", k, sites.label, sites.parameters("anisotropy")))
            parts.append(site_products(sites, "anisotropy"))
    sizes = norms(moments)
    units = moments / np.where(sizes, sizes, 1.0)[:, None]
    cell = periodic_block((1, 1, 1), len(moments))
    effects = (
        effect
        for block in _side_by_side(parts)
        for effect in _effects(LinearMap([block], cell).gradients(units[None])[0], units, sizes)
    )
    found = []
    for term, index, label, names in orbits:
        own = {name: effect for name, effect in zip(names, effects, strict=False) if effect}
        tilts = {name: span for name, (span, _) in own.items() if span}
        nets = {name: net for name, (_, net) in own.items() if net}
        found += [Canting(term, index, label, tuple(own), tilts, nets)] if own else []
    return tuple(found)


def _effects(
    gradients: Floats, units: Floats, sizes: Floats
) -> Iterator[tuple[tuple[Direction, ...], Direction] | None]:
    """For each parameter, the span of its tilts and its net moment; None if it has no torque."""
    used = sizes > 0
    pushes = -across(gradients[used].transpose(2, 0, 1), units[used])
    rigid = np.cross(IDENTITY[:, None], units[used]).reshape(3, -1)
    flat = pushes.reshape(len(pushes), -1)
    tilts = (flat - flat @ np.linalg.pinv(rigid, 1e-6) @ rigid).reshape(pushes.shape)
    strengths, axes = np.linalg.eigh(tilts.swapaxes(1, 2) @ tilts / used.sum())
    projectors = (axes * (strengths > _NOISE**2)[:, None]) @ axes.swapaxes(1, 2)
    nets = sizes[used] @ tilts / sizes.sum()
    lengths = norms(nets)
    nets = (nets / np.maximum(lengths, _NOISE)[:, None]).round(9) + 0.0
    spans: dict[bytes, tuple[Direction, ...]] = {}
    for pushed, projector, net, length in zip(
        np.abs(flat).max(axis=1) > _NOISE,
        projectors.round(10) + 0.0,
        nets.tolist(),
        lengths,
        strict=True,
    ):
        if pushed and (key := projector.tobytes()) not in spans:
            spans[key] = spanning_directions(projector)
        yield (spans[key], tuple(net) if length > _NOISE else ()) if pushed else None
