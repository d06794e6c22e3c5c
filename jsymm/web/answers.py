"""What the server answers. Each answer is computed afresh from the file's content."""

import io
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jsymm.analysis.orbit import Orbit
from jsymm.analysis.pipeline import analysis_of
from jsymm.analysis.result import Analysis
from jsymm.analysis.settings import Settings, settings_from
from jsymm.analysis.survey import Survey, survey
from jsymm.checks import whole_number
from jsymm.errors import JsymmError, as_refusal, naming
from jsymm.files import read_json
from jsymm.render import content, html, latex, mathml, symmetry
from jsymm.render.figure import bond_ends
from jsymm.render.page import scene_data
from jsymm.render.report import Json, orbit_entry
from jsymm.render.spreadsheet import BOND_COLUMNS, bond_cells, write_csv
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import from_bytes
from jsymm.structure.text import decode, decompress, without_compression_suffix

MAX_UPLOAD = 20 * 2**20
LIMITS = {"max_sites": 2000, "max_bonds": 50_000}


@dataclass(frozen=True)
class Question:
    """`query` is JSON: `name`, `options` of `analyze`, `starts`, and an `orbit` and `bond`."""

    view: str
    query: str
    data: bytes


def answer(question: Question) -> tuple[int, str, bytes]:
    """The status, the media type and the body."""
    try:
        query = read_json(question.query)
        found, result = _analysed(question.data, query)
        reply = VIEWS[question.view](found, result, query)
    except Exception as error:  # the page shows the cause, whatever it is
        return failure(as_refusal(error, "the request is malformed, or jsymm failed"))
    if isinstance(reply, str):
        return 200, "text/plain", reply.encode(errors="replace")
    return 200, "application/json", json.dumps(reply).encode()


def failure(error: JsymmError, status: int = 400) -> tuple[int, str, bytes]:
    body = {"error": {"code": error.code, "message": str(error)}}
    return status, "application/json", json.dumps(body).encode()


def _analysed(data: bytes, query: Json) -> tuple[Survey, Analysis]:
    name = str(query.get("name") or "structure")[:200]
    options = query.get("options", {})
    settings = settings_from(options | LIMITS)
    with naming(name):
        data, plain = decompress(data, MAX_UPLOAD), without_compression_suffix(name)
        decode(data)  # binary formats are left to the command
        found = survey(from_bytes(data, plain, settings.reading, name), settings)
        result = _with_defaults(found, settings, chooses_cutoff="cutoff" not in options)
    orbits = list(result.orbits)
    for number, (place, reverse) in query.get("starts", {}).items():
        orbits[int(number)] = _orbit(result, int(number)).with_start(place, bool(reverse))
    return found, replace(result, orbits=tuple(orbits))


def _with_defaults(found: Survey, settings: Settings, chooses_cutoff: bool) -> Analysis:
    """What the user has not chosen is chosen so that there is something to see."""

    def analysed(chosen: Settings) -> Analysis:
        return analysis_of(found.structure, found.symmetry, chosen, list(found.notes))

    elements = found.structure.distinct_elements
    if settings.pairs is None and MAGNETIC_ELEMENTS.isdisjoint(elements):
        settings = replace(settings, pairs=((elements[0], elements[0]),))
    result = analysed(settings)
    if chooses_cutoff and not result.orbits:
        shortest = analysed(replace(settings, cutoff=None, shells=1)).orbits[0].length
        return analysed(replace(settings, cutoff=round(shortest + 0.1, 1), shells=None))
    return result


def _orbit(result: Analysis, number: Any) -> Orbit:
    if whole_number(number, "the orbit", least=0) >= len(result.orbits):
        raise JsymmError(f"there is no orbit {number}.")
    orbit: Orbit = result.orbits[number]
    return orbit


def _overview(found: Survey, result: Analysis, query: Json) -> Json:
    structure, group = found.structure, result.space_group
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
        "site_terms_html": "".join(
            html.site_html(s, explain, every=True) for s in result.site_orbits
        ),
    }


def _orbit_view(found: Survey, result: Analysis, query: Json) -> Json:
    orbit = _orbit(result, query.get("orbit"))
    forms = {exchange: k for k, exchange in enumerate(dict.fromkeys(orbit.exchanges))}
    return {
        "title": f"{content.bond_name(orbit)}, {orbit.length:.4f} Å",
        "start_html": html.start_html(orbit, result.settings.explain),
        "latex": f"J = {latex.matrix(orbit.exchange.entries)}",
        "forms_html": [
            {
                "dm": mathml.components(content.component_sums(exchange.dm)),
                "symmetric": mathml.components(content.component_sums(exchange.symmetric)),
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


def _bond_view(found: Survey, result: Analysis, query: Json) -> Json:
    orbit = _orbit(result, query.get("orbit"))
    place = whole_number(query.get("bond"), "the bond", least=0)
    if place >= orbit.size:
        raise JsymmError(f"there is no bond {place}.")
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


def _csv(found: Survey, result: Analysis, query: Json) -> str:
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
    "json": lambda found, result, query: result.to_dict(),
    "latex": lambda found, result, query: result.to_latex(all_bonds=True),
    "csv": _csv,
}
