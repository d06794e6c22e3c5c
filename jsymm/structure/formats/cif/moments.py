"""The moments of a magCIF. An operation {R|t} with time reversal θ takes m to θ det(R) R m."""

from itertools import product

import numpy as np

from jsymm.arrays import Floats, norms, unit
from jsymm.errors import JsymmError, quoted
from jsymm.structure.formats.cif.declared import (
    MAGNETIC_CENTRINGS,
    TIME_REVERSALS,
    magnetic_operations,
)
from jsymm.structure.formats.cif.expansion import SNAP_DISTANCE
from jsymm.structure.formats.cif.operations import parse_operation
from jsymm.structure.formats.cif.sites import ListedSites
from jsymm.structure.formats.cif.syntax import Block, Value
from jsymm.structure.geometry import cartesian_rotations, close_pairs, from_spherical
from jsymm.structure.structure import Structure

_PREFIXES = ("_atom_site_moment", "_magnetic_atom_site_moment")


def moments_of(structure: Structure, block: Block, listed: ListedSites) -> Floats | None:
    """(sites, 3), Cartesian; None if the block lists no moment."""
    if any(note.code == "incommensurate" for note in structure.notes):
        raise JsymmError(
            "its order is incommensurate, so it has no magnetic space group. Give a commensurate "
            "approximation in a supercell."
        )
    given = _listed_moments(block, structure.cell)
    return _expanded(structure, block, listed, given) if given else None


def _listed_moments(block: Block, cell: Floats) -> dict[int, Floats]:
    """The Cartesian moments, each under the place of its site in the loop of atoms."""
    labels = block.column(*(f"{prefix}_label" for prefix in _PREFIXES), "_magnetic_atom_site_label")

    def columns(*names: str) -> Floats | None:
        spellings = ((name, f"{name[:-1]}m{name[-1]}") for name in names)  # TOPAS writes mx for x
        found = [block.column(*map("_".join, product(_PREFIXES, each))) for each in spellings]
        if set(map(len, found)) != {len(labels)}:
            return None
        return np.array(
            [[block.number(value or "0", "a moment") for value in each] for each in found]
        ).T

    if not labels:
        return {}
    if (moments := columns("crystalaxis_x", "crystalaxis_y", "crystalaxis_z")) is not None:
        moments = moments @ unit(cell)
    elif (
        polar := columns("spherical_modulus", "spherical_polar", "spherical_azimuthal")
    ) is not None:
        moments = np.array([from_spherical(*row) for row in polar])
    elif (moments := columns("cartn_x", "cartn_y", "cartn_z")) is None:
        raise JsymmError(
            "its loop of moments lacks their three components. Add "
            "_atom_site_moment.crystalaxis_x, y and z."
        )
    return _on_rows(block, labels, moments)


def _on_rows(block: Block, labels: list[Value], moments: Floats) -> dict[int, Floats]:
    """Pair moments with atoms by label, and those of a repeated label in their order."""
    atoms = np.array(block.column("_atom_site_label", "_atom_site_type_symbol"), dtype=object)
    paired: dict[int, Floats] = {}
    for label in dict.fromkeys(labels):
        rows, own = np.flatnonzero(atoms == label), moments[np.array(labels, dtype=object) == label]
        if not len(rows):
            raise JsymmError(
                f"it gives a moment for {quoted(label)}, which is no atom's label. Correct it."
            )
        if len(rows) != len(own) and (
            np.ptp(own, axis=0).any() or (len(rows) > len(own) and own.any())
        ):
            raise JsymmError(
                f"the label {quoted(label)} has {len(rows)} atoms and {len(own)} moments, so it is "
                "unknown which has which. Give each atom its own label."
            )
        paired |= zip(rows.tolist(), own, strict=False)
    return paired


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
    triplets = magnetic_operations(block)
    if not triplets:
        if structure.declared and len(structure.declared.rotations) > 1:
            raise JsymmError(
                "it has moments, but no magnetic operations to spread them with. Export it with "
                "them."
            )
        return np.eye(4)[None], np.ones(1)
    matrices, signs = _signed(triplets, block.column(TIME_REVERSALS))
    shifts, reversals = _signed(block.column(MAGNETIC_CENTRINGS) or ["x,y,z,+1"], [])
    return (shifts[:, None] @ matrices).reshape(-1, 4, 4), np.outer(reversals, signs).ravel()


def _expanded(
    structure: Structure, block: Block, listed: ListedSites, given: dict[int, Floats]
) -> Floats:
    matrices, signs = _operations(block, structure)
    turns = cartesian_rotations(structure.cell, matrices[:, :3, :3])
    turns = turns * (signs * np.sign(np.linalg.det(turns)))[:, None, None]
    sums, weights = np.zeros((len(structure), 3)), np.zeros(len(structure))
    for row, label, amounts, position in zip(
        listed.rows, listed.labels, listed.amounts, listed.positions, strict=True
    ):
        if row in given:
            images = matrices[:, :3, :3] @ position + matrices[:, :3, 3]
            operations, sites, _ = close_pairs(
                structure.cell, images, structure.positions, 2 * SNAP_DISTANCE
            )
            own = np.array([label in structure.file_labels[site] for site in sites.tolist()])
            share = sum(amount for _, amount in amounts) or 1.0
            moments = (turns @ given[row])[operations[own]]
            kept = moments[sites[own] == sites[own][0]]
            if norms(kept - kept.mean(axis=0)).max() > 0.05 + 0.05 * norms(given[row]):
                raise JsymmError(
                    f"its operations forbid the moment that it gives for {quoted(label)}. Correct "
                    f"one of them."
                )
            np.add.at(sums, sites[own], share * moments)
            np.add.at(weights, sites[own], share)
    return sums / np.where(weights, weights, 1.0)[:, None]
