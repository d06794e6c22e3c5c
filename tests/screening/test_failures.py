"""Real processes are killed here. Each structure must still appear exactly once."""

import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from ase.build import bulk
from ase.io import write

import jsymm
from jsymm.isolation import Worker
from tests.support.servers import JSYMM, wait_until

COUNT = 400


@pytest.fixture
def job(tmp_path):
    class Job:
        source, output = tmp_path / "in.extxyz", tmp_path / "out.jsonl"
        arguments = ("screen", source, "-o", output)

        def lines(self):
            return self.output.read_bytes().count(b"\n") if self.output.exists() else 0

        def start(self, *options, **more):
            process = subprocess.Popen(
                [*JSYMM, *self.arguments, *options], stderr=subprocess.PIPE, text=True, **more
            )
            wait_until(lambda: self.lines() >= 10 or process.poll() is not None, "results")
            return process

        def check_complete(self):
            records = [json.loads(line) for line in self.output.read_text().splitlines()]
            assert sorted(r["source"] for r in records) == sorted(
                f"{self.source}@{k + 1}" for k in range(COUNT)
            )
            assert {record["status"] for record in records} == {"ok"}

    write(Job.source, [bulk("Fe", a=2.8 + k / 1000, cubic=True) * 2 for k in range(COUNT)])
    return Job()


def test_a_killed_worker(job):
    process = job.start("-j", "2")
    psutil.Process(process.pid).children()[0].kill()
    assert job.lines() < COUNT
    assert f"{COUNT} ok, 0 failed" in process.communicate()[1]
    job.check_complete()


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.programs
def test_a_killed_run_goes_on(job, command, how, status):
    process = job.start(
        "-j", "1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    workers = psutil.Process(process.pid).children()
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, 10 <= job.lines() < COUNT) == (status, True)
    wait_until(
        lambda: not any(w.is_running() and w.status() != "zombie" for w in workers),
        "workers to end",
    )
    with job.output.open("ab") as stream:
        stream.write(job.output.read_bytes()[:100])
    assert "from an earlier run" in command(*job.arguments)[2]
    job.check_complete()


def test_a_full_disk(job, command):
    process = job.start(
        "-j", "1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
    )
    assert "cannot write it" in process.communicate()[1]
    assert (process.returncode, job.output.stat().st_size) == (2, 50_000)
    command(*job.arguments)
    job.check_complete()


@pytest.mark.programs
def test_a_structure_that_hangs():
    slow = bulk("Fe", cubic=True) * 17
    slow.positions[-1] += [0.3, 0.2, 0.1]  # spglib tries each of 9,826 translations, for minutes
    records = jsymm.screen([bulk("Fe"), slow, bulk("Ni")], jobs=1, timeout=3)
    outcomes = {r["source"]: r.get("formula") or r["error"]["code"] for r in records}
    assert outcomes == {"structure@1": "Fe", "structure@2": "timeout", "structure@3": "Ni"}


def test_an_item_that_always_crashes():
    worker = Worker()
    answers = list(
        worker.map(signal.raise_signal, [signal.SIGWINCH, signal.SIGKILL, signal.SIGWINCH], 60)
    )
    worker.close()
    assert [answer and answer.code for answer in answers] == [None, "crash", None]


def test_files_that_are_not_to_be_written(job, command, saved):
    process = job.start("-j", "1")
    process.send_signal(signal.SIGSTOP)
    refusal = command(*job.arguments)
    process.kill()
    process.communicate()
    assert (refusal[0], "another run is writing" in refusal[2]) == (2, True)
    before = job.output.read_bytes()
    assert "cutoff is 5.0, not 4.0" in command(*job.arguments, "--cutoff", 4)[2]
    assert job.output.read_bytes() == before
    for text in (
        b"my notes",
        b'{"a": 1}\n',
        b"\n",
        before[:50] + b"\n" + before,
        before + b"my notes",
    ):
        other = saved(text, "other.jsonl")
        assert "not a screening result" in command("screen", job.source, "-o", other)[2]
        assert other.read_bytes() == text


def test_a_progress_bar_on_a_terminal(saved):
    ours, theirs = os.openpty()
    path = saved('1\nLattice="3 0 0 0 3 0 0 0 3"\nFe 0 0 0\n', "a.xyz")
    subprocess.run(
        [*JSYMM, "screen", path],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    shown = os.read(ours, 1 << 16)
    for end in (ours, theirs):
        os.close(end)
    assert b"Screening" in shown


@pytest.mark.programs
def test_dask_with_a_killed_worker(job, tmp_path):
    from distributed import Client

    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        contact = tmp_path / "scheduler.json"
        dask(
            "scheduler",
            "--port",
            "0",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            contact,
        )
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), "the scheduler")
        address = json.loads(contact.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        process = job.start("--scheduler", address)
        workers[0].kill()
        assert job.lines() < COUNT
        assert f"{COUNT} ok, 0 failed" in process.communicate()[1]
    job.check_complete()
