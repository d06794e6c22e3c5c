"""Aligned plain text."""

import textwrap
from collections.abc import Collection, Iterable, Sequence

from jsymm.algebra.sums import python_syntax
from jsymm.analysis.clusters import energy_terms, times
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import SiteOrbit
from jsymm.errors import Note, printable
from jsymm.render import content


def table(rows: Sequence[Sequence[str]], left: Collection[int] = (0,)) -> list[str]:
    """Columns are set flush right, except those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if k in left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def note_line(note: Note) -> str:
    return printable(f"Note [{note.code}]: {note.message}")


def analysis_text(result: AllowedTerms, all_bonds: bool, with_notes: bool = True) -> str:
    lines = [printable(content.headline(result.structure, result.space_group)), content.CONVENTION]
    lines += [content.frame_line(result.frame), ""]
    if result.orbits:
        lines += table([content.SUMMARY_HEADER, *content.summary_rows(result)], left=(1,))
    else:
        lines.append("No bonds.")
    explain = result.settings.explain
    for number, orbit in enumerate(result.orbits, start=1):
        lines += ["", f"Orbit {number}: {content.orbit_title(orbit)}"]
        lines += _indented(_orbit_lines(orbit, all_bonds, explain))
    for sites in result.site_orbits:
        lines += ["", content.site_title(sites), *_indented(_site_lines(sites, all_bonds, explain))]
    if result.settings.order == 4:
        lines += ["", *_cluster_lines(result, all_bonds)]
    if result.settings.continuum:
        lines += ["", content.CONTINUUM_TITLE]
        for name, grid in content.continuum_matrices(result.continuum).items():
            lines += _indented(_matrix(name, grid))
        lines += _indented([content.continuum_line(result.continuum)])
    if with_notes and result.notes:
        lines += ["", *map(note_line, result.notes)]
    return "\n".join(lines)


def _indented(lines: Iterable[str]) -> list[str]:
    return ["  " + line if line else "" for line in lines]


def _matrix(name: str, grid: content.Grid) -> list[str]:
    rows = table([list(map(python_syntax, row)) for row in grid], left=())
    return [f"{name + ' =' if k == 1 else '':3} [ {row} ]" for k, row in enumerate(rows)]


def _orbit_lines(orbit: BondOrbit, all_bonds: bool, explain: bool) -> list[str]:
    lines = textwrap.wrap(content.stabilizer_line(orbit), 96, subsequent_indent="  ")
    if orbit.frame.name == "bond":
        lines.append(content.frame_line(orbit.frame))
    lines += _matrix("J", orbit.exchange.entries) if orbit.axes.spin_orbit else ["E = J*(Si.Sj)"]
    if explain:
        lines += content.reason_lines(orbit)
    if all_bonds:
        rows = content.bond_rows(orbit, python_syntax)
        lines += ["", *table([content.BOND_HEADER, *rows], left=range(4))]
    return lines


def _site_lines(orbit: SiteOrbit, every: bool, explain: bool) -> list[str]:
    lines = []
    for place, label in content.shown_sites(orbit, every):
        lines.append(f"On {label}:")
        for name, grid in content.site_matrices(orbit, place).items():
            lines += _matrix(name, grid)
        terms = content.stevens_terms(orbit, place)
        lines += [f"{name} * ({python_syntax(operators)})" for name, operators in terms]
    return lines + (content.reason_lines(orbit) if explain else [])


def _cluster_lines(result: AllowedTerms, every: bool) -> list[str]:
    if not result.cluster_orbits:
        return ["No clusters."]
    rows = [content.CLUSTER_HEADER, *content.cluster_rows(result)]
    lines = [content.CLUSTER_CONVENTION, "", *table(rows, left=(1,)), ""]
    for number, orbit in enumerate(result.cluster_orbits, start=1):
        for place in content.shown_clusters(orbit, every):
            terms = [times(*term) for term in energy_terms(orbit.form_of(place))]
            lines.append(f"Cluster orbit {number}: {content.cluster_name(orbit, place)}")
            lines += [f"  {'  +' if k else 'E ='} {term}" for k, term in enumerate(terms)]
    if result.settings.spin_orbit and not every:
        lines.append("--all-bonds and --json give the polynomials.")
    return lines
