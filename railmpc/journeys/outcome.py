"""What driving a journey gives."""

from __future__ import annotations

import math
from dataclasses import dataclass

from railmpc.journeys.signalling import LateRestriction, Signal
from railmpc.simulation import Run
from railmpc.units import KWH
from tracks.train import KMH

MET = 1.0  # s outside a window that get no warning and no mark in a plot, since timetables are in whole seconds
SPEED_MET = 1.0 * KMH  # likewise


@dataclass(frozen=True, kw_only=True)
class PointTime:
    """A point of a journey, and how the train kept to it. A figure is NaN where the train did not get that far.

    Attributes:
        position: Metres from the first point.
        earliest, latest, time: Of the arrival or the passing; at the first point, of the start.
        earliest_departure, latest_departure, departure: Of leaving a stop on the way. Elsewhere `departure` is NaN.
        min_speed, max_speed, speed: Of the passing.
    """

    name: str
    position: float
    stop: bool
    earliest: float
    latest: float
    time: float
    earliest_departure: float = -math.inf
    latest_departure: float = math.inf
    departure: float = math.nan
    min_speed: float = 0.0
    max_speed: float = math.inf
    speed: float = 0.0

    @property
    def missed(self) -> float:
        """Seconds by which `time` is outside its window."""
        return math.nan if math.isnan(self.time) else _outside(self.time, self.earliest, self.latest)

    @property
    def departure_missed(self) -> float:
        return _outside(self.departure, self.earliest_departure, self.latest_departure)

    @property
    def speed_missed(self) -> float:
        return _outside(self.speed, self.min_speed, self.max_speed)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JourneyRun:
    """A driven journey, in SI. Positions count from its first point, and times are on its own clock.

    Attributes:
        trace: All of it as one `Run`, with the dwells. Its `trip_time` is when it was planned to end.
        completed: Whether the train reached the last point.
        clock: The seconds after midnight at which the time is 0, where the journey has clock times.
    """

    name: str
    points: tuple[PointTime, ...]
    trace: Run
    completed: bool
    clock: float | None
    signals: tuple[Signal, ...]
    restrictions: tuple[LateRestriction, ...]

    def __repr__(self) -> str:
        return f"<JourneyRun of {self.energy / KWH:.2f} kWh, with {self.missed:.1f} s missed>"

    @property
    def energy(self) -> float:
        """Net joules from the supply, with the auxiliaries' during the dwells."""
        return self.trace.energy

    @property
    def overspeed(self) -> float:
        """The most that a limit or a restriction was exceeded by."""
        return self.trace.overspeed

    @property
    def missed(self) -> float:
        """Seconds outside the windows that the train reached, summed over arrivals, passings and departures."""
        return sum(point.missed + point.departure_missed for point in self.points if not math.isnan(point.time))


def _outside(value: float, least: float, most: float) -> float:
    return least - value if value < least else value - most if value > most else 0.0
