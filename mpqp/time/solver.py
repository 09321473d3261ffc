"""The mpQP with one variable and two parameters, in closed form.

The optimum is the stationary point or one active bound. Each candidate holds on a polygon: the parameters
for which it keeps the other bounds and its multiplier has the right sign. Where the cost is not convex in the
variable, candidates overlap and the cheapest holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mpqp.time.polygons import MAX_VERTICES, MIN_WIDTH, Affine, Regions, clip, copy, measure, slots, value_range
from pwa.jit import Array, inner, kernel

MAX_ROWS = 2 * MAX_VERTICES  # the next region's edges, and as many for the mode
DOMAIN, CANDIDATE = 1, 2  # slots
SAME = 1e-6  # bounds this close are one
FLAT = 1e-9  # a smaller coefficient of the variable, or curvature in it, counts as none
SHORTEST_EDGE = 1e-4  # of a region's width; a shorter edge would lose its direction in single precision


class Problem(NamedTuple):
    """Minimise zᵀ·cost·z over u, with z = (1, x, y, u), rows @ z ≤ 0, and (x, y) in the DOMAIN slot of `work`."""

    rows: Array
    cost: Array
    work: Array
    bounds: Array  # the solver's own: each bound on u as (1, x, y) coefficients, then +1 if upper or −1


@kernel
def new_problem() -> Problem:
    return Problem(np.empty((MAX_ROWS, 4)), np.empty((4, 4)), slots(3), np.empty((MAX_ROWS, 4)))


@inner
def has_room(out: Regions, count: int) -> bool:
    """Whether `out` can take any one problem's solution after its first `count` regions."""
    return count + MAX_ROWS + 1 < len(out.start) and out.start[count] + (MAX_ROWS + 1) * MAX_VERTICES < len(
        out.vertices
    )


@inner
def solve(problem: Problem, row_count: int, corners: int, out: Regions, count: int) -> int:
    """Append the critical regions to `out`, which has `count` so far, and return the new count."""
    rows, cost, work, bounds = problem
    bound_count = 0
    for i in range(row_count):
        weight = rows[i, 3]
        if abs(weight) < FLAT:
            corners = clip(work, DOMAIN, corners, (rows[i, 0], rows[i, 1], rows[i, 2]))
        else:
            for j in range(3):
                bounds[bound_count, j] = -rows[i, j] / weight
            bounds[bound_count, 3] = 1.0 if weight > 0 else -1.0
            bound_count += 1
    if corners == 0:
        return count
    bound_count = _distinct(bounds, bound_count, work, corners)
    curvature = cost[3, 3]
    for active in range(-1 if curvature > FLAT else 0, bound_count):
        if active < 0:
            law = (-cost[3, 0] / curvature, -cost[3, 1] / curvature, -cost[3, 2] / curvature)
        else:
            law = (bounds[active, 0], bounds[active, 1], bounds[active, 2])
        copy(work, DOMAIN, CANDIDATE, corners)
        left = _feasible(bounds, bound_count, active, law, work, corners)
        if left and active >= 0:  # the cost must still be falling towards the bound
            side = bounds[active, 3]
            slope = (
                side * (cost[3, 0] + curvature * law[0]),
                side * (cost[3, 1] + curvature * law[1]),
                side * (cost[3, 2] + curvature * law[2]),
            )
            left = clip(work, CANDIDATE, left, slope)
        if measure(work, CANDIDATE, left)[1] > MIN_WIDTH:
            append(out, count, work, CANDIDATE, left, law, cost)
            count += 1
    return count


@inner
def _distinct(bounds: Array, bound_count: int, work: Array, corners: int) -> int:
    """Drop each bound that an earlier one repeats or implies on the domain, or two candidates would share a region."""
    kept = 0
    for i in range(bound_count):
        side, needed = bounds[i, 3], True
        for j in range(kept):
            if needed and bounds[j, 3] == side:
                gap = (bounds[i, 0] - bounds[j, 0], bounds[i, 1] - bounds[j, 1], bounds[i, 2] - bounds[j, 2])
                lowest, highest = value_range(work, DOMAIN, corners, gap)
                needed = lowest < -SAME if side > 0 else highest > SAME
        if needed:
            for j in range(4):
                bounds[kept, j] = bounds[i, j]
            kept += 1
    return kept


@inner
def _feasible(bounds: Array, bound_count: int, active: int, law: Affine, work: Array, corners: int) -> int:
    for other in range(bound_count):
        if other == active:
            continue
        side = bounds[other, 3]
        gap = (
            side * (law[0] - bounds[other, 0]),
            side * (law[1] - bounds[other, 1]),
            side * (law[2] - bounds[other, 2]),
        )
        corners = clip(work, CANDIDATE, corners, gap)
        if corners == 0:
            break
    return corners


@inner
def append(out: Regions, index: int, work: Array, slot: int, corners: int, law: Affine, cost: Array) -> None:
    """Store a polygon as region `index`, with its law and the cost under that law."""
    last = out.start[index]
    if index >= len(out.cost) or last + corners > len(out.vertices):
        raise OverflowError("a stage has more regions than there is room for")
    _, width, _, _ = measure(work, slot, corners)
    for i in range(corners):
        j = i + 1 if i + 1 < corners else 0
        if abs(work[slot, i, 0] - work[slot, j, 0]) + abs(work[slot, i, 1] - work[slot, j, 1]) > SHORTEST_EDGE * width:
            out.vertices[last, 0], out.vertices[last, 1] = work[slot, i, 0], work[slot, i, 1]
            last += 1
    out.start[index + 1] = last
    for i in range(3):
        out.input[index, i] = law[i]
    for column, (i, j) in enumerate(((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))):
        entry = cost[i, j] + cost[3, i] * law[j] + cost[3, j] * law[i] + cost[3, 3] * law[i] * law[j]
        out.cost[index, column] = entry if i == j else 2 * entry
