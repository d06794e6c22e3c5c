"""Which runs can be used, and in which directions their spins ended."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jsymm.analysis.result import AllowedTerms
from jsymm.arrays import IDENTITY, Floats, Ints, inverse, norms
from jsymm.checks import number_array, unit_vector
from jsymm.dft.plan.matching import Match
from jsymm.dft.runs.run import Run
from jsymm.errors import JsymmError, Note, quoted, some
from jsymm.model.linear import spun
from jsymm.symmetry.unfolding import Unfolding

# A moment has collapsed below this share of its usual size, or below this size in μB.
_COLLAPSED_SHARE, _COLLAPSED_SIZE = 0.5, 0.05
# In eV: for the run, and for each magnetic atom.
_MOST_PENALTY, _MOST_PENALTY_EACH = 1e-3, 2.5e-4
# Settings in which runs with and without spin-orbit coupling may differ.
_WITH_COUPLING = re.compile(
    r"spin|pseudopot|LSORBIT|LNONCOLL|ISPIN|Hubbard term|GGA_COMPAT|k-point"
)
_RELAXED_STRAIN, _RELAXED_SHIFT = 0.005, 0.02


class Sample(NamedTuple):
    """A run on the `magnetic` atoms of its supercell, in the crystal's frame and in meV."""

    run: Run
    supercell: Unfolding
    magnetic: Ints
    sizes: Floats
    directions: Floats
    gradient: Floats | None
    is_relaxed: bool = False
    spiral: Floats | None = None  # q in the reciprocal basis of the supercell, and the axis


@dataclass
class Vetted:
    samples: list[Sample] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    kept: Collection[str] = ()  # runs that the user wants in the fit, whatever their faults

    def keep(self, fault_of: Callable[[Sample], str]) -> None:
        """Reject each sample for which `fault_of` names a fault."""
        faults = [self.unless_kept(each.run.name, fault_of(each)) for each in self.samples]
        self.rejected |= {
            s.run.name: fault for s, fault in zip(self.samples, faults, strict=True) if fault
        }
        self.samples = [s for s, fault in zip(self.samples, faults, strict=True) if not fault]

    def unless_kept(self, name: str, fault: str) -> str:
        """The fault of a run; for one that is to be kept, nothing but a note."""
        if fault and name in self.kept:
            self.notes.append(Note("run-kept", f"{name}: {fault}. It is fitted, as you asked."))
        return "" if name in self.kept else fault

    def causes(self) -> list[str]:
        return [f"{name}: {cause}" for name, cause in self.rejected.items()]


def vetted(
    runs: Iterable[Run],
    analysis: AllowedTerms,
    match: Callable[[Run], Match],
    use: str,
    keep: Collection[str],
) -> Vetted:
    """The runs that can be fitted, and the cause for each that cannot."""
    found = Vetted(kept=keep)
    for run in runs:
        try:
            if run.fault and (run.name not in keep or run.moments is None):
                raise JsymmError(run.fault)
            found.samples.append(_sample(run, analysis, match, use))
        except JsymmError as error:
            found.rejected[run.name] = str(error)
    if unknown := set(keep) - {s.run.name for s in found.samples} - found.rejected.keys():
        raise JsymmError(f"there is no run {quoted(min(unknown))} to keep.")
    found.keep(lambda sample: sample.run.fault or _penalty_fault(sample))
    _reject_other_settings(found)
    _reject_collapsed(found, analysis)
    if relaxed := [sample.run.name for sample in found.samples if sample.is_relaxed]:
        message = (
            f"The cell or the atoms of {some(relaxed)} differ from the crystal's. Any energy that "
            "comes from differences between the runs' structures is taken for exchange."
        )
        found.notes.append(Note("runs-relaxed", message))
    for remark in dict.fromkeys(filter(None, (sample.run.remark for sample in found.samples))):
        names = some([sample.run.name for sample in found.samples if sample.run.remark == remark])
        found.notes.append(Note("reading-assumed", f"{names}: {remark}."))
    cells = {(s.run.group, s.run.spin_orbit is False, s.supercell) for s in found.samples}
    if len(cells) > len({each[:2] for each in cells}) and use != "torques":
        message = (
            "The runs are in different supercells, so errors of their k-point meshes do not cancel."
        )
        found.notes.append(Note("mixed-supercells", message))
    return found


def _sample(run: Run, analysis: AllowedTerms, match: Callable[[Run], Match], use: str) -> Sample:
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
    spiral = None
    if run.spiral is not None:
        axis = unit_vector(run.spiral_axis, "its spiral_axis")
        # The run's atoms need not lie in the home cell of the supercell, so each is turned back.
        per_cell = inverse(found.matrix) @ number_array(run.spiral, (3,), "its spiral")
        angles = -2 * np.pi * (found.cells - found.supercell.cells[found.places]) @ per_cell
        arrays = [spun(array, axis, angles) for array in arrays]
        spiral = np.array([found.supercell.matrix @ per_cell, found.turn @ axis])
    moments, *fields = (array[found.places.argsort()[magnetic]] @ found.turn.T for array in arrays)
    sizes = norms(moments)
    directions = moments / np.maximum(sizes, 1e-12)[:, None]
    gradient = -1000 * sizes[:, None] * fields[0] if fields else None
    is_relaxed = found.strain > _RELAXED_STRAIN or found.shift > _RELAXED_SHIFT
    return Sample(run, found.supercell, magnetic, sizes, directions, gradient, is_relaxed, spiral)


def _penalty_fault(sample: Sample) -> str:
    is_large = sample.run.penalty > max(_MOST_PENALTY, _MOST_PENALTY_EACH * len(sample.magnetic))
    return f"its penalty energy is {sample.run.penalty * 1000:.3g} meV; raise LAMBDA" * is_large


def _settings_of(run: Run) -> Iterator[tuple[tuple[object, ...], str]]:
    """Each setting under its name, and under what the runs that must share it have in common."""
    cell = IDENTITY if run.structure is None else run.structure.cell
    shape = ((cell @ cell.T).round(2) + 0.0).tobytes()
    for name, value in (*run.settings, *run.other_settings, *run.cell_settings):
        kind = bool(_WITH_COUPLING.search(name) and run.spin_orbit)
        yield (name, kind, shape if (name, value) in run.cell_settings else b""), value


def _reject_other_settings(found: Vetted) -> None:
    """Runs are compared in all that their outputs print, and the most usual value is right."""
    settings = {sample.run: list(_settings_of(sample.run)) for sample in found.samples}
    counts: dict[tuple[object, ...], Counter[str]] = {}
    for key, value in itertools.chain(*settings.values()):
        counts.setdefault(key, Counter())[value] += 1
    usual = {key: each.most_common(1)[0][0] for key, each in counts.items()}

    def fault_of(sample: Sample) -> str:
        others = [
            f"{k[0]} is {x}, not {usual[k]}" for k, x in settings[sample.run] if x != usual[k]
        ]
        return f"it has other settings than the rest: {others[0]}" if others else ""

    found.keep(fault_of)


def _reject_collapsed(found: Vetted, analysis: AllowedTerms) -> None:
    """Reject runs with a moment far below its usual size: its largest mean in any run."""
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
            f"from {usual[kind]:.2f}, so spins of fixed length do not describe it"
        )

    found.keep(fault_of)
