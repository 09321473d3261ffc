"""The zones between time windows that bind.

Each zone gets the whole family of plans, which end on the value of speed that the next zone's own plan gives. The law
then keeps a window by feedback, as it keeps the arrival.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpqp.distance.nodes import Nodes, Tolerance
from mpqp.distance.plans import first_plans
from mpqp.distance.recursion import MIN_SPEED, Plan, Sweep, sweep_to
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from pwa.jit import Array

CAP_RATIO = 1.2  # between neighbouring caps, which before a window are ordinary plans
# Under a negative price, the worth of kinetic energy falls over a zone by this many times what braking loses of it:
# just over 1 is optimal, and more lets feedback brake later in the zone.
WASTE = 2.0
LEAST_LOSS = 0.1  # of what traction costs, since even lossless regeneration needs a reason
# Close to a window every plan would take the same time, and milliseconds would call for full force. So a plan that
# is far dearer than the zone's own passes these seconds late, and a far cheaper one as much early.
GIVE = 0.5


class Zone(NamedTuple):
    first: int
    last: int  # one past its last stage
    due: float  # the time to go at its end
    place: float  # of its own plan on the scale
    speed: float  # at its start
    ends: Nodes
    waste: float  # v³/length at its mean speed, or 0 if it ends at the mark


class Scale:
    """Plans from the fastest to the slowest, and those between them."""

    def __init__(self, train: Dynamics, stages: Stages) -> None:
        plans = first_plans(train, stages, CAP_RATIO)[1:]
        prices, caps = [p for p in plans if p.cap == math.inf], [p for p in plans if p.cap < math.inf]
        self.plans, self._top = prices + caps[: len(caps) // 3] + caps[len(caps) // 3 :: 3], float(stages.entry.max())
        self._prices = np.log([plan.price for plan in self.plans])
        self._caps = np.log([min(plan.cap, self._top) for plan in self.plans])
        self.uncapped, self.places = len(prices), np.arange(len(self.plans), dtype=float)

    def plan(self, place: float) -> Plan:
        price, cap = (math.exp(np.interp(place, self.places, logs)) for logs in (self._prices, self._caps))
        return Plan(price, cap if place > self.uncapped - 1 else math.inf)

    def place(self, plan: Plan) -> float:
        if plan.cap < math.inf:
            return float(
                np.interp(-math.log(plan.cap), -self._caps[self.uncapped - 1 :], self.places[self.uncapped - 1 :])
            )
        return float(np.interp(-math.log(plan.price), -self._prices[: self.uncapped], self.places[: self.uncapped]))


def wasting(train: Dynamics, plan: Plan, waste: float) -> Plan:
    """A capped plan for a zone that ends at a window.

    Speed is valuable at a window, so a cap would always yield. To waste time the train must brake early, coast, and
    take a run at the window, which a negative price gives. A price p changes the worth of kinetic energy by
    p·length/v³ over the zone.
    """
    if not (waste and MIN_SPEED < plan.cap < math.inf):
        return plan
    dear, returned = train.traction_price, train.regeneration_price * train.regeneration.any()
    return Plan(-WASTE * max(dear - returned, LEAST_LOSS * dear) * waste, plan.cap)


def part(stages: Stages, first: int, last: int) -> Stages:
    return Stages(*(array[first : last + len(array) - len(stages.grade)] for array in stages))


def zone_solver(
    train: Dynamics,
    stages: Stages,
    zones: Sequence[Zone],
    sampled: Array,
    speeds: int,
    tolerance: Tolerance,
    lead: float,
) -> Callable[[Plan], Sweep]:
    """A plan's solution in every zone, end to end. Before a window, times are to it, plus `lead`."""
    parts = [part(stages, zone.first, zone.last) for zone in zones]
    scale = Scale(train, stages) if len(zones) > 1 else None

    def solve(plan: Plan) -> Sweep:
        solved = []
        for zone, each in zip(zones, parts, strict=True):
            ends, own = zone.ends, plan
            if scale is not None and zone is not zones[-1]:
                own = wasting(train, plan, zone.waste)
                ends = ends._replace(
                    time=np.full_like(ends.time, lead + GIVE * math.tanh(scale.place(plan) - zone.place))
                )
            solved.append(sweep_to(train, each, own, sampled[zone.first : zone.last], speeds, tolerance, ends)[0])
        return solved[0] if len(solved) == 1 else Sweep(*map(np.concatenate, zip(*solved, strict=True)))

    return solve
