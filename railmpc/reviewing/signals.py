"""One measured quantity over time: its noise, and the samples that no train could have given."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.stats import halfnorm

from lookup.tables import Array

Mask = NDArray[np.bool_]

MOST_ACCELERATION = 3.0  # m/s²: a tram's emergency brake
SPIKE = 0.05  # m/s or m, times the square of the interval in s, by which real driving may stand out of line
SIGMAS = 5.0  # that noise alone does not reach
QUIET_SHARE = 0.35  # of the samples at least, the force is steady, so that what is left of them is noise
BURST = 5  # samples that a burst of bad ones may last
ROLLING = 0.6  # m/s: below this, noise hides whether a train moves
USUAL_NOISE = {2: 0.15, 3: 3.0}  # m/s and m, by the order of their differences: a satellite receiver's
COARSE = 3.0  # s between samples, from which on the driving would pass for noise


class Signal(NamedTuple):
    time: Array
    value: Array

    @classmethod
    def of(cls, time: Array, value: Array) -> Signal:
        """The samples that have a value, averaged where the clock is too coarse to part them."""
        known = np.isfinite(value)
        moments, moment, counts = np.unique(time[known].round(4), return_inverse=True, return_counts=True)
        return cls(moments, np.bincount(moment, value[known]) / counts)

    @property
    def interval(self) -> float:
        """The usual seconds between samples."""
        return float(np.median(np.diff(self.time))) if len(self.time) > 1 else math.inf

    def where(self, kept: Mask) -> Signal:
        return Signal(self.time[kept], self.value[kept])

    def between(self, start: float, end: float) -> Signal:
        return self.where((self.time >= start) & (self.time <= end))


def rounding(signal: Signal) -> float:
    """The standard deviation that the last digit alone gives."""
    steps = np.unique(np.append(np.abs(np.diff(signal.value)), 0.0).round(6))
    return float(min(np.diff(steps), default=0.0)) / math.sqrt(12)


def noise(signal: Signal, order: int) -> float:
    """One standard deviation, from divided differences of the `order` that a steady force makes zero.

    Repeated values say nothing, as a standing train gives them free of noise.
    """
    if len(signal.time) <= order:
        return USUAL_NOISE[order]
    times, values = (sliding_window_view(part, order + 1) for part in signal)
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(order + 1)).prod(axis=2)
    left = np.abs((weights * (values - values[:, :1])).sum(axis=1)) / np.linalg.norm(weights, axis=1)
    left = left[np.ptp(values, axis=1) > 0]
    seen = float(np.quantile(left, QUIET_SHARE) / halfnorm.ppf(QUIET_SHARE)) if len(left) else 0.0
    return max(min(seen, USUAL_NOISE[order]) if signal.interval >= COARSE else seen, rounding(signal))


def without_echoes(signal: Signal) -> Signal:
    """One row for each reading, where a logger writes rows faster than its sensor gives readings."""
    firsts = np.flatnonzero(np.diff(signal.value, prepend=np.nan) != 0)
    if len(firsts) < 2 * BURST:
        return signal
    lengths = np.diff(firsts, append=len(signal.value))
    rows, length = np.arange(len(signal.value)) - firsts.repeat(lengths), lengths.repeat(lengths)
    held = int(np.quantile(lengths, QUIET_SHARE))
    return signal.where((rows == 0) | ((rows % held == 0) & (length - rows >= held)))


def without_spikes(signal: Signal, order: int) -> Signal:
    """A sample at a corner lies in line with those on one side of it. A spike lies beyond every such line."""
    if len(signal.time) < 5:
        return signal
    time, value = (sliding_window_view(part, 5).T for part in signal)
    lines = [
        value[a] + (value[b] - value[a]) * (time[2] - time[a]) / (time[b] - time[a])
        for a, b in ((0, 1), (1, 3), (3, 4))
    ]
    beyond = np.maximum(value[2] - np.max(lines, axis=0), np.min(lines, axis=0) - value[2])
    allowed = SIGMAS * noise(signal, order) + SPIKE * ((time[3] - time[1]) / 2) ** 2
    return signal.where(np.pad(beyond <= allowed, 2, constant_values=True))


def without_dropouts(speed: Signal) -> Signal:
    """Without a burst, or a spell of zeros, between an impossible step and the next one back; or a first or last."""
    steps = np.diff(speed.value)
    leaps = np.flatnonzero(np.abs(steps) > MOST_ACCELERATION * np.diff(speed.time) + 2 * SIGMAS * noise(speed, 2))
    kept, left = np.ones(len(speed.time), dtype=bool), -1
    for leap in leaps.tolist():
        spell = speed.value[left + 1 : leap + 1]
        if left >= 0 and steps[leap] * steps[left] < 0 and (len(spell) <= BURST or spell.max() < ROLLING):
            kept[left + 1 : leap + 1], left = False, -1
        elif leap in (0, len(steps) - 1):
            kept[-1 if leap else 0] = False
        else:
            left = leap
    return speed.where(kept)


def stale(time: Array, places: Array) -> Mask:
    """The rows that repeat a place which the train came to too fast to stop at, and left too fast to have stood at.

    `places` has a column for each coordinate. A receiver that has no new fix repeats its last one.
    """
    fresh = np.append(True, np.diff(places, axis=0).any(axis=1))
    firsts = np.flatnonzero(fresh)
    steps = np.linalg.norm(np.diff(places[firsts], axis=0), axis=1)
    since_fix, since_row = np.diff(time[firsts]), time[firsts[1:]] - time[firsts[1:] - 1]
    came_fast, left_fast = (steps > MOST_ACCELERATION * seconds**2 for seconds in (since_fix, since_row))
    held = np.append(False, came_fast) & np.append(left_fast, False)
    return ~fresh & held[np.cumsum(fresh) - 1]


def without_jumps(position: Signal) -> tuple[Signal, list[float]]:
    """Without bursts of bad positions, and joined up where the count jumps for good; and the times of those jumps."""
    time, value = position
    if len(time) < 2:
        return position, []
    seconds, steps = np.diff(time), np.diff(value)
    expected = median_filter(steps / seconds, size=2 * BURST - 1, mode="mirror") * seconds
    sigma = noise(position, 3)
    allowed = MOST_ACCELERATION * seconds**2 + 2 * SIGMAS * sigma * np.maximum(seconds / np.median(seconds), 1)
    leaps = np.flatnonzero(np.abs(steps - expected) > allowed)
    ahead = np.append(0.0, np.cumsum(steps - expected))
    kept, joined, jumps = np.ones(len(time), dtype=bool), value.copy(), []
    for burst in np.split(leaps, np.flatnonzero(np.diff(leaps) > BURST) + 1) if len(leaps) else ():
        first, last = burst[0], burst[-1] + 1
        kept[first + 1 : last] = False
        lasting = np.median(ahead[last : last + BURST]) - np.median(ahead[max(first + 1 - BURST, 0) : first + 1])
        if min(abs(lasting), abs(excess := ahead[last] - ahead[first])) > allowed[first:last].sum():
            joined[last:] -= excess
            jumps.append(float(time[last]))
    return Signal(time, joined).where(kept), jumps
