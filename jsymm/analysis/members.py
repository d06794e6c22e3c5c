"""What the orbits of sites, of bonds and of larger clusters have in common."""

from dataclasses import dataclass, replace
from typing import Self

from jsymm.analysis.axes import Axes
from jsymm.arrays import FrozenArrays
from jsymm.clusters.action import Permutation, selected
from jsymm.clusters.orbits import Members, stabilizer_of
from jsymm.structure.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class OrbitInFrame(FrozenArrays):
    """The equivalent `members` in a structure, and the frame in which their terms are written."""

    structure: Structure
    axes: Axes
    members: Members

    @property
    def length(self) -> float:
        """The longest distance within a member, in Å, in the exactly symmetric structure."""
        return self.members.length

    @property
    def size(self) -> int:
        """The number of members in a cell of the input, each counted once."""
        return len(self.members.rows)

    @property
    def stabilizer_order(self) -> int:
        """The number of operations that take a member to itself, in any order of its sites."""
        return len(self.members.stabilizer)

    def seen_from(self, place: int, order: Permutation) -> Self:
        """The same orbit in the parameters of its member at `place`, with its sites in `order`."""
        places, symmetry = [place, *range(place), *range(place + 1, self.size)], self.axes.symmetry
        rows, carriers = selected(self.members.rows[places], order), self.members.carriers[places]
        carriers = symmetry.group.products[carriers, symmetry.group.inverses[carriers[0]]]
        return replace(
            self, members=Members(self.length, rows, carriers, stabilizer_of(symmetry, rows[0]))
        )
