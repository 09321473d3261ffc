"""The zones between time windows that bind.

Each zone gets a family of plans, which end on the value of speed that the next zone's own plan gives. The law
then keeps a window by feedback, as it keeps the arrival.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpqp.distance.family import first_plans
from mpqp.distance.nodes import Nodes, Tolerance
from mpqp.distance.plan import ALL_OUT_PRICE, MIN_SPEED, SLOWEST, Plan
from mpqp.distance.recursion import Sweep, sweep_to
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from pwa.jit import Array
from tracks.physics import resistance_slope

CAP_RATIO = 1.2  # between neighbouring caps, which before a window are ordinary plans
# Under a negative price, the worth of kinetic energy falls over a zone by this many times what braking loses of it:
# just over 1 is optimal, and more lets feedback brake later in the zone.
WASTE = 2.0
LEAST_LOSS = 0.1  # of what traction costs, since even lossless regeneration needs a reason
# Close to a window every plan would take the same time, and milliseconds would call for full force. So a plan that
# is far dearer than the zone's own passes these seconds late, and a far cheaper one as much early.
GIVE = 0.5
# A family for one timing has these places from a zone's own. Feedback stays among the nearest; the rest serve a delay.
NEAR = (-0.4, -0.15, 0.0, 0.15, 0.45, 1.2, 3.0, 6.0)
# A train that coasts is above its plan's traction curve, and so looks that curve up at a faster plan. Those have these
FASTER = (-4.0, -2.7, -1.8, -1.2, -0.75)  # places from the zone's own,
USUAL = 2.5  # or from this many past the price of its mean speed, if its own plan is far slower
FASTEST = 1.5  # They are spread to reach this place, since the price of a speed rises as the mark comes near.
SLOWER = (2.1, 3.7, 4.4, 5.2, 7.0)  # in their place, where the zone's own plan is the fastest

Column = tuple[Plan, ...]  # a plan for each zone


class Zone(NamedTuple):
    first: int
    last: int  # one past its last stage
    due: float  # the time to go at its end
    place: float  # of its own plan on the scale
    speed: float  # at its start
    ends: Nodes
    usual: float  # the place of a cruise at its mean speed
    waste: float  # v³/length at its mean speed, or 0 if it ends at the mark
    run_up: float  # for a train that is to wait at rest first, the seconds that reaching its speed then loses


class Scale:
    """Plans from the fastest to the slowest at whole places, and those between them."""

    def __init__(self, train: Dynamics, stages: Stages) -> None:
        plans = first_plans(train, stages, CAP_RATIO)[1:]
        prices, caps = [p for p in plans if p.cap == math.inf], [p for p in plans if p.cap < math.inf]
        caps = [Plan(prices[-1].price, p.cap) for p in caps if not p.lingers]
        plans, top = prices + caps[: len(caps) // 3] + caps[len(caps) // 3 : -1 : 3] + caps[-1:], stages.entry.max()
        # Each place takes a step down in the price or in the cap, so one sum of the two orders them all.
        self._prices, self._caps = [math.log(p.price) for p in plans], [math.log(min(p.cap, top)) for p in plans]
        self._slowness = [-price - cap for price, cap in zip(self._prices, self._caps, strict=True)]
        self._priced = prices
        self._davis, self._top = train.davis, float(top)
        self.uncapped, self.last = len(prices), len(plans) - 1

    def plan(self, place: float) -> Plan:
        place = min(max(place, 0), self.last)
        low = min(int(place), self.last - 1)
        price, cap = (math.exp(x[low] + (place - low) * (x[low + 1] - x[low])) for x in (self._prices, self._caps))
        return Plan(price, cap, cap <= MIN_SPEED) if place > self.uncapped - 1 else Plan(price)

    def priced(self, place: int) -> Plan:
        """The nearest of the first plans that have no cap."""
        return self._priced[min(max(place, 0), self.uncapped - 1)]

    def place(self, plan: Plan) -> float:
        slowness, known = (
            -max(math.log(plan.price), self._prices[-1]) - min(math.log(plan.cap), self._caps[0]),
            self._slowness,
        )
        high = min(max(bisect_left(known, slowness), 1), self.last)
        return min(max(high - (known[high] - slowness) / (known[high] - known[high - 1]), 0), self.last)

    def usual(self, length: float, seconds: float) -> float:
        """The place of the price of a cruise at the mean speed, and of a coast to rest from it."""
        speed = min(length / seconds, self._top) if seconds > 0 else self._top
        return self.place(Plan(speed**2 * resistance_slope(self._davis, speed) + speed**3 / length))

    def near(self, zones: Sequence[Zone]) -> list[Column]:
        """From all-out to creeping, and dense only round each zone's own plan."""
        places = []
        for zone in zones:
            top = min(zone.place, zone.usual + USUAL)
            faster = np.multiply(FASTER, max((FASTEST - top) / FASTER[0], 1))
            others = top + faster if top > 0 else np.array(SLOWER)
            places.append(sorted([*others, *np.add(zone.place, NEAR), self.last]))
        columns = (tuple(map(self.plan, each)) for each in np.transpose(places).tolist())
        return [(Plan(ALL_OUT_PRICE),) * len(zones), *dict.fromkeys(columns)]


def wasting(train: Dynamics, plan: Plan, waste: float) -> Plan:
    """A capped plan for a zone that ends at a window.

    Speed is valuable at a window, so a cap would always yield. To waste time the train must brake early, coast, and
    take a run at the window, which a negative price gives. A price p changes the worth of kinetic energy by
    p·length/v³ over the zone.
    """
    if not waste or plan.cap == math.inf:
        return plan
    if plan.cap <= MIN_SPEED:
        return plan._replace(firm=True)
    dear, returned = train.traction_price, train.regeneration_price * train.regeneration.any()
    return Plan(-WASTE * max(dear - returned, LEAST_LOSS * dear) * waste, plan.cap)


def part(stages: Stages, first: int, last: int) -> Stages:
    return Stages(*(array[first : last + len(array) - len(stages.grade)] for array in stages))


def lingering(stages: Stages, metres: float) -> Stages:
    """With the last braking that much sooner, and a creep from there to the mark."""
    speeds = np.column_stack([stages.entry, stages.exit]).ravel()
    position, floor = (np.repeat(values, 2)[1:-1] for values in (stages.position, stages.floor))
    last = slice(np.flatnonzero(np.diff(speeds) > 0).max(initial=-1) + 1, None)
    top = speeds[-2]  # from which the last stage's time is known
    sooner = np.sqrt(np.interp(position[last] + metres, position[last], speeds[last] ** 2) + SLOWEST**2)
    speeds[last] = np.minimum(speeds[last], np.maximum(sooner, floor[last] + SLOWEST))
    return stages._replace(entry=np.append(speeds[:-2:2], top), exit=speeds[1::2].copy())


def zone_solver(
    train: Dynamics,
    stages: Stages,
    scale: Scale,
    zones: Sequence[Zone],
    sampled: Array,
    speeds: int,
    tolerance: Tolerance,
    lead: float,
    linger: float,
) -> Callable[[Column], Sweep]:
    """The solution of each zone under its plan, end to end. Before a window, times are to it, plus `lead`."""
    parts = [part(stages, zone.first, zone.last) for zone in zones]

    def solve(column: Column) -> Sweep:
        solved = []
        for zone, each, plan in zip(zones, parts, column, strict=True):
            ends = zone.ends
            if zone is not zones[-1]:
                passed = lead + GIVE * math.tanh(scale.place(plan) - zone.place)
                if zone.run_up and plan.cap < math.inf:  # the slowest plan's time is when a waiting train leaves
                    plan, passed = Plan(plan.price), lead + zone.run_up
                ends, plan = ends._replace(time=np.full_like(ends.time, passed)), wasting(train, plan, zone.waste)
            elif plan.lingers:
                each = lingering(each, linger)
            solved.append(sweep_to(train, each, plan, sampled[zone.first : zone.last], speeds, tolerance, ends)[0])
        return solved[0] if len(solved) == 1 else Sweep(*map(np.concatenate, zip(*solved, strict=True)))

    return solve
