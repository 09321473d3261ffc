"""Dominance pruning: delete each region that others cover at no more cost, within a tolerance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mpqp.time.grid import Grid, build_grid, cell_of, grid_size
from mpqp.time.polygons import (
    MAX_VERTICES,
    MIN_WIDTH,
    Quadratic,
    Regions,
    clip,
    contains,
    copy,
    edge,
    gradient_at,
    load,
    maximum,
    measure,
    quadratic,
    slots,
    value_at,
)
from pwa.jit import Array, inner, kernel

PIECE, STACK = 1, 2  # the slot of the piece in hand, and of the first piece waiting
# A region that takes more than these to cover is kept, which costs room but no accuracy.
MAX_WAITING = 256
MAX_PIECES = 2000
SLIVER = 3 * MIN_WIDTH  # the solver leaves gaps of up to MIN_WIDTH between neighbours
MAX_GRID = 400  # cells along a side; a long region is listed in every cell that it crosses
# A piece that is only partly cheap enough is cut this share of the way back from the allowed excess to its centre's.
# A cut at the allowed excess itself would leave a rim above it each time, and never end.
INSET = 0.2
BISECTIONS = 24  # which place that cut to a 16-millionth of the piece, below MIN_WIDTH
LEAST_GRADIENT = 1e-300  # only so that none divides by zero


class Pruning(NamedTuple):
    regions: Regions
    grid: Grid
    alive: Array
    debt: Array  # how much dearer each region is than the deleted ones that it stands in for
    work: Array
    corners: Array  # of each slot
    covers: Array  # the regions that cover the one on trial, and by how much they are dearer
    excesses: Array


def undominated(regions: Regions, extent_x: float, extent_y: float, tolerance: float) -> Array:
    """The indices of the regions to keep. The least cost at any point rises by at most `tolerance`."""
    count = len(regions.start) - 1
    pruning = Pruning(
        regions,
        build_grid(regions, grid_size(count, MAX_GRID), extent_x, extent_y, 0.0),
        np.ones(count, np.bool_),
        np.zeros(count),
        slots(STACK + MAX_WAITING),
        np.zeros(STACK + MAX_WAITING, np.int64),
        np.zeros(MAX_PIECES, np.int64),
        np.zeros(MAX_PIECES),
    )
    _prune(pruning, np.argsort(_areas(regions, pruning.work), kind="stable"), tolerance)
    return np.flatnonzero(pruning.alive)


@kernel
def _areas(regions: Regions, work: Array) -> Array:
    areas = np.empty(len(regions.start) - 1)
    for region in range(len(areas)):
        corners = load(work, PIECE, regions.vertices, regions.start[region], regions.start[region + 1])
        areas[region] = measure(work, PIECE, corners)[0]
    return areas


@inner
def _prune(pruning: Pruning, order: Array, tolerance: float) -> None:
    for region in order:
        pruning.alive[region] = False
        used = _cover(pruning, region, tolerance - pruning.debt[region])
        pruning.alive[region] = used < 0
        for i in range(used):
            other = pruning.covers[i]
            pruning.debt[other] = max(pruning.debt[other], pruning.debt[region] + pruning.excesses[i])


@inner
def _cover(pruning: Pruning, region: int, allowed: float) -> int:
    """Cover a region piece by piece with others. Returns how many pieces it took, or −1 if it cannot be done."""
    regions, work, corners = pruning.regions, pruning.work, pruning.corners
    own = quadratic(regions.cost, region)
    corners[STACK] = load(work, STACK, regions.vertices, regions.start[region], regions.start[region + 1])
    top, used = STACK + 1, 0
    for _ in range(MAX_PIECES):
        if top == STACK:
            return used
        top -= 1
        count = corners[top]
        _, width, x, y = measure(work, top, count)
        if width < SLIVER and used + top - STACK > 0:
            continue
        other = _cheapest(pruning, x, y, value_at(own, x, y) + allowed)
        if other < 0:
            return -1
        copy(work, top, PIECE, count)
        first, last = regions.start[other], regions.start[other + 1]
        cuts = last - first + 1  # each may stack a piece, and add a corner
        if top + cuts + 1 > len(corners) or count + cuts > MAX_VERTICES:
            return -1
        for i in range(first, last):  # what lies beyond each of the other's edges waits its turn
            count, top = _split(pruning, count, top, edge(regions.vertices, first, last, i))
        theirs = quadratic(regions.cost, other)
        gap = (
            theirs[0] - own[0],
            theirs[1] - own[1],
            theirs[2] - own[2],
            theirs[3] - own[3],
            theirs[4] - own[4],
            theirs[5] - own[5],
        )
        excess, far_x, far_y = maximum(gap, work, PIECE, count)
        if excess <= allowed:
            pruning.covers[used], pruning.excesses[used] = other, excess
            used += 1
        else:
            count, top = _split(pruning, count, top, _tangent(gap, x, y, far_x, far_y, allowed))
            copy(work, PIECE, top, count)
            corners[top] = count
            top += 1
    return -1


@inner
def _split(pruning: Pruning, count: int, top: int, line: tuple[float, float, float]) -> tuple[int, int]:
    """Keep the piece in hand where `line` ≤ 0, and stack the rest. Returns its corners and the stack's top."""
    copy(pruning.work, PIECE, top, count)
    kept = clip(pruning.work, PIECE, count, line)
    pruning.corners[top] = clip(pruning.work, top, count, (-line[0], -line[1], -line[2]))
    return kept, top + 1 if pruning.corners[top] else top


@inner
def _tangent(
    gap: Quadratic, x: float, y: float, far_x: float, far_y: float, allowed: float
) -> tuple[float, float, float]:
    """The tangent to a level set just under `allowed`, between a point below it and one above."""
    level = (1 - INSET) * allowed + INSET * max(value_at(gap, x, y), -allowed)
    for _ in range(BISECTIONS):
        mid_x, mid_y = (x + far_x) / 2, (y + far_y) / 2
        if value_at(gap, mid_x, mid_y) > level:
            far_x, far_y = mid_x, mid_y
        else:
            x, y = mid_x, mid_y
    a, b = gradient_at(gap, x, y)
    scale = 1 / max(math.sqrt(a * a + b * b), LEAST_GRADIENT)
    return -(a * x + b * y) * scale, a * scale, b * scale


@inner
def _cheapest(pruning: Pruning, x: float, y: float, ceiling: float) -> int:
    """The cheapest living region that holds a point at a cost under `ceiling`, or −1."""
    regions, grid, best = pruning.regions, pruning.grid, -1
    cell = cell_of(grid, x, y)
    for entry in range(grid.start[cell], grid.start[cell + 1]):
        other = grid.entries[entry]
        if pruning.alive[other]:
            cost = value_at(quadratic(regions.cost, other), x, y)
            if cost <= ceiling and contains(regions.vertices, regions.start[other], regions.start[other + 1], x, y):
                best, ceiling = other, cost
    return best
