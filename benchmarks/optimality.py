"""Runs on random lines, from a tram to heavy freight and from tight to slow schedules, beside a direct solve of each.

Also `energy_to_go` beside the energy of driving on, from random states. Gaps are shares of the optimum's scale: the
most of its traction work, its net energy and its peak kinetic energy.
"""

from __future__ import annotations

import argparse
import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from common import machine, report
from nlp import Program, grid
from random_cases import KINDS, ideal, random_case

import railmpc
from lookup.law import native_of
from tracks.fastest import fastest_run
from tracks.leg import Leg

FACTORS = (1.02, 4.0)  # on the least time, drawn evenly in their logarithm for half of the cases...
USUAL = 1.3  # ...and up to this for the others
INTERVALS = 700
CRAWL = 0.003  # m/s, which a freight train can reach in the first of them
STATES = 5  # of each law


class Optimum(NamedTuple):
    trip_time: float
    factor: float
    energy: float
    scale: float
    price: float  # J that one more second saves


class Outcome(NamedTuple):
    seed: int
    factor: float
    gap: float
    late: float
    switches: int  # between traction, coasting and braking
    misjudged: list[tuple[float, float]]  # for the time asked, and for the time taken


def leg_of(seed: int) -> Leg:
    _, route, train = random_case(seed)
    return Leg(route, replace(ideal(train), mass_model=train.mass_model), 0)


def optimum(seed: int) -> Optimum:
    leg, random = leg_of(seed), np.random.default_rng([seed, 1])
    factor = math.exp(random.uniform(math.log(FACTORS[0]), math.log(FACTORS[1] if seed // len(KINDS) % 2 else USUAL)))
    trip_time = factor * fastest_run(leg).duration
    nodes = grid(leg, (leg.length + min(3000, leg.length)) / INTERVALS, leg.train.mass_model == "point")
    found = Program(leg, nodes, tolerance=1e-8, crawl=CRAWL).solve(trip_time)
    scale = max(found.traction_work, abs(found.energy), leg.train.inertia * found.speed.max() ** 2 / 2)
    price = found.iterate["lam_g0"][-1] * np.diff(nodes).mean() * leg.train.inertia
    return Optimum(trip_time, factor, found.energy, scale, price)


def states(law: railmpc.Law, seed: int, factor: float) -> Iterator[tuple[float, float, float]]:
    """Anywhere between the floor and the envelope, with up to twice the schedule's share of time to spare."""
    random, tables = np.random.default_rng([seed, 2]), native_of(law)
    for position in random.uniform(0, law.length, STATES).tolist():
        local = tables.local(position, 0.0)
        speed = random.uniform(local.floor, local.top)
        least = law.controller().step(position, speed, 0.0).arrival_delay
        yield position, speed, least * (1 + random.uniform(0, 2) * (factor - 1))


def compiled(seed: int) -> railmpc.Law:
    leg = leg_of(seed)
    with warnings.catch_warnings(action="ignore"):
        return railmpc.compile_route(leg.route, leg.train, brake_reserve=0.0, jobs=1).legs[0]


def judged(seed: int, best: Optimum, sample: bool = True) -> Outcome:
    """Lateness is charged at the optimum's price of time."""
    law = compiled(seed)
    run = railmpc.simulate(law, trip_time=best.trip_time)
    late = run.arrival - best.trip_time if run.arrived else math.inf
    gap = (run.energy + max(late, 0) * best.price - best.energy) / best.scale
    signs = np.sign(np.trunc(run.command[run.speed > 0.5] / leg_of(seed).train.inertia / 0.005))
    misjudged = []
    for s, v, tau in states(law, seed, best.factor) if sample else ():
        driven = railmpc.simulate(law, position=s, speed=v, time_to_go=tau)
        misjudged.append(tuple((law.energy_to_go(s, v, [tau, driven.arrival]) - driven.energy) / best.scale))
    return Outcome(seed, best.factor, gap, late, int(np.count_nonzero(np.diff(signs))), misjudged)


def outcome(seed: int) -> Outcome | str:
    """Or why there is none."""
    try:
        best = optimum(seed)
    except railmpc.InputError:
        return "the train cannot run the line"
    except RuntimeError:
        return "IPOPT finds no optimum"
    return judged(seed, best)


def summarise(runs: Sequence[Outcome]) -> bool:
    groups = {kind.name: [run for run in runs if run.seed % len(KINDS) == at] for at, kind in enumerate(KINDS)}
    for low, high in ((FACTORS[0], USUAL), (USUAL, 2), (2, FACTORS[1])):
        groups[f"{low:g} to {high:g} times"] = [run for run in runs if low <= run.factor < high]
    print(f"{'':18} runs  median gap  worst gap  most off time  most switches")
    for name, some in groups.items():
        if not some:
            continue
        gaps = [run.gap for run in some]
        print(
            f"{name:18}{len(some):5}{np.median(gaps):12.2%}{max(gaps):11.2%}"
            f"{max(abs(run.late) for run in some):13.2f} s{max(run.switches for run in some):15}"
        )
    gaps, late = np.array([run.gap for run in runs]), np.abs([run.late for run in runs])
    held = [
        report("median gap", f"{np.median(gaps):.3%} of {len(runs)} runs", "at most 0.2 %", np.median(gaps) <= 0.002),
        report("worst gap", f"{gaps.max():.2%}", "at most 2 %", gaps.max() <= 0.02),
        report("arrival", f"within {late.max():.2f} s", "at most 1 s", late.max() <= 1),
    ]
    errors = np.abs([error for run in runs for error in run.misjudged])
    for name, some in zip(("asked", "taken"), errors.T, strict=False):
        share = np.mean(some <= 0.02)
        figure = f"{share:.2%} of {len(some)} within 2 %; median {np.median(some):.2%}, worst {some.max():.1%}"
        held.append(report(f"energy to go, for the time {name}", figure, "at least 99 %", share >= 0.99))
    return all(held)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=50_000, help="the law was tuned on lower ones")
    parser.add_argument("--cases", type=int, default=256)
    parser.add_argument("--jobs", type=int)
    chosen = parser.parse_args()
    print(machine("casadi"))
    with ProcessPoolExecutor(chosen.jobs) as pool:
        found = list(pool.map(outcome, range(chosen.first_seed, chosen.first_seed + chosen.cases)))
    for reason in sorted({each for each in found if isinstance(each, str)}):
        print(f"left out: {found.count(reason)} where {reason}")
    return 0 if summarise([each for each in found if isinstance(each, Outcome)]) else 1


if __name__ == "__main__":
    sys.exit(main())
