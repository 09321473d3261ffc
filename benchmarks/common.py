"""What the benchmarks share: the paper's case, timing, fresh processes and reporting."""

from __future__ import annotations

import math
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import railmpc
from railmpc.compiler import available_processors

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "examples"
PAPER_STEP = 15.0  # s


class Fresh(NamedTuple):
    seconds: float  # start-up and imports included
    peak_mb: float
    stderr: str


def paper_case() -> tuple[railmpc.Route, railmpc.Train]:
    return railmpc.read_route(EXAMPLES / "hill.toml"), railmpc.read_train(EXAMPLES / "koncar.toml")


def ideal_example(name: str) -> railmpc.Train:
    """An example train as a point that obeys at once, which is what the peers and the papers model."""
    figures = {"dead_time_s": 0, "lag_s": 0, "max_jerk_mps3": math.inf, "length_m": 0}
    return railmpc.override_train(railmpc.read_train(EXAMPLES / f"{name}.toml"), {**figures, "mass_model": "point"})


def paper_law(trip_time: float = 600.0, **options: Any) -> railmpc.Law:
    """The law of Novak and Vašak's example, which like theirs keeps no braking in reserve."""
    return railmpc.compile_route(
        *paper_case(), method="time", trip_times=[trip_time], step=PAPER_STEP, brake_reserve=0.0, **options
    ).legs[0]


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def median_seconds(job: Callable[[], object], *, repeats: int = 5) -> float:
    """The median time of a job, after one run to warm it up."""
    job()
    return statistics.median(seconds(job) for _ in range(repeats))


def peak_mb() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that were higher
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_fresh_process(code: str, *, env: Mapping[str, str] | None = None) -> Fresh:
    """Run Python code in a new interpreter, which can import the benchmarks' modules."""
    command = [sys.executable, "-c", f"{code}\nimport common\nprint()\nprint(common.peak_mb())"]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=HERE, env={**os.environ, **(env or {})}, capture_output=True, text=True)
    elapsed = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"{code!r} failed:\n{done.stderr}")
    return Fresh(elapsed, float(done.stdout.split()[-1]), done.stderr)


def machine(*packages: str) -> str:
    """One line on the hardware, its load and the software."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    software = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", *packages))
    return (
        f"{cpu}, {available_processors()} cores, load {os.getloadavg()[0]:.1f}, {platform.system()}, "
        f"Python {platform.python_version()}, {software}"
    )


def report(name: str, figure: str, bound: str, holds: bool) -> bool:
    """Print a figure beside its bound, and return whether it holds."""
    print(f"{'ok  ' if holds else 'FAIL'} {name}: {figure} ({bound})", flush=True)
    return holds
