"""Cells and distances. Cells hold their vectors as rows; positions are fractional."""

import itertools
import math

import moyopy
import numpy as np

from jsymm.arrays import (
    IDENTITY,
    Floats,
    Ints,
    inverse,
    largest,
    nearest_rotation,
    norms,
)
from jsymm.errors import JsymmError

SHORTEST_PERIOD = 0.5
LONGEST_EDGE = 5000.0
_MOST_CLOSE_PAIRS = 3_000_000
_COSINES = {90.0: 0.0, 60.0: 0.5, 120.0: -0.5}
# The entries of two 3×3 matrices that multiply in their Kronecker product.
_LEFT = np.kron(np.arange(9).reshape(3, 3), np.ones((3, 3), dtype=int))
_RIGHT = np.tile(np.arange(9).reshape(3, 3).T, (3, 3))


def cell_from_parameters(lengths: list[float], angles: list[float]) -> Floats:
    """The cell with a along x and b in the xy plane."""
    if min(lengths) <= 0 or min(angles) <= 0 or max(angles) >= 180:
        raise JsymmError(
            f"no cell has lengths {lengths} and angles {angles}. Correct the cell.", "bad-cell"
        )
    cos_a, cos_b, cos_g = [_COSINES.get(angle, math.cos(math.radians(angle))) for angle in angles]
    sin_g = math.sqrt(1 - cos_g**2)
    c_y = (cos_a - cos_b * cos_g) / max(sin_g, 1e-300)
    c_z_squared = 1 - cos_b**2 - c_y * c_y
    if c_z_squared <= 1e-12 or sin_g <= 1e-6:
        raise JsymmError(f"the angles {angles} give a flat cell. Correct them.", "bad-cell")
    a, b, c = lengths
    return np.array(
        (a, 0.0, 0.0, b * cos_g, b * sin_g, 0.0, c * cos_b, c * c_y, c * math.sqrt(c_z_squared))
    ).reshape(3, 3)


def cell_parameters(cell: Floats) -> tuple[list[float], list[float]]:
    lengths = norms(cell)
    unit = cell / lengths[:, None]
    cosines = [unit[1] @ unit[2], unit[0] @ unit[2], unit[0] @ unit[1]]
    return lengths.tolist(), np.degrees(np.arccos(np.clip(cosines, -1, 1))).tolist()


def volume(cell: Floats | Ints) -> float:
    """Signed: negative for a left-handed cell."""
    (a, b, c), (d, e, f), (g, h, i) = cell.tolist()
    return float(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))


def cell_count(matrix: Ints) -> int:
    """How many cells the supercell `matrix` @ cell holds."""
    return round(abs(volume(matrix)))


def heights(cell: Floats) -> list[float]:
    """Distances between opposite faces: the inverse lengths of the reciprocal vectors."""
    return [1 / math.hypot(*column) for column in inverse(cell).T.tolist()]


def reduction(cell: Floats) -> Ints:
    """The integer matrix U for which U @ cell is the same lattice in its shortest basis."""
    try:
        return np.array(moyopy.minkowski_reduce(cell.tolist())[1]).T
    except ValueError:
        raise JsymmError("the cell is nearly flat. Check its vectors.", "bad-cell") from None


def is_skewed(cell: Floats) -> bool:
    a, b, c = cell.tolist()
    return math.hypot(*a) * math.hypot(*b) * math.hypot(*c) > 6 * abs(volume(cell))


def check_cell(cell: Floats) -> None:
    entries = cell.ravel().tolist()
    if not all(map(math.isfinite, entries)):
        raise JsymmError("the cell holds NaN or infinity. Correct the cell.", "bad-cell")
    if max(map(abs, entries)) > LONGEST_EDGE:
        raise JsymmError(
            f"a cell edge is longer than {LONGEST_EDGE:g} Å. Check the unit of length.", "bad-cell"
        )
    size = abs(volume(cell))
    # No lattice of a smaller volume avoids a shorter period.
    if size < SHORTEST_PERIOD**3 / math.sqrt(2) or _shortest_edge(cell) < SHORTEST_PERIOD:
        raise JsymmError(
            f"the cell is nearly flat or tiny (volume {size:.3g} Å³): it repeats within less than "
            f"{SHORTEST_PERIOD} Å. Check its vectors, angles and unit of length.",
            "bad-cell",
        )


def _shortest_edge(cell: Floats) -> float:
    a, b, c = (reduction(cell) @ cell if is_skewed(cell) else cell).tolist()
    return min(math.hypot(*a), math.hypot(*b), math.hypot(*c))


def wrap(positions: Floats) -> Floats:
    """Into [0, 1), with rounding noise at either end taken as 0."""
    wrapped: Floats = positions - np.floor(positions + 1e-10)
    wrapped[wrapped < 1e-10] = 0.0
    return wrapped


def close_pairs(
    cell: Floats, first: Floats, second: Floats, radius: float
) -> tuple[Ints, Ints, Floats]:
    """Indices into `first` and `second`, and distances, of points within a small `radius`."""
    if is_skewed(cell):
        change = reduction(cell)
        back = np.linalg.inv(change)
        cell, first, second = change @ cell, first @ back, second @ back
    if len(first) * len(second) <= 4096:
        # A row for each of `first`, so that NumPy's inner loop is long.
        rows = first.repeat(len(second), 0).reshape(len(first), second.size) - second.ravel()
        distances = norms((rows - np.rint(rows)).reshape(-1, 3).dot(cell))
        (places,) = (distances <= radius).nonzero()
        return *np.divmod(places, len(second)), distances.take(places)
    i, j = _pairs_in_touching_bins(cell, first, second, radius)
    steps = first[i] - second[j]
    distances = norms((steps - np.rint(steps)) @ cell)
    near = distances <= radius
    return i[near], j[near], distances[near]


def _pairs_in_touching_bins(
    cell: Floats, first: Floats, second: Floats, radius: float
) -> tuple[Ints, Ints]:
    # A bin is two radii wide, so a sphere reaches at most two bins along each axis.
    bins = np.clip(np.divide(heights(cell), 2 * radius), 1, 4096).astype(np.int64)
    strides = np.array([bins[1] * bins[2], bins[2], 1])
    keys = (np.floor(second * bins).astype(np.int64) % bins) @ strides
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    corners = np.array(list(itertools.product(*(range(min(2, count)) for count in bins))))
    lowest = np.floor(first * bins - 0.5).astype(np.int64)
    wanted = (((lowest[:, None] + corners) % bins) @ strides).ravel()
    starts = np.searchsorted(keys, wanted)
    counts = np.searchsorted(keys, wanted, side="right") - starts
    if counts.sum() > _MOST_CLOSE_PAIRS:
        raise JsymmError("most atoms lie on top of each other. Check the positions.", "overlap")
    places = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
    return np.repeat(np.arange(len(wanted)) // len(corners), counts), order[places]


def primitive_basis(translations: Floats) -> Floats:
    """A lower triangular basis of the lattice made of the cell's and all these `translations`.

    `translations` (n, 3) lists every pure translation modulo the cell.
    """
    steps = wrap(translations).tolist() + IDENTITY.tolist()
    steps.sort(key=lambda step: [round(x * 1e6) for x in reversed(step)])
    # In this order, the first step that reaches along an axis has no part along the later ones.
    return np.array([next(step for step in steps if step[axis] > 1e-6) for axis in range(3)])


def cartesian_rotations(cell: Floats, rotations: Floats | Ints) -> Floats:
    """Rotations that act on fractional columns, as Cartesian matrices."""
    # One product of two matrices is much faster than a stack of small ones.
    turned: Floats = rotations.reshape(-1, 9).dot(cell.take(_LEFT) * inverse(cell).take(_RIGHT))
    return turned.reshape(-1, 3, 3)


def strain(cartesian: Floats) -> float:
    """How far would-be rotations are from orthogonal: zero if the cell has their symmetry."""
    return largest(np.abs(cartesian @ cartesian.transpose(0, 2, 1).copy() - IDENTITY))


def symmetrised(cell: Floats, rotations: Floats | Ints) -> Floats:
    """The cell strained, but not turned, so that its metric is the average under `rotations`."""
    metric = (rotations.transpose(0, 2, 1) @ (cell @ cell.T) @ rotations).mean(axis=0)
    upright: Floats = np.linalg.cholesky(metric).astype(float)
    return upright @ nearest_rotation(np.linalg.solve(upright, cell).astype(float))


def generic_lattice(rotations: Ints) -> Floats:
    """A right-handed cell that has the symmetry of `rotations`, and no more by accident."""
    metric = np.array([[25.0, 1.5, 3.5], [1.5, 32.6, 2.5], [3.5, 2.5, 46.9]])
    cell: Floats = np.linalg.cholesky((rotations.swapaxes(1, 2) @ metric @ rotations).mean(axis=0))
    return cell


def from_spherical(size: float, polar: float, azimuth: float) -> list[float]:
    """The Cartesian vector at these angles, in degrees, from z and about z."""
    theta, phi = np.radians([polar, azimuth])
    across = size * np.sin(theta)
    return [across * np.cos(phi), across * np.sin(phi), size * np.cos(theta)]
