"""Choose spin configurations whose energies fix the parameters well.

Runs are drawn from a seeded pool. The first ones span the design matrix X; they are then swapped
to lower the trace of (XᵀX)⁻¹, the summed variance of the parameters. Each spare run is the one
that best checks the run that is least checked so far.
"""

import itertools
from collections.abc import Callable

import numpy as np

from jsymm.arrays import Floats, Ints, norms, unit
from jsymm.errors import JsymmError

AXES = np.vstack([np.eye(3), -np.eye(3)]) + 0.0
_DIAGONALS = (
    np.array([v for v in itertools.product((-1, 0, 1), repeat=3) if np.abs(v).sum() == 2]) / 2**0.5
)


def _draw(choices: Floats, count: int, spins: int, rng: np.random.Generator) -> Floats:
    """Each configuration uses a few of the directions, so that many bonds add up in its energy."""
    palettes = rng.integers(len(choices), size=(count, 8))
    sizes = rng.integers(2, 9, size=(count, 1))
    return choices[np.take_along_axis(palettes, rng.integers(sizes, size=(count, spins)), axis=1)]


def random_directions(count: int, spins: int, rng: np.random.Generator) -> Floats:
    return unit(rng.normal(size=(count, spins, 3)))


def up_and_down(count: int, spins: int, rng: np.random.Generator) -> Floats:
    """Along z, with the first spin up: all such configurations if they are few, or else `count`."""
    if spins < 30 and 2 ** (spins - 1) <= count:
        down = (np.arange(2 ** (spins - 1))[:, None] >> np.arange(spins)[::-1]) & 1 > 0
    else:
        down = rng.random((count, spins)) < rng.uniform(0, 0.5, (count, 1))
        down = np.where(rng.random((count, 1)) < 0.5, rng.random((count, spins)) < 0.5, down)
        down = down ^ down[:, :1]
    return np.asarray(AXES[2] * (1 - 2 * down[..., None]) + 0.0)


def _spanning(rows: Floats, chosen: list[int]) -> list[int]:
    """Add rows to `chosen`, each as far as possible from the span of those before it."""
    rest, chosen = rows.copy(), list(chosen)
    for step in range(rows.shape[1]):
        if step == len(chosen):
            best = int(np.round(norms(rest), 9).argmax())
            if norms(rest[best]) < 1e-5:
                break
            chosen.append(best)
        along = unit(rest[chosen[step]])
        rest -= np.outer(rest @ along, along)
    return chosen


def _improved(rows: Floats, chosen: list[int], on_axes: int) -> list[int]:
    """A run along the axes (the first `on_axes` rows) is only ever swapped for another such run."""
    for _ in range(min(4 * len(chosen), 150)):
        inverse = np.linalg.inv(rows[chosen])
        gram = inverse[1:].T @ inverse[1:]  # the constant's variance is of no interest
        weights = rows @ inverse
        crossed = weights @ gram
        with np.errstate(divide="ignore", invalid="ignore"):
            # Swapping run k for x moves column j of the inverse by −column k · (w_j − δ_jk) / w_k.
            spread = (weights**2).sum(axis=1)[:, None] - 2 * weights + 1
            changes = (
                gram.diagonal() * spread / weights**2 - 2 * (crossed - gram.diagonal()) / weights
            )
        changes[np.abs(weights) < 1e-6] = np.inf
        changes[on_axes:, np.array(chosen) < on_axes] = np.inf
        candidate, place = np.unravel_index(
            np.round(changes / gram.trace(), 9).argmin(), changes.shape
        )
        if changes[candidate, place] > -1e-3 * gram.trace():
            break
        chosen[place] = int(candidate)
    return chosen


def _best_spare(rows: Floats, chosen: list[int]) -> int:
    inverse = np.linalg.pinv(rows[chosen])
    leverages = np.einsum("kp,pk->k", rows[chosen], inverse)
    weights = rows @ inverse
    own = 1 + (weights**2).sum(axis=1)
    checks = np.column_stack([1 - leverages + weights**2 / own[:, None], 1 / own])
    scores = (1 / (checks + 1e-6)).sum(axis=1)
    scores[chosen] = np.inf
    return int(np.round(np.log(scores), 9).argmin())


def choose_configurations(
    design: Callable[[Floats], Floats],
    spins: int,
    parameters: int,
    spare: int,
    seed: int,
    collinear: bool,
) -> Floats:
    """(1 + parameters + spare, spins, 3). `design` maps configurations to rows of X."""
    rng = np.random.default_rng(seed)
    size = max(1500, 6 * (parameters + spare))

    def rows_of(configurations: Floats) -> Floats:
        rows = design(configurations)
        return np.column_stack([np.ones(len(rows)), rows / max(np.abs(rows).max(), 1e-12)])

    def distinct(configurations: Floats) -> Floats:
        """Configurations of one energy, such as two with all spins reversed, test nothing."""
        first: Ints = np.unique(
            np.round(design(configurations), 8) + 0.0, axis=0, return_index=True
        )[1]
        return configurations[np.sort(first)]

    pool = distinct(up_and_down(size, spins, rng) if collinear else _draw(AXES, size, spins, rng))
    on_axes, rows = len(pool), rows_of(pool)
    chosen = _spanning(rows, [])
    # Off-diagonal single-ion terms vanish for every spin along an axis, and some of degree four do
    # for the diagonals too.
    for is_last in () if collinear else (False, True):
        if len(chosen) <= parameters or len(pool) <= parameters + spare:
            oblique = np.vstack([AXES, _DIAGONALS])
            more = (
                random_directions(size, spins, rng) if is_last else _draw(oblique, size, spins, rng)
            )
            pool = distinct(np.concatenate([pool, more]))
            rows = rows_of(pool)
            chosen = _spanning(rows, chosen)
    if len(chosen) <= parameters or len(pool) <= parameters + spare:
        raise JsymmError(
            "this cell has too few different configurations. Give a larger --supercell, or fewer "
            "--spare runs."
        )
    chosen = _improved(rows, chosen, on_axes)
    for _ in range(spare):
        chosen.append(_best_spare(rows, chosen))
    return pool[chosen]


def choose_for_torques(
    torques: Callable[[Floats], Floats], spins: int, parameters: int, spare: int, seed: int
) -> Floats:
    """The fewest runs whose torques fix the parameters: the best of some random sets."""
    rng, count = np.random.default_rng(seed), -(-parameters // (2 * spins))
    tries = max(2, min(40, 40_000 // parameters**2 * 4))

    def variance(directions: Floats) -> float:
        singular = np.linalg.svd(torques(directions).reshape(-1, parameters), compute_uv=False)
        return float((singular**-2.0).sum()) if singular[-1] > 1e-5 * singular[0] else np.inf

    while count <= 10 + parameters:
        sets = [random_directions(count, spins, rng) for _ in range(tries)]
        if min(scores := list(map(variance, sets))) < np.inf:
            return np.concatenate(
                [sets[int(np.argmin(scores))], random_directions(spare, spins, rng)]
            )
        count += 1 + count // 10
    raise JsymmError("torques in this cell do not fix every parameter. Give a larger --supercell.")
