"""What the tests of `batch` share."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
ONE = 'routes = "hill.toml"\ntrains = "regional.toml"\n'


def network(folder, text=ONE):
    """A manifest among copies of the examples."""
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    (folder / "jobs.toml").write_text(text, encoding="utf-8")
    return folder / "jobs.toml"


def sweep(count):
    sets = "".join(f"options.s{n} = {{ supplement = {0.1 + n / 100} }}\n" for n in range(count))
    return ONE.replace("hill", "valley") + sets


def laws(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.h5")}


def stamps(folder):
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob("*.h5")}


def start(manifest, output, *more, **settings):
    command = [sys.executable, "-m", "railmpc", "batch", manifest.name, "-o", output, "--json", *more]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=manifest.parent, **pipes, **settings)


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return found
