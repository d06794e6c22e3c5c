"""The moments of a structure as vectors, and the name of their order."""

from typing import Any

import numpy as np

from jsymm.arrays import IDENTITY, Floats, norms
from jsymm.checks import unit_vector
from jsymm.errors import JsymmError, Note
from jsymm.magnetism.orders.operations import Pattern
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry

OFF_AXIS = 1e-3  # μB


def moment_vectors(structure: Structure, axis: Any, slack: float, notes: list[Note]) -> Floats:
    """(sites, 3), in μB. Moments that are single numbers are put along `axis`."""
    moments = structure.moments
    if structure.moments_fault:
        raise JsymmError(structure.moments_fault, "bad-moments")
    if moments is not None and not (np.abs(moments) < 1e3).all():
        raise JsymmError("a moment is NaN, or above 1000 μB. Correct it.", "bad-moments")
    if moments is None or norms(moments.reshape(len(moments), -1)).max() <= slack:
        raise JsymmError(
            f"it has no magnetic moments above {slack:g} μB. Give a magCIF, the output of a "
            "spin-polarised run that prints them for each atom, or a structure object with "
            "moments.",
            "no-moments",
        )
    if moments.ndim == 2:
        if axis is not None:
            raise JsymmError("its moments have directions of their own. Leave --axis out.")
        return moments
    if axis is None:
        message = (
            "The moments have no direction, and are taken along z. The group, the net moment and "
            "the canting depend on it; --axis gives another."
        )
        notes.append(Note("axis-assumed", message))
    return np.outer(moments, IDENTITY[2] if axis is None else unit_vector(axis, "the axis")) + 0.0


def kind_of(symmetry: Symmetry, moments: Floats, slack: float) -> str:
    """The name of the order, from the operations of the atoms that exchange up and down."""
    axis = np.linalg.eigh(moments.T @ moments)[1][:, -1]
    along = moments @ axis
    collinear = np.outer(along, axis)
    if norms(moments - collinear).max() > OFF_AXIS:
        return "noncollinear"
    if min(along.max(), -along.min()) <= OFF_AXIS:
        return "ferromagnet"
    unturned = np.broadcast_to(IDENTITY, (len(symmetry.rotations), 3, 3))
    numbers, _, signs = Pattern(symmetry, collinear, unturned, slack).operations
    traces = np.trace(symmetry.group.rotations[numbers[signs < 0]], axis1=1, axis2=2)
    if not len(traces):
        return "ferrimagnet"
    return "antiferromagnet" if (np.abs(traces) == 3).any() else "altermagnet"
