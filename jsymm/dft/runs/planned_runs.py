"""The outputs in the folders of a plan, and how they depart from it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from jsymm.analysis.supercell import Supercell
from jsymm.arrays import inverse, nearest_integers, norms
from jsymm.dft.plan.matching import MOST_SHIFT, Match, Matcher
from jsymm.dft.plan.plan import Plan
from jsymm.dft.runs.outputs import each_run, output_in
from jsymm.dft.runs.run import Run
from jsymm.dft.runs.vetting import Sample
from jsymm.errors import JsymmError, Note
from jsymm.structure.geometry import close_pairs

_MOST_TURN = 10.0  # degrees
_TARGET_SLACK = 0.02


def as_planned(cell: Supercell) -> Match:
    """The match of a run that has the plan's own cell and atoms."""
    own = cell.unfolding
    return Match(own, np.arange(len(own.classes)), own.cells, own.matrix, np.eye(3))


class PlannedRuns:
    """Reads each run's folder, and checks what the code says it did against the plan."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._matcher = Matcher(plan.model.analysis)
        self._planned = {each.name: each for each in plan.configurations}

    def runs(self, exclude: Collection[str]) -> Iterator[Run]:
        """The last frame of each output; with the force theorem, every frame."""
        for number, name in enumerate(self._plan.names):
            try:
                if name in exclude or not output_in(self._folder / name):
                    continue
                frames = list(each_run(self._folder / name))
                if self._plan.states and len(frames) > 1:
                    yield from (each for each in frames if each.name not in exclude)
                else:
                    last = frames[-1]
                    yield replace(last, name=name, fault=self._fault(last, number) or last.fault)
            except JsymmError as error:
                yield Run(name, fault=str(error))

    def _fault(self, run: Run, number: int) -> str:
        needs_coupling = self._plan.model.analysis.settings.spin_orbit and not self._plan.states
        if needs_coupling and run.spin_orbit is False:
            return "it has no spin-orbit coupling, which this plan needs"
        planned = norms(self._plan.moments(number)).max()
        if run.targets is None or abs(norms(run.targets).max() / planned - 1) < _TARGET_SLACK:
            return ""
        return (
            f"its constraint pulls towards {norms(run.targets).max():.3g} μB, and the plan has "
            f"{planned:.3g}. Versions of pw.x read that differently: plan again with --pw-version "
            f"{dict(run.settings).get('the version', '')}"
        )

    def match(self, run: Run) -> Match:
        """Where the run's atoms lie. In the plan's own cell, each is the planned one."""
        own, structure = self._planned.get(run.name), run.structure
        cell = own.supercell if own else self._plan.supercell
        if structure is None:
            return as_planned(cell)
        if len(structure) == len(cell.sites) and np.abs(structure.cell - cell.cell).max() < 0.01:
            planned = cell.cartesian @ inverse(cell.cell)
            atoms, places, shifts = close_pairs(cell.cell, structure.positions, planned, MOST_SHIFT)
            is_one_to_one = atoms.tolist() == sorted(places.tolist()) == list(range(len(structure)))
            if is_one_to_one and tuple(np.array(cell.elements)[places]) == structure.elements:
                moved = nearest_integers(structure.positions - planned[places])
                cells = cell.unfolding.cells[places] + moved @ cell.unfolding.matrix
                return as_planned(cell)._replace(places=places, cells=cells, shift=shifts.max())
        return self._matcher.match(structure)

    def departures(self, samples: list[Sample]) -> Iterator[Note]:
        """A note for each run whose spins ended far from the planned ones."""
        for sample in samples:
            own = self._planned.get(sample.run.name)
            if not own or own.name not in self._plan.names:
                continue
            if sample.supercell is not own.supercell.unfolding:
                continue
            cosines = (own.directions * sample.directions).sum(axis=1)
            # Reversing every spin changes nothing.
            angles = np.degrees(np.arccos(np.clip(cosines * np.copysign(1, cosines.sum()), -1, 1)))
            if angles.max() > _MOST_TURN:
                what = (
                    f"{(angles > 90).sum()} of its moments flipped"
                    if angles.max() > 90
                    else f"its moments turned by up to {angles.max():.0f}° from the plan"
                )
                message = f"{own.name}: {what}. It is fitted with the moments that it ended with."
                yield Note("run-flipped", message)
