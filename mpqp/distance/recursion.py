"""The least energy + price·time from every speed at every stage, by a backward recursion.

The solution is a threshold for each stage and each rung of the ladder of forces. It lies where the marginal value of
speed crosses that rung's price: the train takes the rung's higher force below it, and the lower one above.
The nodes of a stage are the pre-images of the next stage's, so that a long coast is not smeared as it would be on a
fixed grid.

docs/recursion.md derives the formulas.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mpqp.distance.images import from_speed, inverse_sum, pre_images
from mpqp.distance.nodes import (
    CAPACITY,
    MAX_NODES,
    Nodes,
    Tolerance,
    check,
    insert,
    new_nodes,
    prune,
    put,
    sample,
    truncate,
)
from mpqp.distance.plan import Plan
from mpqp.distance.thresholds import Thresholds, find_thresholds
from pwa.distance.stages import Stages, step_of
from pwa.dynamics import Dynamics, effort, traverse
from pwa.jit import Array, helper, inner

TOLERANCE = Tolerance(speed=4e-3, time=4e-3, time_share=6e-5, gap=0.12)
PRUNE_AFTER = 6  # nodes gained: pruning is a pass over them all, so it is not done at every stage
ENTRY, EXIT = 0, 1


class Sweep(NamedTuple):
    """One plan's solution."""

    speed: Array  # thresholds by stage, ENTRY or EXIT, and rung
    time: Array  # to go from those speeds
    sampled_time: Array  # by sampled stage, at evenly spaced speeds from rest to the envelope
    sampled_energy: Array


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
        seconds += 2 * step.length * inverse_sum(train, step, speed, reached)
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
        find_thresholds(train, step, plan, after, later, marks)
        _record(out, stage, EXIT, marks.nodes)
        if stage + 1 < len(stages.grade) and not stages.breaks[stage + 1]:
            _record(out, stage + 1, ENTRY, marks.nodes)

        put(nodes, 0, from_speed(train, step, plan, after, later, marks.nodes, stages.floor[stage]))
        count = pre_images(train, step, plan, after, later, marks, nodes, stages.entry[stage])
        count = truncate(nodes, count, stages.entry[stage])
        if count > min(pruned + PRUNE_AFTER, MAX_NODES):
            count = pruned = prune(nodes, count, _dearest(train, stages.entry[stage]), tolerance)
        pruned, above = min(pruned, count), 1
        while above < count < MAX_NODES:  # pre-images drift apart near rest and a balancing speed
            if nodes.speed[above] - nodes.speed[above - 1] > tolerance.gap:
                middle = (nodes.speed[above] + nodes.speed[above - 1]) / 2
                count = insert(nodes, count, above, from_speed(train, step, plan, after, later, marks.nodes, middle))
            else:
                above += 1

        if stages.breaks[stage]:
            find_thresholds(train, step, plan, nodes, count, marks)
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
