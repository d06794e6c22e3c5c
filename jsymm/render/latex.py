"""LaTeX that needs only amsmath, longtable and geometry."""

import unicodedata
from collections.abc import Iterable, Sequence

from jsymm.algebra.sums import Summand, join_signed, powers, shows_numerator
from jsymm.analysis.clusters import energy_terms
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.sites import SiteOrbit
from jsymm.render import content

_ESCAPES = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: "{" + c + "}" for c in "[]"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "$": r"\symbol{36}",
    "Å": r"\AA{}",
    "→": r"$\to$",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "Γ": r"$\Gamma$",
}
_LETTERS = {"·": r"\cdot", "Γ": r"\Gamma", "Γ′": r"\Gamma'"}
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,longtable}
\usepackage[margin=2cm]{geometry}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\begin{document}"""
_CONTINUUM = (
    r"\[ E/V = \sum A_{ij}\, \partial_i \mathbf{m} \cdot \partial_j \mathbf{m}"
    r" + \sum D_{ia} (\mathbf{m} \times \partial_i \mathbf{m})_a \]"
)
_CONVENTION = (
    r"$H = \sum \mathbf{S}_i^{\mathsf{T}} J\, \mathbf{S}_j$ over bonds, each once; "
    r"$J = \Gamma + A(\mathbf{D})$, with $A_{xy} = D_z$."
)


def escape(text: str) -> str:
    """Any text as text. Characters that plain LaTeX lacks lose their accent or become ?."""
    return "".join(_ESCAPES.get(c) or _plain(c) for c in text)


def _plain(character: str) -> str:
    base = unicodedata.normalize("NFD", character)[0]
    return _ESCAPES.get(base, base) if " " <= base <= "~" else "?"


def symbol(name: str) -> str:
    return " ".join(_subscripted(*part) for part in content.factor_parts(name))


def _subscripted(letter: str, subscript: str) -> str:
    letter = _LETTERS.get(letter, letter)
    if not subscript:
        return letter
    return f"{letter}_{subscript}" if len(subscript) == 1 else f"{letter}_{{{subscript}}}"


def expression(parts: content.Sum) -> str:
    first_minus = "- " if parts and (parts[0].symbols or parts[0].denominator != 1) else "-"
    return join_signed(parts, map(_summand, parts), first_minus)


def _summand(part: Summand) -> str:
    number = (
        str(part.numerator)
        if isinstance(part.numerator, int)
        else content.decimal(part.numerator, 6)
    )
    factors = [number] if shows_numerator(part) else []
    factors += [r"\sqrt{3}"] if part.root else []
    factors += [symbol(name) + (f"^{{{n}}}" if n > 1 else "") for name, n in powers(part.symbols)]
    top = " ".join(factors)
    return top if part.denominator == 1 else rf"\frac{{{top}}}{{{part.denominator}}}"


def matrix(grid: content.Grid) -> str:
    rows = r"\\".join(" & ".join(map(expression, row)) for row in grid)
    return rf"\left[\begin{{matrix}}{rows}\end{{matrix}}\right]"


def document(result: AllowedTerms, all_bonds: bool) -> str:
    parts = [
        _PREAMBLE,
        escape(content.headline(result.structure, result.space_group)) + ".",
        _CONVENTION,
    ]
    parts.append(escape(content.frame_line(result.frame)))
    parts += [r"\textbf{Note.} " + escape(note.message) for note in result.notes]
    if result.orbits:
        parts.append(_table(content.SUMMARY_HEADER, content.summary_rows(result)))
    for number, orbit in enumerate(result.orbits, start=1):
        parts.append(_heading(f"Orbit {number}: {content.orbit_title(orbit)}"))
        parts.append(escape(content.stabilizer_line(orbit)))
        if orbit.frame.name == "bond":
            parts.append(escape(content.frame_line(orbit.frame)))
        parts.append(rf"\[ J_{{{number}}} = {matrix(orbit.exchange.entries)} \]")
        parts += map(escape, content.reason_lines(orbit) if result.settings.explain else ())
        parts += _bond_lines(orbit) if all_bonds else ()
    for sites in result.site_orbits:
        parts += [_heading(content.site_title(sites)), *_site_parts(sites, all_bonds)]
        parts += map(escape, content.reason_lines(sites) if result.settings.explain else ())
    if result.cluster_orbits:
        parts += [_heading("Clusters"), escape(content.CLUSTER_CONVENTION)]
        parts.append(_table(content.CLUSTER_HEADER, content.cluster_rows(result)))
    for number, clusters in enumerate(result.cluster_orbits, start=1):
        for place in content.shown_clusters(clusters, all_bonds):
            parts.append(escape(f"Cluster orbit {number}: {content.cluster_name(clusters, place)}"))
            # One formula for each parameter, so that a long sum wraps.
            terms = energy_terms(clusters.form_of(place))
            sums = (f"${symbol(name)} [{expression(factors)}]$" for name, factors in terms)
            parts.append(r"{\raggedright $E =$ " + "\n$+$ ".join(sums) + r"\par}")
    if result.settings.continuum:
        parts += [_heading("Continuum"), _CONTINUUM]
        grids = content.continuum_matrices(result.continuum)
        parts += [rf"\[ {name} = {matrix(grid)} \]" for name, grid in grids.items()]
        parts.append(escape(content.continuum_line(result.continuum)).replace("é", r"\'e"))
    return "\n\n".join([*parts, r"\end{document}"])


def _heading(text: str) -> str:
    return rf"\subsubsection*{{{escape(text)}}}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in (header, *rows))
    columns = "rl" + "r" * (len(header) - 2)
    lines = [rf"\begin{{longtable}}{{{columns}}}", head + r" \hline \endhead", *body]
    return "\n".join([*lines, r"\end{longtable}"])


def _bond_lines(orbit: BondOrbit) -> list[str]:
    return [
        rf"\smallskip {escape(name)}: $\mathbf{{D}}$ = {dm}, $\Gamma$ = {symmetric}"
        for name, _, dm, symmetric in content.bond_rows(orbit, lambda x: f"${expression(x)}$")
    ]


def _site_parts(orbit: SiteOrbit, every: bool) -> list[str]:
    parts = []
    for place, label in content.shown_sites(orbit, every):
        parts.append(f"On {escape(label)}:")
        grids = content.site_matrices(orbit, place)
        parts += [rf"\[ {name} = {matrix(grid)} \]" for name, grid in grids.items()]
        terms = content.stevens_terms(orbit, place)
        parts += [f"${symbol(name)} ({expression(operators)})$" for name, operators in terms]
    return parts
