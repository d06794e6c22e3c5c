"""Run calls in a child process, so that a hang or a crash in compiled code costs only that call.

The child is a fresh interpreter, not a fork: it works inside threads and Dask workers, and never
imports the user's script again. Its pipes carry pickles made by this module, and no others.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from jsymm.errors import JsymmError

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from jsymm.isolation import serve; serve()"
)
# The matrices are tiny, and each process has one core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE = 10.0


class Worker:
    """One child process, started when it is needed. Use it from one thread at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._deadline: float | None = None
        self._timed_out = False
        self._closed = False

    def start(self) -> subprocess.Popen[bytes]:
        for _ in range(3):
            if self._process is not None or self._closed:
                break
            self._process = process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD},
            )
            if process.stdout and process.stdout.read(1):
                threading.Thread(target=self._watch, args=(process,), daemon=True).start()
            else:
                self._discard()
        if self._process is None or self._closed:
            self._discard()
            raise JsymmError("a worker process could not be started.", "no-worker")
        return self._process

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], timeout: float
    ) -> Iterator[Any]:
        """`function(item)` for each item, or a `JsymmError` if it refuses, hangs or crashes."""
        done, crashed_at = 0, -1
        while done < len(items):
            process = self.start()
            assert process.stdin is not None
            assert process.stdout is not None
            self._timed_out = False
            try:
                self._deadline = time.monotonic() + timeout + _GRACE
                pickle.dump((function, items[done:], timeout), process.stdin)
                process.stdin.flush()
                while done < len(items):
                    self._deadline = time.monotonic() + timeout
                    answer = pickle.load(process.stdout)
                    self._deadline = None
                    done += 1
                    yield answer
            except (EOFError, OSError, pickle.UnpicklingError):
                self._deadline = None
                status = self._discard()
                if self._timed_out:
                    done += 1
                    yield JsymmError(f"it was stopped after {timeout:g} s.", "timeout")
                elif crashed_at == done:
                    done += 1
                    yield JsymmError(f"it crashed a worker twice (exit status {status}).", "crash")
                else:
                    crashed_at = done  # the item may be innocent, so it gets a second try

    def _watch(self, process: subprocess.Popen[bytes]) -> None:
        while self._process is process:
            deadline = self._deadline
            if deadline is not None and time.monotonic() > deadline:
                self._timed_out = True
                process.kill()
                return
            time.sleep(0.1)

    def _discard(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()

    def interrupt(self) -> None:
        """From any thread: end the child, and start no other."""
        self._closed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self.interrupt()
        self._discard()


def _set_alarm(seconds: float) -> None:
    """If the parent is gone, nobody else ends a call that hangs."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's print must not enter the pipe
    import networkx  # noqa: F401  (now, so that no call's time limit pays for it)

    # What is loaded by now stays, so the collector need not walk through it again.
    gc.freeze()
    gc.set_threshold(20_000)

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        answers.write(b".")
        answers.flush()
        while True:
            function, items, timeout = pickle.load(sys.stdin.buffer)
            for item in items:
                _set_alarm(timeout + _GRACE)
                try:
                    answer = function(item)
                except JsymmError as refusal:
                    answer = refusal
                _set_alarm(0)
                pickle.dump(answer, answers)
                answers.flush()
    os._exit(0)
