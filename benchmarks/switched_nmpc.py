"""Print the figures of docs/switched-nmpc.md."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from common import EXAMPLES, ideal_example, machine

import railmpc
from railmpc.online import SwitchedInDistance, SwitchedInTime
from railmpc.simulation import Driver
from railmpc.units import KWH

# The 2018 paper's Table 1: γ, seconds, and kWh of traction.
TABLE_1 = np.array(
    [
        (0.71, 324.8374, 25.8686),
        (0.75, 315.7481, 25.0872),
        (0.83, 287.5286, 26.4371),
        (0.87, 277.0545, 28.1431),
        (0.9, 269.921, 29.5983),
    ]
)
AMBITIONS = (1.05, 1.15, 1.25, 1.35, 1.4, 1.45, 1.5, 2, 3)


class Unscaled(SwitchedInTime):
    """The cost as equations (9) and (10) print it: the sum of the stage costs, and no factor on the error."""

    def _scale(self, *_: Any) -> float:
        return 1 / self._steps


def laws(route: str, train: str, **options: Any) -> Sequence[railmpc.Law]:
    inputs = railmpc.read_route(EXAMPLES / f"{route}.toml"), ideal_example(train)
    return railmpc.compile_route(*inputs, **options).legs


def row(name: str, legs: Sequence[railmpc.Law], make: Callable[[railmpc.Law], Driver]) -> None:
    start = time.process_time()
    runs = [railmpc.simulate(law, controller=make(law)) for law in legs]
    seconds = time.process_time() - start
    print(
        f"{name:16} {sum(run.arrival for run in runs):7.1f} s"
        f"  traction {sum(run.traction_energy for run in runs) / KWH:6.2f}"
        f"  regenerated {sum(run.regenerated_energy for run in runs) / KWH:6.2f}"
        f"  net {sum(run.energy for run in runs) / KWH:6.2f} kWh"
        f"  worst arrival {max(abs(run.arrival - run.trip_time) for run in runs):.1f} s"
        f"  stop {max(abs(run.stop_error) for run in runs):.3f} m"
        f"  overspeed {max(run.overspeed for run in runs):.3f} m/s"
        f"  mode changes {sum(run.mode_changes for run in runs)}"
        f"  traction to brake {sum(pair == ('accelerate', 'brake') for run in runs for pair in pairwise(run.mode))}"
        f"  fallbacks {sum(int((run.status == 'fallback').sum()) for run in runs)}"
        f"  {1e6 * seconds / sum(len(run.time) for run in runs):.0f} µs a cycle, with the simulator",
        flush=True,
    )


def fit(legs: Sequence[railmpc.Law]) -> None:
    """Time and traction as shares of those at the first weight, since the line is a stand-in, against the paper's."""
    print("Ambition; time and traction at γ 0.9; r.m.s. miss of Table 1 in time, in traction, and in both")
    published = TABLE_1[1:, 1:] / TABLE_1[0, 1:]
    for ambition in AMBITIONS:
        totals = []
        for weight in TABLE_1[:, 0]:
            make = partial(SwitchedInDistance, weight=weight, ambition=ambition)
            runs = [railmpc.simulate(law, controller=make(law)) for law in legs]
            totals.append(np.sum([(run.arrival, run.traction_energy) for run in runs], axis=0))
        shares = np.array(totals[1:]) / totals[0]
        squares = ((shares - published) ** 2).mean(axis=0)
        changes = (f"{100 * (share - 1):+.0f} %" for share in shares[-1])
        misses = (f"{100 * np.sqrt(square):.1f}" for square in (*squares, squares.mean()))
        print("|", " | ".join([f"{ambition:g}", *changes, *misses]), "|", flush=True)


def main() -> None:
    print(machine())
    three = laws("three-stops", "italian-emu", trip_times=[100] * 3)
    fit(three)
    print("Weights, on three-stops")
    for weight in (0.5, 0.71, 0.75, 0.83, 0.87, 0.9):
        row(f"distance, γ {weight}", three, partial(SwitchedInDistance, weight=weight))
    for weight in (0.7, 0.5, 0.3):
        row(f"time, γ {weight}", three, partial(SwitchedInTime, weight=weight))
    row("unscaled, leg 0", three[:1], Unscaled)
    print(f"Seconds for leg 0, by ambition, when too late to arrive on time; all-out {three[0].min_time:.1f}")
    for form in (SwitchedInDistance, SwitchedInTime):
        late = ((a, railmpc.simulate(three[0], controller=form(three[0], ambition=a), delay=60)) for a in AMBITIONS)
        print(form.__name__, ", ".join(f"{ambition:g}: {run.arrival - 60:.1f}" for ambition, run in late))
    for name, legs in (
        ("three-stops", three),
        ("twenty-stops", laws("twenty-stops", "italian-emu", supplement=0.15)),
        ("valley", laws("valley", "regional", supplement=0.15)),
    ):
        print(name)
        row("explicit", legs, railmpc.Law.controller)
        row("distance", legs, SwitchedInDistance)
        row("time", legs, SwitchedInTime)


if __name__ == "__main__":
    main()
