"""A structure's symmetry on its own, and how it depends on the tolerance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jsymm.analysis.pipeline import symmetry_of
from jsymm.analysis.result import SpaceGroup, space_group_of
from jsymm.analysis.settings import Settings
from jsymm.errors import JsymmError, Note, naming
from jsymm.structure.load import load
from jsymm.structure.structure import Structure
from jsymm.symmetry.large_cells import Deadline
from jsymm.symmetry.search import crystal_of, symmetry_at
from jsymm.symmetry.symmetry import Symmetry

TOLERANCES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


@dataclass(frozen=True, eq=False)
class Survey:
    structure: Structure
    settings: Settings
    symmetry: Symmetry
    notes: tuple[Note, ...]

    @property
    def space_group(self) -> SpaceGroup:
        return space_group_of(self.symmetry, self.settings.tolerance)

    @cached_property
    def ladder(self) -> dict[float, SpaceGroup | None]:
        """None where no consistent group is found in time."""
        crystal = crystal_of(self.structure, self.settings.distinct_labels)
        groups: dict[float, SpaceGroup | None] = {}
        for tolerance in TOLERANCES:
            deadline = Deadline(self.settings.max_seconds, len(self.structure))
            try:
                found = symmetry_at(crystal, tolerance, self.settings.finder, deadline)
                groups[tolerance] = space_group_of(found, tolerance)
            except JsymmError:
                groups[tolerance] = None
        return groups


def survey(source: Any, settings: Settings) -> Survey:
    structure = load(source, settings.reading)
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings, shows_cell=True)
    return Survey(structure, settings, symmetry, tuple(notes))
