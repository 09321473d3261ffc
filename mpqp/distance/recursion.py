"""The least energy + price·time from every speed at every stage, by a backward recursion.

The solution is three thresholds a stage. The train aims at the first by traction from below, at the second by
regeneration from above, and at the third by friction. Each lies where the marginal value of speed crosses
what that force costs or earns. The nodes of a stage are the pre-images of the next stage's, so that a long
coast is not smeared as it would be on a fixed grid.

docs/recursion.md derives the formulas, and the numbers in brackets here are its equations.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mpqp.distance.nodes import (
    MAX_NODES,
    ROUNDING,
    Node,
    Nodes,
    Tolerance,
    between,
    check,
    first_above,
    get,
    new_nodes,
    prune,
    push,
    put,
    refine,
    truncate,
)
from pwa.distance.stages import Stages, step_of
from pwa.dynamics import BRAKE, REGENERATION, TRACTION, Dynamics, Step, drive, resistance, traverse
from pwa.jit import Array, inner

ALL_OUT_PRICE = 1e9  # W/kg, beside which no energy counts
MIN_SPEED = 1.0  # m/s below which no plan coasts, unless its cap is lower
SLOWEST = 0.3  # m/s: the lowest cap
LEAST_DIVISOR = SLOWEST / 2  # m/s: slopes that divide by a speed are unbounded at rest, where no plan runs
AT_REST = 1e-3  # m/s: the least sum of a step's two speeds, which keeps its time finite
SURPLUS = 0.1  # the marginal value of kinetic energy above which a cap yields to it
TOLERANCE = Tolerance(speed=4e-3, time=4e-3, time_share=6e-5, gap=0.12)
PRUNE_AFTER = 6  # nodes gained: pruning is a pass over them all, so it is not done at every stage
# The time term of (5) goes as 1/v², so it is taken as linear only over this share of a speed, plus these m/s.
LINEAR_SHARE, LINEAR_SPEED = 0.05, 0.01
ENTRY, EXIT = 0, 1


class Plan(NamedTuple):
    """A price of time in W/kg and, for plans that must waste time that no price would, a cap on speed.

    A cap above MIN_SPEED yields wherever the momentum is worth more than SURPLUS. Under a negative price,
    which pays a train for taking longer, the cap is instead the speed below which it is paid no more.
    """

    price: float
    cap: float = math.inf


class Sweep(NamedTuple):
    """One plan's solution."""

    speed: Array  # thresholds by stage, ENTRY or EXIT, and traction, regeneration or friction
    time: Array  # to go from those speeds
    sampled_time: Array  # by sampled stage, at evenly spaced speeds from rest to the envelope
    sampled_energy: Array


class Threshold(NamedTuple):
    above: int  # the first node past it
    node: Node


AT_THE_MARK = Nodes(*np.zeros((4, 1)))  # one node: at rest, with nothing to go


def sweep(train: Dynamics, stages: Stages, plan: Plan, sampled: Array, speeds: int, tolerance: Tolerance) -> Sweep:
    """Solve for one plan, sampling time and energy at the start of each stage flagged in `sampled`."""
    return sweep_to(train, stages, plan, sampled, speeds, tolerance, AT_THE_MARK)[0]


def sweep_to(
    train: Dynamics, stages: Stages, plan: Plan, sampled: Array, speeds: int, tolerance: Tolerance, ends: Nodes
) -> tuple[Sweep, Nodes]:
    """Likewise, back from the values `ends` after the last stage. It also returns those before the first."""
    shape, samples = (len(stages.grade), 2, 3), (int(sampled.sum()), speeds)
    result = Sweep(np.empty(shape), np.empty(shape), np.empty(samples), np.empty(samples))
    buffers, tolerance = (new_nodes(), new_nodes()), tolerance._replace(gap=tolerance.gap * stages.entry.max())
    for column, values in zip(buffers[0], ends, strict=True):
        column[: len(values)] = values
    count = _sweep(train, stages, plan, tolerance, sampled, buffers[0], len(ends.speed), buffers[1], result)
    return result, Nodes(*(column[:count] for column in buffers[len(stages.grade) % 2]))


@inner
def follow(train: Dynamics, stages: Stages, thresholds: Array, speed: float) -> tuple[float, float]:
    """The seconds that a train takes under a plan's thresholds, and its speed at the end."""
    seconds = 0.0
    for stage in range(len(stages.grade)):
        step, reached = step_of(stages, stage), 0.0
        for mode in range(4):
            reached = math.sqrt(max(traverse(train, step, mode, speed, 1.0)[0], 0.0))
            if mode > TRACTION:
                reached = max(reached, thresholds[stage, EXIT, mode - 1])
            if mode < BRAKE and reached <= thresholds[stage, EXIT, mode]:
                break
        reached = min(reached, stages.exit[stage])
        seconds += 2 * step.length * _inverse_sum(speed, reached)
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
    out: Sweep,
) -> int:
    pruned, row = count, len(out.sampled_time)
    for stage in range(len(stages.grade) - 1, -1, -1):
        step = step_of(stages, stage)
        count = truncate(after, count, stages.exit[stage])
        thresholds = _thresholds(train, step, plan, after, count)
        _record(out, stage, EXIT, thresholds)
        if stage + 1 < len(stages.grade) and not stages.breaks[stage + 1]:
            _record(out, stage + 1, ENTRY, thresholds)

        put(nodes, 0, _from_speed(train, step, plan, after, count, thresholds, stages.floor[stage]))
        count = _pre_images(train, step, plan, after, count, thresholds, nodes, stages.entry[stage])
        count = truncate(nodes, count, stages.entry[stage])
        if count > min(pruned + PRUNE_AFTER, MAX_NODES):
            count = pruned = prune(nodes, count, train.traction_price, tolerance)
        pruned = min(pruned, count)
        count = refine(nodes, count, tolerance.gap)

        if stages.breaks[stage]:
            _record(out, stage, ENTRY, _thresholds(train, step, plan, nodes, count))
        if sampled[stage]:
            check(nodes, count)  # a fault spreads to every earlier stage, so these few are enough
            row, above, speeds = row - 1, 0, out.sampled_time.shape[1]
            for column in range(speeds):
                speed = stages.entry[stage] * column / (speeds - 1)
                above = first_above(nodes, count, speed, above)
                node = between(nodes, count, above, speed)
                out.sampled_time[row, column], out.sampled_energy[row, column] = node.time, node.energy
        after, nodes = nodes, after
    return count


@inner
def _record(out: Sweep, stage: int, end: int, thresholds: tuple[Threshold, Threshold, Threshold]) -> None:
    if not math.isfinite(thresholds[0].node.speed):
        raise ArithmeticError("a stage's value is not finite")
    if not 0 <= thresholds[0].node.speed <= thresholds[1].node.speed <= thresholds[2].node.speed:
        raise ArithmeticError("a stage's thresholds are out of order")
    for kind in range(3):
        out.speed[stage, end, kind], out.time[stage, end, kind] = (
            thresholds[kind].node.speed,
            thresholds[kind].node.time,
        )


@inner
def _force_price(train: Dynamics, mode: int) -> float:
    """What a unit of work costs between `mode` and the next."""
    return train.traction_price if mode == TRACTION else 0.0 if mode == REGENERATION else train.regeneration_price


@inner
def _thresholds(
    train: Dynamics, step: Step, plan: Plan, nodes: Nodes, count: int
) -> tuple[Threshold, Threshold, Threshold]:
    traction = regeneration = friction = Threshold(0, get(nodes, 0))
    for mode in range(3):
        traction, regeneration = regeneration, friction
        friction = _threshold(train, step, plan, nodes, count, _force_price(train, mode), friction)
    return traction, regeneration, friction


@inner
def _price(plan: Plan, speed: float) -> float:
    """The price of the time that a change of this speed makes."""
    return plan.price if plan.price >= 0 or speed > plan.cap else 0.0


@inner
def _worth(train: Dynamics, step: Step, plan: Plan, cost: float, speed: float, marginal: float) -> float:
    """What ending the step 1 m/s faster saves, less what it costs: (5)."""
    sooner = _price(plan, speed) * step.length / (2 * max(speed, LEAST_DIVISOR) ** 2)
    return marginal + sooner - cost * (speed + step.length * resistance(train, step, speed)[1] / 2)


@inner
def _threshold(
    train: Dynamics, step: Step, plan: Plan, nodes: Nodes, count: int, cost: float, lower: Threshold
) -> Threshold:
    """The first speed from `lower` up at which more speed is not worth `cost` a unit of work."""
    least, most, above = min(MIN_SPEED, plan.cap), plan.cap, lower.above
    if plan.price < 0:
        most = math.inf
    elif MIN_SPEED < plan.cap < math.inf:
        most = math.inf
        if cost < SURPLUS:
            least, cost = plan.cap, SURPLUS
    while above < count and (
        nodes.speed[above] < least
        or (
            nodes.speed[above] <= most
            and _worth(train, step, plan, cost, nodes.speed[above], nodes.marginal[above]) >= 0
        )
    ):
        above += 1
    if above == 0 or above == count:
        return Threshold(above, get(nodes, min(above, count - 1)))
    low, high = get(nodes, above - 1), get(nodes, above)
    left, right = low.speed, high.speed
    at_left = _worth(train, step, plan, cost, left, low.marginal)
    at_right = _worth(train, step, plan, cost, right, high.marginal)
    while at_left > 0 > at_right and right - left > LINEAR_SHARE * right + LINEAR_SPEED:
        middle = (left + right) / 2
        marginal = low.marginal + (high.marginal - low.marginal) * (middle - low.speed) / (high.speed - low.speed)
        worth = _worth(train, step, plan, cost, middle, marginal)
        if worth >= 0:
            left, at_left = middle, worth
        else:
            right, at_right = middle, worth
    speed = right if at_right >= 0 else left if at_left <= 0 else left + (right - left) * at_left / (at_left - at_right)
    speed = min(max(min(speed, most), least, low.speed, lower.node.speed), high.speed)
    return Threshold(above, between(nodes, count, above, speed))


@inner
def _inverse_sum(speed: float, end_speed: float) -> float:
    """A step takes twice its length times this. The last one may be from rest to rest, which is at a creep."""
    return 1 / max(speed + end_speed, AT_REST if end_speed > 0 else SLOWEST)


@inner
def _saturated(step: Step, plan: Plan, speed: float, end: Node, motion: tuple[float, float, float, float]) -> Node:
    """The node at `speed` that reaches `end` under a force at its bound, so that the end speed moves with it: (3)."""
    _, energy, net_slope, energy_slope = motion
    inverse = _inverse_sum(speed, end.speed)
    duration, lever = 2 * step.length * inverse, step.length * net_slope / 2
    follows = max(speed + lever, 0.0) / max(end.speed - lever, LEAST_DIVISOR)  # (2)
    own = _price(plan, (speed + end.speed) / 2) * duration * inverse - step.length * energy_slope / 2
    marginal = end.marginal * follows + own * (1 + follows)
    return Node(speed, marginal, end.time + duration, end.energy + step.length * energy)


@inner
def _pinned(train: Dynamics, step: Step, plan: Plan, speed: float, end: Node, energy: float, cost: float) -> Node:
    """The node at `speed` whose force is whatever reaches the threshold `end`: (4)."""
    inverse = _inverse_sum(speed, end.speed)
    duration = 2 * step.length * inverse
    drag = step.length * resistance(train, step, (speed + end.speed) / 2)[1] / 2
    marginal = cost * (speed - drag) + _price(plan, (speed + end.speed) / 2) * duration * inverse
    return Node(speed, marginal, end.time + duration, end.energy + step.length * energy)


@inner
def _pinned_energy(train: Dynamics, step: Step, mode: int, speed: float, end_speed: float) -> float:
    middle = (speed + end_speed) / 2
    if mode == REGENERATION:
        return drive(train, step, REGENERATION, middle).energy
    force = (end_speed**2 - speed**2) / (2 * step.length) + resistance(train, step, middle)[0]
    return _force_price(train, mode) * force


@inner
def _from_speed(
    train: Dynamics,
    step: Step,
    plan: Plan,
    after: Nodes,
    count: int,
    thresholds: tuple[Threshold, Threshold, Threshold],
    speed: float,
) -> Node:
    """The node at a given speed, by stepping forwards."""
    mode = TRACTION
    while True:
        square, motion = traverse(train, step, mode, speed, 1.0)
        if mode > TRACTION and square < thresholds[mode - 1].node.speed ** 2:
            end = thresholds[mode - 1].node
            energy = _pinned_energy(train, step, mode - 1, speed, end.speed)
            return _pinned(train, step, plan, speed, end, energy, _force_price(train, mode - 1))
        if mode == BRAKE or square <= thresholds[mode].node.speed ** 2:
            reached = math.sqrt(max(square, 0.0))
            end = between(after, count, first_above(after, count, reached, 0), reached)
            return _saturated(step, plan, speed, end, motion)
        mode += 1


@inner
def _pre_images(
    train: Dynamics,
    step: Step,
    plan: Plan,
    after: Nodes,
    count: int,
    thresholds: tuple[Threshold, Threshold, Threshold],
    nodes: Nodes,
    top: float,
) -> int:
    """Append to the lowest node those that reach each next node and threshold, until one is past `top`."""
    made, first = 1, 0
    for mode in range(4):
        last = thresholds[mode].above if mode < BRAKE else count
        for i in range(first, last):
            square, motion = traverse(train, step, mode, after.speed[i], -1.0)
            if square > 0:
                made = _append(nodes, made, _saturated(step, plan, math.sqrt(square), get(after, i), motion), top)
        first = last
        if mode == BRAKE or nodes.speed[made - 1] > top:
            break
        # A threshold is reached from a range of speeds. Holding it is a node too, which keeps a cruise exact.
        end, cost = thresholds[mode].node, _force_price(train, mode)
        low, low_motion = traverse(train, step, mode, end.speed, -1.0)
        high, high_motion = traverse(train, step, mode + 1, end.speed, -1.0)
        if low > 0:
            made = _append(nodes, made, _pinned(train, step, plan, math.sqrt(low), end, low_motion.energy, cost), top)
        if low < end.speed**2 < high:
            energy = _pinned_energy(train, step, mode, end.speed, end.speed)
            made = _append(nodes, made, _pinned(train, step, plan, end.speed, end, energy, cost), top)
        if high > 0:
            made = _append(nodes, made, _pinned(train, step, plan, math.sqrt(high), end, high_motion.energy, cost), top)
    return made


@inner
def _append(nodes: Nodes, count: int, node: Node, top: float) -> int:
    """Add a node unless it would break the order, or one is already past `top`."""
    highest = nodes.speed[count - 1]
    if highest > top or node.speed <= nodes.speed[0] or node.speed < highest - ROUNDING:
        return count
    return push(nodes, count, Node(max(node.speed, highest), node.marginal, node.time, node.energy))
