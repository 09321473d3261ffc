"""Method `time`: the backward recursion, one mpQP for each mode and each region of the next stage."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from mpqp.time.dominance import undominated
from mpqp.time.polygons import MIN_WIDTH, Regions, clip, edge, empty_regions, load, select, slots
from mpqp.time.solver import DOMAIN, FLAT, Problem, append, has_room, new_problem, solve
from pwa.jit import Array, inner
from pwa.time.model import POSITION_SCALE, StepMode, TimeModel

TOLERANCE = 0.05  # J/kg that pruning may add to the cost at each stage: 0.01 MJ for a train of 200 t
THICKNESS = 1e-7  # that the last stage's line segments are given, to be polygons like any other
# The cost jumps between speed bands, so a region that a mode only touches can still be the cheapest.
TOUCHING = 1e-8  # by which a mode's reach is widened, so that rounding does not lose such a region
FIRST_ROOM = 1 << 12, 1 << 15  # regions and vertices, doubled whenever they run out


class PackedMode(NamedTuple):
    rows: Array
    dynamics: Array
    cost: Array
    domain: Array  # the mode's states: its polytope's shadow
    low: Array  # corners of a box around the states that it leads to
    high: Array


def pack(mode: StepMode) -> PackedMode:
    states = mode.vertices[:, :2]
    reached = mode.dynamics[1:, 0] + mode.vertices @ mode.dynamics[1:, 1:].T
    domain = np.ascontiguousarray(states[ConvexHull(states).vertices])
    rows, dynamics, cost = map(np.ascontiguousarray, (mode.rows, mode.dynamics, mode.cost))
    return PackedMode(rows, dynamics, cost, domain, reached.min(axis=0) - TOUCHING, reached.max(axis=0) + TOUCHING)


def backward_stages(model: TimeModel, tolerance: float = TOLERANCE) -> Iterator[Regions]:
    """Each stage's regions, from the last step backwards, for as long as they are asked for."""
    modes = [pack(mode) for mode in model.modes]
    regions = last_stage(model)
    found, problem = empty_regions(*FIRST_ROOM), new_problem()
    while len(regions.cost):
        yield regions
        boxes = np.hstack([f.reduceat(regions.vertices, regions.start[:-1]) for f in (np.minimum, np.maximum)])
        count = 0
        for mode in modes:
            while (total := expand(mode, regions, boxes, problem, found, count)) < 0:
                found = Regions(*(np.concatenate([array, array]) for array in found))
            count = total
        candidates = Regions(found.start[: count + 1], found.vertices, found.input[:count], found.cost[:count])
        regions = select(candidates, undominated(candidates, model.top, model.length / POSITION_SCALE, tolerance))


def last_stage(model: TimeModel) -> Regions:
    """Ending at rest on the mark fixes the input and the position by the speed: a line segment per mode."""
    regions, work, count = empty_regions(len(model.modes), 4 * len(model.modes)), slots(1), 0
    target = np.array([[0.0, 0.0], [model.length / POSITION_SCALE, 0.0]])
    for mode in model.modes:
        position, force = np.linalg.solve(mode.dynamics[1:, 2:], target - mode.dynamics[1:, :2])
        constant, slope = (mode.rows @ np.array([[1, 0], [0, 1], position, force])).T
        flat = np.abs(slope) < FLAT
        speeds = -constant[~flat] / slope[~flat]
        low = speeds[slope[~flat] < 0].max(initial=0.0)
        high = speeds[slope[~flat] > 0].min(initial=model.top)
        if high - low > MIN_WIDTH and (constant[flat] < FLAT).all():
            for corner, (speed, behind) in enumerate(((low, THICKNESS), (high, THICKNESS), (high, 0), (low, 0))):
                work[0, corner] = speed, position[0] + position[1] * speed - behind
            append(regions, count, work, 0, 4, (force[0], force[1], 0.0), np.ascontiguousarray(mode.cost))
            count += 1
    return select(regions, np.arange(count))


@inner
def expand(mode: PackedMode, after: Regions, boxes: Array, problem: Problem, out: Regions, count: int) -> int:
    """Solve a mode's mpQP for each next region that it can reach. Returns the new count, or −1 if out of room."""
    for region in range(len(boxes)):
        if boxes[region, 0] > mode.high[0] or boxes[region, 2] < mode.low[0]:
            continue
        if boxes[region, 1] > mode.high[1] or boxes[region, 3] < mode.low[1]:
            continue
        if not has_room(out, count):
            return -1
        corners = _reaching(mode, after, region, problem.work)
        if corners:
            count = solve(problem, pose(mode, after, region, problem), corners, out, count)
    return count


@inner
def _reaching(mode: PackedMode, after: Regions, region: int, work: Array) -> int:
    """Narrow the mode's states to the strip from which some input, bounded or not, reaches the region."""
    dynamics = mode.dynamics
    a, b = dynamics[2, 3], -dynamics[1, 3]  # a direction in which the input does not move the next state
    low, high = math.inf, -math.inf
    for i in range(after.start[region], after.start[region + 1]):
        value = a * after.vertices[i, 0] + b * after.vertices[i, 1]
        low, high = min(low, value), max(high, value)
    c, x, y = (
        a * dynamics[1, 0] + b * dynamics[2, 0],
        a * dynamics[1, 1] + b * dynamics[2, 1],
        a * dynamics[1, 2] + b * dynamics[2, 2],
    )
    corners = load(work, DOMAIN, mode.domain, 0, len(mode.domain))
    corners = clip(work, DOMAIN, corners, (c - high, x, y))
    return clip(work, DOMAIN, corners, (low - c, -x, -y))


@inner
def pose(mode: PackedMode, after: Regions, region: int, problem: Problem) -> int:
    """Write the step's constraints and its cost plus the next region's into `problem`. Returns the row count."""
    rows, dynamics, q = problem.rows, mode.dynamics, after.cost
    first, last = after.start[region], after.start[region + 1]
    if last - first + len(mode.rows) > len(rows):
        raise OverflowError("a step has more constraints than there is room for")
    for i in range(first, last):
        c, a, b = edge(after.vertices, first, last, i)
        for j in range(4):
            rows[i - first, j] = c * dynamics[0, j] + a * dynamics[1, j] + b * dynamics[2, j]
    for i in range(len(mode.rows)):
        for j in range(4):
            rows[last - first + i, j] = mode.rows[i, j]
    for i in range(4):
        one, x, y = dynamics[0, i], dynamics[1, i], dynamics[2, i]
        with_one = q[region, 0] * one + (q[region, 1] * x + q[region, 2] * y) / 2
        with_x = q[region, 3] * x + (q[region, 1] * one + q[region, 4] * y) / 2
        with_y = q[region, 5] * y + (q[region, 2] * one + q[region, 4] * x) / 2
        for j in range(4):
            later = with_one * dynamics[0, j] + with_x * dynamics[1, j] + with_y * dynamics[2, j]
            problem.cost[i, j] = mode.cost[i, j] + later
    return last - first + len(mode.rows)
