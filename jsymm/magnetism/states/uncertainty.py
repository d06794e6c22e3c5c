"""What the errors of a fit mean for a prediction.

The eigenvectors of the covariance are independent, so the changes of a number along each add in
squares. To see whether another state wins, the search is repeated two errors away on both sides.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jsymm.arrays import Floats, norms
from jsymm.magnetism.states.ground import LowestState
from jsymm.magnetism.states.search import Search
from jsymm.magnetism.states.threads import one_thread
from jsymm.model.covariance import Covariance
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.progress import Progress

Scalars = dict[str, float | None]
_STEP = 0.02  # in standard errors
_SEARCHED, _CELLS = 5, 6


class FittedValues(NamedTuple):
    """The fitted values of a model, in the order of their covariance."""

    covariance: Covariance
    values: Floats
    terms_at: Callable[[Floats], Hamiltonian]  # the model's terms, with others in their place

    def steps(self) -> Floats:
        """Independent changes of the values by one standard error, the largest first."""
        variances, vectors = np.linalg.eigh(self.covariance.matrix)
        steps = (vectors * np.sqrt(np.maximum(variances, 0))).T[::-1]
        return np.asarray(steps[norms(steps) > 1e-7 * np.abs(self.values).max()])


@one_thread()
def standard_errors(
    fitted: FittedValues, scalars: Callable[[Hamiltonian], Scalars], progress: Progress
) -> Scalars:
    """The error of each of the `scalars`, to first order; None if it is or becomes None."""
    base = scalars(fitted.terms_at(fitted.values))
    changes = [np.zeros(len(base))]
    for step in progress(fitted.steps(), "Errors"):
        moved = scalars(fitted.terms_at(fitted.values + _STEP * step))
        before, after = (np.array(list(each.values()), dtype=float) for each in (base, moved))
        changes.append((after - before) / _STEP)
    errors = norms(np.transpose(changes)).tolist()
    return {
        k: None if base[k] is None or np.isnan(x) else x for k, x in zip(base, errors, strict=True)
    }


def followed(found: LowestState, terms: Hamiltonian) -> LowestState:
    """The state that `found` relaxes to when its terms change a little."""
    search = Search(terms, found.analysis.axes.symmetry)
    return replace(found, terms=terms, model=search.model, state=search.polished(found.state))


@one_thread()
def rival_state(fitted: FittedValues, found: LowestState, progress: Progress) -> LowestState | None:
    """Any state that lies below `found` for values two standard errors away.

    The largest errors are tried, and those that are largest beside the values that they change.
    """
    steps = fitted.steps()
    relative = np.argsort(np.abs(steps @ fitted.values) / norms(steps) ** 2)
    chosen = steps[np.union1d(np.arange(len(steps))[:_SEARCHED], relative[:_SEARCHED])]
    for step in progress([*chosen, *-chosen], "Other states"):
        terms = fitted.terms_at(fitted.values + 2 * step)
        search = Search(terms, found.analysis.axes.symmetry)
        own = search.polished(found.state)
        if search.is_proven(own):
            has_turned = np.abs((own.directions * found.state.directions).sum(axis=1)).min() < 0.7
            state = own if has_turned and not found.degeneracies else None
        else:
            state = search.run(most_cells=_CELLS)
            state = state if state.energy < own.energy - 100 * search.slack else None
        rival = replace(found, terms=terms, model=search.model, state=state) if state else None
        if rival and not _is_same_wave(found, rival):
            return rival
    return None


def _is_same_wave(found: LowestState, other: LowestState) -> bool:
    """Whether both are one long wave, which has only locked into a cell."""
    are_long = all(each.spiral or each.has_long_period for each in (found, other))
    are_spirals = bool(found.spiral and other.spiral)
    return are_long and not are_spirals and abs(other.wavenumber / found.wavenumber - 1) < 0.1
