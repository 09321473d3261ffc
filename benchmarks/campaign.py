"""Runs of trains in service that are not as their laws were told, on random lines. Exits 1 on any FAIL."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import railmpc
from railmpc import Effort, Route, Train
from tracks.fastest import fastest_run
from tracks.leg import Leg

sys.path.append(str(Path(__file__).parents[1]))
from benchmarks.random_cases import KINDS, KMH, random_case

RESERVE = 0.2
RUNS = 8  # of each law
CYCLES = (0.02, 0.05, 0.1, 0.1, 0.2, 0.5)


class Trial(NamedTuple):
    train: Train  # the true one
    cycle: float
    trip_time: float
    reachable: bool  # whether the true train can be on time, braking as planned
    speed_noise: float
    odometry_error: float


class Outcome(NamedTuple):
    seed: int
    trial: int
    overspeed: float  # km/h
    stop_error: float
    rolled_back: float  # m
    halts: int  # on the way
    late: float  # nan where the true train cannot be on time
    jerk: float  # of the command, over its limit

    @property
    def freight(self) -> bool:
        return KINDS[self.seed % len(KINDS)].freight

    @property
    def punctual(self) -> bool:
        return not abs(self.late) > (5 if self.freight else 2)

    @property
    def faults(self) -> list[str]:
        broken = {
            "overspeed": self.overspeed > 1,
            "overrun": self.stop_error > 0.3,
            "short": self.stop_error < (-3 if self.freight else -0.5),
            "rollback": self.rolled_back > 0,
            "stall": self.halts > 0,
            "jerk": self.jerk > 1.001,
        }
        return [name for name, is_broken in broken.items() if is_broken]


def trials(seed: int, route: Route, rated: Train, all_out: float) -> Iterator[Trial]:
    """Each figure is at an end of its range in half of the trials. Those whose true train cannot climb are left out."""
    random = np.random.default_rng([seed, 1])

    def off(most: float) -> float:
        return float(np.clip(random.uniform(-2 * most, 2 * most), -most, most))

    for _ in range(RUNS):
        mass = 1 + off(0.1)
        train = replace(
            rated,
            mass=rated.mass * mass,
            davis=(rated.davis[0] * mass, rated.davis[1] * mass, rated.davis[2]),
            dead_time=rated.dead_time * (1 + off(0.25)),
            lag=rated.lag * (1 + off(0.25)),
        )
        trip_time, cycle = all_out * (1 + max(random.uniform(-0.03, 0.3), 0)), float(random.choice(CYCLES))
        sensors = 0.025 + off(0.025), off(0.003)
        regeneration = Effort(force=rated.regeneration.force * mass, power=rated.regeneration.power * mass)
        as_planned = replace(train, friction_force=rated.friction_force * mass, regeneration=regeneration)
        try:
            yield Trial(
                train, cycle, trip_time, fastest_run(Leg(route, as_planned, 0), RESERVE).duration <= trip_time, *sensors
            )
        except railmpc.InputError:
            continue


def drive(seed: int, number: int, law: railmpc.Law, trial: Trial) -> Outcome:
    run = railmpc.simulate(
        law,
        trip_time=trial.trip_time,
        controller=law.controller(cycle=trial.cycle, speed_noise=trial.speed_noise),
        train=trial.train,
        speed_noise=trial.speed_noise,
        odometry_error=trial.odometry_error,
        seed=seed * RUNS + number,
    )
    rated_inertia = random_case(seed)[2].inertia
    change = np.abs(np.diff(run.command))[run.speed[1:] > 0.1] / rated_inertia / trial.cycle
    return Outcome(
        seed,
        number,
        run.overspeed / KMH,
        run.stop_error,
        float((np.maximum.accumulate(run.position) - run.position).max()),
        int(np.count_nonzero((run.speed[:-2] > 0) & (run.speed[1:-1] <= 0))),
        run.arrival - trial.trip_time if trial.reachable else np.nan,
        float(change.max()) / trial.train.max_jerk,
    )


def outcomes(seed: int, runs: int = RUNS) -> list[Outcome]:
    """None, where the rated train cannot run the line."""
    _, route, train = random_case(seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            law = railmpc.compile_route(route, train, brake_reserve=RESERVE, jobs=1).legs[0]
    except railmpc.InputError:
        return []
    chosen = islice(trials(seed, route, train, law.min_time), runs)
    return [drive(seed, number, law, trial) for number, trial in enumerate(chosen)]


def summarise(runs: Sequence[Outcome]) -> bool:
    print(f"{'':14}  runs  over km/h  past m  short m  could be on time  of those not  latest s  earliest s")
    for index, kind in enumerate(KINDS):
        some = [run for run in runs if run.seed % len(KINDS) == index]
        stops, late = [run.stop_error for run in some], [run.late for run in some if np.isfinite(run.late)]
        print(
            f"{kind.name:14}{len(some):6}{max(run.overspeed for run in some):11.2f}{max(stops):8.2f}{-min(stops):9.2f}"
            f"{len(late):18}{sum(not run.punctual for run in some):14}{max(late):10.1f}{-min(late):12.1f}"
        )
    faulty, reachable = [run for run in runs if run.faults], [run for run in runs if np.isfinite(run.late)]
    for run in faulty[:40]:
        print("FAIL", ", ".join(run.faults), run)
    share = np.mean([run.punctual for run in reachable])
    print(f"{len(runs)} runs, {len(faulty)} with a fault; {share:.2%} of {len(reachable)} are punctual")
    return not faulty and share >= 0.99


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=40_000, help="the controller was tuned on lower ones")
    parser.add_argument("--laws", type=int, default=660)
    parser.add_argument("--jobs", type=int)
    chosen = parser.parse_args()
    with ProcessPoolExecutor(chosen.jobs) as pool:
        seeds = range(chosen.first_seed, chosen.first_seed + chosen.laws)
        return 0 if summarise([run for some in pool.map(outcomes, seeds) for run in some]) else 1


if __name__ == "__main__":
    sys.exit(main())
