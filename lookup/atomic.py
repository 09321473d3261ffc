"""Writing a file so that a failure, a kill or a power cut leaves the old one or the new one whole.

The content goes to a hidden part beside the file, which is then renamed. A writer holds a lock on its part, and the
system drops the lock when the writer dies. So a later write can tell a killed writer's part from a live one's.
"""

from __future__ import annotations

import io
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl

NAME_KEPT = 48  # characters of a file's name in its part's, which at four bytes each still fit in 255
ABANDONED = 86_400  # s without a change, after which a part is cleared where there are no locks; no write takes a day


def write_atomically(path: str | os.PathLike[str], content: bytes, *, clear: bool = True) -> None:
    """An OSError names `path`. To write many files in a folder, call `clear_parts` once and pass `clear=False`."""
    with replacing(path, clear=clear) as file:
        file.write(content)


@contextmanager
def replacing(path: str | os.PathLike[str], *, clear: bool = True) -> Iterator[BinaryIO]:
    """A stream to write, read and seek in, which becomes the file unless the block raises."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a pipe or a device, which a rename would replace
        yield (buffer := io.BytesIO())
        Path(path).write_bytes(buffer.getbuffer())
        return
    if clear:
        clear_parts([target])
    try:
        with _locked_part(target) as (part, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # which renames no open file
                file.close()
            if target.exists():
                part.chmod(target.stat().st_mode)
            part.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    _sync_folder(target.parent)


def clear_parts(paths: Iterable[Path]) -> None:
    """Remove what killed writers of these files left, and nothing else. Each folder is listed once."""
    names = defaultdict(set)
    for path in paths:
        target = Path(os.path.realpath(path))
        names[target.parent].add(target.name[:NAME_KEPT])
    for folder, own in names.items():
        for part in folder.glob(".*.part"):
            if (found := re.fullmatch(r"(?s)\.(.*)\.[0-9a-f]{8}\.part", part.name)) and found[1] in own:
                with suppress(OSError):
                    _clear_if_abandoned(part)


@contextmanager
def _locked_part(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    while True:
        part = target.with_name(f".{target.name[:NAME_KEPT]}.{os.urandom(4).hex()}.part")
        try:
            with part.open("x+b") as file:
                if sys.platform != "win32":
                    with suppress(OSError):  # a file system with no locks
                        fcntl.flock(file, fcntl.LOCK_EX)
                if part.exists():  # or another writer cleared it before it was locked
                    yield part, file
                    return
        finally:
            with suppress(OSError):
                part.unlink()


def _clear_if_abandoned(part: Path) -> None:
    if sys.platform != "win32" and part.is_file():
        with part.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return
            except OSError:
                pass  # a file system with no locks
            else:
                part.unlink()
                return
    if time.time() - part.stat().st_mtime > ABANDONED:
        part.unlink()


def _sync_folder(folder: Path) -> None:
    """Make the rename last. Windows and some file systems cannot, and the file is in place all the same."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
