"""The times of least energy for a chain of events, each within its window."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression, linprog

from lookup.tables import Array
from tracks.errors import InputError

SUPPLEMENT = 0.1  # on the all-out time, where the journey sets no time
SUPPLEMENTS = np.append(0.0, np.geomspace(1e-3, 10.0, 240))  # at which energy is sampled, each 4 % above the last
IDLING = 1.0  # W: a price on running, so that time that saves nothing is spent at a stop
DIGITS = 6  # of a planned time, which drops the solver's rounding


class Step(NamedTuple):
    """A stretch of running or a dwell, from one event to the next.

    Attributes:
        least: Its shortest time.
        power: The watts that each second costs, between one of `SUPPLEMENTS` and the next.
    """

    least: float
    power: Array
    running: bool


def dwell(least: float, auxiliary_power: float) -> Step:
    return Step(least, np.array([auxiliary_power]), running=False)


def stretches(least: Array, energy: Array) -> list[Step]:
    """A leg's stretches, from their shortest times and the leg's energy at each of `SUPPLEMENTS`.

    A stretch is taken to save as much by a second as the whole leg does at the same supplement.
    """
    times = least.sum() * (1 + SUPPLEMENTS)
    power = isotonic_regression(np.diff(energy) / np.diff(times), weights=np.diff(times)).x
    return [Step(seconds, power + IDLING, running=True) for seconds in least.tolist()]


def share(windows: Sequence[tuple[float, float]], steps: Sequence[Step]) -> Array:
    """Each event's time. None is early, and one that cannot be on time is as little late as it can be."""
    earliest, latest = np.array(windows).T
    least = np.array([step.least for step in steps])
    easy = least * [1 + SUPPLEMENT * step.running for step in steps]
    if earliest[0] == -math.inf:
        earliest[0] = _start(earliest, latest, easy)
    soonest = _forwards(earliest, least)
    latest = np.maximum(latest, soonest)
    if latest[-1] == math.inf:
        last = max(np.flatnonzero(np.isfinite(latest)), default=0)
        since = latest[last] if math.isfinite(latest[last]) else earliest[0]
        latest[-1] = _forwards(np.append(since, earliest[last + 1 :]), easy[last:])[-1]
    return np.clip(_solve(soonest, latest, steps).round(DIGITS), earliest, latest)


def _start(earliest: Array, latest: Array, easy: Array) -> float:
    """For a start with no earliest time: its latest, or else an easy run before the first time that is given."""
    given = np.where(np.isfinite(latest), latest, earliest) - np.append(0.0, np.cumsum(easy))
    return float(next(iter(given[np.isfinite(given)]), 0.0))


def _forwards(earliest: Array, seconds: Array) -> Array:
    """When each event comes, if the steps take these seconds and the train waits wherever it is early."""
    elapsed = np.append(0.0, np.cumsum(seconds))
    return elapsed + np.maximum.accumulate(earliest - elapsed)


def _solve(soonest: Array, latest: Array, steps: Sequence[Step]) -> Array:
    """A linear program in the events' times, and in the seconds that each step spends on each piece of its curve."""
    count = len(steps)
    widths = [np.append(step.least * np.diff(SUPPLEMENTS)[: len(step.power) - 1], math.inf) for step in steps]
    pieces = sparse.block_diag([np.ones((1, len(width))) for width in widths])
    intervals = sparse.eye(count, count + 1, k=1) - sparse.eye(count, count + 1)
    width = np.concatenate(widths)
    prefer_sooner = np.full(count + 1, IDLING / (2 * count + 2))  # among equals, and too slight to outweigh IDLING
    solved = linprog(
        np.concatenate([prefer_sooner, *(step.power for step in steps)]),
        A_eq=sparse.hstack([intervals, -pieces]),
        b_eq=[step.least for step in steps],
        bounds=np.column_stack([np.append(soonest, np.zeros_like(width)), np.append(latest, width)]),
    )
    if not solved.success:
        raise InputError(f"the journey's time could not be shared among its legs ({solved.message}); check its times")
    return solved.x[: count + 1]
