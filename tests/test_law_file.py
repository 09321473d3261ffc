import pickle
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

import railmpc
from lookup.file import encode


@pytest.fixture
def copy(hill_file, tmp_path):
    return shutil.copy(hill_file, tmp_path / "law.h5")


def test_a_law_outlives_its_file_and_saves_to_the_same_bytes(copy):
    content, compiled = copy.read_bytes(), railmpc.load(copy)
    copy.unlink()
    assert compiled.legs[0].force(0, 0, 300) > 0
    assert pickle.loads(pickle.dumps(compiled.legs[0])).force(0, 0, 300) == compiled.legs[0].force(0, 0, 300)
    assert encode(compiled) == content


def test_evaluating_a_law_imports_no_heavy_library(hill_file):
    script = f"""
import sys, railmpc
law = railmpc.load({str(hill_file)!r}).legs[0]
law.force([0, 9], 3, 290), law.energy_to_go(9, 3, 290), law.regions(1), law.controller().step(9, 3, 290)
print(*{{"numba", "scipy", "cvxpy", "cdd", "matplotlib", "h5py"}} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["h5py"]


def test_an_edited_array_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file["track/limit"][0] += 1
    with pytest.raises(railmpc.LawFileError, match="checksum"):
        railmpc.load(copy)


def test_a_newer_version_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(railmpc.LawFileError, match="version 99 is newer"):
        railmpc.load(copy)


def test_foreign_and_missing_files_are_refused(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = np.arange(3)
    (tmp_path / "text.h5").write_text("position,speed")
    for name, words in (
        ("other.h5", "not a railmpc law"),
        ("text.h5", "not HDF5"),
        ("none.h5", "No such file"),
    ):
        with pytest.raises(railmpc.LawFileError, match=f"{name}.*{words}"):
            railmpc.load(tmp_path / name)
