"""The model that steps in distance, where gradients and limits are exact and need no transition modes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa.cells import Cells, spacing
from pwa.dynamics import Step
from pwa.jit import Array, helper, inner

STAGES = 100  # by default a stage is at most this part of the leg,
STEP_RANGE = (10.0, 150.0)  # within these metres: shorter ones only cost time, and longer ones blur the gradients
DROP_GROWTH = 0.2  # of a stage's length per metre before a lower limit
KINK = 2.0  # J/kg: a change of grade, times the metres of a stage that it would spoil, which starts a new stage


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


def default_step(length: float) -> float:
    return float(np.clip(length / STAGES, *STEP_RANGE))


def stages_of(cells: Cells, step: float, cuts: Sequence[float] = ()) -> Stages:
    """Cells merge into stages of about `step` metres that keep their mean grade, shorter where the train brakes.

    They also break at `cuts`, which must be cells' starts.
    """
    breaks = np.append(True, np.any([np.diff(x) != 0 for x in (cells.limit, cells.drag, cells.powered)], axis=0))
    at, length = cells.position[:-1], cells.position[-1]
    cut = np.isin(at, cuts)
    breaks |= cut
    drops = np.append(at[1:][(np.diff(cells.limit) < 0) | cut[1:]], np.inf)
    to_drop = drops[np.searchsorted(drops, at, side="right")] - at
    wanted = np.minimum(spacing(at, length, step), np.minimum(cells.stride, cells.limit + DROP_GROWTH * to_drop))
    starts = breaks | _kinks(cells, wanted)
    _mark(cells.position, wanted, starts)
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


def _kinks(cells: Cells, wanted: Array) -> Array:
    """Whether a cell starts at a crest or a dip between steady grades. A mean over it would misplace a coast."""
    changes = np.flatnonzero(np.diff(cells.grade)) + 1
    steady = np.diff(cells.position[np.r_[0, changes, -1]])
    reach = np.minimum(np.minimum(steady[:-1], steady[1:]), wanted[changes])
    kinks = np.zeros(len(wanted), np.bool_)
    kinks[changes] = np.abs(cells.grade[changes] - cells.grade[changes - 1]) * reach > KINK
    return kinks


@inner
def _mark(position: Array, wanted: Array, starts: Array) -> None:
    last = 0.0
    for cell in range(len(starts)):
        if starts[cell] or (position[cell] + position[cell + 1]) / 2 - last > wanted[cell]:
            starts[cell], last = True, position[cell]


@helper
def step_of(stages: Stages, stage: int) -> Step:
    length = stages.position[stage + 1] - stages.position[stage]
    return Step(length, stages.grade[stage], stages.drag[stage], stages.powered[stage], stages.entry[stage])
