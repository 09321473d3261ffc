"""How `railmpc batch` scales: the whole command on one core and on two, and its memory against the number of jobs.

    python benchmarks/batch.py [--legs 200] [--repeats 3]

Each job is one made-up main-line leg of 2 to 30 km. Needs Linux, to hold the command to its cores.
"""

from __future__ import annotations

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import EXAMPLES, in_fresh_process, machine, report
from lines import main_line

from tracks.train import KMH

COMMAND = """
import os, resource, sys
os.sched_setaffinity(0, {cores})
from railmpc.cli import main
assert not main({words}, standalone_mode=False)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6, file=sys.stderr)
"""


class Cost(NamedTuple):
    seconds: float
    parent_mb: float
    worker_mb: float  # the largest


def write_legs(folder: Path, count: int) -> float:
    """Returns their length in km."""
    lengths = np.geomspace(2, 30, count).round(1)
    for seed, km in enumerate(np.random.default_rng(0).permutation(lengths)):
        sections = main_line(km, seed=seed).route.sections
        limits = ", ".join(f"{{from_m = {s.start}, speed_kmh = {s.limit / KMH:.0f}}}" for s in sections)
        slopes = ", ".join(f"{{from_m = {s.start}, slope_permille = {1e3 * s.gradient:.1f}}}" for s in sections)
        stops = f'{{name = "A", at_km = 0}}, {{name = "B", at_km = {km}}}'
        (folder / f"leg{seed:04}.toml").write_text(f"stops = [{stops}]\nlimits = [{limits}]\ngradients = [{slopes}]\n")
    return float(lengths.sum())


def run(folder: Path, cores: int, *, routes: str = "leg*.toml", sets: int = 1) -> Cost:
    options = "".join(f"options.s{n}.supplement = {0.1 + n / 100}\n" for n in range(sets))
    (folder / "batch.toml").write_text(f"routes = '{routes}'\ntrains = '{EXAMPLES / 'regional.toml'}'\n{options}")
    with tempfile.TemporaryDirectory(dir=folder) as output:
        words = ["batch", str(folder / "batch.toml"), "-o", output]
        done = in_fresh_process(COMMAND.format(cores=sorted(os.sched_getaffinity(0))[:cores], words=words))
    return Cost(done.seconds, done.peak_mb, float(done.stderr.split()[-1]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--legs", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs Linux and two cores")
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder, legs = Path(name), arguments.legs
        print(f"{legs} legs, {write_legs(folder, legs):.0f} km")
        run(folder, 1, routes="leg0000.toml")  # builds the kernels
        pairs = [(run(folder, 1), run(folder, 2)) for _ in range(arguments.repeats)]
        few, many = pairs[0][1], run(folder, 2, sets=4)
    one, two = (statistics.median(cost.seconds for cost in costs) for costs in zip(*pairs, strict=True))
    held = [report("two cores", f"{one:.1f} s / {two:.1f} s = {one / two:.2f}", "at least 1.6", one / two >= 1.6)]
    for who, low, high in (("parent", few.parent_mb, many.parent_mb), ("worker", few.worker_mb, many.worker_mb)):
        figure = f"{low:.0f} MB for {legs} jobs, {high:.0f} MB for {4 * legs}"
        held.append(report(f"{who}'s peak memory", figure, "within 10 %", high <= 1.1 * low))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
