"""Functions of speed at one position, held as nodes in rising order of speed.

Two nodes at one speed make a jump in the marginal value. docs/recursion.md defines the terms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa.jit import Array, inner
from pwa.ladder import MOST_RUNGS

MAX_NODES = 96  # that a stage hands to the one before it
# A step back adds the lowest node, three for each rung's threshold, and one at each of its two truncations.
CAPACITY = MAX_NODES + 1 + 3 * (2 * MOST_RUNGS + 1) + 2
ROUNDING = 1e-9  # speeds, or marginal values, this close are equal
NEAR = 1e-3  # m/s within which two nodes say nothing about curvature
WIDEST_PRUNED = 0.8  # of `Tolerance.gap`, so that the recursion does not at once put back what was dropped
# Going back, a node in full traction only moves further from a threshold, so it may be less exact:
SURPLUS_ERROR = 0.05  # its marginal value by this share of its excess over the cost of traction,
DEEP_SURPLUS = 0.2  # and where that excess is this share of its speed,
DEEP_TIME_ERROR = 10  # its time by this many tolerances more
MAX_SLACK = 2.0**40  # times the tolerance, by when all has been dropped that can be


class Node(NamedTuple):
    speed: float
    marginal: float  # what one more m/s saves of energy + price·time
    time: float  # to go
    energy: float  # to go


class Nodes(NamedTuple):
    speed: Array
    marginal: Array
    time: Array
    energy: Array


class Tolerance(NamedTuple):
    """How far pruning may move a threshold, as a share of speed, and the time to go, in seconds and as a share."""

    speed: float
    time: float
    time_share: float
    gap: float  # nodes that drift further apart get another between them; `sweep` takes a share of the top speed


def new_nodes() -> Nodes:
    return Nodes(*np.zeros((4, CAPACITY)))


@inner
def get(nodes: Nodes, i: int) -> Node:
    return Node(nodes.speed[i], nodes.marginal[i], nodes.time[i], nodes.energy[i])


@inner
def put(nodes: Nodes, i: int, node: Node) -> None:
    nodes.speed[i], nodes.marginal[i], nodes.time[i], nodes.energy[i] = node


@inner
def push(nodes: Nodes, count: int, node: Node) -> int:
    """Add a node after the first `count`, and return the new count."""
    if count >= len(nodes.speed):
        raise OverflowError("a stage has more nodes than there is room for")
    put(nodes, count, node)
    return count + 1


@inner
def check(nodes: Nodes, count: int) -> None:
    for i in range(count):
        if not math.isfinite(nodes.speed[i] + nodes.marginal[i] + nodes.time[i] + nodes.energy[i]):
            raise ArithmeticError("a stage's value is not finite")
        if i > 0 and nodes.speed[i] < nodes.speed[i - 1]:
            raise ArithmeticError("a stage's nodes are out of order")


@inner
def first_above(nodes: Nodes, count: int, speed: float, start: int) -> int:
    while start < count and nodes.speed[start] <= speed:
        start += 1
    return start


@inner
def between(nodes: Nodes, count: int, above: int, speed: float) -> Node:
    """The values at a speed between node `above` and the one before, held past the ends.

    Time and energy are parabolas with the gentler curvature of the two sides, which keeps kinks sharp.
    """
    if above == 0 or above == count:
        end = get(nodes, min(above, count - 1))
        return Node(speed, end.marginal, end.time, end.energy)
    low, high = get(nodes, above - 1), get(nodes, above)
    width = high.speed - low.speed
    share = (speed - low.speed) / width if width > 0 else 0.0
    time, energy = high.time - low.time, high.energy - low.energy
    time_bend = energy_bend = 0.0
    if width > NEAR:
        left, right = above - 2, above + 1
        while left >= 0 and low.speed - nodes.speed[left] < NEAR:
            left -= 1
        while right < count and nodes.speed[right] - high.speed < NEAR:
            right += 1
        if right < count:
            left = left if left >= 0 else right
            time_bend = _bend(nodes.speed, nodes.time, above, left, right)
            energy_bend = _bend(nodes.speed, nodes.energy, above, left, right)
    return Node(
        speed,
        low.marginal + share * (high.marginal - low.marginal),
        low.time + share * (time - (1 - share) * time_bend),
        low.energy + share * (energy - (1 - share) * energy_bend),
    )


@inner
def _bend(x: Array, y: Array, above: int, left: int, right: int) -> float:
    """The quadratic term over an interval scaled to length 1, limited so that the parabola is monotonic."""
    x0, x1, y0 = x[above - 1], x[above], y[above - 1]
    rise = y[above] - y0
    slope = rise / (x1 - x0)
    first = (y[left] - y0 - slope * (x[left] - x0)) / ((x[left] - x0) * (x[left] - x1))
    second = (y[right] - y0 - slope * (x[right] - x0)) / ((x[right] - x0) * (x[right] - x1))
    if first * second <= 0:
        return 0.0
    bend = (first if abs(first) < abs(second) else second) * (x1 - x0) ** 2
    return min(max(bend, -abs(rise)), abs(rise))


@inner
def truncate(nodes: Nodes, count: int, top: float) -> int:
    """Make the nodes end at `top`."""
    above = count
    while above > 0 and nodes.speed[above - 1] > top:
        above -= 1
    if above == 0 or nodes.speed[above - 1] < top - ROUNDING:
        return push(nodes, above, between(nodes, count, above, top))
    return above


@inner
def insert(nodes: Nodes, count: int, at: int, node: Node) -> int:
    for i in range(count, at, -1):
        put(nodes, i, get(nodes, i - 1))
    put(nodes, at, node)
    return count + 1


@inner
def prune(nodes: Nodes, count: int, traction_price: float, tolerance: Tolerance) -> int:
    """Drop the nodes that the tolerance allows, and then double it until no more than MAX_NODES are left."""
    slack = 1.0
    while slack == 1 or count > MAX_NODES:
        if slack > MAX_SLACK:
            raise OverflowError("a stage's nodes cannot be pruned to as few as there is room for")
        count = _drop(nodes, count, traction_price, tolerance, slack)
        slack *= 2
    return count


@inner
def _drop(nodes: Nodes, count: int, traction_price: float, tolerance: Tolerance, slack: float) -> int:
    """Drop nodes that their neighbours predict within `slack` times the tolerance, never two in a row."""
    kept, i = 1, 1
    while i < count - 1:
        low, node, high = get(nodes, kept - 1), get(nodes, i), get(nodes, i + 1)
        width = high.speed - low.speed
        drop = width < ROUNDING
        if not drop and width < WIDEST_PRUNED * tolerance.gap:
            share = (node.speed - low.speed) / width
            rise = high.marginal - low.marginal
            surplus = max(node.marginal - traction_price * node.speed, 0.0)
            # An error e in the marginal value m moves a threshold here by the share e / |v·m′ − m| of its speed.
            allowed = tolerance.speed * abs(node.speed * rise / width - node.marginal) + SURPLUS_ERROR * surplus
            allowed_time = tolerance.time + tolerance.time_share * node.time
            if surplus > DEEP_SURPLUS * node.speed:
                allowed_time += DEEP_TIME_ERROR * tolerance.time
            drop = (
                abs(low.marginal + share * rise - node.marginal) <= slack * allowed + ROUNDING
                and abs(low.time + share * (high.time - low.time) - node.time) <= slack * allowed_time
            )
        i += drop
        if i < count - 1:
            put(nodes, kept, get(nodes, i))
            kept += 1
        i += 1
    if count > 1:
        put(nodes, kept, get(nodes, count - 1))
        kept += 1
    return kept
