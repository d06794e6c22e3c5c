"""What the server answers. Each answer is computed afresh from the file's content."""

import io
import json
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jsymm.analysis.survey import survey
from jsymm.api.analysis import Analysis
from jsymm.api.order import order_of
from jsymm.checks import place_among, whole_number
from jsymm.errors import JsymmError, as_refusal
from jsymm.files import Json, read_json
from jsymm.render import content, html, latex, mathml, symmetry
from jsymm.render.figure import bond_ends, cluster_figure
from jsymm.render.order import property_rows, torque_table
from jsymm.render.page import scene_data
from jsymm.render.report import orbit_entry
from jsymm.render.spreadsheet import BOND_COLUMNS, bond_cells, write_csv
from jsymm.web import models
from jsymm.web.upload import Upload, opened

_Item = TypeVar("_Item")


class Question(NamedTuple):
    """`query` is JSON: `name`, `options` of `analyze`, `starts`, and what the view is of."""

    view: str
    query: str
    data: bytes


def answer(question: Question) -> tuple[int, str, bytes]:
    """The status, the media type and the body."""
    try:
        query = read_json(question.query)
        upload = opened(question.data, query)
        reply = VIEWS[question.view](upload, _restarted(upload.result, query), query)
    except Exception as error:  # the page shows the cause, whatever it is
        return failure(as_refusal(error, "the request is malformed, or jsymm failed"))
    if isinstance(reply, str):
        return 200, "text/plain", reply.encode(errors="replace")
    return 200, "application/json", json.dumps(reply).encode()


def warm_up(_: None) -> None:
    """Load what a first prediction would wait for."""
    import ase.dft.kpoints
    import ase.geometry  # noqa: F401


def failure(error: JsymmError, status: int = 400) -> tuple[int, str, bytes]:
    body = {"error": {"code": error.code, "message": str(error)}}
    return status, "application/json", json.dumps(body).encode()


def _restarted(result: Analysis, query: Json) -> Analysis:
    """With the starting bonds that the user chose."""
    orbits = list(result.orbits)
    for number, (place, reverse) in query.get("starts", {}).items():
        orbits[int(number)] = _chosen(orbits, int(number), "orbit").with_start(place, bool(reverse))
    return replace(result, orbits=tuple(orbits))


def _chosen(items: Sequence[_Item], number: Any, what: str) -> _Item:
    return items[place_among(whole_number(number, f"the {what}", least=0), len(items), what)]


def _overview(upload: Upload, result: Analysis, query: Json) -> Json:
    structure, group = result.structure, result.space_group
    found = survey(structure, result.settings)
    elements = structure.distinct_elements
    labels = (label for site in structure.file_labels for label in site)
    explain = result.settings.explain
    return {
        "title": f"{structure.formula}: {group.symbol} (No. {group.number}), order {group.order}",
        "source": structure.source,
        "cell": symmetry.cell_line(found),
        "frame": content.frame_line(result.frame),
        "notes": [note.message for note in result.notes],
        "names": list(dict.fromkeys([*elements, *labels]))[:200],
        "pairs": result.settings.pairs,
        "cutoff": result.settings.cutoff,
        "sites": symmetry.site_rows(found),
        "operations": symmetry.operation_rows(found),
        "centring": symmetry.centring_line(found),
        "orbits": content.summary_rows(result),
        "clusters": content.cluster_rows(result),
        "continuum_html": html.continuum_html(result),
        "order_html": _order_html(result),
        "is_model": upload.model is not None,
        "site_terms_html": "".join(
            html.site_html(s, explain, every=True) for s in result.site_orbits
        ),
    }


def _order_html(result: Analysis) -> str:
    structure = result.structure
    if not structure.moments_fault and (structure.moments is None or not structure.moments.any()):
        return ""
    try:
        order = order_of(result)
    except JsymmError as error:
        return html.tag("p", f"The order is not named: {error}")
    header, *torques = torque_table(order, order.main_canting)[: 1 + html.MOST_ROWS]
    rows, properties = ([list(map(escape, r)) for r in x] for x in (torques, property_rows(order)))
    return (
        html.tag("p", order.summary)
        + html.notes_html(order.notes[len(result.notes) :])
        + html.table(("Property", "What the order has or allows"), properties)
        + (html.table(header, rows) if rows else "")
    )


def _cluster_view(upload: Upload, result: Analysis, query: Json) -> Json:
    orbit = _chosen(result.cluster_orbits, query.get("cluster"), "cluster orbit")
    caption = f"Cluster orbit {query['cluster'] + 1}: {content.cluster_name(orbit)}"
    return {
        "energy_html": f"E = {html.energy_html(orbit)}",
        "scene": {"figure": cluster_figure(orbit), "values": {}, "caption": caption},
    }


def _orbit_view(upload: Upload, result: Analysis, query: Json) -> Json:
    orbit = _chosen(result.orbits, query.get("orbit"), "orbit")
    forms = {exchange: k for k, exchange in enumerate(dict.fromkeys(orbit.exchanges))}
    return {
        "title": f"{content.bond_name(orbit)}, {orbit.length:.4f} Å",
        "start_html": html.start_html(orbit, result.settings.explain),
        "latex": f"J = {latex.matrix(orbit.exchange.entries)}",
        "forms_html": [
            {
                "dm": content.components(exchange.dm, mathml.formula),
                "symmetric": content.components(exchange.symmetric, mathml.formula),
                "matrix": mathml.math(mathml.matrix(exchange.entries)),
            }
            for exchange in forms
        ],
        "bonds": [
            [content.bond_name(orbit, k), content.vector_text(vector), forms[orbit.exchanges[k]]]
            for k, vector in enumerate(orbit.vectors.tolist())
        ],
        "scene": scene_data(orbit),
    }


def _bond_view(upload: Upload, result: Analysis, query: Json) -> Json:
    orbit = _chosen(result.orbits, query.get("orbit"), "orbit")
    place = _chosen(range(orbit.size), query.get("bond"), "bond")
    i, j, *offset = orbit.members.rows[place].tolist()
    fractional = orbit.structure.positions[[i, j]] + np.array([[0, 0, 0], offset])
    (ends,) = bond_ends(orbit, [place])
    return {
        "title": content.bond_name(orbit, place),
        "atoms": [
            [orbit.structure.labels[site], content.vector_text(scaled), content.vector_text(point)]
            for site, scaled, point in zip((i, j), fractional, ends, strict=True)
        ],
        "stabilizer": list(map(str, orbit.stabilizer_of(place))),
        "ends": ends.T.tolist(),
    }


def _csv(upload: Upload, result: Analysis, query: Json) -> str:
    labels, text = result.structure.labels, io.StringIO()
    rows = (
        [
            number,
            orbit.length,
            labels[bond["i"]],
            labels[bond["j"]],
            *bond_cells(bond),
            orbit.frame.name,
            "jsymm-bonds",
            1,
        ]
        for number, orbit in enumerate(result.orbits, start=1)
        for bond in orbit_entry(orbit, all_bonds=True, explain=False)["bonds"]
    )
    write_csv(
        text, ["orbit", "length", "from", "to", *BOND_COLUMNS, "frame", "format", "version"], rows
    )
    return text.getvalue()


VIEWS: dict[str, Any] = {
    "overview": _overview,
    "orbit": _orbit_view,
    "bond": _bond_view,
    "cluster": _cluster_view,
    "form": lambda upload, result, query: models.form(upload),
    "prediction": lambda upload, result, query: models.prediction(upload, query),
    "export": lambda upload, result, query: models.exported(upload, query),
    "json": lambda upload, result, query: result.to_dict(),
    "latex": lambda upload, result, query: result.to_latex(all_bonds=True),
    "csv": _csv,
}
