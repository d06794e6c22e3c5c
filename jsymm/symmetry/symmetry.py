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
    first_places,
    inverse,
    nearest_integers,
    read_only,
)
from jsymm.errors import JsymmError
from jsymm.structure.geometry import cell_count, close_pairs
from jsymm.symmetry.finders import Crystal, Placement
from jsymm.symmetry.frame import INPUT_FRAME, Frame, exact_frame
from jsymm.symmetry.setting import Setting, setting
from jsymm.symmetry.unfolding import Unfolding

# A finder compares atoms after it has averaged them, so raw atoms can be a few tolerances off.
_REACH = 5


@dataclass(frozen=True, eq=False)
class Symmetry(FrozenArrays):
    """`lattice` is the primitive cell in the input's frame, with its origin at `origin`.

    `positions` are the primitive sites, made exactly symmetric.
    """

    group: Setting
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

    @cached_property
    def moves(self) -> Ints:
        """(sites, operations, 4): `permutations` and `shifts` side by side."""
        parts = self.permutations.T[..., None], self.shifts.swapaxes(0, 1)
        return read_only(np.concatenate(parts, axis=2))

    def act(self, operations: Ints, sites: Ints, cells: Ints) -> tuple[Ints, Ints]:
        """Images (n, operations) of primitive sites (n,) in cells (n, 3)."""
        turned = cells.dot(self.group.rotations[operations].reshape(-1, 3).T)
        moved = turned.reshape(len(sites), len(operations), 3)
        return (
            self.permutations[operations, sites[:, None]],
            moved + self.shifts[operations, sites[:, None]],
        )


def build_symmetry(
    crystal: Crystal, placement: Placement, anchors: Floats, tolerance: float
) -> Symmetry:
    """`anchors` holds the Cartesian position of one atom for each primitive site."""
    group = setting(placement.hall_number)
    assert group.centring is not None
    rough = group.centring @ placement.conventional
    matrix = nearest_integers(crystal.cell @ inverse(rough))
    index = cell_count(matrix)
    if index * len(anchors) != len(crystal.points):
        raise _inconsistent(tolerance)
    lattice = inverse(matrix) @ crystal.cell
    to_fractional = inverse(lattice)
    atoms = (crystal.points - placement.origin) @ to_fractional
    reach = _REACH * tolerance

    if index == 1:
        classes = leaders = np.arange(len(atoms))
    else:
        found = _nearest(lattice, atoms, (anchors - placement.origin) @ to_fractional, reach)
        if found is None or (np.bincount(found, minlength=len(anchors)) != index).any():
            raise _inconsistent(tolerance)
        # Number the primitive sites in the user's order, whatever the finder's was.
        leaders = first_places(found)
        classes = found[leaders].argsort()[found]
    unfolding, sites = folded(atoms, matrix, classes, leaders)
    kinds = crystal.kinds[leaders]
    permutations = _permutations(group, lattice, sites, reach)
    if (
        permutations is None
        or not unfolding.is_one_to_one
        or (kinds[permutations] != kinds).any()
        or (kinds[classes] != crystal.kinds).any()
    ):
        raise _inconsistent(tolerance)
    return symmetry_from(group, lattice, placement.origin, unfolding, sites, permutations)


def folded(atoms: Floats, matrix: Ints, classes: Ints, leaders: Ints) -> tuple[Unfolding, Floats]:
    """The unfolding, and each primitive site as the mean of its copies. `leaders` are the first."""
    if len(leaders) == len(atoms):
        cells = np.floor(atoms)
        return Unfolding(matrix, classes, cells.astype(np.int64)), atoms - cells
    cells = np.rint(atoms - (atoms.take(leaders, 0) % 1.0).take(classes, 0))
    unfolding = Unfolding(matrix, classes, cells.astype(np.int64))
    return unfolding, np.add.reduce((atoms - cells).take(unfolding.copies.T, 0)) / unfolding.index


def _images(group: Setting, sites: Floats) -> Floats:
    """(sites, operations, 3)."""
    images: Floats = sites.dot(group.side_by_side) + group.translations.ravel()
    return images.reshape(len(sites), -1, 3)


def symmetry_from(
    group: Setting,
    lattice: Floats,
    origin: Floats,
    unfolding: Unfolding,
    sites: Floats,
    permutations: Ints,
) -> Symmetry:
    """Average the measured `sites` and `lattice` over the group."""
    steps = _images(group, sites) - sites.take(permutations.T, 0)
    shifts = np.rint(steps)
    positions = sites - (steps - shifts).reshape(len(sites), -1).dot(group.mean_of_undone)

    frame, rotations = exact_frame(group, lattice)
    turned = lattice if frame is INPUT_FRAME else lattice.dot(frame.rotation.T)
    images_of_cell = (turned @ stacked(rotations)).reshape(-1, 3)
    ideal_lattice = group.side_by_side.dot(images_of_cell) / len(rotations)
    return Symmetry(
        group,
        lattice,
        origin,
        positions,
        permutations,
        shifts.astype(np.int64).swapaxes(0, 1),
        unfolding,
        frame,
        rotations,
        ideal_lattice,
    )


def _inconsistent(tolerance: float) -> JsymmError:
    return JsymmError(
        f"at a tolerance of {tolerance:g} Å the operations do not map the atoms one to one. "
        "Try another --tolerance.",
        "no-group",
    )


def _nearest(lattice: Floats, points: Floats, sites: Floats, reach: float) -> Ints | None:
    """The nearest site to each point, if every point has one within `reach`."""
    i, j, distances = close_pairs(lattice, points, sites, reach)
    if len(i) != len(points):
        order = np.lexsort([distances, i])
        closest = order[np.unique(i[order], return_index=True)[1]]
        i, j = i[closest], j[closest]
    return j if i.tolist() == list(range(len(points))) else None


def _permutations(group: Setting, lattice: Floats, sites: Floats, reach: float) -> Ints | None:
    """Only the generators are measured. The rest are their products."""
    count, images = len(sites), _images(group, sites).swapaxes(0, 1)
    permutations = np.empty((len(images), count), dtype=np.int64)
    permutations[0] = np.arange(count)
    if generators := group.generators:
        found = _nearest(lattice, images[generators].reshape(-1, 3), sites, reach)
        if found is None:
            return None
        permutations[generators] = found.reshape(-1, count)
        for g, h in group.build_steps:
            permutations[group.products[g, h]] = permutations[g[:, None], permutations[h]]
        composed = permutations[generators][:, permutations]
        if (composed != permutations[group.products[generators]]).any():
            return None
    return permutations
