"""Notice atoms that cannot both be there."""

from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats, Ints, inverse
from jsymm.errors import JsymmError, Note
from jsymm.structure.geometry import close_pairs
from jsymm.structure.structure import Structure

OVERLAP_DISTANCE = 0.5
_SAME_POINT = 1e-3
# Refinements leave occupancies a few percent off.
FULL_OCCUPANCY = 0.95


def with_overlap_note(structure: Structure, cell: Floats, sites: Ints) -> Structure:
    """Check `sites`, one of each set of equivalent ones, against all others.

    `cell` is the structure's own, or for a slab one with vacuum in its open direction.
    """
    positions = (
        structure.positions if cell is structure.cell else structure.cartesian @ inverse(cell)
    )
    first, second, distances = close_pairs(cell, positions[sites], positions, OVERLAP_DISTANCE)
    if len(first) == len(sites):  # each found only itself
        return structure
    others = np.flatnonzero(sites[first] != second)
    for k in others[np.argsort(distances[others], kind="stable")].tolist():
        pair = int(sites[first[k]]), int(second[k])
        names = " and ".join(structure.labels[site] for site in pair)
        if distances[k] < _SAME_POINT:
            raise JsymmError(f"atoms {names} overlap: they share one position.", "overlap")
        if all(sum(x for _, x in structure.species[site]) >= FULL_OCCUPANCY for site in pair):
            message = (
                f"Fully occupied sites {names} overlap: they are {distances[k]:.3f} Å apart. "
                "Check the coordinates, the occupancies and the setting of the group."
            )
            return replace(structure, notes=(*structure.notes, Note("overlap", message)))
    return structure
