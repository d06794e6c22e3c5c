"""The group's rotations in a chosen Cartesian frame, and the forms that they allow there.

Where a stabilizer is exact in the new frame, it is projected afresh and its parameters are
components in that frame. Where it is not, the exact forms are turned numerically.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jsymm.algebra.rotation import Rotation, exact_or_numeric, proper_parts
from jsymm.arrays import Floats, nearest_rotation, norms, sort_key
from jsymm.clusters.action import Permutation
from jsymm.symmetry.frame import Frame, standard_frame
from jsymm.symmetry.symmetry import Symmetry
from jsymm.tensors.forms import Form, allowed_form, carried, isotropic_form
from jsymm.tensors.terms import Term

Elements = Iterable[tuple[int, Permutation]]


@dataclass(frozen=True, eq=False)
class Axes:
    """`turn` takes the symmetry's exact frame to this one; it is None if they are the same."""

    symmetry: Symmetry
    frame: Frame
    rotations: tuple[Rotation, ...]
    turn: Floats | None = None
    spin_orbit: bool = True

    @cached_property
    def proper(self) -> tuple[Rotation, ...]:
        """How each operation turns the spins. Without spin-orbit coupling it does not."""
        if not self.spin_orbit:
            return self.symmetry.rotations[:1] * len(self.rotations)
        return proper_parts(self.rotations)

    @cached_property
    def proper_bytes(self) -> bytes:
        """`proper` in floating point, as a key for caches."""
        return b"".join([each.array.data for each in self.proper])

    def is_exact_for(self, stabilizer: Elements) -> bool:
        if self.turn is None or not self.spin_orbit:
            return True
        return all(self.rotations[g].is_exact for g, _ in stabilizer)

    def forms(self, terms: Iterable[Term], stabilizer: Elements) -> list[Form]:
        if not self.spin_orbit:
            return list(map(isotropic_form, terms))
        if self.turn is None or self.is_exact_for(stabilizer):
            proper = self.proper
            elements = frozenset([(proper[g], order) for g, order in stabilizer])
            return [allowed_form(term, elements) for term in terms]
        turn = exact_or_numeric(self.turn)
        return [carried(form, turn) for form in exact_axes(self.symmetry).forms(terms, stabilizer)]


def exact_axes(symmetry: Symmetry) -> Axes:
    return Axes(symmetry, symmetry.frame, symmetry.rotations)


def turned_axes(symmetry: Symmetry, name: str, turn: Floats) -> Axes:
    """The frame whose axes are the rows of `turn`, given in the symmetry's exact frame."""
    rotations = tuple(exact_or_numeric(turn @ r.array @ turn.T) for r in symmetry.rotations)
    return Axes(symmetry, Frame(name, turn @ symmetry.frame.rotation + 0.0), rotations, turn)


def given_axes(symmetry: Symmetry, name: str, vectors: Floats) -> Axes:
    """The frame whose axes point along the rows of `vectors`, given in the input's frame."""
    turn = nearest_rotation(vectors / norms(vectors)[:, None]) @ symmetry.frame.rotation.T
    return turned_axes(symmetry, name, turn)


def standard_axes(symmetry: Symmetry) -> Axes:
    frame, _ = standard_frame(symmetry.group, symmetry.ideal_lattice)
    return turned_axes(symmetry, "standard", frame.rotation)


def bond_axes(symmetry: Symmetry, vector: Floats, stabilizer: Elements) -> Axes:
    """z along the bond. x along a 2-fold axis or mirror normal across it, if it has one."""
    z = vector / np.linalg.norm(vector)
    candidates = []
    for g, _ in stabilizer:
        proper = symmetry.rotations[g].proper.array
        if z @ proper @ z < 0:
            columns = proper + np.eye(3)
            axis = columns[np.argmax(sort_key(norms(columns)))]
            unit = axis / np.linalg.norm(axis)
            candidates.append((symmetry.rotations[g].is_proper, *sort_key(unit).tolist(), g, unit))
    x = max(candidates)[-1] if candidates else np.eye(3)[np.argmin(sort_key(np.abs(z)))]
    x = x - (x @ z) * z
    x = x / np.linalg.norm(x)
    return turned_axes(symmetry, "bond", np.array([x, np.cross(z, x), z]))
