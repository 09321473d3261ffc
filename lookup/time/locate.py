"""Point location among the overlapping polygons of method `time`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lookup.settings import PENALTY
from lookup.tables import Array, TimeTables

CHUNK = 256  # states at a time, which bounds memory


class Located(NamedTuple):
    """The best region of each state, evaluated at its nearest point, because gains are too high to extrapolate."""

    region: Array
    input: Array
    cost: Array
    speed_gap: Array  # from the state to that nearest point
    position_gap: Array  # likewise, scaled


def locate(tables: TimeTables, stage: Array, speed: Array, position: Array) -> Located:
    parts = [
        _locate(tables, *(values[at : at + CHUNK] for values in (stage, speed, position)))
        for at in range(0, max(len(stage), 1), CHUNK)
    ]
    return Located(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _locate(tables: TimeTables, stage: Array, speed: Array, position: Array) -> Located:
    position = position / tables.position_scale
    row = np.clip(speed / tables.cell_speed, 0, tables.cells.shape[1] - 1).astype(np.intp)
    column = np.clip(position / tables.cell_position, 0, tables.cells.shape[2] - 1).astype(np.intp)
    first, count = tables.cells[stage, row, column].T.astype(np.intp)
    state, entry, state_starts = _expand(first, count)
    region = tables.stage_regions[stage[state]].astype(np.intp) + tables.entries[entry]

    v0, s0, cos, sin = tables.frame[region].T.astype(float)
    dv, ds = speed[state] - v0, position[state] - s0
    x, y = cos * dv + sin * ds, cos * ds - sin * dv
    near_x, near_y = _nearest(tables, region, x, y)
    dx, dy = near_x - x, near_y - y
    c, cx, cy, cxx, cxy, cyy = tables.cost[region].T.astype(float)
    cost = c + near_x * (cx + cxx * near_x + cxy * near_y) + near_y * (cy + cyy * near_y)

    # Optimal paths ride region edges, so a real train is often just outside the best region.
    best = _first_minimum(cost + PENALTY * np.sqrt(dx * dx + dy * dy), state, state_starts)
    u, ux, uy = tables.input[region[best]].T.astype(float)
    return Located(
        region=region[best],
        input=u + ux * near_x[best] + uy * near_y[best],
        cost=cost[best],
        speed_gap=(cos * dx - sin * dy)[best],
        position_gap=(sin * dx + cos * dy)[best],
    )


def _nearest(tables: TimeTables, region: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """The nearest point of each anticlockwise polygon to its point."""
    first = tables.region_vertices[region].astype(np.intp)
    count = tables.region_vertices[region + 1] - first
    pair, vertex, starts = _expand(first, count)
    following = vertex + 1
    following[starts + count - 1] = first
    ax, ay = tables.vertices[vertex].T.astype(float)
    bx, by = tables.vertices[following].T.astype(float)
    ex, ey, px, py = bx - ax, by - ay, x[pair] - ax, y[pair] - ay
    along = np.clip((px * ex + py * ey) / np.maximum(ex * ex + ey * ey, 1e-300), 0.0, 1.0)
    gap_x, gap_y = along * ex - px, along * ey - py
    edge = _first_minimum(gap_x * gap_x + gap_y * gap_y, pair, starts)
    inside = np.minimum.reduceat(ex * py - ey * px, starts) >= 0
    return np.where(inside, x, (ax + along * ex)[edge]), np.where(inside, y, (ay + along * ey)[edge])


def _expand(first: Array, count: Array) -> tuple[Array, Array, Array]:
    """Lay ranges end to end: each item's range, the item itself, and where each range starts."""
    starts = np.cumsum(count) - count
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first - starts)[owner], starts


def _first_minimum(values: Array, owner: Array, starts: Array) -> Array:
    lowest = values == np.minimum.reduceat(values, starts)[owner]
    return np.minimum.reduceat(np.where(lowest, np.arange(len(values)), len(values)), starts)
