"""The model that steps in distance, where gradients and limits are exact and need no transition modes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pwa.cells import Cells, spacing
from pwa.dynamics import Step
from pwa.jit import Array, inner


class Stages(NamedTuple):
    """`position` and `floor` are at the stages' ends. `entry` and `exit` are the envelope's speeds."""

    position: Array
    grade: Array
    drag: Array
    powered: Array
    entry: Array
    exit: Array
    floor: Array
    breaks: Array  # whether a stage starts with a change of limit, tunnel or power


def stages_of(cells: Cells, step: float) -> Stages:
    """One stage a cell, except that much shorter cells, as of a fine survey, merge and keep their mean grade."""
    breaks = np.append(True, np.any([np.diff(x) != 0 for x in (cells.limit, cells.drag, cells.powered)], axis=0))
    shortest = 0.4 * np.minimum(spacing(cells.position[:-1], cells.position[-1], step), 2 * cells.limit)
    starts = breaks.copy()
    _mark(cells.position, shortest, starts)
    first = np.flatnonzero(starts)
    ends = np.append(first, len(starts))
    position = cells.position[ends]
    return Stages(
        position,
        np.add.reduceat(cells.grade * np.diff(cells.position), first) / np.diff(position),
        cells.drag[first],
        cells.powered[first],
        np.sqrt(2 * cells.entry[first]),
        np.sqrt(2 * cells.exit[ends[1:] - 1]),
        cells.floor[ends],
        breaks[first],
    )


@inner
def _mark(position: Array, shortest: Array, starts: Array) -> None:
    last = 0.0
    for cell in range(len(starts)):
        long = min(position[cell] - last, shortest[cell]) + position[cell + 1] - position[cell] >= 2 * shortest[cell]
        if starts[cell] or long or position[cell] - last >= shortest[cell]:
            starts[cell], last = True, position[cell]


@inner
def step_of(stages: Stages, stage: int) -> Step:
    length = stages.position[stage + 1] - stages.position[stage]
    return Step(length, stages.grade[stage], stages.drag[stage], stages.powered[stage])
