"""The least energy + price·time from every speed at every stage, by a backward recursion.

The solution is a threshold for each stage and each rung of the ladder of forces. It lies where the marginal value of
speed crosses that rung's price: the train takes the rung's higher force below it, and the lower one above.
The nodes of a stage are the pre-images of the next stage's, so that a long coast is not smeared as it would be on a
fixed grid.

docs/recursion.md derives the formulas, and the numbers in brackets here are its equations.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mpqp.distance.nodes import (
    CAPACITY,
    MAX_NODES,
    ROUNDING,
    Node,
    Nodes,
    Tolerance,
    between,
    check,
    first_above,
    get,
    insert,
    make_sure_of_room,
    new_nodes,
    prune,
    push,
    put,
    sample,
    several,
    truncate,
)
from pwa.distance.stages import Stages, step_of
from pwa.dynamics import Drive, Dynamics, Step, effort, holding_cost, resistance, rung_cost, traverse
from pwa.jit import Array, helper, inner
from pwa.lanes import WIDTH, Real, every, lane, leading, load, spaced, where

ALL_OUT_PRICE = 1e9  # W/kg, beside which no energy counts
MIN_SPEED = 1.0  # m/s below which no plan coasts, unless its cap is lower
SLOWEST = 0.3  # m/s: the lowest cap
LEAST_DIVISOR = SLOWEST / 2  # m/s: slopes that divide by a speed are unbounded at rest, where no plan runs
LEAST_SUM = 1e-3  # m/s of a step's two speeds, which keeps its time finite
AT_REST = 0.01  # m/s at which the controller takes a train to have arrived, and applies the holding brake
SURPLUS = 0.1  # the marginal value of kinetic energy above which a cap yields to it
SALVAGE = 0.999 * SURPLUS  # what it is worth above there: with less, each stage would move that threshold down
TOLERANCE = Tolerance(speed=4e-3, time=4e-3, time_share=6e-5, gap=0.12)
PRUNE_AFTER = 6  # nodes gained: pruning is a pass over them all, so it is not done at every stage
# The time term of (5) goes as 1/v², so it is taken as linear only over this share of a speed, plus these m/s.
LINEAR_SHARE, LINEAR_SPEED = 0.05, 0.01
KINKED_SHARE = 1e-3  # where it has the slope of an effort curve or a loss table, which jumps at each corner
ENTRY, EXIT = 0, 1


class Plan(NamedTuple):
    """A price of time in W/kg and, for plans that must waste time that no price would, a cap on speed.

    Unless it is `firm`, a cap yields wherever the momentum is worth more than SURPLUS. Under a negative price,
    which pays a train for taking longer, the cap is instead the speed below which it is paid no more.
    """

    price: float
    cap: float = math.inf
    firm: bool = False
    lingers: bool = False  # whether it creeps over the last metres, where a train can wait at next to no cost


class Sweep(NamedTuple):
    """One plan's solution."""

    speed: Array  # thresholds by stage, ENTRY or EXIT, and rung
    time: Array  # to go from those speeds
    sampled_time: Array  # by sampled stage, at evenly spaced speeds from rest to the envelope
    sampled_energy: Array


class Thresholds(NamedTuple):
    """By rung."""

    above: Array  # the first node past it
    nodes: Nodes


AT_THE_MARK = Nodes(*np.zeros((4, 1)))  # one node: at rest, with nothing to go


def sweep(train: Dynamics, stages: Stages, plan: Plan, sampled: Array, speeds: int, tolerance: Tolerance) -> Sweep:
    """Solve for one plan, sampling time and energy at the start of each stage flagged in `sampled`."""
    return sweep_to(train, stages, plan, sampled, speeds, tolerance, AT_THE_MARK)[0]


def sweep_to(
    train: Dynamics, stages: Stages, plan: Plan, sampled: Array, speeds: int, tolerance: Tolerance, ends: Nodes
) -> tuple[Sweep, Nodes]:
    """Likewise, back from the values `ends` after the last stage. It also returns those before the first."""
    if speeds > CAPACITY:
        raise OverflowError("more speeds are sampled than there is room for")
    rungs = len(train.ladder.loads) - 1
    shape, samples = (2, len(stages.grade), 2, rungs), (2, int(sampled.sum()), speeds)
    result = Sweep(*np.empty(shape), *np.empty(samples))
    buffers = new_nodes(), new_nodes()
    tolerance = Tolerance(*tolerance[:-1], tolerance.gap * float(stages.entry.max()))
    for column, values in zip(buffers[0], ends, strict=True):
        column[: len(values)] = values
    marks = Thresholds(np.empty(rungs, np.int64), Nodes(*np.empty((4, rungs))))
    count = _sweep(train, stages, plan, tolerance, sampled, buffers[0], len(ends.speed), buffers[1], marks, result)
    return result, Nodes(*(column[:count] for column in buffers[len(stages.grade) % 2]))


@inner
def follow(train: Dynamics, stages: Stages, thresholds: Array, speed: float) -> tuple[float, float]:
    """The seconds that a train takes under a plan's thresholds, and its speed at the end."""
    seconds, loads = 0.0, train.ladder.loads
    for stage in range(len(stages.grade)):
        step, reached = step_of(stages, stage), 0.0
        for notch in range(len(loads)):
            reached = math.sqrt(max(traverse(train, step, loads[notch], speed, 1.0)[0], 0.0))
            if notch > 0:
                reached = max(reached, thresholds[stage, EXIT, notch - 1])
            if notch + 1 < len(loads) and reached <= thresholds[stage, EXIT, notch]:
                break
        reached = min(reached, stages.exit[stage])
        seconds += 2 * step.length * _inverse_sum(train, step, speed, reached)
        speed = reached
    return seconds, speed


@inner
def _sweep(
    train: Dynamics,
    stages: Stages,
    plan: Plan,
    tolerance: Tolerance,
    sampled: Array,
    after: Nodes,
    count: int,
    nodes: Nodes,
    marks: Thresholds,
    out: Sweep,
) -> int:
    pruned, row = count, len(out.sampled_time)
    for stage in range(len(stages.grade) - 1, -1, -1):
        step = step_of(stages, stage)
        later = truncate(after, count, stages.exit[stage])
        _thresholds(train, step, plan, after, later, marks)
        _record(out, stage, EXIT, marks.nodes)
        if stage + 1 < len(stages.grade) and not stages.breaks[stage + 1]:
            _record(out, stage + 1, ENTRY, marks.nodes)

        put(nodes, 0, _from_speed(train, step, plan, after, later, marks.nodes, stages.floor[stage]))
        count = _pre_images(train, step, plan, after, later, marks, nodes, stages.entry[stage])
        count = truncate(nodes, count, stages.entry[stage])
        if count > min(pruned + PRUNE_AFTER, MAX_NODES):
            count = pruned = prune(nodes, count, _dearest(train, stages.entry[stage]), tolerance)
        pruned, above = min(pruned, count), 1
        while above < count < MAX_NODES:  # pre-images drift apart near rest and a balancing speed
            if nodes.speed[above] - nodes.speed[above - 1] > tolerance.gap:
                middle = (nodes.speed[above] + nodes.speed[above - 1]) / 2
                count = insert(nodes, count, above, _from_speed(train, step, plan, after, later, marks.nodes, middle))
            else:
                above += 1

        if stages.breaks[stage]:
            _thresholds(train, step, plan, nodes, count, marks)
            _record(out, stage, ENTRY, marks.nodes)
        if sampled[stage]:
            check(nodes, count)  # a fault spreads to every earlier stage, so these few are enough
            row -= 1
            sample(nodes, count, stages.entry[stage], out.sampled_time[row], out.sampled_energy[row], after)
        after, nodes = nodes, after
    return count


@helper
def _dearest(train: Dynamics, speed: float) -> float:
    """About the price of full traction, at half of a speed."""
    if not len(train.ladder.losses):
        return train.traction_price
    return train.traction_price + effort(train.ladder.losses, train.per_speed, speed / 2, 1.0)[0] / (speed / 2)


@helper
def _record(out: Sweep, stage: int, end: int, thresholds: Nodes) -> None:
    for rung in range(len(thresholds.speed)):
        if not math.isfinite(thresholds.speed[rung]):
            raise ArithmeticError("a stage's value is not finite")
        out.speed[stage, end, rung], out.time[stage, end, rung] = thresholds.speed[rung], thresholds.time[rung]


@helper
def _thresholds(train: Dynamics, step: Step, plan: Plan, nodes: Nodes, count: int, marks: Thresholds) -> None:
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
def _price(plan: Plan, speed: Real) -> Real:
    """The price of the time that a change of this speed makes."""
    return where((speed > plan.cap) | (plan.price >= 0), plan.price, 0.0)


@helper
def _worth(train: Dynamics, step: Step, plan: Plan, rung: int, least: float, speed: Real, marginal: Real) -> Real:
    """What ending the step 1 m/s faster saves, less what it costs on a rung whose price is at `least` this: (5)."""
    pace = max(speed, LEAST_DIVISOR)
    sooner, cost = _price(plan, speed) / (pace * pace), holding_cost(train, step, rung, speed)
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


@helper
def _inverse_sum(train: Dynamics, step: Step, speed: Real, end_speed: Real) -> Real:
    """A step takes twice its length times this. In the last, a train below the envelope draws up to it at a creep."""
    moving = 1 / max(speed + end_speed, LEAST_SUM)
    if every(end_speed > 0):
        return moving
    creep = min(SLOWEST, step.top)
    whole = max(1 / (max(speed, creep) + creep) + creep / (2 * step.top**2), 1 / step.top)
    planned = step.top**2 / (2 * step.length)
    reserved = max(planned - step.grade, 0.0) * (1 / train.braking - 1)  # the deceleration that the hold adds
    held = min(AT_REST, step.top / 2) / step.top**2 * reserved / (planned + reserved)
    return where(end_speed > 0, moving, whole - held)


@helper
def _saturated(train: Dynamics, step: Step, plan: Plan, speed: Real, end: Node, motion: Drive) -> Node:
    """The node at `speed` that reaches `end` under a force at its bound, so that the end speed moves with it: (3)."""
    _, energy, net_slope, energy_slope = motion
    inverse = _inverse_sum(train, step, speed, end.speed)
    duration, lever = 2 * step.length * inverse, step.length * net_slope / 2
    follows = max(speed + lever, 0.0) / max(end.speed - lever, LEAST_DIVISOR)  # (2)
    own = _price(plan, (speed + end.speed) / 2) * duration * inverse - step.length * energy_slope / 2
    marginal = end.marginal * follows + own * (1 + follows)
    return Node(speed, marginal, end.time + duration, end.energy + step.length * energy)


@helper
def _pinned(train: Dynamics, step: Step, plan: Plan, rung: int, speed: float, end: Node) -> Node:
    """The node at `speed` whose force, on a rung, is whatever reaches the threshold `end`: (4)."""
    middle, inverse = (speed + end.speed) / 2, _inverse_sum(train, step, speed, end.speed)
    against, against_slope = resistance(train, step, middle)
    cost = rung_cost(train, step, rung, (end.speed**2 - speed**2) / (2 * step.length) + against, middle)
    duration, dearer = 2 * step.length * inverse, step.length * (cost.price * against_slope + cost.slope) / 2
    marginal = cost.price * speed - dearer + _price(plan, middle) * duration * inverse
    if cost.price == 0 and plan.price >= 0 and end.speed > plan.cap:
        marginal += SALVAGE * speed
    return Node(speed, marginal, end.time + duration, end.energy + step.length * cost.energy)


@helper
def _from_speed(
    train: Dynamics, step: Step, plan: Plan, after: Nodes, count: int, thresholds: Nodes, speed: float
) -> Node:
    """The node at a given speed, by stepping forwards."""
    notch = 0
    while True:
        square, motion = traverse(train, step, train.ladder.loads[notch], speed, 1.0)
        if notch > 0 and square < thresholds.speed[notch - 1] ** 2:
            return _pinned(train, step, plan, notch - 1, speed, get(thresholds, notch - 1))
        if notch == len(thresholds.speed) or square <= thresholds.speed[notch] ** 2:
            reached = math.sqrt(max(square, 0.0))
            end = between(after, count, first_above(after, count, reached, 0), reached)
            return _saturated(train, step, plan, speed, end, motion)
        notch += 1


@helper
def _pre_images(
    train: Dynamics, step: Step, plan: Plan, after: Nodes, count: int, marks: Thresholds, nodes: Nodes, top: float
) -> int:
    """Append to the lowest node those that reach each next node and threshold, until one is past `top`."""
    made, first, loads = 1, 0, train.ladder.loads
    for notch in range(len(loads)):
        last = marks.above[notch] if notch + 1 < len(loads) else count
        made = _saturated_images(train, step, plan, loads[notch], after, first, last, nodes, made, top)
        first = last
        if notch + 1 == len(loads) or nodes.speed[made - 1] > top:
            break
        # A threshold is reached from a range of speeds. Holding it is a node too, which keeps a cruise exact.
        end = get(marks.nodes, notch)
        low = traverse(train, step, loads[notch], end.speed, -1.0)[0]
        high = traverse(train, step, loads[notch + 1], end.speed, -1.0)[0]
        for square in (low, end.speed**2 if low < end.speed**2 < high else 0.0, high):
            if square > 0:
                made = _append(nodes, made, _pinned(train, step, plan, notch, math.sqrt(square), end), top)
    return made


@helper
def _saturated_images(
    train: Dynamics,
    step: Step,
    plan: Plan,
    notch: float,
    after: Nodes,
    first: int,
    last: int,
    nodes: Nodes,
    made: int,
    top: float,
) -> int:
    """Append those that reach the next nodes from `first` to `last` under one notch's load."""
    end = made + last - first
    make_sure_of_room(end)
    for i in range(first, last, WIDTH):
        reached = several(after, i)
        square, motion = traverse(train, step, notch, reached.speed, -1.0)
        put(nodes, made + i - first, _saturated(train, step, plan, math.sqrt(max(square, 0.0)), reached, motion))
    while made < end and nodes.speed[0] < nodes.speed[made] >= nodes.speed[made - 1] <= top:  # as nearly all are
        made += 1
    for i in range(made, end):
        made = _append(nodes, made, get(nodes, i), top)
    return made


@helper
def _append(nodes: Nodes, count: int, node: Node, top: float) -> int:
    """Add a node unless it would break the order, or one is already past `top`."""
    highest = nodes.speed[count - 1]
    if highest > top or node.speed <= nodes.speed[0] or node.speed < highest - ROUNDING:
        return count
    return push(nodes, count, Node(max(node.speed, highest), node.marginal, node.time, node.energy))
