"""A real scheduler and worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys

import pytest

import railmpc
from railmpc.batch import cluster
from tests.railmpc.batches import laws, network, stamps, start, sweep, until

distributed = pytest.importorskip("distributed")

JOBS = 24
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    """Its processes run in a folder of their own, where the batch's relative paths lead nowhere."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")

    def connect(self):
        file = self.folder / "scheduler.json"
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def workers(self, count, *more, **env):
        words = (self.address, "--no-nanny", "--nthreads", "1", "--local-directory", ".", *more)
        started = [self._start("worker", *words, **env) for _ in range(count)]
        until(lambda: len(self.client.nthreads()) == count)
        return started

    def _start(self, kind, *words, **env):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *words]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=os.environ | env))
        return self.processes[-1]


@pytest.fixture
def dask(tmp_path_factory):
    running = Dask(tmp_path_factory.mktemp("cluster"))
    try:
        running.connect()
        with running.client:
            yield running
    finally:
        for process in running.processes:
            process.kill()
            process.wait()


def test_a_killed_batch_resumes_and_a_killed_worker_loses_no_law(tmp_path, dask):
    manifest, out = network(tmp_path, sweep(JOBS)), tmp_path / "out"
    railmpc.compile_batch(manifest, tmp_path / "local")
    workers = dask.workers(2)
    with start(manifest, "out", "--scheduler", dask.address) as batch:
        until(lambda: len(stamps(out)) >= 2)
        batch.kill()
    before = stamps(out)
    with start(manifest, "out", "--scheduler", dask.address) as batch:
        until(lambda: len(stamps(out)) >= len(before) + 2)
        workers[0].kill()
        assert len(stamps(out)) < JOBS - 4
        found = json.loads(batch.communicate()[0])
    assert (batch.returncode, found["up_to_date"], found["compiled"]) == (0, len(before), JOBS - len(before))
    assert before.items() <= stamps(out).items()
    assert laws(out) == laws(tmp_path / "local")
    assert not list(out.rglob("*.part"))


def test_missing_and_unfit_workers_are_named(tmp_path, dask, monkeypatch):
    def refused(message):
        with pytest.raises(railmpc.InputError, match=message):
            railmpc.compile_batch(network(tmp_path), tmp_path / "out", scheduler=dask.address)

    monkeypatch.setattr(cluster, "PATIENCE", 1.5)
    refused("has no workers")
    (record := dask.folder / "old/railmpc-0.1.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Name: railmpc\nVersion: 0.1\n")
    dask.workers(1, PYTHONPATH=str(record.parent))
    refused(r"has railmpc 0\.1; install")
    dask.client.run(lambda: sys.modules.update(railmpc=None))
    refused("lacks railmpc")


def test_a_lost_scheduler_ends_the_batch_with_one_message(tmp_path, dask):
    dask.workers(1)
    dask.client.close()
    env = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}
    with start(network(tmp_path, sweep(JOBS)), "out", "--scheduler", dask.address, env=env) as batch:
        until(lambda: stamps(tmp_path / "out"))
        dask.scheduler.kill()
        errors = batch.communicate()[1]
    assert batch.returncode == 2
    assert "the scheduler was lost" in errors and "Traceback" not in errors


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        for scheme, message in (("tcp", "no scheduler answers"), ("tpc", "write the address as")):
            with pytest.raises(railmpc.InputError, match=message):
                railmpc.compile_batch(network(tmp_path), tmp_path / "out", scheduler=f"{scheme}://{address}")
