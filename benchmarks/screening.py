"""Throughput and memory of `jsymm screen`, on folders of copies of corpus/cod/."""

import itertools
import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from pymatgen.io.ase import AseAtomsAdaptor

import jsymm
from benchmarks.measuring import Goals, corpus_entries, seconds_of
from jsymm.structure.load import EXAMPLES
from tests.support.servers import JSYMM, wait_until

_PLAIN_LOOP = """
import jsymm, pathlib, sys
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    jsymm.analyze(path)
"""


def folder_of(root, count):
    folder = Path(root, str(count))
    folder.mkdir()
    for number, entry in zip(range(count), itertools.cycle(corpus_entries("cod"))):
        shutil.copyfile(entry["path"], folder / f"{number:05}.cif")
    return folder


def measured(command):
    """Seconds, and the peak MiB of the process and its children together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.5) == 0
            return time.perf_counter() - start, peak / 2**20
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))


def screened(folder, jobs):
    output = folder.with_suffix(f".{jobs}.jsonl")
    output.unlink(missing_ok=True)  # or the run would resume from it
    seconds, memory = measured([*JSYMM, "screen", folder, "-o", output, "-j", str(jobs)])
    with output.open("rb") as lines:
        assert sum(b'"status": "ok"' in line for line in lines) == int(folder.name)
    print(f"{folder.name}, -j {jobs}: {int(folder.name) / seconds:.0f} a second, {memory:.0f} MiB")
    return seconds, memory


def dump(root, megabytes):
    """Screens entries like Alexandria's. Gives the first result's seconds, and MiB."""
    path, output = (Path(root, f"{megabytes}.{kind}") for kind in ("json", "jsonl"))
    structures = (AseAtomsAdaptor.get_structure(jsymm.example(n).to_atoms()) for n in EXAMPLES[:5])
    texts = itertools.cycle([json.dumps(each.as_dict()) for each in structures])
    with path.open("w") as stream:
        stream.write('{"entries": [')
        for count in itertools.takewhile(
            lambda _: stream.tell() < megabytes * 1e6, itertools.count(1)
        ):
            stream.write(
                f'{"," * (count > 1)}{{"entry_id": "e{count}", "structure": {next(texts)}}}'
            )
        stream.write("]}")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(measured, [*JSYMM, "screen", path, "-o", output, "-j", "2"])
        first = seconds_of(
            lambda: wait_until(lambda: output.exists() and output.stat().st_size, "a line")
        )
        memory = running.result()[1]
    with output.open("rb") as lines:
        assert sum(b'"status": "ok"' in line for line in lines) == count
    print(f"{megabytes} MB, {count} structures: {memory:.0f} MiB")
    return first, memory


if __name__ == "__main__":
    goals = Goals()
    with tempfile.TemporaryDirectory() as scratch:
        small, large = folder_of(scratch, 5000), folder_of(scratch, 50_000)
        plain = [sys.executable, "-c", _PLAIN_LOOP, small]
        turns = [(measured(plain), screened(small, 1), screened(small, 2)) for _ in range(5)]
        (loop, _), (one, _), (two, memory) = np.median(turns, axis=0)
        goals.at_least("throughput of two processes over one", one / two, 1.7)
        goals.at_most("time of one process over a plain loop", one / loop, 1.2)
        goals.at_most("memory on 50,000 over 5,000", screened(large, 2)[1] / memory, 1.5)
        (_, memory), (first, more) = dump(scratch, 50), dump(scratch, 500)
        goals.at_most("memory on 500 MB of JSON over 50 MB", more / memory, 1.2)
        goals.at_most("seconds to its first result", first, 5)
    goals.finish()
