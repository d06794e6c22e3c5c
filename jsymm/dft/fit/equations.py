"""From runs to the equations of a fit: the rows of the linear map, and what was observed.

Each energy is E = X θ + c, where c is an unknown offset that the runs of a group share, for each
primitive cell. Each torque is T = Y θ. Runs without spin-orbit coupling see only the isotropic
part of θ, and have equations of their own.

In a group whose spins are all turned together, the isotropic energy is the same for every frame.
Its rows are then taken without their isotropic part and less their mean, so that neither the offset
nor any misfit of J remains.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from jsymm.arrays import Floats, Ints
from jsymm.dft.plan.couplings import Couplings, Design, tangents
from jsymm.dft.plan.plan import Plan
from jsymm.dft.runs.run import FIXED_DENSITY
from jsymm.dft.runs.vetting import Sample
from jsymm.errors import JsymmError
from jsymm.model.linear import Spirals
from jsymm.progress import Progress

# Torques are kept only as [Y T]ᵀ[Y T], for this many sets of runs.
BLOCKS = 20
_CHUNK = 4_000_000  # numbers in the torque rows of one batch of runs
_MOST_POINTS = 3000
# Moments are printed with few digits, so turned frames have the same angles only to this share.
SAME_STATE = 2e-3


@dataclass
class Equations:
    """The columns are the parameters, the offsets, and last the observed value, in meV.

    Energy k belongs to the run `names[k]`, and is left out together with the others of `blocks[k]`.
    `absorbed[k]` is the share of it that the mean of its group has taken.
    """

    names: list[str]
    energies: Floats
    blocks: Ints
    absorbed: Floats
    offsets: int
    torques: dict[int, Floats] = field(default_factory=dict)
    torque_counts: Counter[int] = field(default_factory=Counter)
    shown_torques: list[Floats] = field(default_factory=list)  # a few rows, to be plotted


def _batches(samples: Sequence[Sample], couplings: Couplings) -> Iterator[tuple[Design, list[int]]]:
    """The places of samples that share a supercell, in batches that fit in memory."""
    alike = defaultdict(list)
    for k, sample in enumerate(samples):
        alike[sample.supercell, sample.spiral is None].append(k)
    for (supercell, _), places in alike.items():
        design = couplings.on(supercell, samples[places[0]].magnetic)
        step = max(1, _CHUNK // (3 * len(supercell.classes) * len(couplings.names)))
        yield from ((design, places[k : k + step]) for k in range(0, len(places), step))


def _groups(samples: Sequence[Sample], used: list[int]) -> list[list[int]]:
    """The places of the samples that share an offset."""
    groups: dict[object, list[int]] = {}
    for k in used:
        key: object = samples[k].run.group
        if key == FIXED_DENSITY:  # each density has an offset of its own
            firsts = (own[0] for name, own in groups.items() if isinstance(name, int))
            key = next(
                (first for first in firsts if _is_turned(samples[first], samples[k], 0.05)), k
            )
        groups.setdefault(key, []).append(k)
    return list(groups.values())


def _is_turned(first: Sample, second: Sample, slack: float = SAME_STATE) -> bool:
    """Whether two samples have the same angles between all their spins."""
    if first.supercell is not second.supercell or (first.spiral is None) != (second.spiral is None):
        return False
    ours, theirs = first.directions, second.directions
    if first.spiral is not None and second.spiral is not None:
        # Either spiral may be written with both its axis and its wavevector reversed.
        sign = -1 if np.allclose(first.spiral[0], -second.spiral[0], atol=1e-6) else 1
        if not np.allclose(first.spiral[0], sign * second.spiral[0], atol=1e-6):
            return False
        ours = np.vstack([ours, first.spiral[1]])
        theirs = np.vstack([theirs, sign * second.spiral[1]])
    return bool(np.abs(ours @ ours.T - theirs @ theirs.T).max() < slack)


def equations_of(
    samples: Sequence[Sample],
    couplings: Couplings,
    use: str | None,
    progress: Progress,
    is_isotropic: bool,
) -> Equations:
    """The equations of samples of one kind. `is_isotropic` ones have no spin-orbit coupling."""
    used = [k for k, s in enumerate(samples) if s.run.energy is not None and use != "torques"]
    groups, count = _groups(samples, used), len(couplings.names)
    turned = [
        own
        for own in groups
        if (group := samples[own[0]].run.group) is not None
        and not is_isotropic
        and (group == FIXED_DENSITY or all(_is_turned(samples[own[0]], samples[k]) for k in own))
    ]
    shifted = [own for own in groups if own not in turned]
    rows = np.zeros((len(samples), count + len(shifted) + 1))
    has_torques = use != "energies" and any(each.gradient is not None for each in samples)
    blocks = np.arange(len(samples)) % (BLOCKS if has_torques else len(samples))
    for own in turned:
        blocks[own] = blocks[own[0]]
    found = Equations(
        [samples[k].run.name for k in used], rows, blocks[used], np.zeros(len(blocks)), len(shifted)
    )

    seen = couplings.isotropic if is_isotropic else None
    for design, batch in progress(list(_batches(samples, couplings)), "Fitting"):
        directions, spirals = np.array([samples[k].directions for k in batch]), None
        if samples[batch[0]].spiral is not None:
            spirals = Spirals(*np.array([samples[k].spiral for k in batch]).swapaxes(0, 1))
        if used:
            energies = design.energies(directions, spirals)
            rows[batch, :count] = energies if seen is None else energies @ seen
        if not has_torques or all(samples[k].gradient is None for k in batch):
            continue
        for k, torques in zip(batch, design.torques(directions, spirals), strict=True):
            if (gradient := samples[k].gradient) is not None:
                own_rows = np.zeros((2 * len(gradient), rows.shape[1]))
                own_rows[:, :count] = (torques if seen is None else torques @ seen).reshape(
                    -1, count
                )
                own_rows[:, -1] = (tangents(samples[k].directions) @ gradient[..., None]).ravel()
                block = int(blocks[k])
                found.torques[block] = found.torques.get(block, 0.0) + own_rows.T @ own_rows
                found.torque_counts[block] += len(own_rows)
                found.shown_torques.append(own_rows[: max(1, _MOST_POINTS // len(samples))].copy())

    for own in groups:
        cells = np.array([samples[k].supercell.index for k in own], dtype=float)
        observed = np.array([samples[k].run.energy for k in own])
        # Total energies are huge beside their differences, so most of the offset goes first.
        rows[own, -1] = (observed - cells * np.median(observed / cells)) * 1000
        if own in shifted:
            rows[own, count + shifted.index(own)] = cells / cells.max()
        else:
            rows[own, :count] -= rows[own, :count] @ couplings.isotropic
            rows[own] -= rows[own].mean(axis=0)
            found.absorbed[own] = 1 / len(own)
    found.energies, found.absorbed = rows[used], found.absorbed[used]
    return found


def contrasted(equations: Equations, plan: Plan) -> Equations:
    """Only E₁ − E₂ − E₃ + E₄ of each whole set of four runs, as the four-state method takes it."""
    present = np.isin(plan.names, equations.names)
    contrasts = plan.contrasts[~plan.contrasts[:, ~present].any(axis=1)][:, present]
    if not len(contrasts):
        raise JsymmError("too few energies are filled in to determine anything.", "undetermined")
    names = [equations.names[k] for k in contrasts.argmax(axis=1)]
    rows, blocks = contrasts @ equations.energies, np.arange(len(contrasts))
    return Equations(names, rows, blocks, np.zeros(len(blocks)), equations.offsets)
