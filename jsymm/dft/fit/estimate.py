"""One estimate of the parameters, from the runs with and without spin-orbit coupling.

The two kinds are solved apart, since their noise differs by orders of magnitude. The isotropic
part of θ is then taken from the runs without the coupling, and the rest from those with it. Each
kind falls back on the other only for what it leaves open, so a misfit of J stays out of D and Γ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jsymm.arrays import Floats, Ints, Mask, norms
from jsymm.dft.fit.equations import Equations
from jsymm.dft.fit.regression import Solution, solve, span
from jsymm.dft.plan.couplings import Couplings

_OPEN = 1e-2  # the least share of a parameter in a change that the runs do not see


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The parameters in `columns`, with the `solutions` of each kind of run that they rest on."""

    columns: Ints
    solutions: dict[str, Solution]
    values: Floats
    covariance: Floats
    null: Floats

    def is_open(self, weights: Floats) -> Mask:
        """Whether the runs leave each of these sums of parameters undetermined."""
        return np.asarray(norms(weights @ self.null.T) > _OPEN * norms(weights) / 10)

    @cached_property
    def undetermined(self) -> Mask:
        """Whether the runs leave each parameter undetermined."""
        return self.is_open(np.eye(len(self.values)))

    @property
    def left_out(self) -> dict[str, float | None]:
        """The left-out error of each kind of observation."""
        errors: dict[str, float | None] = {"energy": None, "torque": None}
        for kind, solution in self.solutions.items():
            errors |= {kind + name: x for name, x in solution.left_out.items() if x is not None}
        return errors

    def combinations(self) -> list[tuple[dict[int, float], float]]:
        """Sums of parameters that are determined, though their members are not, with values."""
        (columns,) = self.undetermined.nonzero()
        if not len(columns):
            return []
        rows, rank = span(self.null[:, columns], _OPEN)[1], 0
        for column in range(len(columns)):  # to the echelon form, in which the sums are short
            if np.abs(rows[rank:, column]).max(initial=0.0) > _OPEN / 10:
                best = rank + int(np.abs(rows[rank:, column]).argmax())
                rows[[rank, best]] = rows[[best, rank]]
                lead = rows[rank] / rows[rank, column]
                rows -= np.outer(rows[:, column], lead)
                rows[rank], rank = lead, rank + 1
        sums = [dict(zip(columns.tolist(), row, strict=True)) for row in rows.tolist()]
        short = [{k: x for k, x in each.items() if abs(x) > _OPEN / 10} for each in sums]
        return list(zip(short, (rows @ self.values[columns]).tolist(), strict=True))


def _preferring(first: Solution, second: Solution) -> tuple[Floats, Floats]:
    """The matrices on both solutions that keep all that `first` fixes, and complete it."""
    seen, unit = span(second.null)[1], np.eye(len(first.values))
    left, sizes, right = np.linalg.svd(seen @ first.null.T, full_matrices=False)
    usable = sizes > _OPEN
    completion = first.null.T @ (right[usable].T / sizes[usable]) @ left[:, usable].T @ seen
    return unit - completion, completion


def estimate(
    equations: dict[str, Equations], couplings: Couplings, columns: Ints, noise: float | None = None
) -> Estimate:
    """Fit the parameters in `columns` to one kind of run, or to both."""
    solutions = {kind: solve(each, columns, noise) for kind, each in equations.items()}
    coupled, *others = solutions.values()
    values, covariance, null = coupled.values, coupled.covariance, coupled.null
    for plain in others:
        isotropic = couplings.isotropic[np.ix_(columns, columns)]
        rest = np.eye(len(columns)) - isotropic
        for_rest, for_isotropic = _preferring(coupled, plain), _preferring(plain, coupled)[::-1]
        maps = [isotropic @ a + rest @ b for a, b in zip(for_isotropic, for_rest, strict=True)]
        values, covariance = np.zeros(len(columns)), np.zeros((len(columns),) * 2)
        for matrix, each in zip(maps, (coupled, plain), strict=True):
            values += matrix @ each.values
            covariance += matrix @ np.nan_to_num(each.covariance) @ matrix.T
            # Without spare runs of one kind, whatever rests on that kind has no known error.
            if each.scatter is None:
                rests = norms(matrix @ span(each.null)[1].T) > _OPEN
                covariance[rests] = covariance[:, rests] = np.nan
        null = span(np.vstack([span(coupled.null)[1], span(plain.null)[1]]), _OPEN)[1]
    return Estimate(
        columns=columns, solutions=solutions, values=values, covariance=covariance, null=null
    )
