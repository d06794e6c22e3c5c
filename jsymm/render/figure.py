"""The 3D view of an orbit or a cluster, as plain data. It needs no plotly.

Arrows are drawn as lines, so that their ends are linear in the parameters: a page moves them by
weighting `arrow_basis`, without asking for a new figure.
"""

import itertools
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.orbit import BondOrbit, parameter_values
from jsymm.arrays import IDENTITY, Floats, Ints, norms
from jsymm.checks import place_among
from jsymm.clusters.action import split
from jsymm.files import Json
from jsymm.render import content
from jsymm.structure.structure import Structure
from jsymm.tensors.exchange import dm_vectors

MOST_BONDS = 1000
_MOST_ATOMS = 3000
_COLOURS = ("#b45309", "#0f766e", "#7c3aed", "#4d7c0f", "#be185d", "#0369a1")
_CHOSEN = "#2563eb"
# The width over the height of the panel, where a page does not tell.
_PANEL = 1.3
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])


def _rounded(values: Floats) -> Any:
    return np.round(values, 4).tolist()


def _points(points: Floats) -> Json:
    return dict(zip("xyz", _rounded(points.T), strict=True))


def _trace(mode: str, name: str, **more: Any) -> Json:
    return {"type": "scatter3d", "mode": mode, "name": name, "hoverinfo": "skip", **more}


def _lines(segments: Floats, name: str, colour: str, width: float) -> Json:
    """`segments` is (n, 2, 3)."""
    columns = _rounded(segments.transpose(2, 0, 1))
    gapped = ([value for ends in column for value in (*ends, None)] for column in columns)
    line = {"color": colour, "width": width}
    return _trace("lines", name, line=line, **dict(zip("xyz", gapped, strict=True)))


def bond_ends(orbit: BondOrbit, places: Any) -> Floats:
    """(bonds, 2, 3), in the orbit's frame."""
    first = orbit.structure.cartesian[orbit.members.rows[places, 0]] @ orbit.frame.rotation.T
    return np.stack([first, first + orbit.vectors[places]], axis=1)


def default_values(orbit: BondOrbit) -> dict[str, float]:
    """Unequal, so that the arrows show no symmetry that the crystal lacks."""
    return dict(zip(orbit.exchange.dm.parameters, (0.8, 0.5, 0.3), strict=False))


def arrow_basis(orbit: BondOrbit) -> Floats:
    """(bonds, DM parameters, 3): the arrow of each drawn bond when one parameter is 1."""
    return dm_vectors(orbit.basis[:MOST_BONDS, : orbit.dim_dm]) * min(0.33 * orbit.length, 1.6)


def _arrow_traces(starts: Floats, arrows: Floats, name: str, colour: str) -> list[Json]:
    tips = starts + arrows
    heads = {
        "type": "cone",
        "name": "heads",
        "legendgroup": name,
        "anchor": "tail",
        "sizemode": "raw",
        "sizeref": 0.5,
        "showscale": False,
        "colorscale": [[0, colour], [1, colour]],
        "hoverinfo": "skip",
        "visible": bool(arrows.any()),
        **_points(tips),
        **dict(zip("uvw", _rounded(arrows.T), strict=True)),
    }
    shafts = _lines(np.stack([starts, tips], axis=1), name, colour, 9)
    return [shafts | {"legendgroup": name}, heads]


def _atom_traces(structure: Structure, turn: Floats, rows: Ints) -> tuple[list[Json], Floats]:
    """The cell's atoms, those of `rows` outside it, and their moments; and where they are."""
    members, cells = split(rows)
    outside = cells.any(axis=2)
    home = np.arange(min(len(structure), _MOST_ATOMS))
    sites = np.concatenate([home, members[outside]])
    shifts = np.vstack([np.zeros((len(home), 3)), cells[outside]])
    points = (structure.positions[sites] + shifts) @ structure.cell @ turn.T
    elements = np.array(structure.elements)[sites]
    bonded = {structure.elements[site] for site in members[0]}
    traces = []
    for k, element in enumerate(dict.fromkeys(structure.elements)):
        size, opacity = (5.5, 1.0) if element in bonded else (3, 0.4)
        marker = {"size": size, "opacity": opacity, "color": _COLOURS[k % len(_COLOURS)]}
        labels = [escape(structure.labels[site]) for site in sites[elements == element]]
        trace = _trace("markers", element, marker=marker, text=labels, hoverinfo="text")
        traces.append(trace | _points(points[elements == element]))
    if (moments := structure.moments) is not None and 0 < np.abs(moments).max() < np.inf:
        vectors = (moments if moments.ndim == 2 else np.outer(moments, IDENTITY[2]))[home] @ turn.T
        vectors = 1.4 * vectors / (norms(vectors).max() or 1.0)
        shown = np.flatnonzero(norms(vectors) > 0.03)
        traces += _arrow_traces(
            points[shown] - vectors[shown] / 2, vectors[shown], "moments", "#047857"
        )
    return traces, points


def _view(cloud: Floats) -> tuple[Floats, Floats]:
    """The camera's right, up and backward directions, and the size of `cloud` along them.

    z is up, unless that leaves the panel mostly empty: a long cell is then laid on its side.
    """
    back = np.array([0.42, -0.86, 0.29])
    right = np.cross(IDENTITY[2], back)
    upright = np.array([right, np.cross(back, right), back])
    upright /= norms(upright)[:, None]
    views = [upright, np.roll(upright, -1, axis=1)]
    sizes = [np.ptp(cloud @ view.T, axis=0) + 2.4 for view in views]
    needs = [max(width / _PANEL, height) for width, height, _ in sizes]
    chosen = int(needs[1] < 0.85 * needs[0])
    return views[chosen], sizes[chosen]


def _figure(orbit: BondOrbit | QuarticOrbit, rows: Ints, own: list[Json]) -> Json:
    """`own` traces come first, then the cell and the atoms."""
    turn = orbit.axes.frame.rotation
    atoms, points = _atom_traces(orbit.structure, turn, rows)
    return _scene(orbit.structure.cell @ turn.T, points, own, atoms, content.decimal(orbit.length))


def spin_figure(cell: Floats, points: Floats, directions: Floats) -> Json:
    """Spins at these Cartesian `points`, with their magnetic `cell`."""
    sites = _trace("markers", "sites", marker={"size": 4, "color": _COLOURS[0]}, **_points(points))
    arrows = _arrow_traces(points - 0.7 * directions, 1.4 * directions, "spins", "#047857")
    return _scene(cell, points, arrows, [sites], str(_rounded(cell)))


def _scene(cell: Floats, points: Floats, own: list[Json], atoms: list[Json], key: str) -> Json:
    """A figure that shows all `points`. The user's view is kept while its `key` is the same."""
    corners = _CORNERS @ cell
    axes = _lines(np.stack([0 * IDENTITY, 1.5 * IDENTITY], axis=1) - 0.6, "axes", "#0f172a", 3)
    axes |= {
        "mode": "lines+text",
        "showlegend": False,
        "text": [t for x in "xyz" for t in ("", x, "")],
    }
    cloud = np.vstack([corners, points])
    view, size = _view(cloud)
    # Fixed ranges keep the view still while the arrows move.
    middle = ((cloud @ view.T).min(axis=0) + (cloud @ view.T).max(axis=0)) / 2 @ view
    reach = np.abs(cloud - middle).max(axis=0) + 4
    limits = _rounded(np.column_stack([middle - reach, middle + reach]))
    scene: Json = {
        f"{x}axis": {"visible": False, "range": r} for x, r in zip("xyz", limits, strict=True)
    }

    scene |= {
        "aspectmode": "manual",
        # Without perspective, the panel is 2 high in these units.
        "aspectratio": _points(4 * reach / max(size[0] / _PANEL, size[1])),
        "camera": {
            "projection": {"type": "orthographic"},
            "eye": _points(4 * view[2]),
            "up": _points(view[1]),
        },
        "dragmode": "orbit",
    }
    layout = {
        "scene": scene,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"orientation": "h", "y": 0, "yanchor": "top"},
        "uirevision": key,
        "meta": {"size": _rounded(size[:2]), "reach": _points(reach)},
    }
    edges = _lines(corners[_EDGES], "cell", "#0f172a", 1.5)
    return {"data": [*own, edges, axes, *atoms], "layout": layout}


def figure_data(orbit: BondOrbit, bond: int, values: Mapping[str, float]) -> Json:
    """Traces 0 to 2 are the arrows' shafts, their heads, and the chosen bond."""
    place_among(bond, orbit.size, "bond")
    weights = parameter_values(orbit.parameters, values or default_values(orbit))[: orbit.dim_dm]
    weights = weights / max(1.0, np.abs(weights).max(initial=0.0))
    ends = bond_ends(orbit, slice(MOST_BONDS))
    name = "bonds" if orbit.size <= MOST_BONDS else f"first {MOST_BONDS} bonds"
    own = [
        *_arrow_traces(ends.mean(axis=1), weights @ arrow_basis(orbit), "D", "#dc2626"),
        _lines(bond_ends(orbit, [bond]), "chosen bond", _CHOSEN, 12),
        _lines(ends, name, "#94a3b8", 4),
    ]
    own[0]["showlegend"] = orbit.dim_dm > 0
    return _figure(orbit, orbit.members.rows[:MOST_BONDS], own)


def cluster_figure(orbit: QuarticOrbit) -> Json:
    """The starting cluster, with the numbers that its spins have in the energy."""
    sites, cells = split(orbit.members.rows[0])
    cell = orbit.structure.cell @ orbit.axes.frame.rotation.T
    points = (orbit.structure.positions[sites] + cells) @ cell
    edges = points[list(itertools.combinations(range(orbit.body), 2))]
    names = [f"S{member + 1}" for member in range(orbit.body)]
    labels = _trace("text", "spins", text=names, textposition="top right", showlegend=False)
    own = [_lines(edges, "cluster", _CHOSEN, 12), labels | _points(points)]
    return _figure(orbit, orbit.members.rows[:1], own)
