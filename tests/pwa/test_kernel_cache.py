"""The real `pwa/jit.py`, in a copy of the layout whose kernels are tiny."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = {
    "tracks/physics.py": "GRAVITY = 1",
    "pwa/distance/stages.py": """
from pwa.jit import inner
from tracks.physics import GRAVITY
@inner
def slope(x):
    return x * GRAVITY + 10
""",
    "mpqp/time/limits.py": "SIZE = 100",
    "mpqp/distance/nodes.py": """
from mpqp.time.limits import SIZE
from pwa.distance.stages import slope
from pwa.jit import kernel
@kernel
def sweep(x):
    return slope(x) + SIZE
""",
}
PROGRAM = """
from mpqp.distance.nodes import sweep
from railmpc.progress import reporting
with reporting(1, shown=True):
    print(sweep(1))
"""
BUILDING = "Building the compile kernels, once"


@pytest.fixture
def tree(tmp_path):
    for name in (*SOURCES, "pwa/jit.py", "railmpc/progress.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name.split("/")[0] / "__init__.py").touch()
        (tmp_path / name).write_text(SOURCES.get(name) or (ROOT / name).read_text("utf-8"), "utf-8")
    return tmp_path


def run(tree, before="", **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", before + PROGRAM]
    done = subprocess.run(command, cwd=tree, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), done.stderr


def test_a_change_to_any_source_rebuilds_its_callers(tree):
    result, said = run(tree)
    assert result == 111 and said.count(BUILDING) == 1
    files = len(list(tree.rglob("*.nb?")))
    for name, old, new, expected in [
        ("pwa/distance/stages.py", "10", "20", 121),
        ("tracks/physics.py", "1", "2", 122),
        ("mpqp/time/limits.py", "100", "200", 222),
    ]:
        (tree / name).write_text(SOURCES[name].replace(old, new))
        result, said = run(tree)
        assert result == expected and said.count(BUILDING) == 1
    assert run(tree) == (222, "")
    assert len(list(tree.rglob("*.nb?"))) == files


def test_the_cache_goes_where_numba_is_told_and_damage_to_it_heals(tree):
    told = {"NUMBA_CACHE_DIR": str(tree / "told")}
    run(tree, **told)
    files = list(tree.rglob("*.nb?"))
    assert files and all(file.is_relative_to(tree / "told") for file in files)
    for file in files:
        file.write_bytes(file.read_bytes()[:20])
    assert run(tree, **told)[0] == 111
    assert run(tree, **told) == (111, "")


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder is not set by the environment")
def test_with_nowhere_to_write_it_runs_and_says_why_it_is_slow(tree):
    for name in SOURCES:
        (tree / name).with_name("__pycache__").touch()  # a file in a folder's place stops even root
    blocked = str(shutil.copy(__file__, tree / "file"))
    result, said = run(tree, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked)
    assert result == 111
    assert said.count("set NUMBA_CACHE_DIR") == 1 and "every run" in said and BUILDING not in said


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_only_makes_it_slow(tree):
    result, said = run(tree, "from resource import *; setrlimit(RLIMIT_FSIZE, (2000, 2000))")
    assert result == 111
    assert said.count("set NUMBA_CACHE_DIR") == 1 and "File too large" in said
