"""The safety certificate: the stored envelopes and the weak floor against the true physics."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lookup.envelope import Envelope
from lookup.law import Law, data_of
from lookup.tables import Array
from railmpc.source import leg_of, options_of
from railmpc.verification.ground import MILLIMETRE
from railmpc.verification.inputs import ROUNDING
from railmpc.verification.report import Check
from tracks.leg import Leg, Segment

SUBSTEP = 2.0  # m
SPARE = 0.1  # % of the brake, within which the compiler keeps a little back even with no reserve


def envelope_checks(law: Law) -> list[Check]:
    leg, data = leg_of(law), data_of(law)
    long = [segment for segment in leg.segments if segment.end - segment.start > 0.002]  # cells are whole millimetres
    inside = np.array([[segment.start + 0.001, segment.end - 0.001] for segment in long])
    above = law.envelope(inside) - np.array([[segment.limit] for segment in long])

    return [
        _invariance("envelope is invariant", leg.planned, Envelope(data.track), 1.0),
        Check("envelope keeps the limits", max(float(above.max()), 0.0), 1e-6, "m/s", f"all {len(long)} segments"),
        *_weak_checks(law),
    ]


def _weak_checks(law: Law) -> list[Check]:
    """A law of format 1 has no weak train."""
    leg, track, weak = leg_of(law).planned, data_of(law).track, data_of(law).weak
    if weak.traction == weak.braking == weak.planned_braking == 1:
        return []
    envelope, planned = Envelope(replace(track, approach=weak.approach)), 1 - options_of(law)["brake_reserve"]
    shares = max(abs(weak.planned_braking - planned), weak.braking - planned)
    return [
        Check("planned braking keeps the reserve", 100 * shares, SPARE, "%"),
        _invariance("weak envelope is invariant", leg, envelope, weak.braking),
        _floor_check(leg, Envelope(track), weak.floor.astype(float) ** 2 / 2, weak.traction, _soft(law)),
    ]


def _soft(law: Law) -> Array:
    """The cells' ends at which the weak floor is only the rated train's run-up to a least speed, and no promise."""
    data = data_of(law)
    last = max((position for position, least, _ in data.orders.speeds.tolist() if least > 0), default=-math.inf)
    return (data.weak.floor == data.track.floor) & (data.track.position <= last + MILLIMETRE)


def _segments(leg: Leg, envelope: Envelope) -> list[Segment]:
    middles = (envelope.position[:-1] + envelope.position[1:]) / 2
    return [leg.segments[leg.segment_index(middle)] for middle in middles.tolist()]


def _worst(name: str, envelope: Envelope, values: list[float], bound: float) -> Check:
    detail = f"all {len(values)} cells; worst at {envelope.position[np.argmax(values)]:.0f} m"
    return Check(name, max(float(np.max(values)), 0.0), bound, "J/kg", detail)


def _invariance(name: str, leg: Leg, envelope: Envelope, share: float) -> Check:
    """Runs under a `share` of the full brake never cross, so the top of each cell stands for all below it."""
    starts, lengths = envelope.position[:-1], np.diff(envelope.position)
    entries = envelope.kinetic(np.arange(len(starts)), starts)
    rows = zip(_segments(leg, envelope), lengths.tolist(), entries.tolist(), envelope.exit.tolist(), strict=True)
    return _worst(name, envelope, [_excess(leg, share, *row) for row in rows], 1e-4)


def _floor_check(leg: Leg, envelope: Envelope, floor: Array, share: float, soft: Array) -> Check:
    """From the floor, a `share` of full traction must reach the next. Where the envelope caps it, nothing can."""
    train, lengths, short = leg.train, np.diff(envelope.position), [0.0] * len(envelope.cap)

    def rate(segment: Segment, kinetic: float) -> float:
        speed = math.sqrt(2 * max(kinetic, 0.0))
        traction = share * train.traction_limit(speed) if segment.powered else 0.0
        return (traction - leg.resistance(segment, speed)) / train.inertia

    for cell, segment in list(enumerate(_segments(leg, envelope)))[1:-1]:
        kinetic, pull = float(floor[cell]), partial(rate, segment)
        if soft[cell + 1]:
            continue
        if kinetic < envelope.exit[cell - 1] * (1 - ROUNDING) and (floor[cell + 1] > 0 or pull(0.0) < 0):
            parts = math.ceil(lengths[cell] / SUBSTEP)
            for _ in range(parts):
                kinetic = _advanced(pull, kinetic, float(lengths[cell]) / parts)
            short[cell] = floor[cell + 1] - kinetic
    return _worst("weak floor gets over the climbs", envelope, short, 1e-2)


def _excess(leg: Leg, share: float, segment: Segment, length: float, kinetic: float, allowed: float) -> float:
    """By how much v²/2 ends above what is allowed, under a `share` of full braking over `length` metres."""
    train = leg.train

    def rate(kinetic: float) -> float:
        speed = math.sqrt(2 * max(kinetic, 0.0))
        resistance = leg.resistance(segment, speed)
        comfort = max(share * train.max_deceleration * train.inertia - resistance, 0.0)
        return -(min(share * train.brake_limit(speed, segment.powered), comfort) + resistance) / train.inertia

    parts = math.ceil(length / min(SUBSTEP, 0.01 + 0.2 * allowed))
    step, holds = length / parts, rate(allowed) <= 0
    for _ in range(parts):
        if holds and kinetic <= allowed:
            break
        kinetic = _advanced(rate, kinetic, step)
    return kinetic - allowed


def _advanced(rate: Callable[[float], float], kinetic: float, step: float) -> float:
    """Runge and Kutta's classical rule."""
    first = rate(kinetic)
    second = rate(kinetic + step * first / 2)
    third = rate(kinetic + step * second / 2)
    return kinetic + step * (first + 2 * second + 2 * third + rate(kinetic + step * third)) / 6
