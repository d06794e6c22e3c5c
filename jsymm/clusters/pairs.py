"""Which sites the user means: by element, by the file's label, or by default."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from jsymm.arrays import Ints, Mask
from jsymm.clusters.action import reverse
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.structure.elements import MAGNETIC_ELEMENTS, element_named
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry


class Pair(NamedTuple):
    """Two names, and the primitive sites that each stands for."""

    names: tuple[str, str]
    first: Mask
    second: Mask

    def bonds_in(self, bonds: Ints) -> Ints:
        """The bonds that join the pair's two kinds of sites, turned to start from the first."""
        first, second = self.first.take(bonds[:, :2]), self.second.take(bonds[:, :2])
        forward = first[:, 0] & second[:, 1]
        backward = reverse(bonds.compress((first[:, 1] & second[:, 0]) > forward, 0))
        return np.concatenate([bonds.compress(forward, 0), backward])


def select_pairs(
    structure: Structure,
    symmetry: Symmetry,
    wanted: Iterable[Sequence[str]] | None,
    skip_absent: bool,
    notes: list[Note],
) -> list[Pair]:
    """The pairs that `wanted` names, or all pairs of magnetic elements."""
    elements = structure.distinct_elements
    if wanted is None:
        present = [e for e in elements if e in MAGNETIC_ELEMENTS]
        wanted = list(combinations_with_replacement(present, 2))
        if not wanted:
            message = "None of the elements is usually magnetic. Choose sites with --pair."
            notes.append(Note("no-magnetic-elements", message))
    masks = {}
    for name in dict.fromkeys(chain(*wanted)):
        sites = named_sites(structure, name)
        if name in elements:  # every operation keeps the elements
            masks[name] = _primitive_sites(symmetry, sites)
        elif sites:
            masks[name] = _with_equivalent_sites(symmetry, sites, name, notes)
        elif skip_absent:
            notes.append(Note("pair-absent", f"No site is called {quoted(name)}."))
        else:
            raise unknown_name(structure, name)
    return [Pair((a, b), masks[a], masks[b]) for a, b in wanted if a in masks and b in masks]


def named_sites(structure: Structure, name: str) -> list[int]:
    """The sites of an element; else those with this label in the file; else one such as Fe_1."""
    element = element_named(name)
    holding = [sites for species, sites in structure.sites_by_species if element in dict(species)]
    return (
        sorted(chain(*holding))
        or [k for k, labels in enumerate(structure.file_labels) if name in labels]
        or [k for k, label in enumerate(structure.labels) if name == label]
    )


def unknown_name(structure: Structure, name: str) -> JsymmError:
    """The refusal of a name that fits no site, with the names that would."""
    elements = structure.distinct_elements
    labels = [label for site in structure.file_labels for label in site if label not in elements]
    cause = "is not in this structure" if element_named(name) else "is no element and no site label"
    choices = some(elements, 20) + (f", or the labels {some(labels, 10)}" if labels else "")
    return JsymmError(f"{quoted(name)} {cause}. Choose from {choices}.", "unknown-element")


def _primitive_sites(symmetry: Symmetry, sites: list[int]) -> Mask:
    mask = np.zeros(len(symmetry.positions), dtype=bool)
    mask.put(symmetry.unfolding.classes.take(sites), True)
    return mask


def _with_equivalent_sites(
    symmetry: Symmetry, sites: list[int], name: str, notes: list[Note]
) -> Mask:
    orbits = symmetry.site_orbits
    mask: Mask = np.isin(orbits, orbits[_primitive_sites(symmetry, sites)])
    if np.count_nonzero(mask) * symmetry.unfolding.index != len(sites):
        message = (
            f"Sites that symmetry makes equivalent to {name} are included. With --distinct-labels, "
            "sites of different labels in the file stay apart."
        )
        notes.append(Note("equivalent-sites-included", message))
    return mask
