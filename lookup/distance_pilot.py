"""Following the switching curves of method `distance` without chatter.

Near the stop every plan takes nearly the same time, so milliseconds would call for full force. The pilot
therefore remembers the plan that it last drove under, and keeps to it while the schedule is met within a
tolerance. Its first step has no memory, and is the stateless law.
"""

from __future__ import annotations

from typing import NamedTuple

from lookup.commands import AT_REST, RESPONSE, Status
from lookup.distance.curves import Curve
from lookup.policy import ALL_OUT


class Band(NamedTuple):
    """A tolerance that widens with the time to go, since there is then longer to make up for it."""

    base: float
    per_second: float
    most: float


LATE = Band(0.4, 0.0015, 2.0)  # s of lateness that bring no traction back
SLOW = Band(0.01, 5e-4, 0.3)  # m/s below the curve, likewise
EARLY = Band(0.03, 0.001, 0.5)  # s of earliness that bring no regeneration forward
CALM = Band(0.0, 5e-5, 0.03)  # m/s by which the traction curve must rise to be followed upwards
BRAKING_LATE = 0.3  # s of lateness that do not put regeneration off, which would need friction
GRACE = 0.3  # s of lateness that traction resumed at the stop leaves, fading to none at GRACE_HORIZON from it
GRACE_HORIZON = 120.0  # s
NEAR = 0.15  # m/s under the limit within which the brake eases on a descent, and does not release
EASING = 0.05
FEEBLE = 7e-4  # N/kg per m/s: less traction is not worth keeping on, unless it is what holds the speed
OK = Status.OK


class DistancePilot:
    def __init__(self, traction: Curve, regeneration: Curve, friction: Curve, cycle: float) -> None:
        self._traction, self._regeneration, self._friction = traction, regeneration, friction
        self._gain = min(RESPONSE / cycle, 1.0)  # a long cycle must not overshoot
        self._plan = -1.0  # none yet
        self._driving, self._rising, self._braking = True, True, False
        self._aim = self._slip = 0.0

    def demand(
        self,
        position: float,
        speed: float,
        time_to_go: float,
        resistance: float,
        grade: float,
        regen: float,
        top: float,
    ) -> tuple[float, Status]:
        plan, horizon = self._plan, abs(time_to_go)
        if not self._driving:
            later = time_to_go + _width(LATE, horizon)
            slower = speed - RESPONSE * grade + _width(SLOW, horizon)
            if speed <= AT_REST or self._traction.near(position, plan, time_to_go, later) > slower:
                self._driving, self._slip = True, GRACE * max(1 - horizon / GRACE_HORIZON, 0.0)
        if self._driving:
            target, self._plan = self._traction.at(position, time_to_go + self._slip)
            early = self._plan == self._traction.plans - 1
            if early and speed <= AT_REST:
                return -ALL_OUT, Status.EARLY
            self._rising = target > self._aim + (0.0 if self._rising else _width(CALM, horizon))
            if self._rising or target < self._aim:
                self._aim = target
            wanted = _closing(self._aim, speed, resistance, grade, self._gain)
            if wanted > (0.0 if plan < 0 or resistance + grade < 2 * FEEBLE * speed else FEEBLE * speed):
                self._braking = False
                return wanted, Status.EARLY if early else OK
            self._driving, self._aim = False, 0.0

        target, slowest = self._friction.at(position, time_to_go)
        friction = _closing(target, speed, resistance + regen, grade, self._gain)
        if friction > 0:
            friction = 0.0
        status = Status.EARLY if friction < 0 and slowest == self._friction.plans - 1 else OK
        if not self._regeneration.plans:
            return friction, status
        if plan < 0:
            target = self._regeneration.at(position, time_to_go)[0]
        else:
            sooner = time_to_go - _width(EARLY, horizon)
            target = self._regeneration.near(position, plan, sooner, time_to_go + BRAKING_LATE)
        if not self._braking and plan >= 0 and target < speed - RESPONSE * grade:
            # Just before a lower limit the curve runs on below it, for a train that is already braking.
            target = max(
                target, self._regeneration.at(position + speed * RESPONSE, time_to_go + BRAKING_LATE - RESPONSE)[0]
            )
            # Between slow plans the two curves can cross.
            target = max(target, self._traction.at(position, time_to_go + BRAKING_LATE)[0])
        easing = self._braking and top - NEAR < speed < target - RESPONSE * resistance < top + NEAR
        wanted = _closing(target, speed, resistance, grade, EASING if easing else self._gain)
        self._braking = wanted < 0
        return (0.0 if wanted > 0 else wanted if wanted > -regen else -regen) + friction, status


def _width(band: Band, horizon: float) -> float:
    base, per_second, most = band
    width = base + per_second * horizon
    return width if width < most else most


def _closing(target: float, speed: float, resistance: float, grade: float, gain: float) -> float:
    """The force that closes on a curve, with `gain` times the full correction to the force that holds the speed."""
    wanted = grade + (target - speed) / RESPONSE
    return wanted + (1 - gain) * (resistance + grade - wanted)
