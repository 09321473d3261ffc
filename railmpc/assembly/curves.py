"""The switching curves of method `distance`, as a law keeps them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lookup.tables import Array
from mpqp.distance.family import Duration
from mpqp.distance.nodes import ROUNDING
from mpqp.distance.recursion import EXIT, Sweep
from mpqp.distance.switching import Rows, look_ahead
from mpqp.distance.thinning import thin
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from railmpc.assembly.common import rounded, single

EARLY = 0.1  # s of earliness that buy no friction braking
EARLY_SHARE = 0.015  # and a share of the time to go, which keeps the friction curve clear of the others
COUNTED = 20.0  # s of the last braking at most: earliness that is left by then stays, and must be punctual

# How far thinning may move a curve: seconds near the mark, where timing is settled, and a share far from it.
NEAR_TOLERANCE = 0.02
FAR_TOLERANCE = 1e-3
FAR = 300.0  # s to go at which half of that share applies
SPEED_TOLERANCE = 0.002  # m/s, plus the same share as of the time
SPEED_SHARE = 0.005  # but no more than this
SLOW_FACTOR, SLOW_SECONDS = 1.4, 10.0  # on the all-out time to go: timetables are seldom slower, so tolerances grow,
LOOSEST = 4  # by up to this factor
ROUNDED_TO = 1 / 4  # of a tolerance, so that rounding adds an eighth at most


class Curves(NamedTuple):
    """Knots, and by rung, knot and plan the time to go and the speed."""

    position: Array
    time: Array
    speed: Array

    def only(self) -> tuple[Array, Array, Array]:
        """The curve of a single rung, which has no plans if there is none."""
        time, speed = (values[0] if len(values) else values.reshape(2, 0) for values in (self.time, self.speed))
        return self.position, time, speed


class CurveMaker(NamedTuple):
    train: Dynamics
    stages: Stages
    rows: Rows
    all_out: Sweep
    response: float
    offset: Array  # s that each row's times are later
    duration: Duration
    widest: float  # the ratio of two plans' trip times beyond which they get their mean between them

    def places(self, plans: Sequence[Sweep]) -> Array:
        """The index that each plan has in the curves."""
        times = np.array([self.duration(plan) for plan in plans])
        return np.cumsum(np.append(0, 1 + (times[1:] > self.widest * times[:-1])))

    def __call__(self, rungs: Sequence[int], plans: Sequence[Sweep]) -> Curves:
        """The curves of these rungs, on knots that they share."""
        rows = self.rows
        if not rungs:
            return Curves(self.stages.position[[0, -1]], *np.zeros((2, 0, 2, 0), np.float32))
        time, speed = map(np.stack, zip(*(self._on_rows(rung, plans) for rung in rungs), strict=True))
        fastest = self.all_out.time[rows.stage, rows.end, self.train.coast - 1]
        looseness = np.clip((time / (SLOW_FACTOR * fastest + SLOW_SECONDS)) ** 2, 1, LOOSEST)
        seconds = looseness * (NEAR_TOLERANCE + FAR_TOLERANCE * time * time / (time + FAR))
        slack = SPEED_TOLERANCE + speed * np.minimum(seconds / (time + ROUNDING), SPEED_SHARE * looseness)
        knots = thin(
            rows.position,
            *(np.concatenate(pair).reshape(-1, len(rows.position)).T for pair in ((time, speed), (seconds, slack))),
        )
        time = rounded(time[..., knots] + self.offset[knots], seconds[..., knots] * ROUNDED_TO)
        speed = rounded(speed[..., knots], slack[..., knots] * ROUNDED_TO)
        _rising(time.swapaxes(0, 1))
        return Curves(rows.position[knots], single(time.swapaxes(1, 2)), single(speed.swapaxes(1, 2)))

    def _on_rows(self, rung: int, plans: Sequence[Sweep]) -> tuple[Array, Array]:
        """By plan and row."""
        time, speed = look_ahead(self.train, self.stages, self.rows, plans, rung, self.response)
        if rung + 2 == len(self.train.ladder.loads):
            uncounted = np.maximum(self._last_braking(plans) - COUNTED, 0)
            time += EARLY + EARLY_SHARE * np.maximum(time - uncounted, np.minimum(time, COUNTED))
        places = self.places(plans)
        return _with_means(_rising(time), places), _with_means(speed, places)

    def _last_braking(self, plans: Sequence[Sweep]) -> Array:
        """The seconds for which each follows the envelope down to the mark, with no brake left to waste time with."""
        stages = self.stages
        falling = slice(None, np.flatnonzero(stages.exit >= stages.entry).max(initial=0), -1)
        speed, time = np.array(
            [(plan.speed[falling, EXIT, -1], plan.time[falling, EXIT, -1]) for plan in plans]
        ).swapaxes(0, 1)
        braking = np.logical_and.accumulate(speed >= stages.exit[falling] - SPEED_TOLERANCE, axis=1)
        return np.max(time * braking, axis=1, initial=0.0, keepdims=True)


def _rising(values: Array) -> Array:
    """Each row no less than the one before. numpy's `accumulate` is several times slower."""
    for before, row in pairwise(values):
        np.maximum(before, row, out=row)
    return values


def _with_means(values: Array, places: Array) -> Array:
    """With geometric means between the places. Time goes about as a power of speed, which a chord overstates."""
    wide = np.flatnonzero(np.diff(places) > 1)
    return np.insert(values, wide + 1, np.sqrt(values[wide] * values[wide + 1]), axis=0)
