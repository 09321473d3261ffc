"""Convex polygons, anticlockwise.

Polygons being worked on live in numbered slots of one array, so that the kernels allocate nothing. Affine
functions are tuples over (1, x, y), and quadratic ones over (1, x, y, xx, xy, yy).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pwa.jit import Array, inner, kernel

MAX_VERTICES = 64  # the room in a slot; a cut adds at most one, and regions seldom have ten
SCRATCH = 0  # the slot that `clip` uses
ON_EDGE = 1e-10  # a point this near a line is on it: well above rounding, and well below MIN_WIDTH
MIN_WIDTH = 1e-5  # thinner polygons count as empty: this is 1 mm, or 0.01 mm/s

Affine = tuple[float, float, float]
Quadratic = tuple[float, float, float, float, float, float]


class Regions(NamedTuple):
    """Polygons, each with an affine input and a quadratic cost. Region i has vertices start[i] to start[i + 1]."""

    start: Array
    vertices: Array
    input: Array
    cost: Array


@kernel
def slots(count: int) -> Array:
    return np.empty((count, MAX_VERTICES, 2))


@kernel
def empty_regions(count: int, vertices: int) -> Regions:
    return Regions(np.zeros(count + 1, np.int64), np.empty((vertices, 2)), np.empty((count, 3)), np.empty((count, 6)))


def select(regions: Regions, chosen: Array) -> Regions:
    """The regions at the given indices."""
    counts = regions.start[chosen + 1] - regions.start[chosen]
    start = np.append(0, np.cumsum(counts))
    vertices = np.arange(start[-1]) + np.repeat(regions.start[chosen] - start[:-1], counts)
    return Regions(start, regions.vertices[vertices], regions.input[chosen], regions.cost[chosen])


@inner
def load(work: Array, slot: int, vertices: Array, first: int, last: int) -> int:
    if last - first > MAX_VERTICES:
        raise OverflowError("a polygon has more vertices than there is room for")
    for i in range(first, last):
        work[slot, i - first, 0], work[slot, i - first, 1] = vertices[i, 0], vertices[i, 1]
    return last - first


@inner
def copy(work: Array, source: int, target: int, count: int) -> None:
    for i in range(count):
        work[target, i, 0], work[target, i, 1] = work[source, i, 0], work[source, i, 1]


@inner
def value_range(work: Array, slot: int, count: int, line: Affine) -> tuple[float, float]:
    lowest, highest = math.inf, -math.inf
    for i in range(count):
        value = line[0] + line[1] * work[slot, i, 0] + line[2] * work[slot, i, 1]
        lowest, highest = min(lowest, value), max(highest, value)
    return lowest, highest


@inner
def clip(work: Array, slot: int, count: int, line: Affine) -> int:
    """Keep the part of a polygon where `line` ≤ 0, in place. Returns its number of vertices, 0 if empty."""
    c, a, b = line
    slack = ON_EDGE * (1 + abs(a) + abs(b))
    lowest, highest = value_range(work, slot, count, line)
    if highest <= slack:
        return count
    if lowest >= -slack:
        return 0
    kept = 0
    x0, y0 = work[slot, count - 1, 0], work[slot, count - 1, 1]
    before = c + a * x0 + b * y0
    for i in range(count):
        x, y = work[slot, i, 0], work[slot, i, 1]
        value = c + a * x + b * y
        crosses = (before < -slack and value > slack) or (before > slack and value < -slack)
        if kept + int(crosses) + int(value <= slack) > MAX_VERTICES:
            raise OverflowError("a polygon has more vertices than there is room for")
        if crosses:
            share = before / (before - value)
            work[SCRATCH, kept, 0], work[SCRATCH, kept, 1] = x0 + share * (x - x0), y0 + share * (y - y0)
            kept += 1
        if value <= slack:
            work[SCRATCH, kept, 0], work[SCRATCH, kept, 1] = x, y
            kept += 1
        x0, y0, before = x, y, value
    copy(work, SCRATCH, slot, kept)
    return kept


@inner
def edge(vertices: Array, first: int, last: int, i: int) -> Affine:
    """The signed distance beyond the edge that leaves vertex i of the polygon vertices[first:last]."""
    j = i + 1 if i + 1 < last else first
    a, b = vertices[j, 1] - vertices[i, 1], vertices[i, 0] - vertices[j, 0]
    scale = 1 / math.sqrt(a * a + b * b)
    return -(a * vertices[i, 0] + b * vertices[i, 1]) * scale, a * scale, b * scale


@inner
def contains(vertices: Array, first: int, last: int, x: float, y: float) -> bool:
    x0, y0 = vertices[last - 1, 0], vertices[last - 1, 1]
    for i in range(first, last):
        x1, y1 = vertices[i, 0], vertices[i, 1]
        if (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) < -ON_EDGE * (abs(x1 - x0) + abs(y1 - y0)):
            return False
        x0, y0 = x1, y1
    return True


@inner
def measure(work: Array, slot: int, count: int) -> tuple[float, float, float, float]:
    """Area, width (area over half the perimeter, roughly) and centroid."""
    if count < 3:
        return 0.0, 0.0, 0.0, 0.0
    x0, y0 = work[slot, 0, 0], work[slot, 0, 1]
    double, x, y, reach = 0.0, 0.0, 0.0, 0.0
    for i in range(1, count - 1):
        ax, ay = work[slot, i, 0] - x0, work[slot, i, 1] - y0
        bx, by = work[slot, i + 1, 0] - x0, work[slot, i + 1, 1] - y0
        cross = ax * by - ay * bx
        double, x, y = double + cross, x + cross * (ax + bx), y + cross * (ay + by)
        reach = max(reach, abs(ax) + abs(ay), abs(bx) + abs(by))
    if double <= 0:
        return 0.0, 0.0, x0, y0
    return double / 2, double / (2 * reach), x0 + x / (3 * double), y0 + y / (3 * double)


@inner
def quadratic(cost: Array, row: int) -> Quadratic:
    return cost[row, 0], cost[row, 1], cost[row, 2], cost[row, 3], cost[row, 4], cost[row, 5]


@inner
def value_at(q: Quadratic, x: float, y: float) -> float:
    return q[0] + x * (q[1] + q[3] * x + q[4] * y) + y * (q[2] + q[5] * y)


@inner
def gradient_at(q: Quadratic, x: float, y: float) -> tuple[float, float]:
    return q[1] + 2 * q[3] * x + q[4] * y, q[2] + q[4] * x + 2 * q[5] * y


@inner
def maximum(q: Quadratic, work: Array, slot: int, count: int) -> tuple[float, float, float]:
    """The exact maximum of a quadratic on a polygon, and its place: a vertex, on an edge, or inside."""
    best, best_x, best_y = -math.inf, 0.0, 0.0
    determinant = 4 * q[3] * q[5] - q[4] * q[4]
    inside = q[3] < 0 and determinant > 0
    peak_x, peak_y = (
        (q[4] * q[2] - 2 * q[5] * q[1]) / determinant,
        (q[4] * q[1] - 2 * q[3] * q[2]) / determinant,
    )
    for i in range(count):
        j = i + 1 if i + 1 < count else 0
        x, y = work[slot, i, 0], work[slot, i, 1]
        dx, dy = work[slot, j, 0] - x, work[slot, j, 1] - y
        inside = inside and dx * (peak_y - y) - dy * (peak_x - x) >= 0
        gx, gy = gradient_at(q, x, y)
        slope, curvature = gx * dx + gy * dy, 2 * (q[3] * dx * dx + q[4] * dx * dy + q[5] * dy * dy)
        if 0 < slope < -curvature:
            x, y = x - slope / curvature * dx, y - slope / curvature * dy
        value = value_at(q, x, y)
        if value > best:
            best, best_x, best_y = value, x, y
    if inside:
        return value_at(q, peak_x, peak_y), peak_x, peak_y
    return best, best_x, best_y
