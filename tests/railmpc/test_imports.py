"""No command loads what it does not use."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import railmpc

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLES, TOML = {"tracks.readers.tables", "tracks.readers.table_route"}, {"tomllib"}
LAWS, DRIVING = {"numpy", "h5py"}, {"numpy", "h5py", "railmpc.simulation"}
COMPILER = {*LAWS, "numba", "yaml"}  # numba imports yaml
WATCHED = {
    *(*TABLES, *TOML, *DRIVING, *COMPILER, "matplotlib", "plotly", "jinja2", "tqdm", "cvxpy", "casadi", "dask"),
    *("scipy.spatial", "scipy.optimize", "scipy.sparse", "cdd", "mpqp.time", "defusedxml", "openpyxl", "xlrd"),
    *(f"tracks.readers.{name}" for name in ("sfera", "workbooks", "railtoolkit", "osrd", "journey_writer")),
    *(f"railmpc.{name}" for name in ("batch", "fleet", "online", "report", "reviewing", "verification", "cli.fleets")),
}
SCRIPT = """
import sys
from railmpc.__main__ import main
try:
    main()
finally:
    print(*sys.modules, file=sys.stderr)
"""
TRACK = """{
    "stops": {"unit": "m", "values": [0, 900]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 60]]}
}"""


@pytest.mark.parametrize(
    ("line", "used"),
    [
        ("--help", {"railmpc.cli.fleets"}),
        ("info track.json", {"numpy"}),
        ("info valley.csv", {"numpy", *TABLES, *TOML}),
        ("info branch.yaml", {"numpy", "yaml", "tracks.readers.railtoolkit"}),
        ("info law.h5", LAWS),
        ("min-time hill.toml --train koncar.toml", TOML),
        ("compile hill.toml --train koncar.toml -o new.h5", COMPILER | TOML),
        ("eval law.h5 --position 9 --speed 3 --time-to-go 295", LAWS),
        ("simulate law.h5 --trip-time 600", DRIVING),
        ("timetable law.h5 --supplement 10%", {*DRIVING, "scipy.optimize", "scipy.sparse", "scipy.spatial"}),
        ("export-c law.h5 -o c", LAWS),
        ("plot hill.toml -o plots", {*LAWS, *TOML, "matplotlib"}),
        ("plot law.h5 -o plots", {*DRIVING, "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_uses(line, used, valley_laws, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    railmpc.CompiledRoute(tuple(valley_laws[:1])).save(tmp_path / "law.h5")
    (tmp_path / "track.json").write_text(TRACK)
    done = subprocess.run([sys.executable, "-c", SCRIPT, *line.split()], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    imported = set(done.stderr.splitlines()[-1].split())
    assert "click" in imported
    assert imported & WATCHED <= used
