"""The stages of an analysis: symmetry, bonds, clusters and frame. `api/analysis.py` joins them."""

from contextlib import suppress

import numpy as np

from jsymm.analysis.axes import Axes, given_axes, standard_axes
from jsymm.analysis.clusters import QuarticOrbit
from jsymm.analysis.orbit import BondOrbit
from jsymm.analysis.result import AllowedTerms
from jsymm.analysis.settings import Settings
from jsymm.analysis.sites import SiteOrbit
from jsymm.arrays import Ints, Mask
from jsymm.clusters import cliques
from jsymm.clusters.bonds import bond_orbits, merged
from jsymm.clusters.neighbours import Neighbours
from jsymm.clusters.orbits import Members
from jsymm.clusters.pairs import Pair
from jsymm.clusters.shells import shortest_orbits
from jsymm.errors import JsymmError, Note, some
from jsymm.structure.structure import Structure
from jsymm.symmetry.large_cells import Deadline
from jsymm.symmetry.search import crystal_of, find_symmetry, symmetry_at
from jsymm.symmetry.symmetry import Symmetry


def symmetry_of(
    structure: Structure, settings: Settings, shows_cell: bool = False
) -> tuple[Symmetry, list[Note]]:
    """The structure's symmetry, and the notes so far. See `Settings.searching` for `shows_cell`."""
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


def find_bond_orbits(
    symmetry: Symmetry,
    neighbours: Neighbours,
    pairs: list[Pair],
    chosen: Mask,
    settings: Settings,
    notes: list[Note],
) -> list[tuple[tuple[str, str], Members]]:
    """The orbits of bonds within the cutoff or the shells, each with the names of its pair."""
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
        length, names = min(
            (shortest_orbits(symmetry, neighbours, pair, 1)[1].min(), pair.names) for pair in pairs
        )
        message = (
            f"No bond is within {settings.cutoff:g} Å. The shortest is {'-'.join(names)}, at "
            f"{length:.4f} Å."
        )
        notes.append(Note("no-bonds", message))
    return bond_orbits(symmetry, pairs, bonds, owners)


def find_cluster_orbits(
    symmetry: Symmetry, neighbours: Neighbours, pairs: list[Pair], reach: float, settings: Settings
) -> list[Members]:
    """The orbits of 2, 3 and 4 sites whose edges are all within `reach`."""

    def bonds_within(radius: float) -> Ints:
        return merged([neighbours.within(pair, radius)[0] for pair in pairs])[0]

    limit = settings.max_clusters or cliques.MAX_CLUSTERS[settings.spin_orbit]
    edges = cliques.edges_within(symmetry, bonds_within, reach, settings.cluster_sites, limit)
    return cliques.cluster_orbits(symmetry, edges, settings.cluster_sites)


def fixed_axes(exact: Axes, settings: Settings, notes: list[Note]) -> Axes:
    """The frame that the settings ask for, if it does not depend on the bonds."""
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


def numeric_note(result: AllowedTerms) -> Note | None:
    """A note if the frame forces floating-point coefficients on some term."""
    titled: dict[str, BondOrbit | SiteOrbit | QuarticOrbit] = {
        **{f"orbit {k}": orbit for k, orbit in enumerate(result.orbits, start=1)},
        **{sites.label: sites for sites in result.site_orbits},
        **{f"cluster orbit {k}": orbit for k, orbit in enumerate(result.cluster_orbits, start=1)},
    }
    if all(each.is_exact for each in titled.values()):
        return None
    message = "Some rotations are not exact in this frame, so some coefficients are numeric."
    if borrowed := [k for k, o in titled.items() if not o.axes.is_exact_for(o.members.stabilizer)]:
        exact = result.axes.symmetry.frame.name
        message += f" The parameters of {some(borrowed)} are components in the {exact} frame."
    return Note("numeric-frame", message)


def symmetry_within(
    structure: Structure, settings: Settings, tolerance: float, finder: str
) -> Symmetry | None:
    """What one search finds at another tolerance; None if it finds no group in time."""
    crystal = crystal_of(structure, settings.distinct_labels)
    with suppress(JsymmError):
        return symmetry_at(
            crystal, tolerance, finder, Deadline(settings.max_seconds, len(structure))
        )
    return None
