"""The speeds at which the marginal value crosses each rung's price: equation (5) of docs/recursion.md."""

from __future__ import annotations

import math
from typing import NamedTuple

from mpqp.distance.nodes import (
    Node,
    Nodes,
    between,
    get,
    put,
)
from mpqp.distance.plan import LEAST_DIVISOR, MIN_SPEED, SLOWEST, SURPLUS, Plan, price_at
from pwa.dynamics import Dynamics, Step, holding_cost, resistance
from pwa.jit import Array, helper
from pwa.lanes import WIDTH, Real, lane, leading, load, spaced

# The time term of (5) goes as 1/v², so it is taken as linear only over this share of a speed, plus these m/s.
LINEAR_SHARE, LINEAR_SPEED = 0.05, 0.01
KINKED_SHARE = 1e-3  # where it has the slope of an effort curve or a loss table, which jumps at each corner


class Thresholds(NamedTuple):
    """By rung."""

    above: Array  # the first node past it
    nodes: Nodes


@helper
def find_thresholds(train: Dynamics, step: Step, plan: Plan, nodes: Nodes, count: int, marks: Thresholds) -> None:
    """Each is at or above the one before, since the prices fall."""
    above, node = 0, get(nodes, 0)
    for rung in range(len(marks.above)):
        least = min(MIN_SPEED, plan.cap)
        if rung < train.coast - (resistance(train, step, least)[0] >= 0):  # a lighter load, or gravity, will do
            least = SLOWEST
        least, cheapest = max(node.speed, least), 0.0
        most = plan.cap if plan.firm or (rung < train.coast and plan.cap <= MIN_SPEED) else math.inf
        yields = plan.price >= 0 and _is_free(train, rung)
        while True:
            found = _threshold(
                train, step, plan, nodes, count, rung, above, least, most, cheapest, plan.cap if yields else math.inf
            )
            if not (yields and found[1].speed > plan.cap):
                break
            least, cheapest, yields = max(node.speed, plan.cap), SURPLUS, False
        above, node = found
        marks.above[rung] = above
        put(marks.nodes, rung, node)


@helper
def _is_free(train: Dynamics, rung: int) -> bool:
    """Whether a rung is a brake that returns next to nothing."""
    return rung + 2 == len(train.ladder.loads) or (rung >= train.coast and train.regeneration_price < SURPLUS)


@helper
def _worth(train: Dynamics, step: Step, plan: Plan, rung: int, least: float, speed: Real, marginal: Real) -> Real:
    """What ending the step 1 m/s faster saves, less what it costs on a rung whose price is at `least` this: (5)."""
    pace = max(speed, LEAST_DIVISOR)
    sooner, cost = price_at(plan, speed) / (pace * pace), holding_cost(train, step, rung, speed)
    price = max(cost.price, least)
    own = sooner - price * resistance(train, step, speed)[1] - cost.slope
    return marginal - price * speed + step.length * own / 2


@helper
def _threshold(
    train: Dynamics,
    step: Step,
    plan: Plan,
    nodes: Nodes,
    count: int,
    rung: int,
    above: int,
    least: float,
    most: float,
    cheapest: float,
    enough: float,
) -> tuple[int, Node]:
    """The first speed from `least` up at which more speed is not worth a rung's price, and the first node past it.

    It is at `most` that speed. If it is well above `enough`, any speed above that may stand for it.
    """
    while above < count and nodes.speed[above] < least:
        above += 1
    run = WIDTH
    while run == WIDTH and above < count:
        speed = load(nodes.speed, above)
        worth = _worth(train, step, plan, rung, cheapest, speed, load(nodes.marginal, above))
        run = leading((speed <= most) & (worth >= 0))
        above = min(above + run, count)
        if run and nodes.speed[above - 1] > enough:
            return above, get(nodes, above - 1)
    if above == 0 or above == count:
        return above, get(nodes, min(above, count - 1))
    low, high = get(nodes, above - 1), get(nodes, above)
    found = min(max(min(_root(train, step, plan, rung, cheapest, low, high), most), least, low.speed), high.speed)
    return above, between(nodes, count, above, found)


@helper
def _root(train: Dynamics, step: Step, plan: Plan, rung: int, cheapest: float, low: Node, high: Node) -> float:
    """Where the worth first turns negative between two nodes, or else the nearer of them."""
    left, right = low.speed, high.speed
    slope = (high.marginal - low.marginal) / (right - left)
    share = KINKED_SHARE if _is_free(train, rung) or len(train.ladder.losses) else LINEAR_SHARE
    while right > left:
        speed = spaced(left, right)
        worth = _worth(train, step, plan, rung, cheapest, speed, low.marginal + slope * (speed - low.speed))
        if lane(worth, WIDTH - 1) >= 0:
            return right
        run = leading(worth >= 0)
        if run == 0:
            return left
        left, right, at_left, at_right = lane(speed, run - 1), lane(speed, run), lane(worth, run - 1), lane(worth, run)
        if not right - left > share * right + LINEAR_SPEED:
            return left + (right - left) * at_left / (at_left - at_right)
    return left
