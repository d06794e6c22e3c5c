"""Whether terms that the model lacks would predict the runs better.

The error of a constant covers noise, but not a missing shell, which shifts every run alike. So the
equations get further columns: J and D of the next shells, and the isotropic terms of degree four
among the nearest neighbours. Each trial is then a fit to some of the columns.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jsymm.api.analysis import analysis_of
from jsymm.api.spin_model import SpinModel
from jsymm.arrays import Floats
from jsymm.clusters.orbits import places_in
from jsymm.dft.fit.equations import Equations
from jsymm.dft.fit.estimate import Estimate, estimate
from jsymm.dft.fit.regression import Solution
from jsymm.dft.plan.couplings import Couplings, couplings_of
from jsymm.errors import JsymmError, Note
from jsymm.files import Json

# Runs × spins × parameters, up to which further terms are tried unasked.
CHEAP = 4_000_000
_NEXT_SHELLS, _SCANNED_SHELLS, _MOST_ADDED = 2, 5, 150
# In meV, and as a share of the observations: a left-out error below this is rounding.
_EXACT, _EXACT_SHARE = 2e-4, 1e-6


class Extended(NamedTuple):
    """The model's parameters and then further ones, with the length of the bond of each.

    The length is 0 for the model's terms on sites and clusters, and infinite for added clusters.
    """

    couplings: Couplings
    lengths: Floats
    own: int

    def shells(self) -> list[float]:
        """The distinct lengths of bonds, in ascending order."""
        return sorted({x for x in self.lengths.tolist() if 0 < x < np.inf})


def _variant(model: SpinModel, **changes: Any) -> SpinModel:
    """The model of the same crystal and spins, with other settings."""
    analysis = model.analysis
    settings = replace(analysis.settings, frame=None, site_terms=False, **changes)
    other = SpinModel(analysis_of(analysis.structure, analysis.axes.symmetry, settings, []))
    for number, orbit in enumerate(model.site_orbits):
        other.set_spin(orbit.sites[0], model.spin_of(number) or 1.0)
    return other


def extended(model: SpinModel, couplings: Couplings, tries: bool, scans: bool) -> Extended:
    """With further terms if they are to be tried, and with more shells for a scan."""
    orbits, blocks = model.analysis.orbits, list(couplings.blocks)
    lengths = [orbits[b.place].length if b.place < len(orbits) else 0.0 for b in blocks]
    if tries or scans:
        with suppress(JsymmError):  # if there are too many, they are not tried
            reach = (
                max(lengths) + (4.0 if scans else 3.0) + min(orbit.length for orbit in orbits) / 2
            )
            wide = _variant(model, cutoff=reach, shells=None, order=2, cluster_cutoff=None)
            starts = np.array([orbit.members.rows[0] for orbit in wide.analysis.orbits])
            is_new = places_in([orbit.members for orbit in orbits], starts)[0] < 0
            new = {k: o.length for k, o in enumerate(wide.analysis.orbits) if is_new[k]}
            shells = sorted({round(x, 3) for x in new.values()})
            last = shells[: _SCANNED_SHELLS if scans else _NEXT_SHELLS][-1:]
            near = _variant(wide, cutoff=max([*last, *lengths]) + 1e-3)
            for block in couplings_of(near, 10**4, symmetric_shells=0).blocks[
                : len(near.analysis.orbits)
            ]:
                if block.place in new and new[block.place] < max(last) + 1e-3:
                    blocks, lengths = [*blocks, block], [*lengths, new[block.place]]
    if tries and model.analysis.settings.order == 2:
        with suppress(JsymmError):
            nearest = 1.2 * min(orbit.length for orbit in orbits)
            quartic = _variant(
                model, cutoff=nearest, shells=None, order=4, spin_orbit=False, max_clusters=3000
            )
            added = [b for b in couplings_of(quartic, _MOST_ADDED).blocks if "cluster" in b.title]
            blocks, lengths = blocks + added, lengths + [np.inf] * len(added)
    each = np.repeat(np.round(lengths, 3), [len(block.names) for block in blocks])
    return Extended(Couplings(tuple(blocks), couplings.unseen), each, len(couplings.names))


def _is_better(trial: Solution, base: Solution) -> bool:
    """Whether the trial predicts left-out runs better than chance would have it."""
    from scipy.special import fdtrc

    common = sorted(trial.block_misses.keys() & base.block_misses.keys())
    added, size = base.spare - trial.spare, max(np.ptp(x[:, 0]) for x in base.points.values())
    worst = max(filter(None, base.left_out.values()), default=0.0)
    if len(common) < 2 or added < 1 or trial.spare < 1 or worst < _EXACT + _EXACT_SHARE * size:
        return False
    before, after = (np.array([each.block_misses[k] for k in common]) for each in (base, trial))
    # Many runs show a small gain by Student's test, and a few show a large one by Fisher's.
    gains = before - after
    if len(common) >= 8 and gains.mean() > max(
        3 * gains.std(ddof=1) / len(gains) ** 0.5, 0.04 * before.mean()
    ):
        return True
    old, new = ((each.scatter or 0.0) ** 2 * each.spare for each in (base, trial))
    ratio = (old - new) / added / max(new / trial.spare, 1e-300)
    return bool(after.sum() < before.sum() / 2 and fdtrc(added, trial.spare, ratio) < 0.01)


def more_terms_notes(
    equations: dict[str, Equations], terms: Extended, base: Estimate
) -> Iterator[Note]:
    """A note for longer bonds, and one for terms of degree four, if they help."""
    is_own = np.arange(len(terms.lengths)) < terms.own
    further = sorted(set(terms.lengths[~is_own].tolist()) - {np.inf})[:_NEXT_SHELLS]
    longer = [(f"bonds up to {x:.3f} Å", is_own | (terms.lengths <= x)) for x in further]
    quartic = [("the terms of degree four (--order 4)", is_own | np.isinf(terms.lengths))]
    for trials in (longer, quartic):
        for title, chosen in trials:
            if chosen.sum() == terms.own:
                continue
            trial = estimate(equations, terms.couplings, np.flatnonzero(chosen))
            helped = [
                k for k, each in trial.solutions.items() if _is_better(each, base.solutions[k])
            ]
            if helped:
                yield Note("more-terms-help", _message(title, helped, terms, base, trial))
                break


def _message(title: str, kinds: list[str], terms: Extended, base: Estimate, trial: Estimate) -> str:
    falls = [
        f"from {before:.3g} to {after:.3g} meV for one {kind}{name}"
        for kind in kinds
        for name, before in base.solutions[kind].left_out.items()
        if before and (after := trial.solutions[kind].left_out[name]) is not None
    ]
    is_known = ~(base.undetermined | trial.undetermined[: terms.own])
    moves = np.abs(trial.values[: terms.own] - base.values) * is_known
    largest_moves = [
        f"{terms.couplings.names[k]} moves from {base.values[k]:.4g} to {trial.values[k]:.4g} meV"
        for k in np.argsort(-moves)[:3]
        if moves[k] > 1e-3 * abs(base.values[k]) + 1e-6
    ]
    return (
        f"With {title}, the error on runs that are left out falls {', and '.join(falls)}. "
        f"{', '.join(largest_moves) or 'The constants that stay separable do not move'}. The "
        "stated errors do not cover that; --scan compares the cutoffs."
    )


def scan(equations: dict[str, Equations], terms: Extended, base: Estimate) -> list[Json]:
    """For each cutoff: the left-out errors, the constants, and whether it is the best one.

    That is the shortest whose errors, in their geometric mean, are within 2% of the least, or
    within 50% if chance explains the gap. A cutoff that cannot predict some runs does not compete.
    """
    entries: list[Json] = []
    scores, fits = [], []
    for cutoff in terms.shells():
        found = estimate(equations, terms.couplings, np.flatnonzero(terms.lengths <= cutoff))
        names = [terms.couplings.names[k] for k in found.columns]
        values = np.where(found.undetermined, None, found.values).tolist()  # type: ignore[call-overload]
        entries.append(
            {
                "cutoff": round(cutoff + 1e-3, 3),
                "left_out_error": found.left_out,
                "values": dict(zip(names, values, strict=True)),
            }
        )
        fits.append(found.solutions)
        errors = [max(x, _EXACT) for x in found.left_out.values() if x is not None]
        competes = errors and all(
            len(each.block_misses) >= len(base.solutions[kind].block_misses)
            for kind, each in found.solutions.items()
        )
        scores.append(np.exp(np.mean(np.log(errors))) if competes else np.inf)
    least = fits[int(np.argmin(scores))]
    margins = [1.02 if any(_is_better(least[k], each[k]) for k in least) else 1.5 for each in fits]
    best = np.argmax(np.array(scores) / margins <= min(scores)) if min(scores) < np.inf else -1
    return [entry | {"is_best": bool(k == best)} for k, entry in enumerate(entries)]
