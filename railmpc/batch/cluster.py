"""Workers on a dask.distributed cluster. They are sent parsed inputs, and need no file of the user's."""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from railmpc.batch.work import VERSION, Outcome, Task
from tracks.errors import InputError

PATIENCE = 30.0  # s, for the scheduler to answer or a worker to join
CONNECTION_LOGS = ("distributed.batched", "distributed.client")


class Cluster:
    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask, the extra 'cluster'; run: pip install 'dask[distributed]'"
            ) from None
        self._address, self._say = address, say
        self._checked: set[str] = set()
        try:
            self._client = Client(address, timeout=PATIENCE, set_as_default=False)
        except OSError:
            raise self._fault("no scheduler answers; start one with `dask scheduler`, or correct the address") from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise self._fault(f"cannot connect ({error}); write the address as tcp://HOST:PORT") from None
        for name in CONNECTION_LOGS:
            logging.getLogger(name).addFilter(_is_serious)

    def slots(self) -> int:
        """How many jobs the workers can run at once. Checks each new worker, and waits a while if there is none."""
        deadline = time.monotonic() + PATIENCE
        if not (threads := self._threads()):
            self._say(f"Waiting for a worker to join {self._address}")
        while not threads:
            if time.monotonic() > deadline:
                raise self._fault(f"the scheduler has no workers; start some with `dask worker {self._address}`")
            time.sleep(0.2)
            threads = self._threads()
        return threads

    def submit(self, task: Task) -> Any:
        # Nested and with a packed argument, it travels by value: the scheduler need not have railmpc.
        def compile_law(packed: bytes, expected: str) -> bytes:
            from railmpc.batch import work

            if expected != work.VERSION:
                raise RuntimeError(f"it has railmpc {work.VERSION}, not {expected}")
            return pickle.dumps(work.perform(pickle.loads(packed)))

        try:
            return self._client.submit(compile_law, pickle.dumps(task), VERSION, pure=False)
        except Exception:
            self._threads()  # which says so if the scheduler has gone
            raise

    def outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    return pickle.loads(future.result(timeout=1))
                except TimeoutError:  # its worker died with the result, which another must make again
                    self.slots()
        except KilledWorker:
            return "each worker that tried it died, perhaps for lack of memory; give the workers more"
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            self.slots()
            return f"its worker failed ({type(error).__name__}: {error}); see that worker's log"

    def close(self) -> None:
        self._client.close()
        for name in CONNECTION_LOGS:
            logging.getLogger(name).removeFilter(_is_serious)

    def _threads(self) -> int:
        def installed() -> str | None:
            from importlib import metadata, util

            try:
                return metadata.version("railmpc") if util.find_spec("railmpc") else None
            except ImportError:
                return None

        lost = self._fault("the scheduler was lost; finished laws are kept, so run the batch again when it is back")
        if self._client.status != "running":
            raise lost
        try:
            threads: dict[str, int] = self._client.nthreads()
            new = [worker for worker in threads if worker not in self._checked]
            versions = self._client.run(installed, workers=new, on_error="ignore") if new else {}
        except (OSError, RuntimeError, CancelledError):
            raise lost from None
        for worker, found in versions.items():
            if found != VERSION:
                has = f"has railmpc {found}" if found else "lacks railmpc"
                raise self._fault(f"the worker {worker} {has}; install railmpc {VERSION} there and restart it")
            self._checked.add(worker)
        return sum(threads.values())

    def _fault(self, message: str) -> InputError:
        return InputError(f"{self._address}: {message}")


def _is_serious(record: logging.LogRecord) -> bool:
    """Dask notes a closed connection, or a failed try to reconnect, with a traceback. The batch has its own message."""
    error = record.exc_info[1] if record.exc_info else None
    return record.levelno >= logging.WARNING and not isinstance(error, OSError | asyncio.CancelledError)
