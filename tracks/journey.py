"""A journey: stops and passing points, with the windows that a train is to keep. Everything is SI."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

from tracks.errors import InputError
from tracks.route import MIN_LEG, Section


@dataclass(frozen=True, kw_only=True)
class TimingPoint:
    """A stop or a passing point. Times are seconds on the journey's own clock, and an infinite one is no bound.

    Attributes:
        position: Metres of the line's own mileage, counted on without its jumps.
        earliest, latest: The window for the arrival at a stop, or for the passing.
        earliest_departure, latest_departure: The window for leaving a stop.
        dwell: The least time for which the train stands at a stop.
        min_speed, max_speed: The window of speed at a passing point.
    """

    name: str
    position: float
    stop: bool
    earliest: float = -math.inf
    latest: float = math.inf
    earliest_departure: float = -math.inf
    latest_departure: float = math.inf
    dwell: float = 0.0
    min_speed: float = 0.0
    max_speed: float = math.inf

    def __post_init__(self) -> None:
        opens, closes = (self.earliest, self.earliest_departure), (self.latest, self.latest_departure)
        departs = self.earliest_departure > -math.inf or self.latest_departure < math.inf
        for holds, fault in (
            (abs(self.position) <= 1e8, "the position must be finite and within 100,000 km"),
            (
                all(abs(time) <= 1e7 or time == math.inf for time in (*closes, *(-time for time in opens))),
                "each time must be within 10,000,000 s of the journey's start, or unbounded",
            ),
            (self.earliest <= self.latest, "the earliest time is after the latest"),
            (self.earliest_departure <= self.latest_departure, "the earliest departure is after the latest"),
            (self.earliest <= self.latest_departure, "the departure is before the arrival"),
            (0 <= self.dwell <= 1e7, "the dwell must be between 0 and 10,000,000 s"),
            (0 <= self.min_speed < math.inf, "the least speed must be finite, and 0 or more"),
            (self.min_speed <= self.max_speed, "the least speed is above the most"),
            (not self.stop or self.min_speed == 0, "a stop can have no least speed; make it a passing point"),
            (self.stop or self.max_speed >= 0.1, "the most speed must be at least 0.1 m/s; else make it a stop"),
            (self.stop or not (departs or self.dwell), "a passing point has no departure or dwell; make it a stop"),
        ):
            if not holds:
                raise InputError(f"at {self.name!r:.40}, {fault}")


@dataclass(frozen=True, kw_only=True)
class Journey:
    """One train's run along a line. Its windows are wishes, so they need not be possible to meet.

    Attributes:
        points: In running order. A first or last point that is no stop is a start or an end on the move.
        clock: The seconds after midnight at which the journey's time is 0, where it has clock times.
        restrictions: Temporary speed limits, each as (from, to, limit) in the line's own mileage.
    """

    name: str = ""
    points: tuple[TimingPoint, ...]
    clock: float | None = None
    restrictions: tuple[tuple[float, float, float], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", tuple(self.points))
        object.__setattr__(self, "restrictions", tuple(map(tuple, self.restrictions)))
        if len(self.points) < 2:
            raise InputError("a journey needs at least two points: its start and its end")
        way = -1 if self.descending else 1
        stops = [point for point in self.points if point.stop]
        for points, gap, past in ((self.points, 1e-6, "past"), (stops, MIN_LEG, f"at least {MIN_LEG:g} m past")):
            for before, after in pairwise(points):
                if way * (after.position - before.position) < gap:
                    raise InputError(
                        f"{after.name!r:.40} at {after.position:.10g} m is not {past} {before.name!r:.40} at "
                        f"{before.position:.10g} m; list points in running order, each once"
                    )
        if self.clock is not None and not math.isfinite(self.clock):
            raise InputError("the clock must be a finite number of seconds after midnight")
        for restriction in self.restrictions:
            if len(restriction) != 3 or restriction[0] == restriction[1]:
                raise InputError("a restriction needs two different ends and a limit")
            for position in restriction[:2]:
                Section(start=position, limit=restriction[2])  # raises if either is out of range

    @property
    def descending(self) -> bool:
        """Whether the line's mileage falls in the direction of travel."""
        return self.points[-1].position < self.points[0].position
