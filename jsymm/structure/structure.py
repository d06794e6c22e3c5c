"""A crystal structure as the user gave it: their cell, their sites, in their order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby
from typing import TYPE_CHECKING

import numpy as np

from jsymm.arrays import Floats, FrozenArrays, largest, read_only
from jsymm.errors import JsymmError, Note
from jsymm.structure.elements import ELEMENTS, Species, reduced_formula
from jsymm.structure.geometry import check_cell

if TYPE_CHECKING:
    from ase import Atoms

MAX_SITES = 10_000


@dataclass(frozen=True, eq=False)
class DeclaredSymmetry(FrozenArrays):
    """The operations that a file states, acting on fractional columns as R x + t."""

    rotations: Floats
    translations: Floats
    number: int | None = None
    is_parent: bool = False  # a magCIF names the group of its parent structure


@dataclass(frozen=True, eq=False, repr=False)
class Structure(FrozenArrays):
    """A crystal as the input gives it: its own cell, and its sites in their order."""

    cell: Floats
    """Its vectors as rows, in Å."""
    positions: Floats
    """Fractional."""
    species: tuple[Species, ...]
    """For each site, its (element, occupancy) pairs."""
    file_labels: tuple[tuple[str, ...], ...] = ()
    """For each site, the names under which the file lists it."""
    periodic: tuple[bool, ...] = (True, True, True)
    """For each cell vector. No bond crosses one that is not."""
    source: str = "structure"
    """The name of the input."""
    declared: DeclaredSymmetry | None = None
    notes: tuple[Note, ...] = ()
    """What was assumed or left out in reading it."""
    moments: Floats | None = None
    """In μB, if the input has them: Cartesian (sites, 3), or (sites,) along an unstated axis."""
    charges: tuple[int | None, ...] = ()
    """The oxidation state of each site, if the input gives any."""
    moments_fault: str = ""  # why the moments that the file lists cannot be used
    starting_guess: str = ""  # the setting that gave the moments, if they only start a calculation

    def __post_init__(self) -> None:
        count = len(self.species)
        object.__setattr__(self, "cell", np.array(self.cell, dtype=float))
        object.__setattr__(self, "positions", np.array(self.positions, dtype=float))
        object.__setattr__(self, "file_labels", self.file_labels or ((),) * count)
        if not count:
            raise JsymmError("the structure has no atoms.", "no-structure")
        shapes = (self.cell.shape, self.positions.shape, len(self.file_labels), len(self.periodic))
        if shapes != ((3, 3), (count, 3), count, 3):
            raise JsymmError("a structure needs a 3×3 cell, and a position for each species.")
        if self.moments is not None:
            moments = np.array(self.moments, dtype=float)
            if moments.shape not in ((count,), (count, 3)):
                raise JsymmError("a structure's moments are one number or three for each site.")
            object.__setattr__(self, "moments", moments)
        check_cell(self.cell)
        if not largest(np.abs(self.positions)) < 1e6:
            raise JsymmError("a position is NaN, infinite or a million cells away.", "bad-number")
        if sum(self.periodic) < 2:
            raise JsymmError(
                "the structure must be periodic in two or three directions. If it is a crystal, "
                "set pbc=True.",
                "bad-cell",
            )
        for species, _ in self.sites_by_species:
            if not species or not all(e in ELEMENTS and 0 <= x <= 1 for e, x in species):
                raise JsymmError(
                    f"a site holds {dict(species)}: not elements with occupancies from 0 to 1.",
                    "unknown-element",
                )
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.species)

    def __repr__(self) -> str:
        return f"<Structure {self.formula}, {len(self)} sites, from {self.source}>"

    @cached_property
    def sites_by_species(self) -> tuple[tuple[Species, tuple[int, ...]], ...]:
        """Each distinct species, with the numbers of its sites."""
        sites: dict[Species, list[int]] = {}
        for species, run in groupby(range(len(self)), self.species.__getitem__):
            sites.setdefault(species, []).extend(run)
        return tuple(zip(sites, map(tuple, sites.values()), strict=True))

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """The most abundant element of each site."""
        return tuple(species[0][0] for species in self.species)

    @property
    def distinct_elements(self) -> list[str]:
        """Every element once, those in the minority of a mixed site too."""
        return list({e: None for species, _ in self.sites_by_species for e, _ in species})

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Fe_1, Fe_2, ...: sites numbered within each element, as in the paper."""
        counts: dict[str, int] = {}
        labels = []
        for element in self.elements:
            counts[element] = counts.get(element, 0) + 1
            labels.append(f"{element}_{counts[element]}")
        return tuple(labels)

    @cached_property
    def formula(self) -> str:
        """The reduced formula."""
        return reduced_formula(self.species)

    @cached_property
    def cartesian(self) -> Floats:
        """The positions in Å."""
        points: Floats = self.positions.dot(self.cell)
        return read_only(points)

    @property
    def disordered_sites(self) -> list[int]:
        """The numbers of the sites with partial or mixed occupancy."""
        partial = [own for each, own in self.sites_by_species if len(each) > 1 or each[0][1] < 1]
        return sorted(chain(*partial))

    def to_atoms(self) -> Atoms:
        """An `ase.Atoms`, with the most abundant element on each mixed site."""
        from ase import Atoms

        return Atoms(self.elements, positions=self.cartesian, cell=self.cell, pbc=self.periodic)


def check_site_count(count: int, max_sites: int) -> None:
    if count > max_sites:
        raise JsymmError(
            f"the cell has more than {max_sites:,} sites. Raise the limit with --max-sites.",
            "too-large",
        )
