"""A controller's step in C and in Python against one IPOPT re-solve, and the array path against the scalar one.

Exits 1 if a bound is missed.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import HERE, machine, report, seconds
from lines import long_lines
from nlp import FINE_STEP, Program, baseline, grid

import railmpc
from tracks.leg import Leg

SUPPLEMENT = 0.1
REPEATS = 7


def resolve_seconds(program: Program, trip_time: float) -> float:
    """The median warm-started re-solve from five points along the leg, each 2 s late and 0.2 m/s slow."""
    plan, times = program.solve(trip_time), []
    for node in np.searchsorted(program.nodes, program.nodes[-1] * np.linspace(0.1, 0.7, 5)).tolist():
        rest, state = program.remainder(plan, node), (trip_time - plan.time[node] - 2, plan.speed[node] - 0.2)
        times.append(min(rest.solve(state[0], speed=state[1]).seconds for _ in range(3)))
    return float(np.median(times))


def python_steps(law: railmpc.Law, states: list[list[float]]) -> np.ndarray:
    """Each step's seconds, as its best over several passes, which leaves out the operating system's interruptions."""
    clock, passes = time.perf_counter, []
    for _ in range(REPEATS):
        step, times = law.controller().step, []
        for position, speed, time_to_go in states:
            start = clock()
            step(position, speed, time_to_go)
            times.append(clock() - start)
        passes.append(times)
    return np.min(passes, axis=0)


def c_steps(law: railmpc.Law, states: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean step of a whole run, and each step's seconds."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        railmpc.export_c([law], folder)
        sources = [*folder.glob("*.c"), HERE / "step_time.c"]
        subprocess.run(
            ["gcc", "-std=c99", "-O3", "-flto", "-I", folder, *sources, "-lm", "-o", folder / "time"], check=True
        )
        mean, *each = map(float, subprocess.check_output([folder / "time"], input=states.tobytes()).split())
    return mean / 1e9, np.array(each) / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="as for distance_method.py")
    case = next(iter(long_lines(parser.parse_args().data)))
    print(machine("casadi"), case.name, sep="\n")
    leg, law = Leg(case.route, case.train, 0), railmpc.compile_route(case.route, case.train, brake_reserve=0).legs[0]
    trip_time = (1 + SUPPLEMENT) * law.min_time
    run = railmpc.simulate(law, trip_time=trip_time)
    states = np.column_stack([run.position, run.speed, trip_time - run.time])

    program, fine = baseline(leg, trip_time).program, Program(leg, grid(leg, FINE_STEP, every_change=True))
    resolve, cold = resolve_seconds(program, trip_time), min(fine.solve(trip_time).seconds for _ in range(3))
    print(f"     warm re-solve {1e3 * resolve:.0f} ms; cold solve on a {FINE_STEP:g} m grid {1e3 * cold:.0f} ms")
    mean, in_c = c_steps(law, states)
    results = []
    for name, times, bound in (("C", in_c, 1e6), ("Python", python_steps(law, states.tolist()), 5e4)):
        median = float(np.median(times))
        figure = (
            f"median {1e9 * median:,.0f} ns, slowest {1e9 * times.max():,.0f} ns; {resolve / median:,.0f} times "
            f"faster than the re-solve, and {cold / median:,.0f} times than the cold solve"
        )
        results.append(report(f"{name} step", figure, f"{bound:,.0f} times the re-solve", resolve / median >= bound))
    print(f"     C over a whole run: {1e9 * mean:.0f} ns a step")

    shuffled = np.random.default_rng(0).permutation(np.tile(states, (20, 1)))
    columns, some = shuffled.T.copy(), shuffled[:10_000].tolist()
    array = min(seconds(lambda: law.force(*columns)) for _ in range(REPEATS)) / len(shuffled)
    scalar = min(seconds(lambda: [law.force(*state) for state in some]) for _ in range(REPEATS)) / len(some)
    figure = f"{1e9 * array:.0f} ns a state against {1e9 * scalar:,.0f} ns, {scalar / array:.0f} times faster"
    results.append(report("array path", figure, "20 times", scalar >= 20 * array))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
