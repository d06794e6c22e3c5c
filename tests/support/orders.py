"""Magnetic groups as spglib sees them, in floating point."""

from fractions import Fraction

import numpy as np
import spglib
from ase import Atoms

import jsymm
from jsymm.structure.spglib_calls import quietly


def character_counts(rotations, signs):
    """How many components of P, of the magnetoelectric tensor and of M the operations allow."""
    polar = np.einsum("gii->g", rotations)
    axial = polar * np.linalg.det(rotations) * signs
    return [round(np.mean(each)) for each in (polar, polar * axial, axial)]


def without_moments(path):
    """An ordered magCIF of one wavevector as its primitive crystal, k, elements and BNS number."""
    try:
        order = jsymm.magnetic_order(path, cutoff=2)
    except jsymm.JsymmError:
        return None
    structure = order.analysis.structure
    if structure.disordered_sites:
        return None
    whole = structure.cell, structure.positions, structure.to_atoms().numbers
    cell, places, numbers = quietly(
        spglib.standardize_cell, whole, to_primitive=True, no_idealize=True, symprec=1e-3
    )
    # The pattern's power at each wavevector that repeats with the file's cell.
    matrix = np.rint(structure.cell @ np.linalg.inv(cell))
    count = round(abs(np.linalg.det(matrix)))
    steps = np.indices([min(count, 12)] * 3).reshape(3, -1).T @ np.linalg.inv(matrix).T
    wavevectors = np.unique(np.rint(steps * count).astype(int) % count, axis=0)
    offsets = (structure.cartesian @ np.linalg.inv(cell))[:, None] - places
    owners = np.abs(offsets - np.rint(offsets)).max(axis=2).argmin(axis=1)
    cells = np.rint(offsets[np.arange(len(owners)), owners])
    present = set()
    for k in wavevectors:
        sums = np.zeros((len(places), 3), dtype=complex)
        np.add.at(sums, owners, np.exp(2j * np.pi * cells @ k / count)[:, None] * order.moments)
        if np.abs(sums).max() > 0.01 * count:
            present.add(min(tuple(k.tolist()), tuple((-k % count).tolist())))
    if len(present) != 1:
        return None
    elements = sorted(set(np.array(structure.elements)[order.moments.any(axis=1)].tolist()))
    crystal = Atoms(numbers, cell=cell, scaled_positions=places, pbc=True)
    return crystal, [Fraction(x, count) for x in present.pop()], elements, order.magnetic_group
