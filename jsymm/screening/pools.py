"""Where batches run: in local processes, or on Dask. Both put a `Worker` behind each thread."""

import os
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from jsymm.errors import JsymmError, as_refusal, optional_module
from jsymm.isolation import Worker
from jsymm.screening.items import Item, Line, Task

_BATCH_ITEMS, _BATCH_BYTES = 24, 1 << 21
_on_dask = threading.local()


def _run_batch(worker: Worker, task: Task, batch: list[Item], timeout: float) -> list[Line]:
    return [
        task.failed(item, answer) if isinstance(answer, JsymmError) else answer
        for item, answer in zip(batch, worker.map(task, batch, timeout), strict=True)
    ]


def _run_on_dask(task: Task, batch: list[Item], timeout: float) -> list[Line]:
    return _run_batch(vars(_on_dask).setdefault("worker", Worker()), task, batch, timeout)


class LocalPool:
    def __init__(self, jobs: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.width = jobs or cores or 1
        self._threads = ThreadPoolExecutor(self.width)
        self._workers: dict[int, Worker] = {}
        self._closed = False

    def submit(self, task: Task, batch: list[Item], timeout: float) -> Future[list[Line]]:
        return self._threads.submit(self._run, task, batch, timeout)

    def _run(self, task: Task, batch: list[Item], timeout: float) -> list[Line]:
        worker = self._workers.setdefault(threading.get_ident(), Worker())
        return [] if self._closed else _run_batch(worker, task, batch, timeout)

    def close(self) -> None:
        self._closed = True
        for worker in list(self._workers.values()):
            worker.interrupt()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()


class DaskPool:
    """File contents travel with the batch, so workers need no shared disk."""

    def __init__(self, scheduler: Any) -> None:
        client = optional_module("distributed", "--scheduler", "dask").Client
        self._owns_client = not isinstance(scheduler, client)
        try:
            self._client = (
                client(scheduler, set_as_default=False) if self._owns_client else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise as_refusal(
                error, f"cannot reach the scheduler {scheduler}", "no-worker"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._width, self._counted_at = 1, -1e9

    @property
    def width(self) -> int:
        if time.monotonic() - self._counted_at > 2:  # workers come and go
            self._width = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._width

    def submit(self, task: Task, batch: list[Item], timeout: float) -> Future[list[Line]]:
        portable = [item._replace(folder=None) for item in batch]
        # In one opaque call: Dask would search lists and tuples among the arguments for tasks.
        future: Future[list[Line]] = self._executor.submit(
            partial(_run_on_dask, task, portable, timeout)
        )
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()


def _batches(items: Iterable[Item], pool: LocalPool | DaskPool) -> Iterator[list[Item]]:
    """Small at first, so that a short run uses every worker and reports at once."""
    batch, size = [], 0
    for count, item in enumerate(items):
        batch.append(item)
        size += len(item.content) if isinstance(item.content, bytes) else 0
        if len(batch) >= min(_BATCH_ITEMS, count / (8 * pool.width)) or size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def finished_batches(
    pool: LocalPool | DaskPool, task: Task, items: Iterable[Item], timeout: float
) -> Iterator[list[Line]]:
    """In the order in which they finish. Only a few are under way at a time."""
    running: set[Future[list[Line]]] = set()
    for batch in _batches(items, pool):
        running.add(pool.submit(task, batch, timeout))
        done, running = wait(running, 0 if len(running) < 3 * pool.width else None, FIRST_COMPLETED)
        yield from map(_lines_of, done)
    while running:
        done, running = wait(running, None, FIRST_COMPLETED)
        yield from map(_lines_of, done)


def _lines_of(future: Future[list[Line]]) -> list[Line]:
    try:
        return future.result()
    except JsymmError:
        raise
    except Exception as error:  # not a structure's fault: those are lines
        advice = "the workers were lost; the same command goes on from here"
        raise as_refusal(error, advice, "no-worker") from error
