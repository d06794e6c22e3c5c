"""HTML fragments for Jupyter and for pages. All of the user's text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from jsymm.analysis.clusters import QuarticOrbit, energy_terms
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import SiteOrbit
from jsymm.errors import Note
from jsymm.render import content, mathml

MOST_ROWS = 200


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The header is text; the cells are HTML."""
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    inner = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="scroll"><table>{inner}</table></div>'


def bullets(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(tag("li", line) for line in lines) + "</ul>"


def notes_html(notes: Sequence[Note]) -> str:
    return bullets(f"Note: {note.message}" for note in notes) if notes else ""


def summary_html(result: AllowedTerms) -> str:
    rows = [list(map(escape, row)) for row in content.summary_rows(result)]
    return (
        tag("p", f"{content.headline(result.structure, result.space_group)}.")
        + tag("p", f"{content.CONVENTION} {content.frame_line(result.frame)}")
        + notes_html(result.notes)
        + (table(content.SUMMARY_HEADER, rows) if rows else "")
    )


def analysis_html(result: AllowedTerms) -> str:
    explain = result.settings.explain
    parts = [summary_html(result)]
    for number, orbit in enumerate(result.orbits[:MOST_ROWS], start=1):
        parts += [
            tag("h4", f"Orbit {number}: {content.orbit_title(orbit)}"),
            start_html(orbit, explain),
        ]
    parts.append(_rest(len(result.orbits), "matrices"))
    parts.append(continuum_html(result))
    parts.append(clusters_html(result))
    return "".join([*parts, *(site_html(sites, explain) for sites in result.site_orbits)])


def _rest(count: int, what: str) -> str:
    return (
        tag("p", f"The first {MOST_ROWS} of {count} {what} are shown.") if count > MOST_ROWS else ""
    )


def _equations(grids: dict[str, content.Grid]) -> str:
    each = (f"<mi>{name}</mi><mo>=</mo>{mathml.matrix(grid)}" for name, grid in grids.items())
    return f'<p class="scroll">{" &emsp; ".join(map(mathml.math, each))}</p>'


def start_html(orbit: BondOrbit, explain: bool) -> str:
    return (
        _equations({"J": orbit.exchange.entries})
        + (tag("p", content.frame_line(orbit.frame)) if orbit.frame.name == "bond" else "")
        + (bullets(content.reason_lines(orbit)) if explain else "")
    )


def bonds_html(orbit: BondOrbit, limit: int | None = None) -> str:
    rows = content.bond_rows(orbit, mathml.formula, limit)
    return table(content.BOND_HEADER, ([escape(name), *rest] for name, *rest in rows))


def orbit_html(orbit: BondOrbit) -> str:
    return (
        tag("p", f"{content.orbit_title(orbit)}. {content.stabilizer_line(orbit)}")
        + start_html(orbit, False)
        + bonds_html(orbit, MOST_ROWS)
        + _rest(orbit.size, "bonds")
    )


def clusters_html(result: AllowedTerms) -> str:
    if not result.cluster_orbits:
        return ""
    rows = [list(map(escape, row)) for row in content.cluster_rows(result)[:MOST_ROWS]]
    header = list(content.CLUSTER_HEADER)
    if not result.settings.spin_orbit:
        header.append("Energy")
        for row, orbit in zip(rows, result.cluster_orbits, strict=False):
            row.append(energy_html(orbit))
    rest = _rest(len(result.cluster_orbits), "cluster orbits")
    return tag("p", content.CLUSTER_CONVENTION) + table(header, rows) + rest


def continuum_html(result: AllowedTerms) -> str:
    if not result.settings.continuum:
        return ""
    return (
        tag("h4", content.CONTINUUM_TITLE)
        + _equations(content.continuum_matrices(result.continuum))
        + tag("p", content.continuum_line(result.continuum))
    )


def energy_html(orbit: QuarticOrbit, place: int = 0) -> str:
    """Separate formulas, so that a long sum can wrap."""
    return " + ".join(
        mathml.math(f"{mathml.symbol(name)}<mo>[</mo>{mathml.expression(parts)}<mo>]</mo>")
        for name, parts in energy_terms(orbit.form_of(place))
    )


def cluster_html(orbit: QuarticOrbit) -> str:
    title = f"{content.cluster_name(orbit)}: {orbit.size} clusters, {orbit.length:.4f} Å"
    state = "" if orbit.axes.spin_orbit else " open"
    summary = tag("summary", f"{title}, {len(orbit.parameters)} parameters")
    return f"<details{state}>{summary}<p>E = {energy_html(orbit)}</p></details>"


def site_html(orbit: SiteOrbit, explain: bool, every: bool = False) -> str:
    parts = [tag("h4", content.site_title(orbit))]
    for place, label in content.shown_sites(orbit, every):
        terms = (
            mathml.math(f"{mathml.symbol(name)}<mo>(</mo>{mathml.expression(operators)}<mo>)</mo>")
            for name, operators in content.stevens_terms(orbit, place)
        )
        body = _equations(content.site_matrices(orbit, place))
        body += f'<p class="scroll">Stevens terms: {", ".join(terms)}</p>'
        state = "" if place else " open"
        parts.append(f"<details{state}>{tag('summary', f'On {label}')}{body}</details>")
    return "".join(parts) + (bullets(content.reason_lines(orbit)) if explain else "")
