"""Another module takes the name of one of our packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import EXAMPLES
from tests.railmpc.batches import network

ROOT = Path(__file__).parents[2]
LAW = ROOT / "tests/data/format1_distance.h5"
COMPILE = "railmpc.compile_route(railmpc.read_route('hill.toml'), railmpc.read_train('koncar.toml'))"


def python(folder, *words, root=ROOT):
    env = os.environ | {"PYTHONPATH": str(root)}
    return subprocess.run([sys.executable, *words], cwd=folder, env=env, capture_output=True, text=True)


def shadow(folder, name):
    network(folder)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("print('the other module ran')")
    return folder / name


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("tracks.py", "railmpc.read_route"),
        ("tracks.py", "from railmpc import fleet"),
        ("lookup.py", "from railmpc import load"),
        ("mpqp/__init__.py", COMPILE),
        ("pwa.py", COMPILE),
    ],
)
def test_a_program_is_told_which_file_is_in_the_way(tmp_path, name, code):
    other = shadow(tmp_path, name)
    done = python(tmp_path, "-c", f"import railmpc; {code}")
    assert f"{other} hides railmpc's own package" in done.stderr.splitlines()[-1]
    assert done.stderr.count("Traceback") == 1 and not done.stdout


def test_so_is_one_that_imported_its_own_module_first(tmp_path):
    other = shadow(tmp_path, "tracks.py")
    assert f"{other} hides" in python(tmp_path, "-c", "import tracks, railmpc; railmpc.simulate").stderr


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("tracks.py", "--help"),
        ("lookup.py", f"info {LAW.name}"),
        ("mpqp/__init__.py", "compile hill.toml --train koncar.toml -o hill.h5"),
        ("pwa.py", "batch jobs.toml -o out"),
    ],
)
def test_the_command_says_it_in_one_line(tmp_path, name, line):
    other = shadow(tmp_path, name)
    shutil.copy(LAW, tmp_path)
    done = python(tmp_path, "-m", "railmpc", *line.split())
    assert done.returncode == 2
    assert done.stderr.startswith(f"Error: {other} hides") and done.stderr.count("\n") == 1


def test_what_does_not_need_the_hidden_package_still_works(tmp_path):
    shadow(tmp_path, "tracks.py")
    done = python(tmp_path, "-c", f"import railmpc, tracks; railmpc.load({str(LAW)!r}).legs[0].force(0, 0, 100)")
    assert (done.returncode, done.stdout, done.stderr) == (0, "the other module ran\n", "")


def test_a_folder_of_data_hides_nothing(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "tracks")
    done = python(tmp_path, "-c", "import railmpc; railmpc.read_route('tracks/hill.toml')")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_distribution_installed_over_ours_is_named(tmp_path):
    site = tmp_path / "site"
    for package in ("railmpc", "tracks"):
        shutil.copytree(ROOT / package, site / package, ignore=shutil.ignore_patterns("__pycache__"))
    for distribution in ("railmpc-1.0.dist-info", "Tracks-0.4.dist-info"):
        (site / distribution).mkdir()
    (site / "railmpc-1.0.dist-info/RECORD").write_text(
        f"tracks/__init__.py,,{(site / 'tracks/__init__.py').stat().st_size}"
    )
    assert python(tmp_path, "-c", "import railmpc; railmpc.InputError", root=site).stderr == ""
    (site / "tracks/__init__.py").write_text("import its_own_needs")
    said = python(tmp_path, "-c", "import railmpc; railmpc.InputError", root=site).stderr.splitlines()[-1]
    assert "Tracks-0.4" in said and "was installed over railmpc's own package" in said
