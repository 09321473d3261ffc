"""A local worker process: pickled tasks on standard input, and their outcomes on standard output."""

from __future__ import annotations

import os
import pickle
import warnings
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO


class _Unbuilt(BaseException):
    """A kernel is not in the cache on disk. Not an `Exception`, which would count as the job's failure."""


def serve() -> None:
    """Answer each (task, may_build) with an outcome and the warnings that are not the law's own.

    The outcome is None if kernels are missing, and another worker may be about to put them on disk.
    """
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot spoil an answer
    # On Windows, loading a library hangs while a thread waits on standard input. So the requests get a descriptor of
    # their own, and are not read until numba is loaded.
    source = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    from numba.core import event

    from pwa.jit import cache_works
    from railmpc.batch.work import perform

    class Gate(event.Listener):
        def on_start(self, _: Any) -> None:
            if not may_build and cache_works():
                raise _Unbuilt

        def on_end(self, _: Any) -> None:
            pass

    may_build = True
    event.register("numba:compile", Gate())
    remarks: list[str] = []
    warnings.showwarning = lambda message, *_where, **_more: remarks.append(str(message))
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(source, requests), daemon=True).start()
    while True:
        task, may_build = pickle.loads(requests.get())
        try:
            outcome = perform(task)
        except _Unbuilt:
            outcome = None
        try:
            pickle.dump((outcome, remarks), answers)
            answers.flush()
            remarks.clear()
        except OSError:
            os._exit(0)


def _listen(source: BinaryIO, requests: SimpleQueue[bytes]) -> None:
    """The input ends when the parent does, however it dies, and the worker then stops even in mid-job."""
    try:
        while True:
            requests.put(pickle.load(source))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
