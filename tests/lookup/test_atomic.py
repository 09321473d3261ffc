import errno
import os
import stat
import subprocess
import sys

import pytest

from lookup.atomic import write_atomically

fcntl = pytest.importorskip("fcntl")
PAUSED_WRITER = """
import os, sys
from lookup.atomic import write_atomically
rename = os.replace
os.replace = lambda *paths: (print(flush=True), input(), rename(*paths))
write_atomically(sys.argv[1], b"paused")
"""


def paused_writer(path):
    """A process that has written its temporary file, and renames it when it is sent a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writer = subprocess.Popen([sys.executable, "-c", PAUSED_WRITER, path], **pipes)
    assert writer.stdout.readline()
    return writer


def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "law.h5", []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, path.exists())))
    write_atomically(path, b"new")
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


def test_a_folder_that_cannot_be_synced_is_no_failure(tmp_path, monkeypatch):
    def sync(file):
        if stat.S_ISDIR(os.fstat(file).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", sync)
    write_atomically(tmp_path / "law.h5", b"new")
    assert (tmp_path / "law.h5").read_bytes() == b"new"


def test_the_next_write_clears_a_killed_writer_s_part_and_spares_a_live_one_s(tmp_path):
    path, others = tmp_path / "law[1].h5", {tmp_path / ".law[1].h5.mine.part", tmp_path / ".other.h5.0123abcd.part"}
    for other in others:
        other.touch()
    with paused_writer(path) as live:
        with paused_writer(path) as killed:
            killed.kill()
        assert len(list(tmp_path.iterdir())) == 4
        write_atomically(path, b"new")
        live.communicate(b"\n")
    assert (live.returncode, path.read_bytes()) == (0, b"paused")
    assert set(tmp_path.iterdir()) == {path, *others}


def test_a_writer_whose_part_is_cleared_before_it_has_the_lock_starts_again(tmp_path, monkeypatch):
    path, lock = tmp_path / "law.h5", fcntl.flock

    def overtaken(*arguments):
        monkeypatch.undo()
        write_atomically(path, b"first")
        lock(*arguments)

    monkeypatch.setattr(fcntl, "flock", overtaken)
    write_atomically(path, b"second")
    assert fcntl.flock is lock
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"second"]


def test_without_locks_only_an_old_part_is_cleared(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    path, old, new = (tmp_path / name for name in ("law.h5", ".law.h5.00000000.part", ".law.h5.11111111.part"))
    old.touch(), new.touch(), os.utime(old, (0, 0))
    write_atomically(path, b"new")
    assert set(tmp_path.iterdir()) == {path, new}
