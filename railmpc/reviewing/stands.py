"""Where a motion stands still, and when it starts and stops."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lookup.tables import Array
from railmpc.reviewing.measurements import Measurements
from railmpc.reviewing.signals import ROLLING
from railmpc.reviewing.smoothing import Motion, smooth

SHUNT = 15.0  # m: a shorter move is part of a stand, such as drawing up to the mark, or a receiver's wander
UNSEEN = 5.0  # s, and a sampling interval, by which a recording may miss its start or its stop


class Move(NamedTuple):
    """From rest to rest."""

    start: float  # s
    end: float
    origin: float  # m
    destination: float


def whole_motion(measured: Measurements) -> Motion:
    """The recording's motion, carried on a little past each end, as it may have just missed a stand."""
    times = measured.times
    beyond = UNSEEN + float(np.median(np.diff(times)))
    motion = smooth(measured, times[0] - beyond, times[-1] + beyond)
    for outside, end in ((motion.time < times[0], times[0]), (motion.time > times[-1], times[-1])):
        if np.interp(end, motion.time, motion.speed) < ROLLING:
            motion.speed[outside] = np.minimum(motion.speed[outside], ROLLING / 2)
    return motion


def moves_of(motion: Motion, samples: Array) -> list[Move]:
    """The moves that the motion holds whole. `samples` are the times at which it was measured."""
    edges = np.flatnonzero(np.diff(motion.speed > ROLLING, prepend=False, append=False)).reshape(-1, 2)
    moves = []
    for first, after in edges:
        if first > 0 and after < len(motion.time) and motion.position[after] - motion.position[first] > SHUNT:
            move = Motion(*(values[first - 1 : after + 1] for values in motion))
            start, origin = _start(move, samples)
            end, destination = _start(Motion(-move.time[::-1], -move.position[::-1], move.speed[::-1]), -samples[::-1])
            moves.append(Move(start, -end, origin, -destination))
    return moves


def run_outside(motion: Motion, start: float, end: float) -> float:
    """Metres run before one time and after another, at a crawl too."""
    outside = ((motion.time < start) | (motion.time > end)) & (motion.speed > ROLLING / 2)
    return float(np.diff(motion.position)[outside[1:]].sum())


def _start(move: Motion, samples: Array) -> tuple[float, float]:
    """The time and place of rest: back from the first sample in motion, at the hardest acceleration near it.

    A fit tends to put its corners on samples, and so would start every train at its last sample at rest.
    """
    inside = samples[(samples >= move.time[1]) & (samples < move.time[-1])]
    first, third = inside[:3][[0, -1]] if len(inside) else move.time[[1, 1]]
    rates = np.diff(move.speed) / np.diff(move.time)
    seconds = np.interp(first, move.time, move.speed) / rates[move.time[:-1] < third].max()
    start = max(first - seconds, move.time[0] - UNSEEN)
    return float(start), float(move.position[0] - max(move.time[0] - start, 0.0) * move.speed[0] / 2)
