"""From a plan's thresholds to the curves that a controller follows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpqp.distance.nodes import ROUNDING
from mpqp.distance.plan import SLOWEST
from mpqp.distance.recursion import ENTRY, EXIT, Sweep
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics, effort
from pwa.jit import Array, helper, inner
from tracks.physics import resistance

RESPONSE = 0.5  # s in which the controller works off an error of speed: five of its usual cycles
KINK = 1e-3  # of the envelope's speed: a change of grade that makes less difference within the response is smoothed


class Rows(NamedTuple):
    """Each stage's start and, before a break and at the mark, its end: where thresholds may jump."""

    position: Array
    stage: Array
    end: Array  # ENTRY or EXIT


def rows_of(stages: Stages, response: float = 0.0) -> Rows:
    """A curve must not look ahead over a change of grade either, in the `response` of a controller that adds only
    the grade under it. That of a slow train adds the mean ahead.
    """
    kinks = np.abs(np.diff(stages.grade)) * response > KINK * stages.entry[1:]
    closing = np.append(stages.breaks[1:] | kinks, True)
    stage = np.repeat(np.arange(len(closing)), 1 + closing)
    end = np.where(np.append(False, np.diff(stage) == 0), EXIT, ENTRY)
    return Rows(stages.position[stage + end], stage, end)


def look_ahead(
    train: Dynamics, stages: Stages, rows: Rows, plans: Sequence[Sweep], rung: int, response: float
) -> tuple[Array, Array]:
    """A rung's curve: the time to go and the speed, by plan and row."""
    thresholds = np.array([(plan.time[:, :, rung], plan.speed[:, :, rung]) for plan in plans])
    curves = np.empty((2, len(plans), len(rows.position)))
    _look_ahead_all(train, stages, rows, thresholds, rung + 2 == len(train.ladder.loads), response, curves)
    return curves[0], curves[1]


@inner
def _look_ahead_all(
    train: Dynamics, stages: Stages, rows: Rows, thresholds: Array, friction: bool, response: float, curves: Array
) -> None:
    for plan in range(len(thresholds)):
        times, speeds = thresholds[plan, 0], thresholds[plan, 1]
        _look_ahead(train, stages, rows, times, speeds, friction, response, curves[0, plan], curves[1, plan])


@helper
def _look_ahead(
    train: Dynamics,
    stages: Stages,
    rows: Rows,
    times: Array,
    speeds: Array,
    friction: bool,
    response: float,
    time: Array,
    speed: Array,
) -> None:
    """Fill in one threshold for a controller that closes a speed error in `response` seconds.

    It aims at the threshold as it will be by then. `speed` is where its force falls to zero on level track:
    that aim plus what resistance, and for the friction brake full regeneration, would take off meanwhile.
    """
    for row in range(len(rows.position)):
        here, stage = rows.position[row], rows.stage[row]
        pace = speeds[stage, rows.end[row]]
        aim, ahead = here + max(pace, SLOWEST) * response, row - rows.end[row]
        while rows.end[ahead + 1] == ENTRY and rows.position[ahead + 1] < aim:
            ahead += 1
        # Past a break the last stage's trend goes on, so that braking for a lower limit does not ease off early.
        near, far = (rows.stage[ahead], ENTRY), (rows.stage[ahead + 1], rows.end[ahead + 1])
        share = (aim - rows.position[ahead]) / (rows.position[ahead + 1] - rows.position[ahead])
        square = (1 - share) * speeds[near] ** 2 + share * speeds[far] ** 2
        target = max(pace + response * (square - pace * pace) / (2 * (aim - here)), 0.0)
        remaining = max((1 - share) * times[near] + share * times[far], 0.0)
        slowing = resistance(train.davis, target, 0.0, stages.drag[stage])
        if friction and stages.powered[stage]:
            slowing += effort(train.regeneration, train.per_speed, target, 0.0)[0]
        time[row] = remaining + 2 * pace * response / max(pace + np.sqrt(max(square, 0.0)), ROUNDING)
        speed[row] = target + response * slowing
