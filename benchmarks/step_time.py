"""A controller's step in C and in Python against one IPOPT re-solve, and the Python step against an empty method.

Exits 1 on any FAIL.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from common import HERE, machine, report, seconds
from lines import add_data_option, long_lines
from nlp import FINE_STEP, Program, baseline, grid
from recorded_runs import SUPPLEMENT, Recording, ideal, in_service

import railmpc
from tracks.leg import Leg

REPEATS = 7


def resolve_seconds(program: Program, trip_time: float) -> float:
    """The median warm-started re-solve from five points along the leg, each 2 s late and 0.2 m/s slow."""
    plan, times = program.solve(trip_time), []
    for node in np.searchsorted(program.nodes, program.nodes[-1] * np.linspace(0.1, 0.7, 5)).tolist():
        rest, state = program.remainder(plan, node), (trip_time - plan.time[node] - 2, plan.speed[node] - 0.2)
        times.append(min(rest.solve(state[0], speed=state[1]).seconds for _ in range(3)))
    return float(np.median(times))


class Empty:
    def step(self, position: float, speed: float, time_to_go: float) -> None:
        pass


def python_step(make: Callable[[], Any], states: list[list[float]]) -> float:
    """The mean seconds of a step over a run, as the best of many passes, less those of the loop itself."""

    def stepping() -> None:
        controller = make()
        for position, speed, time_to_go in states:
            controller.step(position, speed, time_to_go)

    def looping() -> None:
        for _position, _speed, _time_to_go in states:
            pass

    whole, loop = (min(seconds(job) for _ in range(10 * REPEATS)) for job in (stepping, looping))
    return (whole - loop) / len(states)


class Steps(NamedTuple):
    """Seconds."""

    mean: float  # over a whole run
    alone: np.ndarray  # each step
    restoring: np.ndarray  # each step, after a copy of the controller's memory

    def __str__(self) -> str:
        return f"median {1e9 * np.median(self.alone):,.0f} ns, slowest {1e9 * self.alone.max():,.0f} ns"


def c_steps(run: Recording) -> Steps:
    with TemporaryDirectory() as name:
        folder = Path(name)
        railmpc.export_c([run.law], folder)
        sources = [*folder.glob("*.c"), HERE / "step_time.c"]
        subprocess.run(
            ["gcc", "-std=c99", "-O3", "-flto=auto", "-I", folder, *sources, "-lm", "-o", folder / "time"], check=True
        )
        mean, *each = map(float, subprocess.check_output([folder / "time"], input=run.packed).split())
    steps = Steps(mean / 1e9, *np.reshape(each, (-1, 2)).T / 1e9)
    print(
        f"     {run.name}: {steps}; {mean:.0f} ns a step over a whole run; "
        f"median {1e9 * np.median(steps.restoring):.0f} ns with a copy of the controller's memory"
    )
    return steps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    case = next(iter(long_lines(parser.parse_args().data)))
    print(machine("casadi"), case.name, sep="\n")
    leg, run = Leg(case.route, case.train, 0), ideal(case)
    law, states, trip_time = run.law, run.states, (1 + SUPPLEMENT) * run.law.min_time

    program, fine = baseline(leg, trip_time).program, Program(leg, grid(leg, FINE_STEP, every_change=True))
    resolve, cold = resolve_seconds(program, trip_time), min(fine.solve(trip_time).seconds for _ in range(3))
    print(f"     warm re-solve {1e3 * resolve:.0f} ms; cold solve on a {FINE_STEP:g} m grid {1e3 * cold:.0f} ms")
    steps, _, ordered, _ = map(c_steps, (run, *in_service(case)))
    median = float(np.median(steps.alone))
    figure = (
        f"{steps}; {resolve / median:,.0f} times faster than the re-solve, and {cold / median:,.0f} times than the "
        "cold solve"
    )
    results = [report("C step", figure, "1,000,000 times the re-solve", resolve / median >= 1e6)]
    ratio = np.median(ordered.alone) / median
    results.append(
        report("C step in service, with orders", f"{ordered}; {ratio:.1f} times the ideal step", "4 times", ratio <= 4)
    )
    step, empty = (python_step(make, states.tolist()) for make in (law.controller, Empty))
    figure = (
        f"mean {1e9 * step:.0f} ns, {step / empty:.1f} times an empty method's {1e9 * empty:.0f} ns; "
        f"{resolve / step:,.0f} times faster than the re-solve"
    )
    results.append(report("Python step", figure, "12 times the empty method", step <= 12 * empty))

    shuffled = np.random.default_rng(0).permutation(np.tile(states, (20, 1)))
    columns, some = shuffled.T.copy(), shuffled[:10_000].tolist()
    array = min(seconds(lambda: law.force(*columns)) for _ in range(REPEATS)) / len(shuffled)
    scalar = min(seconds(lambda: [law.force(*state) for state in some]) for _ in range(REPEATS)) / len(some)
    print(f"     law.force: {1e9 * array:.0f} ns a state on arrays, and {1e9 * scalar:,.0f} ns on scalars")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
