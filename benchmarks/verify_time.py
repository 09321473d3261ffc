"""`railmpc verify` of one leg at its defaults, as a whole process, beside the first release's on the same leg.

The release comes from this repository's history, and compiles its own law. It needs git and cvxpy. Exits 1 if a
check fails, or if today's command takes more than a third of the release's time.
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from common import EXAMPLES, HERE, machine, report, seconds
from lines import LONG_LINES, LONG_TRAINS, add_data_option, main_line

from tracks.train import KMH

RELEASE = "9965536"
TODAY = HERE.parent
REPEATS = 3
OTHERS = {
    "a train in service": ("valley.toml", "regional.toml", "--supplement", "10%"),
    "a loss table": ("valley.toml", "intercity.toml", "--supplement", "10%"),
    "method time": ("hill.toml", "koncar.toml", "--method", "time", "--trip-time", "600"),
}


class Timing(NamedTuple):
    wall: float
    cpu: float

    def __str__(self) -> str:
        return f"{self.wall:.2f} s ({self.cpu:.2f} s of CPU)"


def run(tree: Path, *arguments: str | Path) -> Timing:
    """The `railmpc` command of a source tree."""
    command, env = [sys.executable, "-m", "railmpc", *map(str, arguments)], {**os.environ, "PYTHONPATH": str(tree)}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    wall = seconds(lambda: subprocess.run(command, cwd=tree, env=env, stdout=subprocess.DEVNULL, check=True))
    return Timing(wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)


def verified(tree: Path, law: Path, route: Path, train: Path, *options: str, repeats: int = REPEATS) -> Timing:
    """The best time for the first leg. The compile before it builds the kernels."""
    run(tree, "compile", route, "--train", train, *options, "-o", law)
    return min(run(tree, "verify", law, "--leg", "0") for _ in range(repeats))


def released(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=TODAY, stdout=subprocess.PIPE, check=True).stdout
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def made_up_line(path: Path) -> Path:
    """As a table that the release can read too."""
    route = main_line(30).route
    rows = [f"{s.start},{s.limit / KMH:.0f},{1e3 * s.gradient:.1f},{'' if s.start else 'A'}" for s in route.sections]
    header, last = "Position (m),Speed limit (km/h),Gradient (‰),Stop", f"{route.stops[-1].position},,,B"
    path.write_text("\n".join([header, *rows, last]), encoding="utf-8")
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    data = parser.parse_args().data
    print(machine("clarabel", "cvxpy"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        law, route, train = folder / "law.h5", made_up_line(folder / "made-up 30 km.csv"), EXAMPLES / "koncar.toml"
        if data is not None:
            route = data.resolve() / "ttobench" / f"{LONG_LINES[0]}.json"
            train = data.resolve() / "trains" / f"{LONG_TRAINS[0]}.json"
        now = verified(TODAY, law, route, train)
        then = verified(released(folder / "release"), law, route, train, repeats=2)
        share = now.wall / then.wall
        figure = f"{now}, {share:.2f} of the release's {then}"
        holds = report(f"verify, {route.stem}", figure, "at most 0.33", share <= 1 / 3)
        for case, (line, vehicle, *options) in OTHERS.items():
            timing = verified(TODAY, law, EXAMPLES / line, EXAMPLES / vehicle, *options)
            print(f"     verify, {case} ({line}, {vehicle}): {timing}", flush=True)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
