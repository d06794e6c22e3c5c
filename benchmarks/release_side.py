"""Times whichever jsymm is on the path: reads a line of files, and prints their seconds."""

import json
import os
import sys
import time

import jsymm


def whole_job(source):
    start = time.perf_counter()
    for orbit in jsymm.analyze(source).orbits:
        assert len(orbit.basis)
    return time.perf_counter() - start


if __name__ == "__main__":
    # Imports are measured by the whole process, so the lazy ones are loaded before the clock runs.
    import ase.geometry  # noqa: F401
    import vesin  # noqa: F401

    whole_job(sys.argv[1])
    if hasattr(os, "sched_setaffinity"):  # the cores of a virtual machine differ in speed
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("ready", flush=True)
    for line in sys.stdin:
        print(json.dumps(list(map(whole_job, json.loads(line)))), flush=True)
