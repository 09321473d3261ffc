"""The safety certificate: the stored envelope against the true physics."""

from __future__ import annotations

import math

import numpy as np

from lookup.envelope import Envelope
from lookup.law import Law, data_of
from railmpc.source import leg_of
from railmpc.verification.report import Check
from tracks.leg import Leg, Segment

SUBSTEP = 2.0  # m


def envelope_checks(law: Law) -> list[Check]:
    """Speed under full braking never crosses another such run, so the top of each cell stands for all below it."""
    leg, data = leg_of(law), data_of(law)
    envelope = Envelope(data.track)
    starts, ends = envelope.position[:-1], envelope.position[1:]
    segments = [leg.segments[leg.segment_index(middle)] for middle in ((starts + ends) / 2).tolist()]
    entries = envelope.kinetic(np.arange(len(starts)), starts)
    rows = zip(segments, (ends - starts).tolist(), entries.tolist(), envelope.exit.tolist(), strict=True)
    excess = [_excess(leg, *row) for row in rows]

    long = [segment for segment in leg.segments if segment.end - segment.start > 0.002]  # cells are whole millimetres
    inside = np.array([[segment.start + 0.001, segment.end - 0.001] for segment in long])
    above = law.envelope(inside) - np.array([[segment.limit] for segment in long])

    worst = f"all {len(starts)} cells; worst at {starts[np.argmax(excess)]:.0f} m"
    return [
        Check("envelope is invariant", max(float(np.max(excess)), 0.0), 1e-4, "J/kg", worst),
        Check("envelope keeps the limits", max(float(above.max()), 0.0), 1e-6, "m/s", f"all {len(long)} segments"),
    ]


def _excess(leg: Leg, segment: Segment, length: float, kinetic: float, allowed: float) -> float:
    """By how much v²/2 ends above what is allowed, under full braking over `length` metres."""

    def rate(kinetic: float) -> float:
        speed = math.sqrt(2 * max(kinetic, 0.0))
        resistance = leg.resistance(segment, speed)
        return (leg.train.force_range(speed, resistance, segment.powered)[0] - resistance) / leg.train.inertia

    parts = math.ceil(length / min(SUBSTEP, 0.01 + 0.2 * allowed))
    step, holds = length / parts, rate(allowed) <= 0
    for _ in range(parts):  # Runge and Kutta's classical rule
        if holds and kinetic <= allowed:
            break
        first = rate(kinetic)
        second = rate(kinetic + step * first / 2)
        third = rate(kinetic + step * second / 2)
        kinetic += step * (first + 2 * second + 2 * third + rate(kinetic + step * third)) / 6
    return kinetic - allowed
