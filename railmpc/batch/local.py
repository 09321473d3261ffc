"""Workers on this machine.

The standard library's process pools fail every job when one worker dies, outlive a killed parent, and run the
caller's script again in each worker. loky's has the first two faults, and pebble's the last two. So each worker here is
a plain child process, tended by a thread.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress

from railmpc import _shadowing
from railmpc.batch.work import Outcome, Task

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_COMMAND = (sys.executable, "-P", "-m", "railmpc.batch.worker")


class LocalWorkers:
    """Up to `count` processes, each started when there is first a job for it."""

    def __init__(self, count: int, say: Callable[[str], None]) -> None:
        _shadowing.require(*_shadowing.PACKAGES)  # or every worker would die of it
        self._count, self._say = count, say
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by the thread that tends each
        self._building, self._starting = threading.Lock(), threading.Lock()
        self._closed = False

    def slots(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Outcome]:
        return self._threads.submit(self._perform, task)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        with self._starting:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def _perform(self, task: Task) -> Outcome:
        """One worker builds missing kernels while the others wait, and then find them on disk."""
        while (outcome := self._ask(task, may_build=False)) is None:
            if self._building.acquire(blocking=False):
                try:
                    self._say("Building the compile kernels, once: this takes under a minute.")
                    outcome = self._ask(task, may_build=True)
                finally:
                    self._building.release()
                assert outcome is not None
                break
            with self._building:
                pass
        return outcome

    def _ask(self, task: Task, *, may_build: bool) -> Outcome | None:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickle.dumps((task, may_build)), process.stdin)  # wrapped, so that reading imports nothing
            process.stdin.flush()
            outcome, remarks = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            code = _reap(process)
            cause = f"signal {-code}" if code < 0 else f"status {code}"
            return f"its worker died ({cause}), perhaps for lack of memory; run the batch again, with fewer workers"
        for remark in remarks:
            warnings.warn(remark, stacklevel=1)
        return outcome

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise CancelledError
            process = self._processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                if process is not None:
                    _reap(process)
                path = os.pathsep.join(map(os.path.abspath, sys.path))
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    _COMMAND,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **dict.fromkeys(_THREAD_LIMITS, "1"), "PYTHONPATH": path},
                    start_new_session=True,  # Ctrl-C is the parent's to handle
                )
            return process


def _reap(process: subprocess.Popen[bytes]) -> int:
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()
