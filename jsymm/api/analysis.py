"""`analyze`, and its result as users meet it: the allowed terms, with their reports.

A renderer is loaded when its method is called, so that `import jsymm` stays quick.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Concatenate, ParamSpec

import numpy as np

from jsymm.analysis import pipeline
from jsymm.analysis.axes import exact_axes
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.kitaev import kitaev_axes
from jsymm.analysis.orbit import BondOrbit, axes_on_bond, start_vector
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.settings import OPTIONS, Settings
from jsymm.analysis.sites import site_orbits
from jsymm.clusters.neighbours import Neighbours
from jsymm.clusters.pairs import select_pairs
from jsymm.errors import Note, naming, optional_module
from jsymm.structure.load import load
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry

_Options = ParamSpec("_Options")


class Orbit(BondOrbit):
    """Equivalent bonds. The first is the starting bond, in whose parameters all are written."""

    def to_sympy(self, place: int = 0) -> Any:
        """J of `bonds[place]` as a SymPy matrix."""
        from jsymm.render.sympy_objects import matrix

        return matrix(self.exchanges[place].entries)

    def plot(self, bond: int = 0, **values: float) -> Any:
        """A plotly figure of the cell, the bonds and their DM vectors."""
        from jsymm.render.figure import figure_data

        plotly = optional_module("plotly.graph_objects", "A figure", "plot")
        return plotly.Figure(figure_data(self, bond, values))

    def __repr__(self) -> str:
        names = ", ".join(self.parameters)
        return f"<Orbit {'-'.join(self.pair)} {self.length:.4f} Å, {self.size} bonds: {names}>"

    def _repr_html_(self) -> str:
        from jsymm.render.html import orbit_html

        return orbit_html(self)


class ClusterOrbit(QuarticOrbit):
    """Equivalent clusters of 2, 3 or 4 sites. All are written in the parameters of the first."""

    def to_sympy(self, place: int = 0) -> Any:
        """The energy of `clusters[place]` as a SymPy expression."""
        from jsymm.render.sympy_objects import cluster_energy

        return cluster_energy(self.form_of(place))

    def __repr__(self) -> str:
        counts = f"{self.size} clusters, {len(self.parameters)} parameters"
        return f"<ClusterOrbit of {self.body} sites, {self.length:.4f} Å, {counts}>"

    def _repr_html_(self) -> str:
        from jsymm.render.html import cluster_html

        return cluster_html(self)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(AllowedTerms):
    """The result of `analyze`. It is immutable, can be pickled, and shows as tables in Jupyter."""

    orbits: tuple[Orbit, ...]
    """The orbits of bonds, the shortest first."""
    cluster_orbits: tuple[ClusterOrbit, ...]
    """The orbits of 2, 3 and 4 sites; empty without `order=4`."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON report."""
        from jsymm.render.report import analysis_report

        return analysis_report(self)

    def to_text(self, all_bonds: bool = False) -> str:
        """What `jsymm analyze` prints."""
        from jsymm.render.text import analysis_text

        return analysis_text(self, all_bonds)

    def to_latex(self, all_bonds: bool = False) -> str:
        """A whole document for pdflatex."""
        from jsymm.render.latex import document

        return document(self, all_bonds)

    def to_sympy(self) -> list[Any]:
        """J of each starting bond as a SymPy matrix."""
        return [orbit.to_sympy() for orbit in self.orbits]

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Analysis of {self.formula}, {self.space_group.symbol}, {len(self.orbits)} orbits>"

    def _repr_html_(self) -> str:
        from jsymm.render.html import analysis_html

        return analysis_html(self)


def _with_options(
    declaration: Callable[_Options, Settings],
) -> Callable[[Any], Callable[Concatenate[Any, _Options], Analysis]]:
    """Show the declared options as a function's own, to `help` and to type checkers."""

    def decorate(function: Any) -> Any:
        source = inspect.Parameter("source", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        options = inspect.signature(declaration).parameters.values()
        function.__signature__ = inspect.Signature([source, *options])
        lines = "".join(f"    {name}: {option['help']}\n" for name, option in OPTIONS.items())
        function.__doc__ = f"{function.__doc__ or ''}\n{lines}"
        return function

    return decorate


@_with_options(Settings)
def analyze(source: Any, *arguments: Any, **options: Any) -> Analysis:
    """Find the orbits of bonds and the exchange tensors that symmetry allows on them.

    `source` is a path, an `ase.Atoms`, a pymatgen structure or a `Structure`. The options are
    listed on the manual's page about the library, and by `help(jsymm.analyze)`.
    """
    return run(source, Settings(*arguments, **options))


def run(source: Any, settings: Settings, skip_absent: bool = False) -> Analysis:
    """`analyze`. With `skip_absent`, a pair that the structure lacks gives a note, not an error."""
    structure = load(source, settings.reading)
    with naming(structure.source):
        symmetry, notes = pipeline.symmetry_of(structure, settings, settings.site_terms)
        return analysis_of(structure, symmetry, settings, notes, skip_absent)


def analysis_of(
    structure: Structure,
    symmetry: Symmetry,
    settings: Settings,
    notes: list[Note],
    skip_absent: bool = False,
) -> Analysis:
    """The analysis of a structure whose symmetry is known. `notes` are those made so far."""
    pairs = select_pairs(structure, symmetry, settings.pairs, skip_absent, notes)
    open_axis = None if all(structure.periodic) else structure.periodic.index(False)
    neighbours = Neighbours(symmetry, open_axis, settings.max_bonds)
    chosen = np.zeros(len(symmetry.positions), dtype=bool)
    for pair in pairs:
        chosen |= pair.first | pair.second
    found = pipeline.find_bond_orbits(symmetry, neighbours, pairs, chosen, settings, notes)

    axes = exact_axes(symmetry)
    if settings.frame == "kitaev" and (pairs or not skip_absent):
        like = [members for (first, second), members in found if first == second]
        start = start_vector(axes, like[0]) if like else None
        centres = pairs[0].first if settings.pairs and pairs else chosen
        axes = kitaev_axes(structure, symmetry, neighbours, centres, start, notes)
    else:
        axes = pipeline.fixed_axes(axes, settings, notes)
    if not settings.spin_orbit:
        axes = replace(axes, spin_orbit=False)

    on_bond = settings.frame == "bond"
    orbits = tuple(
        Orbit(structure, axes_on_bond(axes, members) if on_bond else axes, members, pair)
        for pair, members in found
    )
    sites = site_orbits(structure, axes, chosen) if settings.site_terms else ()
    clusters: tuple[ClusterOrbit, ...] = ()
    if settings.order == 4 and pairs:
        reach = settings.cluster_cutoff or settings.cutoff or max(each.length for each in orbits)
        listed = pipeline.find_cluster_orbits(symmetry, neighbours, pairs, reach, settings)
        clusters = tuple(ClusterOrbit(structure, axes, members) for members in listed)
    result = Analysis(structure, settings, axes, chosen, orbits, sites, clusters, tuple(notes))
    if settings.frame is not None and (note := pipeline.numeric_note(result)):
        return replace(result, notes=(*notes, note))
    return result
