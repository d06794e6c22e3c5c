"""A fingerprint of a k-point mesh, from the irreducible points that an output lists.

Each run reduces the mesh by its own symmetry, so the lists of two runs differ. But over the whole
mesh, the mean of cos(k·R) is ±1 for the lattice vectors R that the mesh takes for 0, and else 0.
Summed over a sphere of R it is an integer, and that sum is the same for k and for its images.
"""

import numpy as np

from jsymm.arrays import Floats, cells_around, norms
from jsymm.structure.geometry import heights, reduction, volume

_VECTORS = 4000  # in the larger sphere


def mesh_fingerprint(cell: Floats, points: Floats, weights: Floats) -> str:
    """The sums over two spheres, for `points` in the reciprocal basis of `cell`."""
    radius = (3 * _VECTORS * abs(volume(cell)) / (4 * np.pi)) ** (1 / 3)
    change = reduction(cell)
    spans = (radius / np.array(heights(change @ cell))).astype(int)
    steps = cells_around(spans) @ change
    lengths = norms(steps @ cell) / radius
    means = np.cos(2 * np.pi * steps[lengths < 1] @ points.T) @ weights / weights.sum()
    return f"of the kind {round(means.sum())}/{round(means[lengths[lengths < 1] < 0.79].sum())}"
