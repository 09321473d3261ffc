"""A uniform grid that lists the regions near each cell."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mpqp.time.polygons import Regions
from pwa.jit import Array, inner, kernel

MIN_SIZE = 8  # cells along a side; fewer would save nothing


class Grid(NamedTuple):
    """`size` × `size` cells from the origin. Cell c = row·size + column has entries start[c] to start[c + 1]."""

    size: int
    cell_x: float
    cell_y: float
    start: Array
    entries: Array


def grid_size(regions: int, most: int) -> int:
    """Cells along a side: about one cell for each region."""
    return int(np.clip(math.sqrt(regions), MIN_SIZE, most))


@kernel
def build_grid(regions: Regions, size: int, extent_x: float, extent_y: float, margin: float) -> Grid:
    """List each region in every cell that it comes within `margin` of."""
    counting = Grid(size, extent_x / size, extent_y / size, np.zeros(size * size + 1, np.int64), np.empty(0, np.int32))
    start = counting.start
    _scan(regions, counting, margin, start)
    for cell in range(size * size):
        start[cell + 1] += start[cell]
    grid = Grid(size, counting.cell_x, counting.cell_y, start, np.empty(start[size * size], np.int32))
    _scan(regions, grid, margin, start)  # which counts each cell's end back down to its start
    return grid


@inner
def cell_of(grid: Grid, x: float, y: float) -> int:
    return _index(x / grid.cell_x, grid.size) * grid.size + _index(y / grid.cell_y, grid.size)


@inner
def _index(at: float, size: int) -> int:
    return int(min(max(at, 0.0), size - 1.0))


@inner
def _scan(regions: Regions, grid: Grid, margin: float, cursor: Array) -> None:
    """Count each cell's regions into `cursor` or, if the grid has room for entries, write them."""
    vertices, size = regions.vertices, grid.size
    for region in range(len(regions.start) - 1):
        first, last = regions.start[region], regions.start[region + 1]
        left, right = math.inf, -math.inf
        for i in range(first, last):
            left, right = min(left, vertices[i, 0]), max(right, vertices[i, 0])
        for row in range(_index((left - margin) / grid.cell_x, size), _index((right + margin) / grid.cell_x, size) + 1):
            low, high = _span(vertices, first, last, row * grid.cell_x - margin, (row + 1) * grid.cell_x + margin)
            for column in range(
                _index((low - margin) / grid.cell_y, size), _index((high + margin) / grid.cell_y, size) + 1
            ):
                cell = row * size + column
                if len(grid.entries):
                    cursor[cell] -= 1
                    grid.entries[cursor[cell]] = region
                else:
                    cursor[cell] += 1


@inner
def _span(vertices: Array, first: int, last: int, left: float, right: float) -> tuple[float, float]:
    """The range of y over the part of a polygon between two values of x."""
    low, high = math.inf, -math.inf
    x0, y0 = vertices[last - 1, 0], vertices[last - 1, 1]
    for i in range(first, last):
        x1, y1 = vertices[i, 0], vertices[i, 1]
        if left <= x1 <= right:
            low, high = min(low, y1), max(high, y1)
        for x in (left, right):
            if (x0 - x) * (x1 - x) < 0:
                y = y0 + (y1 - y0) * (x - x0) / (x1 - x0)
                low, high = min(low, y), max(high, y)
        x0, y0 = x1, y1
    return low, high
