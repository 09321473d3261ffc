"""What a train's response calls for: time to settle in, margins on the limits, and an allowance on the running time.

docs/in-service.md derives them. An ideal train needs none.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import groupby, pairwise
from typing import NamedTuple

from tracks.train import Train

QUICKEST = 1.0  # s in which an error of speed is worked off at the soonest: faster would pass noise on to the command
DELAY_SHARE = 0.5  # of dead time and lag, likewise, which keeps the loop stable when they are a quarter off
RAMP_SHARE = 0.7  # of the time to ramp traction off, likewise: closing any faster would overshoot
EXCESS = 0.08  # m/s of speed that the lag may carry into a lower limit, or out of one
MISJUDGED = 0.1  # of dead time and lag, by which the estimate of them may still be short
RELEASE = 0.3  # of the horizon: the tail of the brake's release
ODOMETRY = 1.5  # m by which the position may be off: 0.3 % of 500 m between balises
CREEP = 0.3  # m/s, times dead time and lag, is the shortest move that a train can be sure to stop after
ON_THE_MARK = 0.05  # m
LANDING = 0.05  # of the horizon, lost in the last seconds of a stop,
BRISK = 2.0  # up to a horizon of these seconds,
SLOW_LANDING = 1.0  # and of the rest of it


class Zone(NamedTuple):
    start: float
    end: float
    limit: float


def _ramp(train: Train, change: float) -> float:
    """A ramp of the command is as late as a step at its middle."""
    return change / (2 * train.max_jerk)


def _efforts(train: Train, speed: float) -> tuple[float, float]:
    """The most traction and braking on level track, per kg of inertia and both positive."""
    least, most = train.force_range(speed, train.resistance(speed))
    return most / train.inertia, -least / train.inertia


def closing_time(train: Train) -> float:
    """Seconds in which the force is to close on a switching curve."""
    ramping = 2 * RAMP_SHARE * _ramp(train, _efforts(train, 0.0)[0])
    return max(QUICKEST, DELAY_SHARE * (train.dead_time + train.lag), ramping)


def horizon(train: Train) -> float:
    """Seconds ahead at which the envelope must be seen, to get from full traction to full braking in time."""
    speeds = (train.max_speed * tenth / 10 for tenth in range(11))
    return max(closing_time(train), *(_ramp(train, sum(_efforts(train, speed))) for speed in speeds))


def arrival(train: Train) -> float:
    """Metres short of the mark within which a train at rest has arrived."""
    return ON_THE_MARK + CREEP * (train.dead_time + train.lag)


def ramp_loss(train: Train, against: float) -> float:
    """Seconds that a start loses beyond the dead time and the lag, while its force rises past `against` newtons."""
    most, held = train.force_range(0.0, against)[1] / train.inertia, max(against, 0.0) / train.inertia
    if most <= held:
        return 0.0  # gravity starts it, or nothing does
    return _ramp(train, most + held) + train.lag * math.log(most / (most - held))


class Margins(NamedTuple):
    """A limit is to start `before` seconds sooner and end `after` later, and to start `metres` sooner still."""

    before: float
    after: float
    metres: float


def margins(train: Train, limit: float) -> Margins:
    traction, braking = _efforts(train, limit)
    lag, misjudged = train.lag, MISJUDGED * (train.dead_time + train.lag)
    # Releasing a brake b leaves lag·b of speed, of which a ramp has shed part. It then fades by e in each lag, and the
    # controller is one lag ahead.
    left = lag * braking * _unramped(train, braking)
    fading = lag * max(math.log(max(left / EXCESS, 1.0)) - 1, 0.0)
    before = _ramp(train, braking) + RELEASE * horizon(train) + fading + misjudged
    # For that same lead, traction must wait until what it adds in the rest of the lag is small.
    by_step = math.sqrt(2 * EXCESS * lag / traction) if traction > 0 else lag
    by_ramp = (6 * EXCESS * lag / train.max_jerk) ** (1 / 3)
    after = max(lag - max(by_step, by_ramp), 0.0) + misjudged
    return Margins(before, after, ODOMETRY + braking * lag * lag / 2)


def widest_margins(train: Train) -> Margins:
    """Enough for any limit."""
    each = [margins(train, train.max_speed * tenth / 10) for tenth in range(11)]
    return Margins(*map(max, zip(*each, strict=True)))


def _unramped(train: Train, change: float) -> float:
    """The share of a change that the force still lacks when the command's ramp ends."""
    lags = 2 * _ramp(train, change) / train.lag if train.lag else 0.0
    return -math.expm1(-lags) / lags if lags else 1.0


def zones_of(limits: Sequence[Zone]) -> list[Zone]:
    """Neighbours with one limit, joined."""
    runs = (list(run) for _, run in groupby(limits, key=lambda zone: zone.limit))
    return [Zone(run[0].start, run[-1].end, run[0].limit) for run in runs]


def widened(train: Train, zones: Sequence[Zone]) -> list[Zone]:
    """The least limit at each place, once every zone has its margins."""
    length, known = zones[-1].end, {limit: margins(train, limit) for limit in {zone.limit for zone in zones}}
    return least_of(
        [Zone(a - v * known[v].before - known[v].metres, b + v * known[v].after + ODOMETRY, v) for a, b, v in zones],
        length,
    )


def least_of(zones: Sequence[Zone], length: float) -> list[Zone]:
    """The least limit at each place from 0 to `length`, all of which the zones cover."""
    wide = sorted(Zone(max(a, 0.0), min(b, length), v) for a, b, v in zones if a < length and b > 0)
    pieces, begun = [], 0
    in_force: list[tuple[float, float]] = []
    for start, end in pairwise(sorted({edge for zone in wide for edge in zone[:2]})):
        while begun < len(wide) and wide[begun].start <= start:
            heappush(in_force, (wide[begun].limit, wide[begun].end))
            begun += 1
        while in_force[0][1] <= start:
            heappop(in_force)
        pieces.append(Zone(start, end, in_force[0][0]))
    return zones_of(pieces)


def running_loss(train: Train, zones: Sequence[Zone]) -> float:
    """Seconds that an all-out run under these limits loses after its start, at most.

    A corner of the speed that is rounded over the horizon h, from the acceleration a, loses a·h²/2 of distance.
    A rise of the limit is taken up half a ramp late.
    """
    rounding, lost = horizon(train) ** 2 / 2, 0.0
    for before, zone, after in zip([None, *zones], zones, [*zones[1:], None], strict=False):
        traction, braking = _efforts(train, zone.limit)
        rises, falls = before is None or before.limit < zone.limit, after is None or after.limit < zone.limit
        # A short zone's limit is not reached, and the corner is then at a lower speed.
        entry = 0.0 if before is None else before.limit
        reached = min(zone.limit, math.sqrt(entry**2 + _efforts(train, entry)[0] * (zone.end - zone.start)))
        lost += (traction * rises + braking * falls) * rounding / max(reached, braking * horizon(train))
        if before is not None and rises:
            lost += _ramp(train, _efforts(train, entry)[0]) * (1 - entry / zone.limit)
    return lost + LANDING * min(horizon(train), BRISK)


def stop_loss(train: Train) -> float:
    """Seconds that any stop loses under a horizon so long that its braking never quite reaches the planned rate."""
    return SLOW_LANDING * max(horizon(train) - BRISK, 0.0)
