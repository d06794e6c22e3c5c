"""The outputs in the folders of a plan, and how they depart from it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from jsymm.arrays import inverse
from jsymm.dft.plan.matching import MOST_SHIFT, Match, Matcher
from jsymm.dft.plan.planning import Plan
from jsymm.dft.runs.outputs import each_run, output_in
from jsymm.dft.runs.run import Run
from jsymm.dft.runs.vetting import Sample
from jsymm.errors import JsymmError, Note
from jsymm.structure.geometry import close_pairs

_MOST_TURN = 10.0  # degrees


class PlannedRuns:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._matcher = Matcher(plan.model.analysis)

    def runs(self, exclude: Collection[str]) -> Iterator[Run]:
        for name in self._plan.names:
            try:
                if name not in exclude and output_in(self._folder / name):
                    yield replace(list(each_run(self._folder / name))[-1], name=name)
            except JsymmError as error:
                yield Run(name, fault=str(error))

    def match(self, run: Run) -> Match:
        """In the plan's own cell, each atom is the planned one, so that directions can
        be compared.
        """
        cell, structure = self._plan.supercell, run.structure
        if structure is None:
            return Match(cell.unfolding, np.arange(len(cell.sites)), np.eye(3), 0.0, 0.0)
        if len(structure) == len(cell.sites) and np.abs(structure.cell - cell.cell).max() < 0.01:
            planned = cell.cartesian @ inverse(cell.cell)
            atoms, places, shifts = close_pairs(cell.cell, structure.positions, planned, MOST_SHIFT)
            is_one_to_one = atoms.tolist() == sorted(places.tolist()) == list(range(len(structure)))
            if is_one_to_one and tuple(np.array(cell.elements)[places]) == structure.elements:
                return Match(cell.unfolding, places, np.eye(3), 0.0, float(shifts.max()))
        return self._matcher.match(structure)

    def departures(self, samples: list[Sample]) -> Iterator[Note]:
        for sample in samples:
            if sample.supercell is not self._plan.supercell.unfolding:
                continue
            planned = self._plan.directions[self._plan.names.index(sample.run.name)]
            cosines = (planned * sample.directions).sum(axis=1)
            # Reversing every spin changes nothing.
            angles = np.degrees(
                np.arccos(np.clip(cosines * (1 if cosines.sum() >= 0 else -1), -1, 1))
            )
            if angles.max() > _MOST_TURN:
                what = (
                    f"{(angles > 90).sum()} of its moments flipped"
                    if angles.max() > 90
                    else f"its moments turned by up to {angles.max():.0f}° from the plan"
                )
                message = (
                    f"{sample.run.name}: {what}. It is fitted with the moments that it ended with."
                )
                yield Note("run-flipped", message)
