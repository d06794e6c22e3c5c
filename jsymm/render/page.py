"""A report as one page that needs no other file and no network."""

import json
from html import escape
from pathlib import Path

from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.errors import optional_module
from jsymm.files import Json
from jsymm.render import content, html
from jsymm.render.figure import arrow_basis, default_values, figure_data

ASSETS = Path(__file__).with_name("assets")


def plotly_script(purpose: str, extra: str) -> str:
    return str(optional_module("plotly.offline", purpose, extra).get_plotlyjs())


def scene_data(orbit: BondOrbit) -> Json:
    """What scene.js needs to draw an orbit and to move its arrows."""
    return {
        "figure": figure_data(orbit, 0, {}),
        "caption": "Symmetry forbids a DM vector on these bonds."
        if orbit.axes.spin_orbit
        else "Without spin-orbit coupling there is no DM vector.",
        "values": default_values(orbit),
        "arrows": arrow_basis(orbit).round(5).tolist(),
    }


def report_page(result: AllowedTerms) -> str:
    library = plotly_script("--html", "plot")
    explain = result.settings.explain
    sections = [
        f'<details class="card orbit" data-orbit="{k}"{"" if k else " open"}>'
        + html.tag("summary", f"Orbit {k + 1}: {content.orbit_title(orbit)}")
        + html.tag("p", content.stabilizer_line(orbit))
        + html.start_html(orbit, explain)
        + f'<div class="place"></div>{html.bonds_html(orbit)}</details>'
        for k, orbit in enumerate(result.orbits)
    ]
    sections += [
        f'<section class="card">{html.site_html(sites, explain, every=True)}</section>'
        for sites in result.site_orbits
    ]
    later = html.clusters_html(result), html.continuum_html(result)
    sections += [f'<section class="card">{part}</section>' for part in later if part]
    scenes = json.dumps(list(map(scene_data, result.orbits))).replace("<", "\\u003c")
    style, scene, script = (
        (ASSETS / name).read_text("utf-8") for name in ("style.css", "scene.js", "report.js")
    )
    title = escape(f"Exchange tensors of {result.formula}")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="generator" content="jsymm-page 1"><link rel="icon" href="data:,">'
        f"<title>{title}</title><style>{style}</style></head><body><main><h1>{title}</h1>"
        f'<section class="card">{html.summary_html(result)}</section>{"".join(sections)}</main>'
        f'<script type="application/json" id="scenes">{scenes}</script>'
        f"<script>{library}</script><script>{scene}{script}</script></body></html>\n"
    )
