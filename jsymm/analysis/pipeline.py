"""The stages in order: structure, symmetry, bonds, frame."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ParamSpec, Protocol

import numpy as np

from jsymm.analysis.axes import Axes, exact_axes, given_axes, standard_axes
from jsymm.analysis.clusters import ClusterOrbit
from jsymm.analysis.kitaev import kitaev_axes
from jsymm.analysis.orbit import orbit_in, start_vector
from jsymm.analysis.result import Analysis
from jsymm.analysis.settings import OPTIONS, Settings
from jsymm.analysis.sites import site_orbits
from jsymm.arrays import Ints, Mask
from jsymm.clusters import cliques
from jsymm.clusters.bonds import bond_orbits, merged
from jsymm.clusters.neighbours import Neighbours
from jsymm.clusters.orbits import Members
from jsymm.clusters.pairs import Pair, select_pairs
from jsymm.clusters.shells import shortest_length, shortest_orbits
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.structure.load import load
from jsymm.structure.structure import Structure
from jsymm.symmetry.search import find_symmetry
from jsymm.symmetry.symmetry import Symmetry

_Options = ParamSpec("_Options")


class _Analyze(Protocol[_Options]):
    def __call__(
        self, source: Any, *args: _Options.args, **kwargs: _Options.kwargs
    ) -> Analysis: ...


def _with_options(
    declaration: Callable[_Options, Settings],
) -> Callable[[Callable[..., Analysis]], _Analyze[_Options]]:
    """Show the declared options as a function's own, to `help` and to type checkers."""

    def decorate(function: Any) -> Any:
        source = inspect.Parameter("source", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        options = inspect.signature(declaration).parameters.values()
        function.__signature__ = inspect.Signature(
            [source, *(each.replace(annotation=each.empty) for each in options)]
        )
        lines = "".join(f"    {name}: {option.help}\n" for name, option in OPTIONS.items())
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
    """With `skip_absent`, a pair that the structure lacks gives a note and not an error."""
    structure = load(source, settings.reading)
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings, settings.site_terms)
        return analysis_of(structure, symmetry, settings, notes, skip_absent)


def symmetry_of(
    structure: Structure, settings: Settings, shows_cell: bool = False
) -> tuple[Symmetry, list[Note]]:
    notes = list(structure.notes)
    if disordered := structure.disordered_sites:
        sites = some([structure.labels[site] for site in disordered])
        if settings.disorder == "refuse":
            raise JsymmError(
                f"sites {sites} have partial or mixed occupancy. Use --disorder average to "
                "analyse the average structure.",
                "disorder",
            )
        message = (
            f"Sites {sites} have partial or mixed occupancy. The average structure is analysed; "
            "a single bond can have less symmetry."
        )
        notes.append(Note("partial-occupancy", message))
    symmetry, found = find_symmetry(structure, settings.searching(shows_cell))
    return symmetry, notes + found


def analysis_of(
    structure: Structure,
    symmetry: Symmetry,
    settings: Settings,
    notes: list[Note],
    skip_absent: bool = False,
) -> Analysis:
    pairs = select_pairs(structure, symmetry, settings.pairs, skip_absent, notes)
    open_axis = None if all(structure.periodic) else structure.periodic.index(False)
    neighbours = Neighbours(symmetry, open_axis, settings.max_bonds)
    chosen = np.zeros(len(symmetry.positions), dtype=bool)
    for pair in pairs:
        chosen |= pair.first | pair.second
    found = _bond_orbits(symmetry, neighbours, pairs, chosen, settings, notes)

    axes = exact_axes(symmetry)
    if settings.frame == "kitaev" and (pairs or not skip_absent):
        like = [members for (first, second), members in found if first == second]
        start = start_vector(axes, like[0]) if like else None
        centres = pairs[0].first if settings.pairs and pairs else chosen
        axes = kitaev_axes(structure, symmetry, neighbours, centres, start, notes)
    else:
        axes = fixed_axes(axes, settings, notes)
    if not settings.spin_orbit:
        axes = replace(axes, spin_orbit=False)
    orbits = tuple(orbit_in(structure, *each, axes, settings.frame == "bond") for each in found)
    sites = site_orbits(structure, axes, chosen) if settings.site_terms else ()
    clusters: tuple[ClusterOrbit, ...] = ()
    if settings.order == 4 and pairs:
        reach = settings.cluster_cutoff or settings.cutoff or max(each.length for each in orbits)
        listed = _cluster_orbits(symmetry, neighbours, pairs, reach, settings)
        clusters = tuple(ClusterOrbit(structure, axes, members) for members in listed)
    result = Analysis(structure, settings, axes, chosen, orbits, sites, clusters, tuple(notes))
    if settings.frame is not None and (note := _numeric_note(result)):
        return replace(result, notes=(*notes, note))
    return result


def _bond_orbits(
    symmetry: Symmetry,
    neighbours: Neighbours,
    pairs: list[Pair],
    chosen: Mask,
    settings: Settings,
    notes: list[Note],
) -> list[tuple[tuple[str, str], Members]]:
    if not pairs:
        return []
    if settings.pairs is None and settings.cutoff is not None:
        # Every two of the chosen sites are a pair, so one search serves all.
        bonds, owners = neighbours.among(chosen, settings.cutoff), None
        neighbours.check_total(len(bonds), settings.cutoff)
    else:
        lists = []
        for pair in pairs:
            if settings.cutoff is None:
                bonds, lengths = shortest_orbits(symmetry, neighbours, pair, settings.shells or 1)
            else:
                bonds, lengths = neighbours.within(pair, settings.cutoff)
            lists.append(bonds)
            neighbours.check_total(sum(map(len, lists)), settings.cutoff or float(lengths.max()))
        bonds, owners = merged(lists)
    if not len(bonds):
        assert settings.cutoff is not None
        length, names = min(
            (shortest_length(neighbours, pair, settings.cutoff), pair.names) for pair in pairs
        )
        message = (
            f"No bond is within {settings.cutoff:g} Å. The shortest is {'-'.join(names)}, at "
            f"{length:.4f} Å."
        )
        notes.append(Note("no-bonds", message))
    return bond_orbits(symmetry, pairs, bonds, owners)


def _cluster_orbits(
    symmetry: Symmetry, neighbours: Neighbours, pairs: list[Pair], reach: float, settings: Settings
) -> list[Members]:
    def bonds_within(radius: float) -> Ints:
        return merged([neighbours.within(pair, radius)[0] for pair in pairs])[0]

    limit = settings.max_clusters or cliques.MAX_CLUSTERS[settings.spin_orbit]
    edges = cliques.edges_within(symmetry, bonds_within, reach, settings.cluster_sites, limit)
    return cliques.cluster_orbits(symmetry, edges, settings.cluster_sites)


def fixed_axes(exact: Axes, settings: Settings, notes: list[Note]) -> Axes:
    if isinstance(settings.frame, tuple):
        return given_axes(exact.symmetry, "custom", np.array(settings.frame))
    if settings.frame == exact.frame.name:
        return exact
    if settings.frame == "input":
        return given_axes(exact.symmetry, "input", np.eye(3))
    if settings.frame == "standard":
        return standard_axes(exact.symmetry)
    if exact.frame.name == "standard":
        message = (
            "The symmetry axes are tilted in the input's frame, so results are in the crystal's "
            "standard frame, which the report's rotation leads to. --frame input gives numbers in "
            "the input's."
        )
        notes.append(Note("standard-frame", message))
    return exact


def _numeric_note(result: Analysis) -> Note | None:
    if all(each.is_exact for each in (*result.orbits, *result.site_orbits, *result.cluster_orbits)):  # type: ignore[attr-defined]
        return None
    message = "Some rotations are not exact in this frame, so some coefficients are numeric."
    borrowed = [
        f"orbit {number}"
        for number, orbit in enumerate(result.orbits, start=1)
        if not orbit.axes.is_exact_for(orbit.members.stabilizer)
    ] + [
        sites.label
        for sites in result.site_orbits
        if not sites.axes.is_exact_for(sites.members.stabilizer)
    ]
    borrowed += [
        f"cluster orbit {number}"
        for number, orbit in enumerate(result.cluster_orbits, start=1)
        if not orbit.axes.is_exact_for(orbit.members.stabilizer)
    ]
    if borrowed:
        exact = result.axes.symmetry.frame.name
        message += f" The parameters of {some(borrowed)} are components in the {exact} frame."
    return Note("numeric-frame", message)
