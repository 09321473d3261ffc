"""A local worker process, with a stand-in for its job."""

import os
import sys
from contextlib import closing

import pytest

from railmpc.batch import local

WORKER = """
import os, sys, threading, warnings
threads = []
def note(event, facts):
    if event == "import" and facts[0] == "numba":
        threads.append(threading.active_count())
sys.addaudithook(note)
from railmpc.batch import work, worker
work.perform = lambda code: eval(code)
worker.serve()
"""


@pytest.fixture
def ask(monkeypatch):
    """Evaluates an expression in the worker."""
    monkeypatch.setattr(local, "_COMMAND", (sys.executable, "-c", WORKER))
    with closing(local.LocalWorkers(1, pytest.fail)) as workers:
        yield lambda code: workers.submit(code).result()


def test_no_library_loads_while_a_thread_waits_on_standard_input(ask):
    assert ask("threads") == [1]
    assert ask(f"os.path.samestat(os.fstat(0), os.stat({os.devnull!r}))")  # for those that a job loads later


def test_a_warning_about_the_worker_is_raised_in_the_batch_once(ask):
    with pytest.warns(UserWarning, match="cannot be kept on disk") as raised:
        assert ask("[sys.modules['pwa.jit']._warn_uncached('no room')]") == [None]
        ask("1")
    assert len(raised) == 1


def test_a_worker_with_no_cache_builds_without_waiting_for_another(ask):
    with pytest.warns(UserWarning):
        assert ask("sys.modules['pwa.jit']._warn_uncached('no room') or sys.modules['numba'].njit(lambda: 7)()") == 7
