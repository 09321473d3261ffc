"""Whether the stored horizon and margins are enough for a train that is slow to respond.

Both arguments are about the *predicted* train, which obeys at once, and which the true one follows through its lag.
With the true speed v and acceleration a, it has the speed w = v + lag·a, and is lag·(v + w)/2 further on.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lookup.envelope import Envelope
from lookup.law import Law, data_of
from lookup.settings import CREEP
from lookup.tables import Array
from railmpc.source import leg_of
from railmpc.verification.corners import DELAY_ERROR, OVERRUN, OVERSPEED
from railmpc.verification.ground import MILLIMETRE, NO_LIMIT, ground_of
from railmpc.verification.report import Check
from tracks.leg import Leg
from tracks.train import KMH

PULLS = (0.0, 0.5, 1.0)  # shares of the most acceleration, with which a train comes up to the envelope
LOOKS = 16  # places within the horizon at which the guard is taken to see the envelope
HALVINGS = 16  # of the range of speeds, to find the highest that the guard allows
STEP = 0.1  # s
SPEEDS = 401  # at which the effort curves are tabulated
SETTLED = 4  # lags after which the brake is all but fully on
RELEASE = 0.3  # of the horizon: the time constant with which the guard ends a release of the brake
ODOMETRY = 1.5  # m by which the train may be further on than measured


def response_checks(law: Law) -> list[Check]:
    return [] if leg_of(law).train.obeys_at_once else [*_braking_checks(law), _release_check(law)]


class _Physics:
    """The true train on the true leg, for many states at once. Forces are per kg of inertia."""

    def __init__(self, leg: Leg) -> None:
        self.train, self.ground = leg.train, ground_of(leg, np.array([*leg.starts, leg.length]))
        self._speeds = np.linspace(0, leg.train.max_speed, SPEEDS)
        self._traction, self._regeneration = self._table(leg.train.traction_limit), self._table(leg.train.regeneration)
        self._friction = self._table(leg.train.friction_limit)

    def _table(self, curve: Callable[[float], float]) -> Array:
        return np.minimum([curve(speed) / self.train.inertia for speed in self._speeds.tolist()], NO_LIMIT)

    def segment(self, position: Array) -> Array:
        return np.searchsorted(self.ground.position[1:-1], position, side="right")

    def forces(self, position: Array, speed: Array) -> tuple[Array, Array, Array]:
        """The resistance, and the least and the most force."""
        train, ground, at = self.train, self.ground, self.segment(position)
        r0, r1, r2 = train.davis_per_kg
        against = r0 + speed * (r1 + speed * (r2 + ground.drag[at])) + ground.grade[at]
        traction = ground.powered[at] * np.interp(speed, self._speeds, self._traction)
        brake = ground.powered[at] * np.interp(speed, self._speeds, self._regeneration)
        brake += np.interp(speed, self._speeds, self._friction)
        least = np.maximum(-brake, np.minimum(against - train.max_deceleration, 0))
        return against, least, np.minimum(traction, np.maximum(against + train.max_acceleration, 0))


def _last_moments(law: Law, physics: _Physics) -> tuple[Array, Array, Array]:
    """True positions, speeds and accelerations at which the guard only just lets the force be.

    The predicted train is at each cell's start, at the highest speed from which its acceleration, kept up over the
    stored horizon, stays under the envelope.
    """
    response, starts = data_of(law).response, data_of(law).track.position[:-1]
    ahead, pull = np.repeat(starts, len(PULLS)), np.tile(PULLS, len(starts))
    horizon, shares = max(response.horizon, STEP), np.linspace(0, 1, LOOKS + 1)[1:, None]

    def acceleration(speed: Array) -> Array:
        against, _, most = physics.forces(ahead, speed)
        drawing_up = np.maximum(np.maximum((law.length - ahead) / (4 * horizon), CREEP) - speed, 0) / horizon
        return np.minimum(pull * np.maximum(most - against, 0), drawing_up)

    low, high = np.zeros_like(ahead), law.envelope(ahead)
    for _ in range(HALVINGS):
        speed = (low + high) / 2
        gained = np.minimum(acceleration(speed) * horizon**2, np.maximum(law.length - ahead - speed * horizon, 0) / 2)
        reach = shares * (speed * horizon + gained)
        allowed = (speed**2 + 2 * acceleration(speed) * reach <= law.envelope(ahead + reach) ** 2).all(axis=0)
        low, high = np.where(allowed, speed, low), np.where(allowed, high, speed)
    net = acceleration(low)
    speed = low - response.lag * net
    position = ahead - response.lag * (speed + low) / 2
    # Just after a rise of the limit, the predicted train cannot yet have gained the speed.
    possible = (speed > 0) & (position >= 0) & (low <= law.envelope(position))
    return position[possible], speed[possible], net[possible]


def _braking_checks(law: Law) -> list[Check]:
    """From each last moment the command ramps to the full brake, and the force follows it through the true response.

    A state is followed until it rests, or is under the invariant envelope with the brake fully on.
    """
    leg = leg_of(law)
    physics, train = _Physics(leg), leg.train
    position, speed, net = _last_moments(law, physics)
    command = force = net + physics.forces(position, speed)[0]
    detail = f"{len(position)} states, from all {len(data_of(law).track.limit)} cells"
    clock = min(data_of(law).response.dead_time - train.dead_time, 0.0)  # the dead time that is not predicted
    braked, overspeed, overrun = np.zeros_like(position), 0.0, 0.0
    left = math.exp(-STEP / train.lag) if train.lag else 0.0
    while len(position) and overrun < law.length + OVERRUN:
        against, least, most = physics.forces(position, speed)
        clock, last = clock + STEP, command
        if clock > 0:
            command = np.maximum(command - train.max_jerk * STEP, least)
        held = (last + command) / 2 if math.isfinite(train.max_jerk) else command
        mean, force = held + (force - held) * (1 - left) * train.lag / STEP, held + (force - held) * left
        net = np.clip(mean, least, most) - against
        seconds = np.minimum(STEP, speed / np.maximum(-net, 1e-12))
        before, moved = physics.segment(position), seconds * (speed + net * seconds / 2)
        position, speed = position + moved, np.maximum(speed + net * STEP, 0)
        after = physics.segment(position)
        entered = np.where(after > before, position - physics.ground.position[after], 0)
        fastest = np.sqrt(speed**2 + 2 * np.maximum(-net, 0) * entered)
        overspeed = float(np.max(fastest - physics.ground.limit[after], initial=overspeed))
        overrun = float(np.max(position - law.length, initial=overrun))
        braked = braked + STEP * ((command <= least) | (braked > 0))
        going = (speed > 0) & ((braked <= SETTLED * train.lag) | (speed > law.envelope(position)))
        position, speed, command, force, braked = (x[going] for x in (position, speed, command, force, braked))
    return [
        Check("horizon is enough for the limits", overspeed / KMH, OVERSPEED, "km/h", detail),
        Check("horizon is enough for the stop", overrun, OVERRUN, "m", detail),
    ]


def _release_check(law: Law) -> Check:
    """At each fall of the true limit, the speed left by a train that rode the envelope and then released its brake."""
    leg, envelope = leg_of(law), Envelope(data_of(law).track)
    entry = envelope.kinetic(np.arange(len(envelope.cap)), envelope.position[:-1])
    steepest = np.maximum.accumulate(np.where(entry > envelope.exit, envelope.slope, 0.0))
    falls = [b for a, b in zip(leg.segments, leg.segments[1:], strict=False) if b.limit < a.limit]
    worst, detail = 0.0, f"all {len(falls)} falls of the limit"
    for fall in falls:
        last = int(envelope.cell(np.array(fall.start - MILLIMETRE)))
        above = np.flatnonzero(np.maximum(entry, envelope.exit)[: last + 1] > fall.limit**2 / 2 + 1e-6)
        if len(above):  # or else the envelope has never been higher
            margin = fall.start - envelope.position[above[-1] + 1]
            excess = _left_over(law, fall.limit, max(float(steepest[above[-1]]), 1e-3), margin)
            if excess > worst:
                worst, detail = excess, f"all {len(falls)} falls of the limit; worst at {fall.start:.0f} m"
    return Check("margins are enough for the release", worst / KMH, OVERSPEED, "km/h", detail)


def _left_over(law: Law, limit: float, braking: float, margin: float) -> float:
    """The m/s over a limit, `margin` metres after an envelope that falls at `braking` has come down to it.

    Until the release the train brakes steadily, so it is lag·braking faster than predicted, which is the most.
    """
    train, tail = leg_of(law).train, max(RELEASE * data_of(law).response.horizon, STEP)
    room = margin - ODOMETRY - limit * DELAY_ERROR * (train.dead_time + train.lag)
    above = max(tail * braking, braking**2 / (2 * train.max_jerk))  # the predicted excess, as the release begins
    excess, step = above + train.lag * braking, STEP / 10
    position = -above * (limit + above / 2) / braking - train.lag * (limit + (above + excess) / 2)
    if position >= room:
        return math.sqrt((limit + excess) ** 2 + 2 * braking * (position - room)) - limit
    left = math.exp(-step / train.lag) if train.lag else 0.0
    while position < room and excess > 1e-3:
        above = max(above - step * min(above / tail, math.sqrt(2 * train.max_jerk * max(above, 1e-12))), 0.0)
        excess = above + (excess - above) * left
        position += step * (limit + excess)
    return excess
