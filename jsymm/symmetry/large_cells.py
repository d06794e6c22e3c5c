"""A search in a large cell, which can take minutes where the crystal is almost a supercell.

The finder is told which atoms cannot be equivalent, and runs in a process that can be stopped.
"""

import time
from contextlib import closing
from functools import partial

import numpy as np

from jsymm.arrays import Ints
from jsymm.errors import JsymmError
from jsymm.structure.geometry import volume
from jsymm.symmetry.finders import Crystal, Placement, find_placement

LARGE_CELL = 500
_NEIGHBOURS = 14
# In tolerances: a finder's atoms can be three off their images, at either end of a distance.
_GAP = 6


class Deadline:
    """For all searches on one structure. Without `seconds`, larger cells get longer."""

    def __init__(self, seconds: float | None, atoms: int) -> None:
        self.seconds = seconds or 7.0 * max(1.0, atoms / 2500) ** 2
        self._end = time.monotonic() + self.seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()


def refined_kinds(crystal: Crystal, tolerance: float) -> Ints:
    """Kinds of atoms, split where a clear gap parts their distances to the n-th neighbour."""
    from vesin import NeighborList

    count = len(crystal.kinds)
    radius = min(6.0, 2 * (abs(volume(crystal.cell)) / count) ** (1 / 3))
    search = NeighborList(cutoff=radius, full_list=True, n_threads=1)
    atoms, distances = search.compute(crystal.points, crystal.cell, True, quantities="id")
    order = np.lexsort([distances, atoms])
    atoms, distances = atoms[order].astype(np.int64), distances[order]
    ranks = np.arange(len(atoms)) - atoms.searchsorted(atoms)
    table, near = np.full((_NEIGHBOURS, count), radius), ranks < _NEIGHBOURS
    table[ranks[near], atoms[near]] = distances[near]
    kinds = crystal.kinds
    for values in table:
        order = np.lexsort([values, kinds])
        is_new = (np.diff(kinds[order]) != 0) | (np.diff(values[order]) > _GAP * tolerance)
        kinds = np.append(0, is_new.cumsum())[order.argsort()]
    return kinds


def placement_in_time(
    crystal: Crystal, tolerance: float, finder: str, deadline: Deadline
) -> Placement:
    """The finder's answer; for a large cell, a refusal once the deadline has passed."""
    if len(crystal.kinds) <= LARGE_CELL:
        return find_placement(crystal, tolerance, finder)
    from jsymm.isolation import Worker

    answer = None
    if deadline.left > 0:
        refined = crystal._replace(kinds=refined_kinds(crystal, tolerance))
        with closing(Worker()) as worker:
            worker.start()
            search = partial(find_placement, tolerance=tolerance, finder=finder)
            (answer,) = worker.map(search, [refined], max(deadline.left, 0.1))
    if isinstance(answer, Placement):
        return answer
    if answer is not None and answer.code != "timeout":
        raise answer
    raise JsymmError(
        f"the search for the group of its {len(crystal.kinds):,} atoms was stopped after "
        f"{deadline.seconds:.3g} s. A cell that is almost a supercell is slow. Try a larger "
        "--tolerance, or --finder moyo, or wait longer with --max-seconds.",
        "timeout",
    )
