"""The tables of method `time`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt

from lookup.tables import Array, TimeTables
from mpqp.time.grid import build_grid, grid_size
from mpqp.time.polygons import Regions
from pwa.time.model import POSITION_SCALE, TimeModel
from railmpc.assembly.common import single

NEARBY = 0.2  # scaled distance within which the index finds every region
MAX_INDEX = 64  # cells along a side of each stage's index, which the law file holds


def time_tables(model: TimeModel, stages: Sequence[Regions]) -> TimeTables:
    """`stages` run from the departure to the last step."""
    counts = [len(regions.cost) for regions in stages]
    size = grid_size(max(counts), MAX_INDEX)
    extent = model.top, model.length / POSITION_SCALE
    cells, entries, offset = [], [], 0
    for regions in stages:
        grid = build_grid(regions, size, *extent, NEARBY)
        spans = np.column_stack([grid.start[:-1] + offset, np.diff(grid.start)]).reshape(size, size, 2)
        # An empty cell shares the list of the nearest that is not, so that every state finds a region.
        _, nearest = distance_transform_edt(spans[..., 1] == 0, sampling=extent, return_indices=True)
        cells.append(spans[tuple(nearest)])
        entries.append(grid.entries)
        offset += len(grid.entries)
    frame, vertices, inputs, costs = (np.concatenate(column) for column in zip(*map(_framed, stages), strict=True))
    conserving = model.crossing == "conserving"
    return TimeTables(
        step=model.step,
        position_scale=POSITION_SCALE,
        cell_speed=extent[0] / size,
        cell_position=extent[1] / size,
        stage_regions=np.cumsum([0, *counts]).astype(np.uint32),
        region_vertices=np.cumsum(np.concatenate([[0], *(np.diff(r.start) for r in stages)])).astype(np.uint32),
        frame=frame,
        vertices=vertices,
        input=inputs,
        cost=costs,
        cells=np.array(cells, dtype=np.uint32),
        entries=np.concatenate(entries).astype(np.uint32),
        segment_start=np.array([stretch.start for stretch in model.stretches]).round(3),
        segment_force=single(np.array([stretch.grade * conserving for stretch in model.stretches])),
    )


def _framed(regions: Regions) -> tuple[Array, Array, Array, Array]:
    """Each region's frame, and its vertices, input and cost in that frame."""
    first, owner = regions.start[:-1], np.repeat(np.arange(len(regions.cost)), np.diff(regions.start))
    following = np.arange(1, len(owner) + 1)
    following[regions.start[1:] - 1] = first
    edges = regions.vertices[following] - regions.vertices
    lengths = np.hypot(*edges.T)
    longest = np.lexsort((-lengths, owner))[first]
    frame = single(np.hstack([regions.vertices[longest], edges[longest] / lengths[longest, None]]))

    x0, y0, cos, sin = frame.T.astype(float)
    dx, dy = (regions.vertices - frame[owner, :2]).T
    vertices = np.column_stack([cos[owner] * dx + sin[owner] * dy, cos[owner] * dy - sin[owner] * dx])
    norm = cos * cos + sin * sin  # not quite 1 after rounding
    one, zero = np.ones_like(x0), np.zeros_like(x0)
    back = np.array([[one, zero, zero], [x0, cos / norm, -sin / norm], [y0, sin / norm, cos / norm]])
    back = back.transpose(2, 0, 1)
    form = np.zeros((len(x0), 3, 3))
    row, column = np.triu_indices(3)
    form[:, row, column] = regions.cost
    form = back.transpose(0, 2, 1) @ form @ back
    cost = (form + np.tril(form, -1).transpose(0, 2, 1))[:, row, column]
    return frame, single(vertices), single(np.einsum("ri,rij->rj", regions.input, back)), single(cost)
