"""Functions of speed at one position, held as nodes in rising order of speed.

Two nodes at one speed make a jump in the marginal value. docs/recursion.md defines the terms.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa.jit import Array, helper
from pwa.ladder import MOST_RUNGS
from pwa.lanes import WIDTH, Real, bits, bracket, every, like, load, spaced, store, where

MAX_NODES = 96  # that a stage hands to the one before it
# A step back adds the lowest node, three for each rung's threshold, and one at each of its two truncations.
CAPACITY = MAX_NODES + 1 + 3 * (2 * MOST_RUNGS + 1) + 2
ROUNDING = 1e-9  # speeds, or marginal values, this close are equal
NEAR = 1e-3  # m/s within which two nodes say nothing about curvature
NEAR_SHARE = 0.25  # of an interval, likewise: a closer node's own error would pass for a bend
WIDEST_PRUNED = 0.8  # of `Tolerance.gap`, so that the recursion does not at once put back what was dropped
# Going back, a node in full traction only moves further from a threshold, so it may be less exact:
SURPLUS_ERROR = 0.05  # its marginal value by this share of its excess over the cost of traction,
DEEP_SURPLUS = 0.2  # and where that excess is this share of its speed,
DEEP_TIME_ERROR = 10  # its time by this many tolerances more
MAX_SLACK = 2.0**40  # times the tolerance, by when all has been dropped that can be

_Pair = tuple[Real, Real]


class Node(NamedTuple):
    speed: Real
    marginal: Real  # what one more m/s saves of energy + price·time
    time: Real  # to go
    energy: Real  # to go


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
    """With room past the last for a whole set of lanes."""
    return Nodes(*np.zeros((4, CAPACITY + WIDTH)))


@helper
def get(nodes: Nodes, i: int) -> Node:
    return Node(nodes.speed[i], nodes.marginal[i], nodes.time[i], nodes.energy[i])


@helper
def several(nodes: Nodes, first: int) -> Node:
    """In lanes."""
    return Node(
        load(nodes.speed, first), load(nodes.marginal, first), load(nodes.time, first), load(nodes.energy, first)
    )


@helper
def put(nodes: Nodes, i: int, node: Node) -> None:
    store(nodes.speed, i, node.speed)
    store(nodes.marginal, i, node.marginal)
    store(nodes.time, i, node.time)
    store(nodes.energy, i, node.energy)


@helper
def push(nodes: Nodes, count: int, node: Node) -> int:
    """Add a node after the first `count`, and return the new count."""
    make_sure_of_room(count + 1)
    put(nodes, count, node)
    return count + 1


@helper
def make_sure_of_room(count: int) -> None:
    if count > CAPACITY:
        raise OverflowError("a stage has more nodes than there is room for")


@helper
def check(nodes: Nodes, count: int) -> None:
    for i in range(count):
        if not math.isfinite(nodes.speed[i] + nodes.marginal[i] + nodes.time[i] + nodes.energy[i]):
            raise ArithmeticError("a stage's value is not finite")
        if i > 0 and nodes.speed[i] < nodes.speed[i - 1]:
            raise ArithmeticError("a stage's nodes are out of order")


@helper
def first_above(nodes: Nodes, count: int, speed: float) -> int:
    above = 0
    while above < count and nodes.speed[above] <= speed:
        above += 1
    return above


@helper
def between(nodes: Nodes, count: int, above: int, speed: float) -> Node:
    """The values at a speed between node `above` and the one before, held past the ends.

    Time and energy are parabolas with the gentler curvature of the two sides, which keeps kinks sharp.
    """
    if above == 0 or above == count:
        end = get(nodes, min(above, count - 1))
        return Node(speed, end.marginal, end.time, end.energy)
    return _interpolated(nodes, count, above - 1.0, speed)


@helper
def sample(nodes: Nodes, count: int, top: float, time: Array, energy: Array, work: Nodes) -> None:
    """Likewise at evenly spaced speeds from rest to `top`, in lanes. The nodes in `work` are overwritten."""
    for first in range(0, len(time), WIDTH):
        speed = top * (first + spaced(0.0, WIDTH - 1.0)) / (len(time) - 1)
        speed = min(max(speed, nodes.speed[0]), nodes.speed[count - 1])
        low = like(speed, 0.0)
        for i in range(1, count - 1):
            low = low + where(speed >= nodes.speed[i], 1.0, 0.0)
        put(work, first, _interpolated(nodes, count, low, speed))
    for column in range(len(time)):
        time[column], energy[column] = work.time[column], work.energy[column]


@helper
def _beyond(nodes: Nodes, count: int, index: Real, speed: Real, near: Real, way: float) -> tuple[Real, Real]:
    """The first node from `index` on, up or down, not `near` a speed, and its own speed. It may be past the end."""
    while True:
        there = bracket(nodes.speed, max(index, 0.0))[0]
        found = ((there - speed) * way >= near) | (index < 0) | (index >= count)
        if every(found):
            return index, there
        index = where(found, index, index + way)


@helper
def _interpolated(nodes: Nodes, count: int, low: Real, speed: Real) -> Node:
    start, end, _ = bracket(nodes.speed, low)
    share, near = where(end > start, (speed - start) / (end - start), 0.0), max(NEAR, NEAR_SHARE * (end - start))
    # The nodes that give the curvature, and where they lie on a scale that has the interval from 0 to 1.
    left, slower = _beyond(nodes, count, low - 1, start, near, -1.0)
    right, faster = _beyond(nodes, count, low + 2, end, near, 1.0)
    at_left, at_right = (where(left < 0, faster, slower) - start) / (end - start), (faster - start) / (end - start)
    curved = (right < count) & (end - start > NEAR)
    left, right = where(curved, where(left < 0, right, left), low), where(curved, right, low)
    weights = where(curved, 1 / (at_left * (at_left - 1)), 0.0), where(curved, 1 / (at_right * (at_right - 1)), 0.0)
    places = where(curved, at_left, 0.0), where(curved, at_right, 0.0)
    below, above, _ = bracket(nodes.marginal, low)
    time = _parabola(nodes.time, low, (left, right), places, weights, share)
    return Node(
        speed,
        below + share * (above - below),
        time,
        _parabola(nodes.energy, low, (left, right), places, weights, share),
    )


@helper
def _parabola(values: Array, low: Real, sides: _Pair, places: _Pair, weights: _Pair, share: Real) -> Real:
    """Its quadratic term is the lesser of the two sides', and no more than keeps it monotonic."""
    start, end, _ = bracket(values, low)
    rise = end - start
    first = (bracket(values, sides[0])[0] - start - rise * places[0]) * weights[0]
    second = (bracket(values, sides[1])[0] - start - rise * places[1]) * weights[1]
    bend = max(min(min(first, second), abs(rise)), 0.0) + min(max(max(first, second), -abs(rise)), 0.0)
    return start + share * (rise - (1 - share) * bend)


@helper
def truncate(nodes: Nodes, count: int, top: float) -> int:
    """Make the nodes end at `top`."""
    above = count
    while above > 0 and nodes.speed[above - 1] > top:
        above -= 1
    if above == 0 or nodes.speed[above - 1] < top - ROUNDING:
        return push(nodes, above, between(nodes, count, above, top))
    return above


@helper
def insert(nodes: Nodes, count: int, at: int, node: Node) -> int:
    for first in range(at + (count - 1 - at) // WIDTH * WIDTH, at - 1, -WIDTH):
        put(nodes, first + 1, several(nodes, first))
    put(nodes, at, node)
    return count + 1


@helper
def prune(nodes: Nodes, count: int, traction_price: float, tolerance: Tolerance) -> int:
    """Drop the nodes that the tolerance allows, and then double it until no more than MAX_NODES are left."""
    slack = 1.0
    while slack == 1 or count > MAX_NODES:
        if slack > MAX_SLACK:
            raise OverflowError("a stage's nodes cannot be pruned to as few as there is room for")
        count = _drop(nodes, count, traction_price, tolerance, slack)
        slack *= 2
    return count


@helper
def _drop(nodes: Nodes, count: int, traction_price: float, tolerance: Tolerance, slack: float) -> int:
    """Drop nodes that their neighbours predict within `slack` times the tolerance, never two in a row."""
    kept, dropped = 1, False
    for first in range(1, count - 1, WIDTH):
        needless = bits(_predicted(nodes, first, traction_price, tolerance, slack))
        for i in range(first, min(first + WIDTH, count - 1)):
            dropped = bool(needless >> (i - first) & 1) and not dropped
            put(nodes, kept, get(nodes, i))
            kept += not dropped
    if count > 1:
        put(nodes, kept, get(nodes, count - 1))
        kept += 1
    return kept


@helper
def _predicted(nodes: Nodes, first: int, traction_price: float, tolerance: Tolerance, slack: float) -> Real:
    low, node, high = several(nodes, first - 1), several(nodes, first), several(nodes, first + 1)
    width, rise = high.speed - low.speed, high.marginal - low.marginal
    share, surplus = (node.speed - low.speed) / width, max(node.marginal - traction_price * node.speed, 0.0)
    # An error e in the marginal value m moves a threshold here by the share e / |v·m′ − m| of its speed.
    allowed = tolerance.speed * abs(node.speed * rise / width - node.marginal) + SURPLUS_ERROR * surplus
    deep = where(surplus > DEEP_SURPLUS * node.speed, DEEP_TIME_ERROR * tolerance.time, 0.0)
    allowed_time = tolerance.time + tolerance.time_share * node.time + deep
    return (width < ROUNDING) | (
        (width < WIDEST_PRUNED * tolerance.gap)
        & (abs(low.marginal + share * rise - node.marginal) <= slack * allowed + ROUNDING)
        & (abs(low.time + share * (high.time - low.time) - node.time) <= slack * allowed_time)
    )
