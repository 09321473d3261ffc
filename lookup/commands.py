"""What a controller answers."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple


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
    OVERRUN = "overrun"  # past the mark, or the end of the authority: brake
    STALLING = "stalling"  # too slow for a climb or neutral section ahead: full traction
    ROLLBACK = "rollback"  # moving backwards: brake
    ARRIVED = "arrived"
    WAITING = "waiting"  # held short of the end of the authority, or of a window that is not yet open
    MISSED = "missed"  # the next window cannot be met: all-out, or full braking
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
