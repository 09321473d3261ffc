"""A stage's nodes, from those of the next: equations (2) to (4) of docs/recursion.md."""

from __future__ import annotations

import math

from mpqp.distance.nodes import (
    ROUNDING,
    Node,
    Nodes,
    between,
    first_above,
    get,
    make_sure_of_room,
    push,
    put,
    several,
)
from mpqp.distance.plan import LEAST_DIVISOR, SLOWEST, SURPLUS, Plan, price_at
from mpqp.distance.thresholds import Thresholds
from pwa.dynamics import Drive, Dynamics, Step, resistance, rung_cost, traverse
from pwa.jit import helper
from pwa.lanes import WIDTH, Real, every, where

LEAST_SUM = 1e-3  # m/s of a step's two speeds, which keeps its time finite
AT_REST = 0.01  # m/s at which the controller takes a train to have arrived, and applies the holding brake
SALVAGE = 0.999 * SURPLUS  # what it is worth above there: with less, each stage would move that threshold down


@helper
def inverse_sum(train: Dynamics, step: Step, speed: Real, end_speed: Real) -> Real:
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
    inverse = inverse_sum(train, step, speed, end.speed)
    duration, lever = 2 * step.length * inverse, step.length * net_slope / 2
    follows = max(speed + lever, 0.0) / max(end.speed - lever, LEAST_DIVISOR)  # (2)
    own = price_at(plan, (speed + end.speed) / 2) * duration * inverse - step.length * energy_slope / 2
    marginal = end.marginal * follows + own * (1 + follows)
    return Node(speed, marginal, end.time + duration, end.energy + step.length * energy)


@helper
def _pinned(train: Dynamics, step: Step, plan: Plan, rung: int, speed: float, end: Node) -> Node:
    """The node at `speed` whose force, on a rung, is whatever reaches the threshold `end`: (4)."""
    middle, inverse = (speed + end.speed) / 2, inverse_sum(train, step, speed, end.speed)
    against, against_slope = resistance(train, step, middle)
    cost = rung_cost(train, step, rung, (end.speed**2 - speed**2) / (2 * step.length) + against, middle)
    duration, dearer = 2 * step.length * inverse, step.length * (cost.price * against_slope + cost.slope) / 2
    marginal = cost.price * speed - dearer + price_at(plan, middle) * duration * inverse
    if cost.price == 0 and plan.price >= 0 and end.speed > plan.cap:
        marginal += SALVAGE * speed
    return Node(speed, marginal, end.time + duration, end.energy + step.length * cost.energy)


@helper
def from_speed(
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
            end = between(after, count, first_above(after, count, reached), reached)
            return _saturated(train, step, plan, speed, end, motion)
        notch += 1


@helper
def pre_images(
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
