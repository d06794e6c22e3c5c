"""The crystal's group, acting on the sites of a primitive cell.

Floating point is used here for the last time: to learn that operation g takes site s to site
`permutations[g, s]` in the cell `shifts[g, s]`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jsymm.algebra.rotation import Rotation, stacked
from jsymm.arrays import (
    Floats,
    FrozenArrays,
    Ints,
    inverse,
    nearest_integers,
    read_only,
)
from jsymm.errors import JsymmError
from jsymm.structure.geometry import cell_count, close_pairs
from jsymm.symmetry.finders import Crystal, Placement
from jsymm.symmetry.frame import Frame, exact_frame
from jsymm.symmetry.group import PrimitiveGroup, tabulated_group
from jsymm.symmetry.unfolding import Unfolding

# A finder compares atoms after it has averaged them, so raw atoms can be a few tolerances off.
_REACH = 5


@dataclass(frozen=True, eq=False)
class Symmetry(FrozenArrays):
    """`lattice` is the primitive cell in the input's frame, with its origin at `origin`.

    `positions` are the primitive sites, made exactly symmetric.
    """

    group: PrimitiveGroup
    lattice: Floats
    origin: Floats
    positions: Floats
    permutations: Ints
    shifts: Ints
    unfolding: Unfolding
    frame: Frame
    rotations: tuple[Rotation, ...]
    ideal_lattice: Floats  # in `frame`, and exactly symmetric

    @property
    def order(self) -> int:
        """The number of operations modulo translations of the user's cell."""
        return len(self.rotations) * self.unfolding.index

    @cached_property
    def site_orbits(self) -> Ints:
        """For each primitive site, the lowest one that is equivalent to it."""
        return read_only(np.asarray(np.minimum.reduce(self.permutations)))

    def act(self, operations: Ints, sites: Ints, cells: Ints) -> tuple[Ints, Ints]:
        """The images of primitive sites (n,) in cells (n, 3): sites (n, operations), and cells.

        {R|t} takes site s in cell n to site `permutations[g, s]` in cell R n + `shifts[g, s]`.
        """
        turned = cells.dot(self.group.rotations.take(operations, 0).reshape(-1, 3).T)
        shifts = self.shifts.take(operations, 0).swapaxes(0, 1).take(sites, 0)
        images = self.permutations.take(operations, 0).T.take(sites, 0)
        return images, turned.reshape(shifts.shape) + shifts


def build_symmetry(crystal: Crystal, placement: Placement, tolerance: float) -> Symmetry:
    """The exact symmetry that a finder's `placement` stands for."""
    group = tabulated_group(placement.hall_number)
    rough = group.centring @ placement.conventional
    matrix = nearest_integers(crystal.cell @ inverse(rough))
    index = cell_count(matrix)
    # Number the primitive sites in the user's order, whatever the finder's was.
    numbers: dict[int, int] = {}
    classes = np.array([numbers.setdefault(site, len(numbers)) for site in placement.classes])
    if (np.bincount(classes) != index).any():
        raise _inconsistent(tolerance)
    lattice = inverse(matrix) @ crystal.cell
    atoms = (crystal.points - placement.origin) @ inverse(lattice)
    copies = classes.argsort(kind="stable").reshape(-1, index).T
    cells = np.rint(atoms - (atoms.take(copies[0], 0) % 1.0).take(classes, 0))
    unfolding = Unfolding(matrix, classes, cells.astype(np.int64))
    sites = np.add.reduce((atoms - cells).take(copies, 0)) / index
    turns = group.rotations.reshape(-1, 3).T
    images = (sites.dot(turns) + group.translations.ravel()).reshape(len(sites), -1, 3)
    kinds = crystal.kinds.take(copies[0])
    permutations = _permutations(group, lattice, sites, images, _REACH * tolerance)
    if (
        permutations is None
        or not unfolding.is_one_to_one
        or (kinds[permutations] != kinds).any()
        or (kinds[classes] != crystal.kinds).any()
    ):
        raise _inconsistent(tolerance)
    # Each operation misses its target site a little. Turned back and averaged over the group,
    # these misses take the sites onto exactly symmetric ones. The cell is averaged likewise.
    steps = images - sites.take(permutations.T, 0)
    shifts, undoing = np.rint(steps), group.rotations.take(group.inverses, 0).swapaxes(1, 2)
    misses = (steps - shifts).reshape(len(sites), -1).dot(undoing.reshape(-1, 3))
    frame, rotations = exact_frame(group, lattice)
    turned_cells = (lattice.dot(frame.rotation.T) @ stacked(rotations)).reshape(-1, 3)
    return Symmetry(
        group=group,
        lattice=lattice,
        origin=placement.origin,
        positions=sites - misses / len(rotations),
        permutations=permutations,
        shifts=shifts.astype(np.int64).swapaxes(0, 1),
        unfolding=unfolding,
        frame=frame,
        rotations=rotations,
        ideal_lattice=turns.dot(turned_cells) / len(rotations),
    )


def _inconsistent(tolerance: float) -> JsymmError:
    return JsymmError(
        f"at a tolerance of {tolerance:g} Å the operations do not map the atoms one to one. "
        "Try another --tolerance.",
        "no-group",
    )


def _permutations(
    group: PrimitiveGroup, lattice: Floats, sites: Floats, images: Floats, reach: float
) -> Ints | None:
    """(operations, sites): the site nearest to each of `images`; None if that is no group action.

    Only the generators are measured. The rest are their products.
    """
    generators = group.generators or [0]
    points = images.take(generators, 1).swapaxes(0, 1).reshape(-1, 3)
    i, j, distances = close_pairs(lattice, points, sites, reach)
    nearest, order = np.full(len(points), -1), (-distances).argsort()
    nearest[i.take(order)] = j.take(order)  # of several sites, the nearest is written last
    measured = nearest.reshape(-1, len(sites))
    permutations = np.arange(len(sites))[None].repeat(len(group.products), 0)
    permutations[generators] = measured
    for product, g, h in group.build_steps:
        permutations[product] = permutations[g[:, None], permutations.take(h, 0)]
    products = permutations.take(group.products.take(generators, 0), 0)
    is_action = nearest.min() >= 0 and (measured.take(permutations, 1) == products).all()
    return permutations if is_action else None
