"""What a controller answers, and the constants that its scalar, array and C forms share."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

CYCLE = 0.1  # s between a controller's steps, unless it is told otherwise
PUNCTUAL = 0.5  # s of delay that still count as on time
ON_THE_MARK = 0.05  # m from the mark within which a train at rest has arrived
AT_THE_MARK = 0.002  # m before the mark from which the brake is held whatever the speed
AT_REST = 0.01  # m/s
SPEED_TOLERANCE = 0.05  # m/s past a bound before the status says so
DOCKING = 1.0  # m before the mark from which only the stop matters
CREEP = 0.3  # m/s at which a train that stopped short draws up to the mark
RESPONSE = 0.5  # s in which a speed error is worked off
IDLE = 0.002  # N/kg of force that still count as coasting
STEADY = 0.07  # m/s² of net acceleration that still count as cruising
MAX_SPEED = 1e4  # m/s; speeds, and times beyond MAX_TIME, are clamped so that no arithmetic overflows
MAX_TIME = 1e9  # s


class Mode(StrEnum):
    """What the train is told to do."""

    ACCELERATE = "accelerate"
    CRUISE = "cruise"  # hold the speed by traction or by the brake, or ease off towards a coast
    COAST = "coast"
    BRAKE = "brake"
    HOLD = "hold"  # stand with the brake applied


class Status(StrEnum):
    """Whether the state is one that the law plans for."""

    OK = "ok"
    LATE = "late"  # the schedule is out of reach: all-out
    EARLY = "early"  # more time than the law can use: wait or creep
    OVERSPEED = "overspeed"  # above a limit, or too fast for one ahead: brake
    OVERRUN = "overrun"  # past the mark: brake
    STALLING = "stalling"  # too slow for a climb or neutral section ahead: full traction
    ROLLBACK = "rollback"  # moving backwards: brake
    ARRIVED = "arrived"
    FALLBACK = "fallback"  # an online controller's solve failed, and it gave a safe command instead


class Command(NamedTuple):
    """One step's answer.

    Attributes:
        force: Newtons; negative brakes.
        arrival_delay: Seconds by which even an all-out run from here is late; 0 while the schedule can be met.
    """

    force: float
    mode: Mode
    status: Status
    arrival_delay: float
