"""The output folder: the laws, and a record of what each was made from."""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lookup.atomic import clear_parts, write_atomically
from railmpc.batch.summary import is_summary
from railmpc.batch.work import Product
from tracks.errors import InputError


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.summary = folder, folder / "summary.csv"
        self._records = folder / ".railmpc-batch"

    def is_output(self, file: Path) -> bool:
        """Whether a batch wrote this file here."""
        if not (self._records.is_dir() and file.parent.samefile(self.folder)):
            return False
        return is_summary(file) if file.name == self.summary.name else self._record(file.name).exists()

    @contextmanager
    def opened(self, names: list[str], inputs: Iterable[Path]) -> Iterator[None]:
        """Take the folder for one batch, and clear what a killed one left."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder}: this is a file, but a folder is needed; choose another output")
        kept = {_identity(path) for path in inputs}
        for path in self._outputs(names):
            if _identity(path) in kept:
                raise InputError(f"{path}: this is one of the inputs; choose another output folder")
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: an output belongs here, but this is no plain file; move it away")
        self._records.mkdir(parents=True, exist_ok=True)
        with (self._records / "lock").open("ab") as lock:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(f"{self.folder}: another batch is writing here; wait for it to end") from None
                except OSError:
                    pass  # a file system with no locks
            clear_parts(self._outputs(names))
            yield

    def figures_if_current(self, name: str, key: str) -> dict[str, Any] | None:
        """The figures of a law that was made from `key` and is still whole."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(self._record(name).read_bytes())
            with (self.folder / name).open("rb") as law:
                if record["seal"] == _seal(key, hashlib.file_digest(law, "sha256").hexdigest(), record["figures"]):
                    return record["figures"]
        return None

    def put(self, name: str, key: str, product: Product) -> None:
        """The record goes first, so that no kill leaves a finished law without one."""
        seal = _seal(key, hashlib.sha256(product.content).hexdigest(), product.figures)
        record = json.dumps({"seal": seal, "figures": product.figures})
        write_atomically(self._record(name), record.encode(), clear=False)
        write_atomically(self.folder / name, product.content, clear=False)

    def _record(self, name: str) -> Path:
        return self._records / f"{name}.json"

    def _outputs(self, names: list[str]) -> Iterator[Path]:
        yield self.summary
        for name in names:
            yield from (self.folder / name, self._record(name))


def _seal(key: str, digest: str, figures: object) -> str:
    """One hash, which changes with the inputs and with damage to either the law or its record."""
    return hashlib.sha256(json.dumps([key, digest, figures]).encode()).hexdigest()


def _identity(path: Path) -> object:
    """The same for every name of a file, be it a link or in another case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
