"""Which runs can be used, and in which directions their spins ended."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import Floats, Ints, norms
from jsymm.dft.plan.matching import Match
from jsymm.dft.runs.run import Run
from jsymm.errors import JsymmError, Note, some
from jsymm.symmetry.unfolding import Unfolding

# A moment has collapsed below this share of its usual size, or below this size in μB.
_COLLAPSED_SHARE, _COLLAPSED_SIZE = 0.5, 0.05
# In eV: for the run, and for each magnetic atom.
_MOST_PENALTY, _MOST_PENALTY_EACH = 1e-3, 2.5e-4
_RELAXED_STRAIN, _RELAXED_SHIFT = 0.005, 0.02


class Sample(NamedTuple):
    """A run on the `magnetic` atoms of its supercell, in the crystal's frame and in meV."""

    run: Run
    supercell: Unfolding
    magnetic: Ints
    sizes: Floats
    directions: Floats
    gradient: Floats | None
    is_relaxed: bool


@dataclass
class Vetted:
    samples: list[Sample] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def keep(self, fault_of: Callable[[Sample], str]) -> None:
        faults = [fault_of(sample) for sample in self.samples]
        self.rejected |= {
            s.run.name: fault for s, fault in zip(self.samples, faults, strict=True) if fault
        }
        self.samples = [s for s, fault in zip(self.samples, faults, strict=True) if not fault]

    def causes(self) -> list[str]:
        return [f"{name}: {cause}" for name, cause in self.rejected.items()]


def vetted(
    runs: Iterable[Run], analysis: AllowedTerms, match: Callable[[Run], Match], use: str
) -> Vetted:
    found = Vetted()
    for run in runs:
        try:
            found.samples.append(_sample(run, analysis, match, use))
        except JsymmError as error:
            found.rejected[run.name] = str(error)
    _reject_other_settings(found)
    _reject_collapsed(found, analysis)
    if relaxed := [sample.run.name for sample in found.samples if sample.is_relaxed]:
        message = (
            f"The cell or the atoms of {some(relaxed)} differ from the crystal's. Any energy that "
            "comes from differences between the runs' structures is taken for exchange."
        )
        found.notes.append(Note("runs-relaxed", message))
    if len({id(sample.supercell) for sample in found.samples}) > 1 and use != "torques":
        message = (
            "The runs are in different supercells, so errors of their k-point meshes do not cancel."
        )
        found.notes.append(Note("mixed-supercells", message))
    return found


def _sample(run: Run, analysis: AllowedTerms, match: Callable[[Run], Match], use: str) -> Sample:
    if run.fault:
        raise JsymmError(run.fault)
    if run.moments is None:
        raise JsymmError(
            "it has no final moments (VASP prints them with LORBIT = 11; extended XYZ needs "
            "magmoms)"
        )
    if run.field is None and use == "torques":
        raise JsymmError("it has no constraining field")
    if run.energy is None and (run.field is None or use == "energies"):
        raise JsymmError("it has no energy")
    found = match(run)
    shape = len(found.places), 3
    vectors = run.moments[:, None] * [0.0, 0.0, 1.0] if run.moments.ndim == 1 else run.moments
    arrays = [vectors, *([] if run.field is None else [run.field])]
    if any(array.shape != shape or not np.isfinite(array).all() for array in arrays):
        raise JsymmError("its moments or fields are not one or three numbers for each atom")
    magnetic = np.flatnonzero(analysis.chosen[found.supercell.classes])
    if run.penalty > max(_MOST_PENALTY, _MOST_PENALTY_EACH * len(magnetic)):
        raise JsymmError(f"its penalty energy is {run.penalty * 1000:.3g} meV; raise LAMBDA")
    moments, *fields = (array[found.places.argsort()[magnetic]] @ found.turn.T for array in arrays)
    sizes = norms(moments)
    directions = moments / np.maximum(sizes, 1e-12)[:, None]
    gradient = -1000 * sizes[:, None] * fields[0] if fields else None
    is_relaxed = found.strain > _RELAXED_STRAIN or found.shift > _RELAXED_SHIFT
    return Sample(run, found.supercell, magnetic, sizes, directions, gradient, is_relaxed)


def _reject_other_settings(found: Vetted) -> None:
    counts: dict[str, Counter[str]] = {}
    for sample in found.samples:
        for name, value in sample.run.settings:
            counts.setdefault(name, Counter())[value] += 1
    usual = {name: each.most_common(1)[0][0] for name, each in counts.items()}

    def fault_of(sample: Sample) -> str:
        others = (
            f"{name} is {value}, not {usual[name]}"
            for name, value in sample.run.settings
            if value != usual[name]
        )
        return (
            f"it has other settings than the rest: {other}" if (other := next(others, "")) else ""
        )

    found.keep(fault_of)


def _reject_collapsed(found: Vetted, analysis: AllowedTerms) -> None:
    """A site's usual moment is its largest mean in any run, since most runs can have collapsed."""
    symmetry = analysis.axes.symmetry
    usual = np.zeros(len(symmetry.positions))

    def kinds(sample: Sample) -> Ints:
        return np.asarray(symmetry.site_orbits[sample.supercell.classes[sample.magnetic]])

    for sample in found.samples:
        sums, counts = (
            np.bincount(kinds(sample), weights, len(usual)) for weights in (sample.sizes, None)
        )
        usual = np.maximum(usual, sums / np.maximum(counts, 1))

    def fault_of(sample: Sample) -> str:
        limits = np.maximum(_COLLAPSED_SHARE * usual[kinds(sample)], _COLLAPSED_SIZE)
        worst = int((sample.sizes / limits).argmin())
        if sample.sizes[worst] >= limits[worst]:
            return ""
        kind = kinds(sample)[worst]
        label = analysis.structure.labels[symmetry.unfolding.copies[kind, 0]]
        if usual[kind] < _COLLAPSED_SIZE:
            return (
                f"the sites like {label} have collapsed moments, or are not magnetic (see --pair)"
            )
        return (
            f"a moment of the sites like {label} has collapsed to {sample.sizes[worst]:.2f} μB "
            f"from "
            f"{usual[kind]:.2f}, so spins of fixed length do not describe it"
        )

    found.keep(fault_of)
