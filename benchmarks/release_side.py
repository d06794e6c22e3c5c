"""Times whichever jsymm is on the path: reads a line of files, and prints their seconds."""

import json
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
    for line in sys.stdin:
        print(json.dumps(list(map(whole_job, json.loads(line)))), flush=True)
