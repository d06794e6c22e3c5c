"""What the text, LaTeX and HTML reports say, before any of them spells it."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from jsymm.algebra.sums import Summand, linear
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.continuum import Continuum
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms, SpaceGroup
from jsymm.analysis.sites import SiteOrbit
from jsymm.clusters.action import split
from jsymm.model.conventions import OURS
from jsymm.structure.structure import Structure
from jsymm.symmetry.frame import Frame
from jsymm.tensors import stevens
from jsymm.tensors.forms import Form
from jsymm.tensors.terms import ANISOTROPY, G_TENSOR, STEVENS, SYMMETRIC_PLACES

Sum: TypeAlias = Sequence[Summand]
Grid: TypeAlias = Sequence[Sequence[Sum]]

CONVENTION = OURS.sentence
SUMMARY_HEADER = ("Orbit", "Starting bond", "Length/Å", "Bonds", "Stabilizer", "DM", "Symmetric")
CLUSTER_HEADER = (
    "Cluster orbit",
    "Starting cluster",
    "Length/Å",
    "Clusters",
    "Stabilizer",
    "Parameters",
)
CLUSTER_CONVENTION = "Terms of degree four, on each cluster once. S1 is the spin of its first site."
CONTINUUM_TITLE = "Continuum: E/V = Σ Aij (∂i m)·(∂j m) + Σ Dia (m × ∂i m)a"
BOND_HEADER = ("Bond", "Vector/Å", "D (x, y, z)", "Γ (xx, yy, zz, xy, xz, yz)")


def headline(structure: Structure, group: SpaceGroup) -> str:
    return (
        f"{structure.formula} from {structure.source}: {group.symbol} (No. {group.number}), "
        f"order {group.order}, at a tolerance of {group.tolerance:g} Å"
    )


def frame_line(frame: Frame) -> str:
    if frame.name == "input":
        return "Frame: input."
    axes = (f"{name} = {vector_text(row)}" for name, row in zip("xyz", frame.rotation, strict=True))
    return f"Frame: {frame.name}, with {', '.join(axes)} in the input's."


def decimal(value: float, digits: int = 4) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}"


def vector_text(vector: Iterable[float]) -> str:
    return "(" + ", ".join(map(decimal, vector)) + ")"


def bond_name(orbit: BondOrbit, place: int = 0) -> str:
    i, j, *offset = orbit.members.rows[place].tolist()
    labels = orbit.structure.labels
    return f"{labels[i]} → {labels[j]} [{' '.join(map(str, offset))}]"


def summary_rows(result: AllowedTerms) -> list[list[str]]:
    return [
        _row(k, bond_name(o), o, o.dim_dm, o.dim_symmetric) for k, o in enumerate(result.orbits, 1)
    ]


def _row(number: int, name: str, orbit: BondOrbit | QuarticOrbit, *dimensions: int) -> list[str]:
    counts = orbit.size, orbit.stabilizer_order, *dimensions
    return [str(number), name, decimal(orbit.length), *map(str, counts)]


def cluster_name(orbit: QuarticOrbit, place: int = 0) -> str:
    sites, cells = split(orbit.members.rows[place])
    return ", ".join(
        orbit.structure.labels[site] + (f" [{' '.join(map(str, cell))}]" if any(cell) else "")
        for site, cell in zip(sites.tolist(), cells.tolist(), strict=True)
    )


def cluster_rows(result: AllowedTerms) -> list[list[str]]:
    orbits = enumerate(result.cluster_orbits, start=1)
    return [_row(k, cluster_name(orbit), orbit, len(orbit.parameters)) for k, orbit in orbits]


def shown_clusters(orbit: QuarticOrbit, every: bool) -> range:
    """The long polynomials of spin-orbit coupling are shown only on request."""
    return range(orbit.size if every else int(not orbit.axes.spin_orbit))


def orbit_title(orbit: BondOrbit) -> str:
    return f"{bond_name(orbit)}, vector {vector_text(orbit.vectors[0])} Å"


def stabilizer_line(orbit: BondOrbit | SiteOrbit) -> str:
    return "Stabilizer: " + "; ".join(map(str, orbit.stabilizer)) + "."


def reason_lines(orbit: BondOrbit | SiteOrbit) -> list[str]:
    if not orbit.reasons:
        return ["Symmetry constrains no component."]
    frame = orbit.reasons[0].frame
    lead = [] if frame == orbit.axes.frame.name else [f"In the {frame} frame:"]
    return [*lead, *map(str, orbit.reasons)]


def component_sums(form: Form) -> list[Sum]:
    return [linear(row, form.parameters) for row in form.rows]


def bond_rows(
    orbit: BondOrbit, spell: Callable[[Sum], str], limit: int | None = None
) -> list[list[str]]:
    """The cells under `BOND_HEADER`. `spell` writes one component of D or Γ."""
    spelled = {
        x: [components(x.dm, spell), components(x.symmetric, spell)] for x in set(orbit.exchanges)
    }
    bonds = enumerate(orbit.exchanges[:limit])
    return [[bond_name(orbit, k), vector_text(orbit.vectors[k]), *spelled[x]] for k, x in bonds]


def components(form: Form, spell: Callable[[Sum], str]) -> str:
    """The components in brackets. Each is a formula of its own, so that a long list can wrap."""
    return f"({', '.join(map(spell, component_sums(form)))})"


def site_title(orbit: SiteOrbit) -> str:
    return (
        f"Sites like {orbit.label}: {len(orbit.sites)} in the cell, Wyckoff position "
        f"{orbit.wyckoff}, site symmetry {orbit.site_symmetry}"
    )


def _grid(form: Form) -> Grid:
    """Of a tensor with nine components, or a symmetric one with six."""
    sums = component_sums(form)
    if len(sums) == 9:
        return [sums[row : row + 3] for row in (0, 3, 6)]
    upper = dict(zip(SYMMETRIC_PLACES, sums, strict=True))
    return [[upper[min(i, j), max(i, j)] for j in range(3)] for i in range(3)]


def site_matrices(orbit: SiteOrbit, place: int) -> dict[str, Grid]:
    return {
        "g": _grid(orbit.form(G_TENSOR.name, place)),
        "A": _grid(orbit.form(ANISOTROPY.name, place)),
    }


def continuum_matrices(allowed: Continuum) -> dict[str, Grid]:
    return {"A": _grid(allowed.stiffness), "D": _grid(allowed.spiralization)}


def continuum_line(allowed: Continuum) -> str:
    if allowed.dm_cancels:
        return "Bonds have DM vectors, but they cancel: a ferromagnet has no Lifshitz invariant."
    if not (count := allowed.dim_lifshitz):
        return "A ferromagnet has no Lifshitz invariant."
    invariants = f"{count} Lifshitz invariant{'s' * (count > 1)}"
    return f"A ferromagnet has {invariants}. The favoured texture: {allowed.texture}."


def stevens_terms(orbit: SiteOrbit, place: int) -> list[tuple[str, Sum]]:
    """Each parameter, and the sum of operators O[k,q] that it multiplies."""
    terms: list[tuple[str, Sum]] = []
    for rank, term in STEVENS.items():
        form = orbit.form(term.name, place)
        operators = [f"O[{rank},{q}]" for q in stevens.orders(rank)]
        terms += zip(form.parameters, (linear(v, operators) for v in form.vectors), strict=True)
    return terms


def shown_sites(orbit: SiteOrbit, every: bool) -> list[tuple[int, str]]:
    return [
        (k, orbit.structure.labels[site]) for k, site in enumerate(orbit.sites) if every or not k
    ]


def symbol_parts(name: str) -> tuple[str, str]:
    """The letter and the subscript with which a parameter is typeset."""
    special = {"Gamma": ("Γ", ""), "Gamma_prime": ("Γ′", "")}
    if name in special:
        return special[name]
    if match := re.fullmatch(r"([YK])(\d)|(C)_(\w+)|(S)(\d[xyz])", name):
        letter, subscript = filter(None, match.groups())
        return letter, subscript.replace("_", ";").replace("m", ",-")
    if not re.fullmatch(r"[DGgA][xyz]+|[JK]|B\dm?\d|O\[.*", name):
        return name, ""
    if name[0] == "B":
        return "B", f"{name[1]},{name[2:].replace('m', '-')}"
    return "Γ" if name[0] == "G" else name[0], name[1:].strip("[]")


def factor_parts(name: str) -> list[tuple[str, str]]:
    """As `symbol_parts`, for a name that is typeset in several pieces, such as (S1.S2)."""
    if match := re.fullmatch(r"\(S(\d)\.S(\d)\)", name):
        return [("(", ""), ("S", match[1]), ("·", ""), ("S", match[2]), (")", "")]
    if match := re.fullmatch(r"(O\[.*\])\(S(\d)\)", name):
        return [symbol_parts(match[1]), ("(", ""), ("S", match[2]), (")", "")]
    return [symbol_parts(name)]
