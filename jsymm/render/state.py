"""A ground state in words, and as a picture."""

from fractions import Fraction
from typing import Any

import numpy as np

from jsymm.arrays import Floats, block_of_cells, inverse, norms
from jsymm.magnetism.orders.kind import main_axis
from jsymm.magnetism.states.ground import LowestState
from jsymm.render.content import vector_text
from jsymm.render.order import direction_text, kind_text, spins_text

_PICTURED_SPINS = 60


def _fractions(k: Floats) -> str:
    return f"({', '.join(str(Fraction(x).limit_denominator(1000)) for x in k)})"


def state_phrase(found: LowestState) -> str:
    """Such as "an antiferromagnet with k = (0, 0, 1/2), spins along b, in group 62.450 (BNS)"."""
    cell = found.analysis.structure.cell
    if found.spiral:
        wavevector, axis = found.spiral
        cone = np.degrees(np.arccos(min(np.abs(found.directions @ axis).max(), 1)))
        shape = "a flat spiral" if cone > 89.99 else f"a conical spiral of half-angle {cone:.3g}°"
        return (
            f"{shape} with k = {vector_text(found.wavevectors[0])}, a period of "
            f"{2 * np.pi / norms(wavevector):.5g} Å, and spins that turn about "
            f"{direction_text(axis, cell)}"
        )
    listed = " and ".join(map(_fractions, found.wavevectors[:4]))
    listed += " and others" * (len(found.wavevectors) > 4)
    if found.order is None:
        return f"an order with k = {listed}"
    return (
        f"{kind_text(found.order)} with k = {listed}, spins {spins_text(found.order, cell)}, in "
        f"magnetic group {found.order.magnetic_group} (BNS)"
    )


def state_sentences(found: LowestState) -> str:
    """The order, its net moment, its energy, and whether it is proven."""
    if found.is_proven:
        lead = "One of several ground states" if found.degeneracies else "The ground state"
        proof = "which meets the lower bound"
    else:
        lead = "One of the lowest states found" if found.degeneracies else "The lowest state found"
        proof = f"and no state lies below {found.lower_bound:.6g}"
    net, moment = float(norms(found.net_moment)), "no net moment"
    if net > 1e-6:
        along = direction_text(found.net_moment / net, found.analysis.structure.cell)
        moment = f"a net moment of {net:.3g} μB per spin along {along}"
    return (
        f"{lead} is {state_phrase(found)}. It has {moment}. Its energy is {found.energy:.7g} meV "
        f"per spin, {proof}."
    )


def pictured_spins(found: LowestState) -> tuple[Floats, Floats]:
    """Places and directions of the spins in the magnetic cell, or in some cells of a spiral."""
    if not found.spiral:
        # A spin on a face of the cell is shown on the opposite face too.
        inside = (found.positions @ inverse(found.cell) + 1e-6) % 1 - 1e-6
        images = inside + block_of_cells((2, 2, 2))[:, None]
        copies, spins = np.nonzero((images < 1 + 1e-5).all(axis=2))
        return images[copies, spins] @ found.cell, found.directions[spins]
    terms, shape = found.terms, np.ones(3, dtype=np.int64)
    axis = int(np.abs(turns := found.wavevectors[0] - np.rint(found.wavevectors[0])).argmax())
    count = max(2, min(_PICTURED_SPINS // len(terms.sites), 12))
    # A long spiral shows only every so many cells.
    stride, shape[axis] = max(1, int(1 / max(abs(turns[axis]), 1e-4) / count)), count
    cells = stride * block_of_cells(shape).repeat(len(terms.sites), axis=0)
    points = (np.tile(terms.positions, (count, 1)) + cells) @ terms.cell
    return points, found.directions_on(np.tile(terms.sites, count), cells)


def draw_spins(panel: Any, found: LowestState) -> None:
    """The spins as arrows in a 3D panel of matplotlib, coloured by their main component."""
    points, directions = pictured_spins(found)
    corners = block_of_cells((2, 2, 2))
    for corner, axis in zip(*np.nonzero(corners == 0), strict=True):
        start = corners[corner] @ found.cell
        panel.plot(*np.transpose([start, start + found.cell[axis]]), color="0.6", linewidth=0.7)
    extent = np.ptp(np.vstack([points, corners @ found.cell]), axis=0)
    length = max(2.2, extent.max() / 10)
    for point, spin, along in zip(
        points, directions, directions @ main_axis(directions), strict=True
    ):
        colour = (0.45 + 0.4 * along, 0.2, 0.45 - 0.4 * along)
        panel.quiver(*point, *spin, length=length, pivot="middle", color=colour, linewidth=2)
    panel.scatter(*points.T, color="0.2", s=8)
    middle, reach = (
        np.vstack([points, corners @ found.cell]).min(axis=0) + extent / 2,
        (extent + length) / 2,
    )
    for name, low, high in zip("xyz", middle - reach, middle + reach, strict=True):
        panel.set(**{f"{name}lim": (low, high), f"{name}label": f"{name}/Å"})
    if found.order:
        panel.set_title(f"Spins {spins_text(found.order, found.analysis.structure.cell)}", size=9)
    panel.locator_params(nbins=2)
    panel.set_box_aspect(reach, zoom=0.9)
    panel.set_proj_type("ortho")
    panel.view_init(16, -22)
