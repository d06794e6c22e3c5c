"""The stages in order: structure, symmetry, bonds, frame."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jsymm.analysis.axes import Axes, exact_axes, given_axes, standard_axes
from jsymm.analysis.kitaev import kitaev_axes
from jsymm.analysis.orbit import orbit_in, start_vector
from jsymm.analysis.result import Analysis
from jsymm.analysis.settings import Settings, settings_from
from jsymm.analysis.sites import site_orbits
from jsymm.clusters.neighbours import MAX_BONDS, Neighbours
from jsymm.clusters.orbits import BondOrbit, find_orbits
from jsymm.clusters.pairs import Pair, select_pairs
from jsymm.clusters.shells import shortest_orbits
from jsymm.errors import JsymmError, Note, naming, some
from jsymm.structure.load import load
from jsymm.structure.structure import MAX_SITES, Structure
from jsymm.symmetry.search import DEFAULT_TOLERANCE, find_symmetry
from jsymm.symmetry.symmetry import Symmetry


def analyze(
    source: Any,
    pairs: Iterable[Sequence[str]] | None = None,
    cutoff: float | None = None,
    *,
    shells: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    block: str | int | None = None,
    origin_choice: int | None = None,
    symmetry: str = "found",
    disorder: str = "average",
    distinct_labels: bool = False,
    finder: str = "spglib",
    max_sites: int = MAX_SITES,
    max_bonds: int = MAX_BONDS,
    site_terms: bool = False,
    frame: Any = None,
    explain: bool = False,
) -> Analysis:
    """Find the orbits of bonds and the exchange tensors that symmetry allows on them.

    source: a path, an `ase.Atoms`, a pymatgen structure or a `Structure`.
    pairs: elements or site labels, such as [("Fe", "Fe")]. By default, all magnetic elements.
    cutoff: the longest bond in Å, 5 by default. Or `shells`: the N shortest orbits of each pair.
    tolerance: how far, in Å, atoms may miss a symmetry.
    block, origin_choice: which structure of a file, and the origin choice that it leaves unsaid.
    symmetry: "found" from the sites, or "declared" by the file.
    disorder: "average" over partly occupied sites, or "refuse" them.
    distinct_labels: keep apart the sites that the file labels differently.
    finder: "spglib" or "moyo".
    site_terms: add g-tensors and single-ion anisotropy.
    frame: "input", "standard", "bond", "kitaev", or three Cartesian axes as rows.
    explain: put the reason for each constraint into the reports.
    """
    options = dict(locals())
    return run(options.pop("source"), settings_from(options))


def run(source: Any, settings: Settings, skip_absent: bool = False) -> Analysis:
    """With `skip_absent`, a pair that the structure lacks gives a note and not an error."""
    structure = load(source, settings.reading)
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings)
        return analysis_of(structure, symmetry, settings, notes, skip_absent)


def symmetry_of(structure: Structure, settings: Settings) -> tuple[Symmetry, list[Note]]:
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
    symmetry, found = find_symmetry(structure, settings.searching)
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
    found = _bond_orbits(symmetry, neighbours, pairs, settings, notes)
    chosen = np.zeros(len(symmetry.positions), dtype=bool)
    for pair in pairs:
        chosen |= pair.first | pair.second

    axes = exact_axes(symmetry)
    if settings.frame == "kitaev" and (pairs or not skip_absent):
        like = [each for each in found if each.pair[0] == each.pair[1]]
        start = start_vector(axes, like[0]) if like else None
        centres = pairs[0].first if settings.pairs and pairs else chosen
        axes = kitaev_axes(structure, symmetry, neighbours, centres, start, notes)
    else:
        axes = fixed_axes(axes, settings, notes)
    orbits = tuple(orbit_in(structure, each, axes, settings.frame == "bond") for each in found)
    sites = site_orbits(structure, axes, chosen) if settings.site_terms else ()
    result = Analysis(structure, settings, axes, chosen, orbits, sites, tuple(notes))
    if settings.frame is not None and (note := _numeric_note(result)):
        return replace(result, notes=(*notes, note))
    return result


def _bond_orbits(
    symmetry: Symmetry,
    neighbours: Neighbours,
    pairs: list[Pair],
    settings: Settings,
    notes: list[Note],
) -> list[BondOrbit]:
    lists = []
    for pair in pairs:
        if settings.cutoff is None:
            bonds, lengths = shortest_orbits(symmetry, neighbours, pair, settings.shells or 1)
        else:
            bonds, lengths = neighbours.within(pair, settings.cutoff)
        lists.append(bonds)
        neighbours.check_total(sum(map(len, lists)), settings.cutoff or float(lengths.max()))
    if pairs and not any(map(len, lists)):
        length, names = min(
            (shortest_orbits(symmetry, neighbours, pair, 1)[1].min(), pair.names) for pair in pairs
        )
        message = (
            f"No bond is within {settings.cutoff:g} Å. The shortest is {'-'.join(names)}, at "
            f"{length:.4f} Å."
        )
        notes.append(Note("no-bonds", message))
    return find_orbits(symmetry, pairs, lists)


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
    if all(each.is_exact for each in (*result.orbits, *result.site_orbits)):  # type: ignore[attr-defined]
        return None
    message = "Some rotations are not exact in this frame, so some coefficients are numeric."
    borrowed = [
        f"orbit {number}"
        for number, orbit in enumerate(result.orbits, start=1)
        if not orbit.axes.is_exact_for(orbit.members.stabilizer)
    ] + [sites.label for sites in result.site_orbits if not sites.axes.is_exact_for(sites.keepers)]
    if borrowed:
        exact = result.axes.symmetry.frame.name
        message += f" The parameters of {some(borrowed)} are components in the {exact} frame."
    return Note("numeric-frame", message)
