"""A program written against a release keeps working. `tests/data/release_1.0/` is never regenerated."""

import shutil
import subprocess

import pytest

import railmpc
from tests import interface

RELEASE = interface.DATA / "release_1.0"


def test_every_released_name_flag_key_column_and_file_is_still_there():
    pytest.importorskip("casadi")
    released = set((RELEASE / "facts.txt").read_text("utf-8").splitlines())
    found = interface.breaks(released, set(interface.facts()))
    assert not found, "\n".join(found)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("method", ["distance", "time"])
def test_a_released_c_program_builds_and_runs(tmp_path, method):
    railmpc.export_c(railmpc.load(interface.DATA / f"format1_{method}.h5").legs, tmp_path)
    sources = [RELEASE / "interface.c", *tmp_path.glob("*.c")]
    subprocess.run(["gcc", "-std=c11", "-Wall", "-Werror", "-I.", *sources, "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 0


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda renamed, b=1, *, c=2: None, False),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, b=3, *, c=2: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, new: None, False),
    ],
)
def test_only_a_compatible_change_passes(later, compatible):
    released = set(interface.facts_of("f", lambda a, b=1, *, c=2: None))
    assert (not interface.breaks(released, set(interface.facts_of("f", later)))) == compatible
