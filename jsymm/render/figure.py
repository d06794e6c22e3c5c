"""The 3D view of an orbit, as plotly's plain data. Only `plotly_figure` needs plotly itself.

Arrows are drawn as lines, so that their ends are linear in the parameters: a page moves them by
weighting `arrow_basis`, without asking for a new figure.
"""

import itertools
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from jsymm.analysis.orbit import Orbit, parameter_values
from jsymm.arrays import Floats, norms
from jsymm.errors import missing_extra
from jsymm.render import content
from jsymm.render.report import Json
from jsymm.tensors.exchange import dm_vectors

MOST_BONDS = 1000
_MOST_ATOMS = 3000
_COLOURS = ("#b45309", "#0f766e", "#7c3aed", "#4d7c0f", "#be185d", "#0369a1")
_ARROW_COLOUR = "#dc2626"
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])


def _rounded(values: Floats) -> Any:
    return np.round(values, 4).tolist()


def _points(points: Floats) -> Json:
    return dict(zip("xyz", _rounded(points.T), strict=True))


def _lines(segments: Floats, name: str, colour: str, width: float) -> Json:
    """`segments` is (n, 2, 3)."""
    columns = _rounded(segments.transpose(2, 0, 1))
    gapped = ([value for ends in column for value in (*ends, None)] for column in columns)
    return {
        "type": "scatter3d",
        "mode": "lines",
        "name": name,
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
        **dict(zip("xyz", gapped, strict=True)),
    }


def bond_ends(orbit: Orbit, places: Any) -> Floats:
    """(bonds, 2, 3), in the orbit's frame."""
    first = orbit.structure.cartesian[orbit.members.rows[places, 0]] @ orbit.frame.rotation.T
    return np.stack([first, first + orbit.vectors[places]], axis=1)


def default_values(orbit: Orbit) -> dict[str, float]:
    """Unequal, so that the arrows show no symmetry that the crystal lacks."""
    return dict(zip(orbit.exchange.dm.parameters, (0.8, 0.5, 0.3), strict=False))


def arrow_basis(orbit: Orbit) -> Floats:
    """(bonds, DM parameters, 3): the arrow of each drawn bond when one parameter is 1."""
    return dm_vectors(orbit.basis[:MOST_BONDS, : orbit.dim_dm]) * min(0.5 * orbit.length, 2.0)


def _arrow_traces(middles: Floats, arrows: Floats) -> list[Json]:
    tips = middles + arrows
    heads = {
        "type": "cone",
        "name": "heads",
        "anchor": "tail",
        "sizemode": "raw",
        "sizeref": 0.45,
        "showscale": False,
        "colorscale": [[0, _ARROW_COLOUR], [1, _ARROW_COLOUR]],
        "hoverinfo": "skip",
        "visible": bool(arrows.any()),
        **_points(tips),
        **dict(zip("uvw", _rounded(arrows.T), strict=True)),
    }
    return [_lines(np.stack([middles, tips], axis=1), "D", _ARROW_COLOUR, 6), heads]


def _atom_traces(orbit: Orbit, ends: Floats) -> list[Json]:
    structure, bonds = orbit.structure, orbit.members.rows[: len(ends)]
    outside = bonds[:, 2:].any(axis=1)
    home = np.arange(min(len(structure), _MOST_ATOMS))
    sites = np.concatenate([home, bonds[outside, 1]])
    points = np.vstack([structure.cartesian[home] @ orbit.frame.rotation.T, ends[outside, 1]])
    elements = np.array(structure.elements)[sites]
    bonded = {structure.elements[site] for site in bonds[0, :2]}
    traces = []
    for k, element in enumerate(dict.fromkeys(structure.elements)):
        size, opacity = (7, 1.0) if element in bonded else (3.5, 0.45)
        traces.append(
            {
                "type": "scatter3d",
                "mode": "markers",
                "name": element,
                "marker": {"size": size, "opacity": opacity, "color": _COLOURS[k % len(_COLOURS)]},
                "text": [escape(structure.labels[site]) for site in sites[elements == element]],
                "hoverinfo": "text",
                **_points(points[elements == element]),
            }
        )
    return traces


def figure_data(orbit: Orbit, bond: int, values: Mapping[str, float]) -> Json:
    """Traces 0 to 2 are the arrows' shafts, their heads, and the chosen bond."""
    orbit.check_place(bond)
    weights = parameter_values(orbit.parameters, values or default_values(orbit))[: orbit.dim_dm]
    weights = weights / max(1.0, np.abs(weights).max(initial=0.0))
    ends = bond_ends(orbit, slice(MOST_BONDS))
    corners = _CORNERS @ orbit.structure.cell @ orbit.frame.rotation.T
    data = [
        *_arrow_traces(ends.mean(axis=1), weights @ arrow_basis(orbit)),
        _lines(bond_ends(orbit, [bond]), "chosen bond", "#2563eb", 12),
        _lines(
            ends, "bonds" if orbit.size <= MOST_BONDS else f"first {MOST_BONDS} bonds", "#64748b", 4
        ),
        _lines(corners[_EDGES], "cell", "#0f172a", 1.5),
        *_atom_traces(orbit, ends),
    ]
    data[0]["showlegend"] = orbit.dim_dm > 0
    # Fixed ranges keep the view still while the arrows move.
    cloud = np.vstack([corners, ends.reshape(-1, 3)])
    low, high = cloud.min(axis=0) - 2.5, cloud.max(axis=0) + 2.5
    scene: Json = {
        f"{axis}axis": {
            "title": {"text": f"{axis}/Å"},
            "range": limits,
            "showbackground": False,
            "showgrid": False,
            "zeroline": False,
            "showline": True,
            "linecolor": "#cbd5e1",
        }
        for axis, limits in zip("xyz", _rounded(np.column_stack([low, high])), strict=True)
    }
    shape = _rounded(1.9 * (high - low) / norms(high - low))
    scene |= {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", shape, strict=True)),
        "camera": {"center": {"x": 0, "y": 0, "z": -0.12}, "eye": {"x": 1.2, "y": -1.85, "z": 0.6}},
    }
    layout = {
        "scene": scene,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"orientation": "h", "y": 1, "yanchor": "top"},
        "uirevision": content.decimal(orbit.length),
    }
    return {"data": data, "layout": layout}


def plotly_figure(orbit: Orbit, bond: int, values: Mapping[str, float]) -> Any:
    try:
        from plotly.graph_objects import Figure
    except ImportError:
        raise missing_extra("A figure", "plot") from None
    return Figure(figure_data(orbit, bond, values))
