"""A local worker process: pickled tasks on standard input, and their outcomes on standard output."""

from __future__ import annotations

import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import Any


class _Unbuilt(BaseException):
    """A kernel is not in the cache on disk. Not an `Exception`, which would count as the job's failure."""


def serve() -> None:
    """Answer each (task, may_build). The answer is None if kernels are missing and may not be built."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot spoil an answer
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()

    from numba.core import event

    from railmpc.batch.work import perform

    class Gate(event.Listener):
        def on_start(self, _: Any) -> None:
            if not may_build:
                raise _Unbuilt

        def on_end(self, _: Any) -> None:
            pass

    may_build = True
    event.register("numba:compile", Gate())
    while True:
        task, may_build = pickle.loads(requests.get())
        try:
            outcome = perform(task)
        except _Unbuilt:
            outcome = None
        try:
            pickle.dump(outcome, answers)
            answers.flush()
        except OSError:
            os._exit(0)


def _listen(requests: SimpleQueue[bytes]) -> None:
    """The input ends when the parent does, however it dies, and the worker then stops even in mid-job."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
