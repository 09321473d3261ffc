"""The family of plans that spans every trip time, from all-out down to creeping."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mpqp.distance.recursion import ALL_OUT_PRICE, ENTRY, MIN_SPEED, SLOWEST, Plan, Sweep
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from tracks.physics import resistance_slope

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

PRICE_RATIO = 3.0  # the most between neighbouring prices
TIME_STEP = 0.025  # the most between neighbours' trip times, as a share, up to a supplement of TIGHT
TIGHT = 0.3
CHORD = 0.002  # how far interpolating between neighbours may misjudge the time to go, as a share
CHORD_TIME = 0.05  # and in seconds
CHORD_HORIZON = 150.0  # s beyond which feedback has time to correct, and the share may grow
SHORT = 400.0  # s: on a longer leg, a few tenths of a second are no share of the energy
MAX_PRICES = 64
CAP_RATIO = 1.4


def solve_plans(train: Dynamics, stages: Stages, solve: Callable[[Plan], Sweep], mapper: Mapper) -> dict[Plan, Sweep]:
    """Plans from the fastest to the slowest, with prices dense wherever the trip time moves quickly."""
    top = float(stages.entry.max())
    # A cruise at v is optimal at the price v²·r′(v); coasting to a stop over d metres, at about v³/d.
    creep = 1.5 * MIN_SPEED
    lowest = max(creep**2 * resistance_slope(train.davis, creep), MIN_SPEED**3 / (2 * stages.position[-1]))
    highest = max(10 * top, 100 * lowest)
    prices = np.geomspace(highest, lowest, 1 + math.ceil(math.log(highest / lowest, PRICE_RATIO)))
    wanted = [Plan(ALL_OUT_PRICE), *map(Plan, prices.tolist()), *(Plan(lowest, cap) for cap in _caps(top))]
    solved: dict[Plan, Sweep] = {}
    for _ in range(4):
        solved.update(zip(wanted, mapper(solve, wanted), strict=True))
        solved = dict(sorted(solved.items(), key=lambda item: (-item[0].price, -item[0].cap)))
        uncapped = {plan.price: result for plan, result in solved.items() if plan.cap == math.inf}
        wanted = [Plan(price) for price in _refinement(uncapped, stages)][: MAX_PRICES - len(uncapped)]
        if not wanted:
            break
    return solved


def _refinement(uncapped: dict[float, Sweep], stages: Stages) -> Iterator[float]:
    """Prices to add between neighbours whose trip times, or whose switching points anywhere, are too far apart."""
    fastest, *rest = uncapped.values()
    trips = np.array([result.sampled_time[0, 0] for result in rest]) / fastest.sampled_time[0, 0]
    by_trip = np.diff(np.log(trips)) / (TIME_STEP + 0.5 * np.log(np.maximum(trips[:-1] / (1 + TIGHT), 1)))

    some = slice(None, None, 1 + len(stages.grade) // 150)
    speed, time = (
        np.array([table[some, ENTRY, :2] for table in tables]) for tables in zip(*(r[:2] for r in rest), strict=True)
    )
    error = np.abs(np.diff(time, axis=0) * np.diff(speed, axis=0)) / (2 * (speed[1:] + speed[:-1]))  # of a hyperbola
    # Where the last switch is made, measure the bend too: it is sharp near the envelope and at a limit.
    share = (speed[1:-1] - speed[:-2]) / np.minimum(speed[2:] - speed[:-2], -1e-9)
    bend = np.abs(time[:-2] + share * (time[2:] - time[:-2]) - time[1:-1]) * (speed[2:] < speed[:-2] - 0.01)
    bend *= 0.25 * (time[1:-1] < CHORD_HORIZON) * (fastest.sampled_time[0, 0] < SHORT)
    moves = np.diff(speed, axis=0) < -0.01
    error[1:] = np.maximum(error[1:], bend * moves[1:])
    error[:-1] = np.maximum(error[:-1], bend * moves[:-1])
    # Trains seldom run far below the usual pace, or switch far below the envelope near a stop.
    usual = 0.7 * np.minimum(stages.position[-1] / fastest.sampled_time[0, 0], stages.entry[some, None])
    allowed = (CHORD_TIME + CHORD * time[:-1] * np.clip(time[:-1] / CHORD_HORIZON, 1, 4)) * np.maximum(
        usual / speed[:-1], 1
    ) ** 4
    by_chord = np.sqrt((error / allowed).max(axis=(1, 2)))

    for (high, low), need in zip(pairwise(list(uncapped)[1:]), np.maximum(by_trip, by_chord), strict=True):
        parts = min(math.ceil(need - 0.2), 4)
        yield from (high * (low / high) ** (part / parts) for part in range(1, parts))


def _caps(top: float) -> list[float]:
    """With time to spare on a descent or near the stop, only the friction brake may be able to waste it."""
    fast = np.geomspace(top, 2 * MIN_SPEED, 2 + max(int(math.log(top / (2 * MIN_SPEED), CAP_RATIO)), 0))[1:]
    return [*(cap for cap in fast.tolist() if cap < top), MIN_SPEED, math.sqrt(MIN_SPEED * SLOWEST), SLOWEST]
