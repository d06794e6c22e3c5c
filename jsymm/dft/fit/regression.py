"""Least squares on energies and torques, with errors, and with runs left out in turn.

Energies are few, and are kept as rows. Torques can be millions, so only the products [X y]ᵀ[X y] of
a few groups of runs are kept; a square root of their sum stands in for the rows.
"""

from dataclasses import dataclass, field

import numpy as np

from jsymm.arrays import Floats, Ints

GROUPS = 20
# In meV: the last digit that DFT codes print.
_ROUNDING = 1e-5
# How often a sound set of runs has one of them pointed out.
_FALSE_ALARMS = 0.01


@dataclass
class Observations:
    """Each row ends with the constant's column and the observed value. `groups` is by energy."""

    energies: Floats
    groups: Ints
    torques: dict[int, Floats] = field(default_factory=dict)
    torque_counts: dict[int, int] = field(default_factory=dict)

    def add_torques(self, group: int, rows: Floats) -> None:
        self.torques[group] = self.torques.get(group, 0.0) + rows.T @ rows
        self.torque_counts[group] = self.torque_counts.get(group, 0) + len(rows)


@dataclass(frozen=True)
class Solution:
    """`seen` and `null` span the combinations that are determined, and those that are not."""

    values: Floats
    gains: Floats  # the standard errors for a noise of 1
    seen: Floats
    null: Floats
    residuals: Floats
    spare: int
    scatter: float | None  # of an energy; with no energies, of a torque
    torque_scatter: float | None
    left_out: dict[str, float | None]
    outliers: dict[int, float]


def _root(products: Floats) -> Floats:
    """Rows with the same least squares, and the same sum of squared residuals."""
    values, vectors = np.linalg.eigh(products[:-1, :-1])
    kept = values > 1e-12 * max(values[-1], 1e-12)
    sizes, axes = np.sqrt(values[kept]), vectors[:, kept].T
    targets = axes @ products[:-1, -1] / sizes
    rest = np.append(np.zeros(len(values)), np.sqrt(max(products[-1, -1] - targets @ targets, 0.0)))
    return np.vstack([np.column_stack([sizes[:, None] * axes, targets]), rest])


def _solved(rows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The values, the leverage of each row, the variances, and the determined combinations."""
    left, singular, right = np.linalg.svd(rows[:, :-1], full_matrices=False)
    rank = int((singular > 1e-7 * max(singular.max(initial=0.0), 1e-3)).sum())
    scaled = right[:rank].T / singular[:rank]
    values = scaled @ (left[:, :rank].T @ rows[:, -1])
    return values, (left[:, :rank] ** 2).sum(axis=1), (scaled**2).sum(axis=1), right[:rank]


def _misses(rows: Floats, values: Floats) -> Floats:
    return np.asarray(rows[:, -1] - rows[:, :-1] @ values)


def solve(data: Observations) -> Solution:
    energies, count = data.energies, sum(data.torque_counts.values())
    total = np.sum(list(data.torques.values()), axis=0) if count else None
    torques = energies[:0] if total is None else _root(total)
    weight, size = 1.0, len(energies)
    # Each kind is weighted by its own scatter, which the residuals tell.
    for is_last in [False] * 6 * bool(size and count) + [True]:
        values, leverages, variances, seen = _solved(np.vstack([energies, weight * torques]))
        squares = [float((_misses(part, values) ** 2).sum()) for part in (energies, torques)]
        freedom = size - leverages[:size].sum(), count - leverages[size:].sum()
        if not is_last and min(freedom) > 0.5:
            first, second = (
                max(np.sqrt(s / f), _ROUNDING) for s, f in zip(squares, freedom, strict=True)
            )
            weight = float(np.clip(first / second, 1e-2, 1e2))
    spare = size + count - len(seen)
    scatter = float(np.sqrt((squares[0] + weight**2 * squares[1]) / spare)) if spare else None
    residuals, shares = _misses(energies, values), np.maximum(1 - leverages[:size], 0)
    if total is None:
        checked = shares > 1e-9
        left_out = {"energy": _rms(residuals[checked] / shares[checked]), "torque": None}
    else:
        left_out = _left_out(data, total, weight, len(seen))
    return Solution(
        values,
        np.sqrt(variances),
        seen,
        np.linalg.svd(np.vstack([seen, 0 * values]))[2][len(seen) :],
        residuals,
        spare,
        scatter,
        scatter / weight if count and scatter is not None else None,
        left_out,
        _outliers(residuals, shares, round(freedom[0]) - 1),
    )


def _rms(values: Floats) -> float | None:
    return float(np.sqrt((values**2).mean())) if len(values) else None


def _left_out(
    data: Observations, total: Floats, weight: float, rank: int
) -> dict[str, float | None]:
    """Each group is predicted from the others, if those determine as much as all do."""
    misses, squares, count = [np.zeros(0)], 0.0, 0
    for group in sorted({*data.torques, *data.groups.tolist()}):
        own, is_own = data.torques.get(group, 0 * total), data.groups == group
        others = data.energies[~is_own]
        values, _, _, seen = _solved(_root(weight**2 * (total - own) + others.T @ others))
        if len(seen) == rank:
            misses.append(_misses(data.energies[is_own], values))
            squares += max(float((both := np.append(values, -1.0)) @ own @ both), 0.0)
            count += data.torque_counts.get(group, 0)
    return {
        "energy": _rms(np.concatenate(misses)),
        "torque": float(np.sqrt(squares / count)) if count else None,
    }


def _outliers(residuals: Floats, shares: Floats, freedom: int) -> dict[int, float]:
    """Runs without which the rest agree far better, and by how much each misses the rest.

    The test is Student's, on each residual against the scatter of all others. Several runs are
    returned if it cannot tell which of them is at fault.
    """
    if freedom < 1:
        return {}
    from scipy.special import stdtrit

    explained = residuals**2 / np.maximum(shares, 1e-12)
    scatter = np.maximum((residuals @ residuals - explained) / freedom, _ROUNDING**2)
    scores = np.sqrt(explained / scatter) * (shares > 1e-9)
    limit = stdtrit(freedom, 1 - _FALSE_ALARMS / 2 / len(residuals))
    suspects = np.flatnonzero((scores > limit) & (scores > scores.max() / 2))
    return {
        k: float(residuals[k] / shares[k]) for k in suspects[np.argsort(-scores[suspects])].tolist()
    }


def joint_combinations(solution: Solution) -> list[tuple[dict[int, float], float]]:
    """Sums of several parameters that are determined, though their members are not, with values."""
    # The constant is eliminated first: a sum that holds it says nothing.
    open_ones = np.flatnonzero(np.linalg.norm(solution.null[:, :-1], axis=0) > 1e-5)
    columns = np.append(len(solution.values) - 1, open_ones)
    rows, pivots = solution.seen[:, columns].copy(), list[int]()
    for column in range(len(columns)):
        rank = len(pivots)
        if np.abs(rows[rank:, column]).max(initial=0.0) > 1e-5:
            best = rank + int(np.abs(rows[rank:, column]).argmax())
            rows[[rank, best]] = rows[[best, rank]]
            lead = rows[rank] / rows[rank, column]
            rows -= np.outer(rows[:, column], lead)
            rows[rank] = lead
            pivots.append(column)
    return [
        (
            {int(k): float(x) for k, x in zip(columns, row, strict=True) if abs(x) > 1e-5},
            float(row @ solution.values[columns]),
        )
        for row, pivot in zip(rows, pivots, strict=False)
        if pivot
    ]
