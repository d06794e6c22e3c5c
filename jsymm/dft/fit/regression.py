"""Least squares on energies and torques, with errors from leaving out whole runs.

θ minimises |y − X θ|², where energies and torques are each weighted by their own residuals. If
every run gives one number, its covariance is the usual σ² (XᵀX)⁻¹.

The torques of one run, or the turns of one state, are not independent: what the model misses is
common to them. So they are left out together, as a block g. In coordinates where XᵀX = 1, let
B = X_gᵀ X_g and s = X_gᵀ (y_g − X_g θ). Without the block, θ moves by −(1 − B)⁻¹ s, which gives
its left-out error. For independent noise, s has the covariance σ² B (1 − B), and the B add up to 1.
So Σ u uᵀ, with u = (1 − B)^(−1/2) s, has no bias there, and it also sees noise that a block shares.
It is widened by Student's t for few blocks, and is never taken below the usual covariance. What a
single block determines alone (B = 1) has only the usual variance.
"""

from dataclasses import dataclass

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.dft.fit.equations import SAME_STATE, Equations

# In meV: the last digit that DFT codes print.
_ROUNDING = 1e-5
# How often a sound set of runs has one of them pointed out.
_FALSE_ALARMS = 0.01
_WITHIN_TWO_ERRORS = 0.97725  # on one side, for a normal distribution


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The least-squares solution of one set of equations. Offsets are not among its parameters."""

    values: Floats
    covariance: Floats  # NaN if no spare run tells the noise
    null: Floats  # orthonormal rows: the changes of the values that the equations do not see
    residuals: Floats
    points: dict[str, Floats]  # observed and fitted values
    spare: int
    scatter: float | None  # of an energy; with no energies, of a torque
    torque_scatter: float | None
    left_out: dict[str, float | None]
    block_misses: dict[int, float]  # the weighted squared miss of each block that can be predicted
    outliers: dict[int, float]


def _root(products: Floats) -> Floats:
    """Few rows [Y T] with the same least squares as those whose [Y T]ᵀ[Y T] is `products`."""
    values, vectors = np.linalg.eigh(products[:-1, :-1])
    kept = values > 1e-12 * max(values[-1], 1e-12)
    sizes, axes = np.sqrt(values[kept]), vectors[:, kept].T
    targets = axes @ products[:-1, -1] / sizes
    rest = np.append(np.zeros(len(values)), np.sqrt(max(products[-1, -1] - targets @ targets, 0.0)))
    return np.vstack([np.column_stack([sizes[:, None] * axes, targets]), rest])


def _misses(rows: Floats, values: Floats) -> Floats:
    return np.asarray(rows[:, -1] - rows[:, :-1] @ values)


def _rms(squares: float, count: float) -> float | None:
    return float(np.sqrt(max(squares, 0.0) / count)) if count else None


def span(rows: Floats, floor: float = 1e-6) -> tuple[Floats, Floats]:
    """Orthonormal rows that span `rows`, and others that span the rest."""
    _, sizes, axes = np.linalg.svd(np.vstack([rows, np.zeros(rows.shape[1])]))
    rank = int((sizes > floor).sum())
    return axes[:rank], axes[rank:]


def solve(data: Equations, columns: Ints, noise: float | None = None) -> Solution:
    """Fit the parameters in `columns`. `noise` is the error of one energy, if it is known."""
    kept = np.append(columns, np.arange(-data.offsets - 1, 0))
    energies, size = data.energies[:, kept], len(data.energies)
    products = {block: each[np.ix_(kept, kept)] for block, each in data.torques.items()}
    count = data.torque_counts.total()
    torques = _root(np.sum(list(products.values()), axis=0)) if count else energies[:0]
    floor, weight = SAME_STATE if data.absorbed.any() else 1e-7, 1.0
    for is_last in [False] * 6 * bool(size and count) + [True]:
        rows = np.vstack([energies, weight * torques])
        left, singular, right = np.linalg.svd(rows[:, :-1], full_matrices=False)
        rank = int((singular > floor * max(singular.max(initial=0.0), 1e-3)).sum())
        whitening = right[:rank].T / singular[:rank]
        values = whitening @ (left[:, :rank].T @ rows[:, -1])
        leverages = (left[:, :rank] ** 2).sum(axis=1)
        shares = np.maximum(1 - leverages[:size] - data.absorbed, 0)
        squares = [float((_misses(part, values) ** 2).sum()) for part in (energies, torques)]
        freedom = shares.sum(), count - leverages[size:].sum()
        if not is_last and min(freedom) > 0.5:
            first, second = np.maximum(np.sqrt(np.divide(squares, freedom)), _ROUNDING)
            weight = float(np.clip(first / second, 1e-2, 1e2))
    spare, residuals = round(sum(freedom)), _misses(energies, values)
    scatter = _rms(squares[0] + weight**2 * squares[1], spare) if noise is None else noise
    covariance = whitening @ whitening.T * (np.nan if scatter is None else scatter**2)

    if products or data.absorbed.any():
        left_out, misses, shared = _by_blocks(
            data, energies, products, weight, whitening, values, scatter
        )
        if noise is None and scatter:
            widening = np.sqrt(np.maximum(covariance.diagonal() / (shared.diagonal() + 1e-300), 1))
            covariance = shared * np.outer(widening, widening)
    else:
        (checked,) = (shares > 1e-9).nonzero()
        own = (residuals[checked] / shares[checked]) ** 2
        misses = dict(zip(checked.tolist(), own.tolist(), strict=True))
        left_out = {"energy": _rms(own.sum(), len(own)), "torque": None}

    shown = {
        "energy": energies,
        "torque": np.vstack([data.energies[:0], *data.shown_torques])[:, kept],
    }
    own = slice(len(columns))
    return Solution(
        values=values[own],
        covariance=covariance[own, own],
        null=span(span(right[:rank])[1][:, own], 10 * floor)[0],
        residuals=residuals,
        points={
            kind: np.column_stack([each[:, -1], each[:, :-1] @ values])
            for kind, each in shown.items()
            if len(each)
        },
        spare=spare,
        scatter=scatter,
        torque_scatter=scatter / weight if count and scatter is not None else None,
        left_out=left_out,
        block_misses=misses,
        outliers=_outliers(residuals, shares, round(freedom[0]) - 1),
    )


def _by_blocks(
    data: Equations,
    energies: Floats,
    products: dict[int, Floats],
    weight: float,
    whitening: Floats,
    values: Floats,
    scatter: float | None,
) -> tuple[dict[str, float | None], dict[int, float], Floats]:
    """The left-out errors, the squared miss of each block, and the covariance. See the head."""
    from scipy.special import stdtrit

    blocks = sorted({*products, *data.blocks.tolist()})
    misses, sums, counts = {}, np.zeros(2), np.zeros(2)
    measured, assumed = np.zeros((2, whitening.shape[1], whitening.shape[1]))
    for block in blocks:
        rows = energies[data.blocks == block]
        parts = rows.T @ rows, products.get(block, np.zeros((len(values) + 1,) * 2))
        own = parts[0] + weight**2 * parts[1]
        leverages, axes = np.linalg.eigh(whitening.T @ own[:-1, :-1] @ whitening)
        is_alone, rest = leverages > 1 - 1e-6, np.maximum(1 - leverages, 1e-6)
        pull = axes.T @ whitening.T @ (own[:-1] @ np.append(-values, 1.0)) * ~is_alone
        measured += np.outer(*[axes @ (pull / np.sqrt(rest))] * 2)
        assumed += axes[:, is_alone] @ axes[:, is_alone].T
        if not is_alone.any():
            without = np.append(whitening @ axes @ (pull / rest) - values, 1.0)
            squares = np.array([without @ part @ without for part in parts])
            misses[block], sums = float(squares @ [1, weight**2]), sums + squares
            counts += (1 - data.absorbed[data.blocks == block]).sum(), data.torque_counts[block]
    widening = stdtrit(max(len(blocks) - 1, 1), _WITHIN_TWO_ERRORS) / 2
    covariance = (
        whitening @ (widening**2 * measured + (scatter or 0.0) ** 2 * assumed) @ whitening.T
    )
    return (
        {"energy": _rms(sums[0], counts[0]), "torque": _rms(sums[1], counts[1])},
        misses,
        covariance,
    )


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
