"""The family of plans that spans every trip time, from all-out down to creeping."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from mpqp.distance.plan import ALL_OUT_PRICE, MIN_SPEED, SLOWEST, Plan
from mpqp.distance.recursion import ENTRY, Sweep
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from pwa.jit import Array
from tracks.physics import resistance_slope

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
Duration = Callable[[Sweep], float]  # a plan's trip time

PRICE_RATIO = 3.0  # the most between neighbouring prices
LEAST_PRICE_RATIO = 1.02  # and the least: where trip time jumps, plans on either side tell all
HIGHEST_PRICE = 10.0  # N/kg, times the top speed: about 1 g, so more than any train's power
PRICE_SPAN = 100.0  # the least ratio of the highest price to the lowest, for a leg whose limits are a crawl
SLOWEST_CRUISE = 1.5 * MIN_SPEED  # at the lowest price; caps serve for slower ones
CAP_RATIO = 1.9  # the most between neighbouring caps
CREEPS = (MIN_SPEED, math.sqrt(MIN_SPEED * SLOWEST), SLOWEST)  # caps at which a plan would cruise at half as much

# Trip time can jump with the price, and then no number of prices is enough. These bound the work and the file.
MAX_PRICES = 64
MAX_ROUNDS = 4
MAX_PARTS = 4  # into which a round cuts a gap, since its need is only an estimate
FORGIVEN = 0.2  # of a part: a gap only this much too wide is not worth a plan

TIME_STEP = 0.025  # the most between neighbours' trip times, as a share, up to a supplement of TIGHT
TIGHT = 0.3  # which covers usual timetables
TIME_STEP_GROWTH = 0.5  # of that step with the logarithm of the trip time, beyond TIGHT
SLOWEST_TRIP = 5.0  # times the least: no schedule is slower, so beyond it the switching points need no more plans

CHORD = 0.002  # how far interpolating between neighbours may misjudge the time to go, as a share
CHORD_TIME = 0.05  # and in seconds
CHORD_HORIZON = 150.0  # s beyond which feedback has time to correct, and the share may grow
CHORD_GROWTH = 4  # by up to this factor
SHORT = 400.0  # s: on a longer leg, a few tenths of a second are no share of the energy
PROBED_STAGES = 150  # at most; thresholds change little from one stage to the next
MOVES = 0.01  # m/s by which thresholds must differ for a bend between them to be more than pruning's noise
# Trains seldom run far below the mean all-out speed, or switch far below the envelope near a stop.
USUAL_PACE = 0.7  # of the lower of the two. Below it the error allowed grows
RARITY = 4  # with this power of the speed: half as fast needs a quarter of the plans


class Family(NamedTuple):
    plans: dict[Plan, Sweep]  # from the fastest to the slowest
    unmet: int  # prices that were still wanted on reaching MAX_ROUNDS or MAX_PRICES
    widest: float  # the largest step in trip time up to a supplement of TIGHT, as a share; TIME_STEP is the aim


def from_rest(solved: Sweep) -> float:
    return float(solved.sampled_time[0, 0])


def solve_plans(
    train: Dynamics,
    stages: Stages,
    solve: Callable[[Plan], Sweep],
    mapper: Mapper,
    duration: Duration = from_rest,
    cap_ratio: float = CAP_RATIO,
) -> Family:
    """Plans from the fastest to the slowest, with prices dense wherever the trip time moves quickly."""
    first = first_plans(train, stages, cap_ratio)
    wanted, capped = [plan for plan in first if plan.cap == math.inf], [plan for plan in first if plan.cap < math.inf]
    uncapped: dict[float, Sweep] = {}
    # No round needs the capped plans. So each leaves some to other threads, while this one chooses the next prices.
    share, begun = math.ceil(len(capped) / MAX_ROUNDS), list[Iterator[Sweep]]()
    for _ in range(MAX_ROUNDS):
        results = mapper(solve, wanted)
        begun.append(mapper(solve, capped[share * len(begun) :][:share]))
        uncapped |= {plan.price: result for plan, result in zip(wanted, results, strict=True)}
        uncapped = dict(sorted(uncapped.items(), key=lambda item: -item[0]))
        missing = list(_refinement(uncapped, train, stages, duration))
        wanted = [Plan(price) for price in missing[: MAX_PRICES - len(uncapped)]]
        if not wanted:
            break
    begun.append(mapper(solve, capped[share * len(begun) :]))
    solved = {Plan(price): result for price, result in uncapped.items()} | dict(zip(capped, chain(*begun), strict=True))
    trips = _trips(list(uncapped.values()), duration)
    return Family(solved, len(missing), float(np.diff(np.log(trips))[trips[:-1] < 1 + TIGHT].max()))


def first_plans(train: Dynamics, stages: Stages, cap_ratio: float) -> list[Plan]:
    top = float(stages.entry.max())
    # A cruise at v is optimal at the price v²·r′(v); coasting to a stop over d metres, at about v³/d.
    cruising = SLOWEST_CRUISE**2 * resistance_slope(train.davis, SLOWEST_CRUISE)
    lowest = max(cruising, MIN_SPEED**3 / (2 * stages.position[-1]))
    highest = max(HIGHEST_PRICE * top, PRICE_SPAN * lowest)
    prices = np.geomspace(highest, lowest, 1 + math.ceil(math.log(highest / lowest, PRICE_RATIO)))
    capped = [Plan(lowest, cap) for cap in _caps(top, cap_ratio)]
    creeping = [Plan(lowest * (cap / SLOWEST_CRUISE / 2) ** 3, cap) for cap in CREEPS]
    return [Plan(ALL_OUT_PRICE), *map(Plan, prices.tolist()), *capped, *creeping, creeping[-1]._replace(lingers=True)]


def _trips(sweeps: list[Sweep], duration: Duration) -> Array:
    """Each plan's trip time over the first one's."""
    times = np.array([duration(result) for result in sweeps])
    return times / times[0]


def _refinement(uncapped: dict[float, Sweep], train: Dynamics, stages: Stages, duration: Duration) -> Iterator[float]:
    """Prices to add between neighbours whose trip times, or whose switching points anywhere, are too far apart."""
    sweeps = list(uncapped.values())
    trips = _trips(sweeps, duration)[1:]  # the all-out price is no neighbour to divide towards
    steps = TIME_STEP + TIME_STEP_GROWTH * np.log(np.maximum(trips[:-1] / (1 + TIGHT), 1))
    rungs = slice(train.coast - 1, min(train.coast + 1, len(train.ladder.loads) - 2))  # either side of coasting
    chords = _parts_by_chord(sweeps[1:], rungs, duration(sweeps[0]), stages)
    needs = np.maximum(np.diff(np.log(trips)) / steps, chords * (trips[:-1] < SLOWEST_TRIP))
    gaps = zip(np.diff(np.log(trips)) / steps, needs, pairwise(list(uncapped)[1:]), strict=True)
    for _, need, (high, low) in sorted(gaps, reverse=True):  # the widest first, should there be room for only some
        parts = min(math.ceil(need - FORGIVEN), MAX_PARTS, int(math.log(high / low, LEAST_PRICE_RATIO)))
        yield from (high * (low / high) ** (part / parts) for part in range(1, parts))


def _parts_by_chord(sweeps: list[Sweep], rungs: slice, least_time: float, stages: Stages) -> Array:
    """Into how many parts each gap must be cut for chords to follow the curves of traction and regeneration.

    A chord's error goes as the square of its length, which gives the root here and the quarter below.
    """
    some = slice(None, None, 1 + len(stages.grade) // PROBED_STAGES)
    speed = np.array([result.speed[some, ENTRY, rungs] for result in sweeps])
    time = np.array([result.time[some, ENTRY, rungs] for result in sweeps])
    # Time to go is about distance over speed. This is how far the middle of a chord lies from that hyperbola.
    error = np.abs(np.diff(time, axis=0) * np.diff(speed, axis=0)) / (2 * (speed[1:] + speed[:-1]))
    # Where the last switch is made, measure the bend over two gaps too: it is sharp near the envelope and at a limit.
    share = (speed[1:-1] - speed[:-2]) / np.minimum(speed[2:] - speed[:-2], -MOVES)
    bend = np.abs(time[:-2] + share * (time[2:] - time[:-2]) - time[1:-1]) / 4
    bend *= (speed[2:] < speed[:-2] - MOVES) & (time[1:-1] < CHORD_HORIZON) & (least_time < SHORT)
    moves = np.diff(speed, axis=0) < -MOVES
    error[1:] = np.maximum(error[1:], bend * moves[1:])
    error[:-1] = np.maximum(error[:-1], bend * moves[:-1])

    usual = USUAL_PACE * np.minimum(stages.position[-1] / least_time, stages.entry[some, None])
    allowed = CHORD_TIME + CHORD * time[:-1] * np.clip(time[:-1] / CHORD_HORIZON, 1, CHORD_GROWTH)
    allowed *= np.maximum(usual / speed[:-1], 1) ** RARITY
    return np.sqrt((error / allowed).max(axis=(1, 2)))


def _caps(top: float, ratio: float) -> list[float]:
    """With time to spare on a descent or near the stop, only the friction brake may be able to waste it."""
    fast = np.geomspace(top, 2 * MIN_SPEED, 2 + max(int(math.log(top / (2 * MIN_SPEED), ratio)), 0))[1:]
    return [cap for cap in fast.tolist() if MIN_SPEED < cap < top]
