"""Building the extension: strictly, under the sanitizers, and again after an edit."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from lookup.extension import BUILT
from tests.lookup.c_bridge import SANITIZERS, STRICT

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(not shutil.which("gcc") or sys.platform != "linux", reason="needs gcc on Linux")


@pytest.fixture
def checkout(tmp_path):
    for name in ("lookup", "railmpc", "tracks", "pwa", "mpqp", "examples", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", ".build*"))
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def python(folder, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def test_the_extension_is_clean_under_the_sanitizers(checkout):
    include, built = sysconfig.get_paths()["include"], checkout / "lookup" / BUILT.name
    flags = [*STRICT, *SANITIZERS, "-O1", "-shared", "-fPIC", "-DRAILMPC_BUILD=1", "-isystem", include]
    subprocess.run(["gcc", *flags, checkout / "lookup/c/binding/module.c", "-o", built], check=True)
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    # Python leaks at exit, so leaks are counted by a test of their own, which is too slow to repeat here.
    variables = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    done = python(checkout, "-m", "pytest", "-qs", "tests/lookup/test_binding.py", "-k", "not leaks", **variables)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert b"__asan_init" in built.read_bytes()


def test_an_edit_to_the_c_is_built_on_the_next_import(checkout):
    settings = checkout / "lookup/c/parts/settings.h"
    settings.write_text(settings.read_text().replace(".creep = 0.3,", ".creep = 0.25,"))
    assert python(checkout, "-c", "from lookup.settings import CREEP; print(CREEP)").stdout == "0.25\n"
    settings.write_text("not C")
    assert "cannot build the controller" in python(checkout, "-c", "import lookup.law").stderr
