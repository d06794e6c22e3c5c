"""The moments of a magCIF. An operation {R|t} with time reversal θ takes m to θ det(R) R m."""

from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.cif.declared import MAGNETIC_CENTRINGS, MAGNETIC_OPERATIONS
from jsymm.structure.formats.cif.expansion import SNAP_DISTANCE
from jsymm.structure.formats.cif.operations import parse_operation
from jsymm.structure.formats.cif.sites import ListedSites
from jsymm.structure.formats.cif.syntax import Block, number
from jsymm.structure.geometry import cartesian_rotations, close_pairs
from jsymm.structure.structure import Structure

_PREFIXES = ("_atom_site_moment", "_magnetic_atom_site_moment")


def with_moments(structure: Structure, block: Block, listed: ListedSites) -> Structure:
    """A fault in the moments is kept for whoever needs them."""
    try:
        if any(note.code == "incommensurate" for note in structure.notes):
            raise JsymmError(
                "its order is incommensurate, so it has no magnetic space group. Give a "
                "commensurate approximation in a supercell."
            )
        given = _listed_moments(block, structure.cell)
        return (
            replace(structure, moments=_expanded(structure, block, listed, given))
            if given
            else structure
        )
    except JsymmError as error:
        return replace(structure, moments_fault=str(error))


def _listed_moments(block: Block, cell: Floats) -> dict[str, Floats]:
    labels = block.column(*(f"{prefix}_label" for prefix in _PREFIXES), "_magnetic_atom_site_label")

    def columns(*names: str) -> Floats | None:
        found = [block.column(*(f"{prefix}_{name}" for prefix in _PREFIXES)) for name in names]
        if set(map(len, found)) != {len(labels)}:
            return None
        return np.array([[number(value or "0", "a moment") for value in each] for each in found]).T

    if not labels:
        return {}
    if (moments := columns("crystalaxis_x", "crystalaxis_y", "crystalaxis_z")) is not None:
        moments = moments @ (cell / norms(cell)[:, None])
    elif (
        polar := columns("spherical_modulus", "spherical_polar", "spherical_azimuthal")
    ) is not None:
        theta, phi = np.radians(polar[:, 1:].T)
        moments = polar[:, :1] * np.column_stack(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        )
    elif (moments := columns("cartn_x", "cartn_y", "cartn_z")) is None:
        raise JsymmError(
            "its loop of moments lacks their three components. Add "
            "_atom_site_moment.crystalaxis_x, y and z."
        )
    return {str(label): moment for label, moment in zip(labels, moments, strict=True)}


def _signed(triplets: list[str | None], signs: list[str | None]) -> tuple[Floats, Floats]:
    texts = [text or "?" for text in triplets]
    signs = signs or [
        [*text.split(","), None][3] if text.count(",") > 1 else None for text in texts
    ]
    if None in signs or len(signs) != len(texts):
        raise JsymmError("a magnetic operation lacks its time reversal. End each with ,+1 or ,-1.")
    return np.array(list(map(parse_operation, texts))), np.array(
        [-1.0 if "-" in str(s) else 1.0 for s in signs]
    )


def _operations(block: Block, structure: Structure) -> tuple[Floats, Floats]:
    triplets = block.column(*MAGNETIC_OPERATIONS)
    if not triplets:
        if structure.declared and len(structure.declared.rotations) > 1:
            raise JsymmError(
                "it has moments, but no magnetic operations to spread them with. Export it with "
                "them."
            )
        return np.eye(4)[None], np.ones(1)
    matrices, signs = _signed(
        triplets, block.column("_magnetic_space_group_symop_operation_timereversal")
    )
    shifts, reversals = _signed(block.column(MAGNETIC_CENTRINGS) or ["x,y,z,+1"], [])
    return (shifts[:, None] @ matrices).reshape(-1, 4, 4), np.outer(reversals, signs).ravel()


def _expanded(
    structure: Structure, block: Block, listed: ListedSites, given: dict[str, Floats]
) -> Floats:
    if unknown := given.keys() - set(listed.labels):
        raise JsymmError(
            f"it gives a moment for {quoted(min(unknown))}, which is no atom's label. Correct it."
        )
    matrices, signs = _operations(block, structure)
    turns = cartesian_rotations(structure.cell, matrices[:, :3, :3])
    turns = turns * (signs * np.sign(np.linalg.det(turns)))[:, None, None]
    sums, weights = np.zeros((len(structure), 3)), np.zeros(len(structure))
    for label, amounts, position in zip(
        listed.labels, listed.amounts, listed.positions, strict=True
    ):
        if label in given:
            images = matrices[:, :3, :3] @ position + matrices[:, :3, 3]
            operations, sites, _ = close_pairs(
                structure.cell, images, structure.positions, 2 * SNAP_DISTANCE
            )
            own = np.array([label in structure.file_labels[site] for site in sites.tolist()])
            share = sum(amount for _, amount in amounts) or 1.0
            moments = (turns @ given[label])[operations[own]]
            kept = moments[sites[own] == sites[own][0]]
            if norms(kept - kept.mean(axis=0)).max() > 0.05 + 0.05 * norms(given[label]):
                raise JsymmError(
                    f"its operations forbid the moment that it gives for {quoted(label)}. Correct "
                    f"one of them."
                )
            np.add.at(sums, sites[own], share * moments)
            np.add.at(weights, sites[own], share)
    return sums / np.where(weights, weights, 1.0)[:, None]
