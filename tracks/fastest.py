"""The minimum-time run: full traction under the braking envelope."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tracks.errors import InputError
from tracks.leg import Leg, Segment
from tracks.physics import gradient_resistance, most_braking
from tracks.response import stop_loss
from tracks.spread import MAX_RISE, SpreadProfile

MAX_STEP = 10.0  # m
MAX_SPEED_CHANGE = 0.1  # m/s a step, which keeps steps short near rest


@dataclass(frozen=True)
class FastestRun:
    """Points of the run, between which the acceleration is constant."""

    position: tuple[float, ...]
    speed: tuple[float, ...]
    time: tuple[float, ...]

    @property
    def duration(self) -> float:
        return self.time[-1]


def fastest_run(leg: Leg, brake_reserve: float = 0.0) -> FastestRun:
    """Run from rest to rest as fast as the train can, leaving a share of its braking unused.

    The limits have the margins that the response needs, and the times allow for what it loses.
    """
    leg = leg.planned
    positions, speeds, times = [0.0], [0.0], [0.0]
    at, kinetic = 0.0, 0.0  # kinetic energy per kg: v²/2
    for segment, start, end, entry, leave in reversed(list(_envelope(leg, brake_reserve))):
        slope = (leave - entry) / (end - start)
        while at < end:
            step, rate = _step(leg, segment, kinetic, end - at, None)
            if kinetic <= 1e-6 and at < leg.length - 1e-3 and rate <= 1e-6:
                raise InputError(stall_message(leg, at))
            room = entry + slope * (at - start) - kinetic
            if room <= 1e-9 and rate >= slope:  # on the envelope, and able to follow it
                step, rate = end - at, (leave - kinetic) / (end - at)
            elif (rate - slope) * step > room:
                step = room / (rate - slope)
            at, kinetic = (end if step >= end - at else at + step), max(kinetic + rate * step, 0.0)
            speed = math.sqrt(2 * kinetic)
            times.append(times[-1] + 2 * step / max(speeds[-1] + speed, 1e-9))
            positions.append(at)
            speeds.append(speed)
    if not leg.train.obeys_at_once:
        start, pace = (
            leg.train.dead_time + leg.train.lag + leg.ramp_loss,
            (leg.running_loss + stop_loss(leg.train)) / leg.length,
        )
        times[1:] = [time + start + pace * position for time, position in zip(times[1:], positions[1:], strict=True)]
    return FastestRun(tuple(positions), tuple(speeds), tuple(times))


def falls_short(time: float, least: float) -> bool:
    """Whether a time is below a minimum. The minimum as printed, to one decimal or more, is not."""
    return time < min(least - 0.006, round(float(least), 1))


def stall_message(leg: Leg, position: float) -> str:
    segment = leg.segments[leg.segment_index(position)]
    if not segment.powered:
        return (
            f"the train comes to rest without power in the neutral section at {leg.place(position)}; "
            "shorten the section or move it away from the stop"
        )
    mean = " (the mean under the train)" if leg.train.mass_model == "spread" else ""
    stalls = (
        f"the train stalls on the {1e3 * segment.gradient:z.4g} ‰ climb{mean} at {leg.place(position)}, even at "
        "full traction"
    )
    if _shorter_than_the_train(leg, position):
        return (
            f"{stalls}; it is taken as a point, but the climb is shorter than its {leg.train.length:g} m, "
            "so try --set mass_model=spread"
        )
    return f"{stalls}; use a lighter or stronger train, or check the gradient's unit"


def _shorter_than_the_train(leg: Leg, position: float) -> bool:
    """Whether a train taken as a point would never feel all of the climb at `position` if its mass were spread."""
    train = leg.train
    if train.mass_model == "spread" or train.length == 0:
        return False
    origin, end = leg.route.stops[leg.index].position, position + train.length
    stairs = SpreadProfile(leg.route.sections, train.length, origin, origin + end).stairs(position, end)
    eased = leg.segments[leg.segment_index(position)].gradient - max(stair.gradient for stair in stairs)
    return gradient_resistance(eased) > MAX_RISE  # a stair's mean may be that far below its top


def _envelope(leg: Leg, reserve: float) -> Iterator[tuple[Segment, float, float, float, float]]:
    """Linear pieces of the highest safe v²/2, from the stop back: segment, start, end and both values."""
    kinetic = 0.0
    for segment in reversed(leg.segments):
        cap, at = segment.limit**2 / 2, segment.end
        kinetic = min(kinetic, cap)
        while at > segment.start:
            step, rate = _step(leg, segment, kinetic, at - segment.start, reserve)
            if kinetic >= cap - 1e-9 and rate <= 0:
                step, before = at - segment.start, cap
            elif kinetic - rate * step > cap:
                step, before = (kinetic - cap) / rate, cap
            else:
                before = kinetic - rate * step
            if before <= 1e-6 and rate >= -1e-6:
                raise InputError(
                    f"the brakes cannot hold the train on the {-1e3 * segment.gradient:.4g} ‰ descent at "
                    f"{leg.place(at)}; give it stronger brakes, lower the brake reserve, "
                    "or check the gradient"
                )
            start = segment.start if step >= at - segment.start else at - step
            if start < at:
                yield segment, start, at, before, kinetic
            at, kinetic = start, before


def _step(leg: Leg, segment: Segment, kinetic: float, most: float, reserve: float | None) -> tuple[float, float]:
    """A step's length and midpoint acceleration: forwards under traction, or backwards under the brake."""

    def acceleration(speed: float) -> float:
        resistance = leg.resistance(segment, speed)
        train = leg.train
        if reserve is None:
            return (train.force_range(speed, resistance, segment.powered)[1] - resistance) / train.inertia
        brake, comfort = train.brake_limit(speed, segment.powered), train.max_deceleration * train.inertia
        return (-most_braking(brake, resistance, comfort, 1 - reserve, min) - resistance) / train.inertia

    speed = math.sqrt(2 * max(kinetic, 0.0))
    rate = acceleration(speed) * (1 if reserve is None else -1)
    step = min(most, MAX_STEP, (speed + MAX_SPEED_CHANGE / 2) * MAX_SPEED_CHANGE / max(abs(rate), 1e-9))
    return step, acceleration(math.sqrt(max(2 * kinetic + rate * step, 0.0)))
