"""Which operations of the atoms keep a pattern of moments, or reverse it.

{R|t} takes the moment m of a site to det(R) R m on the site's image. If that gives the pattern
again, or minus the pattern, the operation is in the magnetic group, alone or with time reversal.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import spglib

from jsymm.algebra.rotation import proper_parts, stacked
from jsymm.arrays import Floats, Ints, inverse, nearest_integers, norms
from jsymm.errors import JsymmError
from jsymm.structure.geometry import generic_lattice, primitive_basis, reduction, volume, wrap
from jsymm.structure.spglib_calls import quietly
from jsymm.symmetry.symmetry import Symmetry

_BATCH = 1_000_000


class MagneticSymmetry(NamedTuple):
    """Each is operation `numbers[k]` of the group, then the primitive translation `steps[k]`."""

    numbers: Ints
    steps: Ints
    signs: Ints  # −1 where it reverses the pattern

    def on_sites(self, symmetry: Symmetry, sites: Ints) -> Ints:
        """(sites, operations): the images in the user's cell."""
        unfolding = symmetry.unfolding
        classes, cells = symmetry.act(
            self.numbers, unfolding.classes[sites], unfolding.cells[sites]
        )
        return unfolding.to_user(classes, cells + self.steps)[0]


def point_group(symmetry: Symmetry) -> Floats:
    """The rotations of the crystal, Cartesian and in the input's frame."""
    return symmetry.frame.rotation.T @ stacked(symmetry.rotations) @ symmetry.frame.rotation


def spin_rotations(symmetry: Symmetry) -> Floats:
    """det(R) R for each operation, Cartesian and in the input's frame."""
    frame = symmetry.frame.rotation
    return frame.T @ stacked(proper_parts(symmetry.rotations)) @ frame


class Pattern:
    """Moments (sites, 3) in the user's cell, and `turns`: how each operation turns them."""

    def __init__(self, symmetry: Symmetry, moments: Floats, turns: Floats, slack: float) -> None:
        self.symmetry, self._moments, self._turns, self._slack = symmetry, moments, turns, slack
        sizes = norms(moments)
        self._sites = np.argsort(-sizes)[: np.count_nonzero(sizes)]
        unfolding = symmetry.unfolding
        cells = unfolding.cells[unfolding.copies[0]]
        steps = cells - cells[0]
        translations = self._valid(np.zeros(1, dtype=np.int64), steps)
        kept = translations.steps[translations.signs > 0]
        basis = primitive_basis(wrap(kept @ inverse(unfolding.matrix))) @ unfolding.matrix
        # The rows of the smallest cell that the moments allow, in primitive cells.
        self.cell = nearest_integers(reduction(basis @ symmetry.lattice) @ basis)
        self.cell *= 1 if volume(self.cell @ symmetry.lattice) > 0 else -1
        back = inverse(self.cell)
        codes = (
            nearest_integers(steps @ back * len(steps)) % len(steps) @ len(steps) ** np.arange(3)
        )
        self._rotations = back.T @ symmetry.group.rotations @ self.cell.T
        fits = np.abs(self._rotations - np.rint(self._rotations)).max(axis=(1, 2)) < 1e-6
        self.operations = self._valid(
            np.flatnonzero(fits), steps[np.unique(codes, return_index=True)[1]]
        )

    def _valid(self, numbers: Ints, steps: Ints) -> MagneticSymmetry:
        a, b, c = np.indices((len(numbers), len(steps), 2)).reshape(3, -1)
        found = MagneticSymmetry(numbers[a], steps[b], 1 - 2 * c)
        # The largest moment alone rules out most candidates.
        start, count = 0, 1
        while start < len(self._sites):
            misses = norms(self._misses(found, self._sites[start : start + count]))
            found = MagneticSymmetry(*(part[misses.max(axis=0) <= self._slack] for part in found))
            start, count = start + count, max(1, _BATCH // len(found.numbers))
        return found

    def _misses(self, operations: MagneticSymmetry, sites: Ints) -> Floats:
        """(sites, operations, 3): the moment of the image turned back, less the site's own."""
        there = self._moments[operations.on_sites(self.symmetry, sites)].swapaxes(0, 1)
        back = there @ (self._turns[operations.numbers] * operations.signs[:, None, None])
        misses: Floats = back.swapaxes(0, 1) - self._moments[sites, None]
        return misses

    def averaged(self) -> Floats:
        """The moments without the noise that breaks their symmetry."""
        moments = self._moments.copy()
        moments[self._sites] += self._misses(self.operations, self._sites).mean(axis=1)
        return moments

    def bns_number(self) -> str:
        group, (numbers, steps, signs) = self.symmetry.group, self.operations
        rotations = nearest_integers(self._rotations[numbers])
        shifts = wrap((group.translations[numbers] + steps) @ inverse(self.cell))
        found = _identified(np.dstack([rotations, shifts.round(12)]).tobytes(), signs.tobytes())
        if found is None:
            raise JsymmError(
                "the operations that keep its moments form no group, so some moments are nearly "
                "but not quite equivalent. Try another --moment-tolerance.",
                "no-group",
            )
        return found


@lru_cache(maxsize=1024)
def _identified(operations: bytes, signs: bytes) -> str | None:
    matrices = np.frombuffer(operations).reshape(-1, 3, 4)
    rotations = nearest_integers(matrices[:, :, :3])
    found = quietly(
        spglib.get_magnetic_spacegroup_type_from_symmetry,
        rotations,
        matrices[:, :, 3],
        np.frombuffer(signs, dtype=np.int64) < 0,
        generic_lattice(rotations),
    )
    return str(found.bns_number) if found and found.uni_number else None
