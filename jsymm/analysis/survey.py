"""A structure's symmetry on its own, and how it depends on the tolerance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jsymm.analysis.pipeline import symmetry_of, symmetry_within
from jsymm.analysis.result import SpaceGroup, space_group_of
from jsymm.analysis.settings import Settings
from jsymm.errors import Note, naming
from jsymm.structure.load import load
from jsymm.structure.structure import Structure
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
        found = {
            x: symmetry_within(self.structure, self.settings, x, self.settings.finder)
            for x in TOLERANCES
        }
        return {x: space_group_of(each, x) if each else None for x, each in found.items()}


def survey(source: Any, settings: Settings) -> Survey:
    structure = load(source, settings.reading)
    with naming(structure.source):
        symmetry, notes = symmetry_of(structure, settings, shows_cell=True)
    return Survey(structure, settings, symmetry, tuple(notes))
