"""The switched train: six handle positions, their forces and their cost."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from lookup.law import Law, native_of
from railmpc.source import leg_of
from tracks.leg import Segment

LEAST_SCALE = 0.01  # N/kg, in place of full traction where a descent leaves none within the comfort limit


class Handle(Enum):
    """A handle position. Its value is the share of full traction or braking; cruising has no fixed share."""

    CRUISE = None
    COAST = 0.0
    HALF = 0.5
    THREE_QUARTERS = 0.75
    FULL = 1.0
    BRAKE = -1.0


CRUISE, COAST, HALF, THREE_QUARTERS, FULL, BRAKE = Handle
TRACTION = (HALF, THREE_QUARTERS, FULL)


class Forces(NamedTuple):
    """What acts on the train in one state, and what it can give, in N per kg of inertia."""

    resistance: float
    least: float
    most: float
    scale: float  # full traction, were there power

    def of(self, handle: Handle) -> float:
        """The force of a handle position."""
        if handle is CRUISE:
            return min(max(self.resistance, self.least), self.most)
        return self.least if handle is BRAKE else handle.value * self.most


class Model:
    """A law's leg, as both forms predict it."""

    def __init__(self, law: Law) -> None:
        self.leg, self.length = leg_of(law), law.length
        self.law = law

    def segment(self, position: float) -> Segment:
        return self.leg.segments[self.leg.segment_index(position)]

    def forces(self, segment: Segment, speed: float) -> Forces:
        train, resistance = self.leg.train, self.leg.resistance(segment, speed)
        least, most = train.force_range(speed, resistance, segment.powered)
        scale, inertia = most if segment.powered else train.force_range(speed, resistance)[1], train.inertia
        return Forces(resistance / inertia, least / inertia, most / inertia, max(scale / inertia, LEAST_SCALE))

    def stage_cost(self, force: float, forces: Forces) -> float:
        """Line force at the mean efficiency less resistance, over full traction, squared: 2019's equation (9)."""
        return ((self.leg.train.drawn(max(force, 0.0), 0.0) - forces.resistance) / forces.scale) ** 2

    def top(self, position: float) -> float:
        """The law's envelope: the highest speed that keeps every limit ahead and stops on the mark."""
        return native_of(self.law).local(position, 0.0).top
