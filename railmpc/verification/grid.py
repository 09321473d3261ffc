"""The cells on which a run is solved directly."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from lookup.tables import Array
from railmpc.simulation import Run
from railmpc.verification.ground import MILLIMETRE, ground_of
from tracks.leg import Leg
from tracks.train import Train

CELL_TIME = 1 / 60  # of a run's duration: the longest that a cell takes
CELL_SPEED = 1 / 25  # of its top speed: the most that the speed changes in a cell


def grid_of(leg: Leg, run: Run) -> Array:
    """Cells follow the run, so that a crawl or a leg of a metre is resolved as well as a main line."""
    start = run.position[0]
    change = np.abs(np.diff(run.speed)) / max(CELL_SPEED * run.speed.max(), 1e-9)
    duration = np.diff(run.time) / max(CELL_TIME * (run.arrival - run.time[0]), 1e-9)
    counted = np.append(0.0, np.cumsum(np.maximum(change, duration)))
    following = np.interp(np.arange(1, counted[-1] - 0.5), counted, run.position)

    # Every change of limit or power ends a cell. Of the changes of grade, which a survey has by the thousand,
    # only the sharpest do.
    track = ground_of(leg, np.array([start, *(at for at in leg.starts if at > start), leg.length]))
    ends = track.position[1:-1]
    needed = (np.diff(track.limit) != 0) | (np.abs(np.diff(track.powered)) > 0.5)
    sharpness = np.abs(np.diff(track.grade + track.drag * run.speed.max() ** 2))
    needed[np.argsort(-sharpness)[: len(following)]] = True

    inner = np.unique(np.concatenate([following, ends[needed], _cut_outs(leg.train, run)]))
    inner = inner[(np.diff(inner, prepend=start) > MILLIMETRE) & (inner < leg.length - MILLIMETRE)]
    return np.array([start, *inner, leg.length])


def _cut_outs(train: Train, run: Run) -> Array:
    """Where the run slows through a corner of the curve along which regeneration fades out.

    A cell has the force of its mean speed, so one across such a corner would brake harder than the train can.
    """
    curve, square, found = train.regeneration.curve, run.speed**2, [np.zeros(0)]
    for corner in {speed**2 for low, high in pairwise(curve) if low[1] < high[1] for speed, _ in (low, high)}:
        rows = np.flatnonzero((square[:-1] > corner) & (square[1:] < corner))
        found.append(run.position[rows] + (corner - square[rows]) / np.diff(square)[rows] * np.diff(run.position)[rows])
    return np.concatenate(found)
