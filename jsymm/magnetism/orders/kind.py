"""The moments of a structure as vectors, and the name of their order."""

from typing import Any

import numpy as np

from jsymm.arrays import IDENTITY, Floats, Ints, Mask, nearest_integers, norms
from jsymm.checks import unit_vector
from jsymm.errors import JsymmError, Note
from jsymm.magnetism.orders.operations import Pattern, point_group
from jsymm.structure.slab import plane_normal, vacuum_axis
from jsymm.structure.structure import Structure
from jsymm.symmetry.symmetry import Symmetry

INDUCED = 0.1  # of the largest moment


def moment_vectors(structure: Structure, axis: Any, slack: float, notes: list[Note]) -> Floats:
    """(sites, 3), in μB. Moments that are single numbers are put along `axis`."""
    moments = structure.moments
    if structure.moments_fault:
        raise JsymmError(structure.moments_fault, "bad-moments")
    if moments is not None and not (np.abs(moments) < 1e3).all():
        raise JsymmError("a moment is NaN, or above 1000 μB. Correct it.", "bad-moments")
    if moments is None or norms(moments.reshape(len(moments), -1)).max() <= slack:
        has_others = any(note.code == "several-structures" for note in structure.notes)
        raise JsymmError(
            f"it has no magnetic moments above {slack:g} μB. Give a magCIF, the output of a "
            "spin-polarised run that prints them for each atom, an input with starting moments "
            "(for a POSCAR, MAGMOM in the INCAR beside it), or a structure object with moments."
            + " Another of the file's structures may have them: see --block."
            * has_others,
            "no-moments",
        )
    if structure.starting_guess:
        message = (
            f"The moments are those of {structure.starting_guess}, a starting guess. A calculation "
            "may end with others: give its output to be sure."
        )
        notes.append(Note("starting-guess", message))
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


def without_induced(
    structure: Structure, moments: Floats, slack: float, notes: list[Note]
) -> Floats:
    """The moments that count: not those of an element with none above a tenth of the largest."""
    sizes, elements = norms(moments), np.array(structure.elements)
    is_induced = ~np.isin(elements, elements[sizes >= INDUCED * sizes.max()])
    if names := list(dict.fromkeys(elements[is_induced & (sizes > slack)].tolist())):
        message = (
            f"The moments on {', '.join(names)} are under a tenth of the largest. They are taken "
            "as induced, and count for the group but not for the kind of order."
        )
        notes.append(Note("induced-moments", message))
    return np.where(is_induced[:, None], 0.0, moments)


def main_axis(moments: Floats) -> Floats:
    """The axis along which the moments have most of their squares, with its largest part > 0."""
    axis = np.linalg.eigh(moments.T @ moments)[1][:, -1]
    return np.asarray(axis * np.sign(axis[np.abs(axis).round(6).argmax()]))


def plane_rotations(symmetry: Symmetry, structure: Structure) -> tuple[Floats, Ints]:
    """What each operation does to the electrons' wavevectors, and the sign it gives the normal.

    These are Cartesian rotations. In a layer they are projected on its plane; an operation of the
    cell that leaves this plane has the sign 0. In a crystal the sign is always 0.
    """
    rotations = point_group(symmetry)
    if (axis := vacuum_axis(structure)) is None:
        return rotations, np.zeros(len(rotations), dtype=np.int64)
    normal = plane_normal(structure.cell, axis)
    signs = normal @ rotations @ normal
    kept = nearest_integers(np.where(np.abs(signs) > 0.99, signs, 0.0))
    return rotations - kept[:, None, None] * np.outer(normal, normal), kept


def keeps_every_k(rotations: Floats, normal_signs: Ints) -> Mask:
    """Which of `plane_rotations` take each k to ±k, so that no band of a collinear order splits."""
    return np.asarray(np.abs(np.einsum("gii->g", rotations)) > 2.99 - np.abs(normal_signs))


def collinear_kind(
    symmetry: Symmetry, structure: Structure, along: Floats, slack: float, notes: list[Note]
) -> tuple[str, str | None]:
    """The kind and the wave of the moments `along` one axis.

    Both follow from the operations of the atoms that exchange up and down.
    """
    if min(along.max(), -along.min()) <= slack:
        return "ferromagnet", None
    unturned = np.broadcast_to(IDENTITY, (len(symmetry.rotations), 3, 3))
    numbers, _, signs = Pattern(symmetry, np.outer(along, IDENTITY[2]), unturned, slack).operations
    if signs.min() > 0:
        return "ferrimagnet", None
    if (np.abs(np.einsum("gii->g", symmetry.group.rotations[numbers[signs < 0]])) == 3).any():
        return "antiferromagnet", None
    rotations, normal_signs = plane_rotations(symmetry, structure)
    if keeps_every_k(rotations, normal_signs)[numbers[signs < 0]].any():
        message = (
            "This is a layer, and the mirror in its plane or the twofold axis across it exchanges "
            "the sublattices. Its bands do not split, though those of a stack of such layers would."
        )
        notes.append(Note("layer-order", message))
        return "antiferromagnet", None
    return "altermagnet", _wave(rotations[numbers], signs)


def _wave(rotations: Floats, signs: Ints) -> str | None:
    """d, g or i: the lowest even degree of a polynomial in k that takes on the `signs`.

    Their number is the mean of sign × χ_d, where χ_d is the character on polynomials of degree d.
    Newton's identity gives it: d χ_d = Σ_m tr(R^m) χ_(d−m).
    """
    traces = [np.einsum("gii->g", np.linalg.matrix_power(rotations, m)) for m in range(1, 7)]
    characters = [np.ones(len(signs))]
    for degree in range(1, 7):
        characters.append(np.sum(np.multiply(traces[:degree], characters[::-1]), axis=0) / degree)
    waves = zip("dgi", characters[2::2], strict=True)
    return next((name for name, character in waves if (signs * character).mean() > 0.5), None)
