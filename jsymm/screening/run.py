"""A screening run, and its tally."""

import json
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

from jsymm.analysis.settings import settings_from
from jsymm.checks import positive_number, whole_number
from jsymm.errors import JsymmError
from jsymm.files import PathLike
from jsymm.screening.items import Line, Task
from jsymm.screening.pools import DaskPool, LocalPool, finished_batches
from jsymm.screening.sources import Catalogue
from jsymm.screening.store import Store

DEFAULT_TIMEOUT = 60.0


@dataclass
class Tally:
    """Of the whole file, with the `earlier` results that it already held."""

    total: int = 0
    earlier: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, failure: tuple[str, str] | None) -> None:
        self.total += 1
        if failure:
            self.failures[failure[0]] += 1
            self.examples.setdefault(*failure)


class Screening:
    """Arguments are checked at once. The work is done as `lines()` is consumed."""

    def __init__(
        self,
        sources: Any,
        task: Task,
        output: PathLike | None,
        jobs: int | None,
        timeout: float,
        scheduler: Any,
    ) -> None:
        if jobs is not None and scheduler is not None:
            raise JsymmError("give a number of jobs or a scheduler, not both.")
        self._jobs = None if jobs is None else whole_number(jobs, "the number of jobs")
        self._timeout = positive_number(timeout, "the timeout")
        self._task = task
        self._output, self._scheduler = output, scheduler
        self.catalogue = Catalogue(sources, task.reading)
        self.tally = Tally()

    def lines(self) -> Generator[Line, None, None]:
        with ExitStack() as stack:
            store = (
                None if self._output is None else stack.enter_context(closing(Store(self._output)))
            )
            done = set()
            for record in store.earlier_records(self._task.description) if store else ():
                done.add(record["source"])
                error = record.get("error")
                self.tally.add(error and (error["code"], error["message"]))
            self.tally.earlier = self.tally.total
            pool = LocalPool(self._jobs) if self._scheduler is None else DaskPool(self._scheduler)
            stack.callback(pool.close)
            items = (item for item in self.catalogue if item.source not in done)
            for batch in finished_batches(pool, self._task, items, self._timeout):
                if store:
                    store.append(batch)
                for line in batch:
                    self.tally.add(line.failure)
                yield from batch


def screen(
    sources: Any,
    *,
    output: PathLike | None = None,
    jobs: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    full: bool = False,
    scheduler: Any = None,
    magnetic_order: bool = False,
    candidates: bool = False,
    altermagnets: bool = False,
    **options: Any,
) -> Iterator[dict[str, Any]]:
    """Yield one record for each structure, as it is finished. Nothing runs until you iterate.

    Args:
        sources: Paths of files, folders, archives or ASE databases, glob patterns, or structures.
        output: A file to append to. Structures that it already holds are not yielded again.
        jobs: Local processes; one per core by default.
        timeout: Seconds for one structure.
        full: List every bond, and not only the starting ones.
        scheduler: In place of `jobs`, a Dask address or client.
        magnetic_order: Add the answer of `magnetic_order`, where a structure has moments.
        candidates: Add the candidate orders at k = 0, and `can_be_altermagnet`.
        altermagnets: Add `can_be_altermagnet` alone, which costs far less.
        **options: Those of `analyze`.
    """
    task = Task(
        settings_from(options), *map(bool, (full, magnetic_order, candidates, altermagnets))
    )
    screening = Screening(sources, task, output, jobs, timeout, scheduler)

    def records() -> Iterator[dict[str, Any]]:
        with closing(screening.lines()) as lines:
            for line in lines:
                yield json.loads(line.text)

    return records()
