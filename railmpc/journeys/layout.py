"""A journey laid on a route: its stops in place of the track's, and its points leg by leg."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.operations import restrict_speed
from tracks.physics import gradient_resistance
from tracks.route import MIN_LEG, Route, Stop
from tracks.train import Train

RUN_OUT = 2.0  # braking distances, so that the stop beyond an end on the move does not slow the train before it
WEAKEST_BRAKING = 0.05  # m/s² that a run-out is sized for, however steep the descent


def with_stops(route: Route, journey: Journey) -> Route:
    """The route with the journey's restrictions, and with a stop at each of its stops and at both its ends."""
    if journey.descending != route.descending:
        way = "falling" if journey.descending else "rising"
        raise InputError(f"the journey runs towards {way} mileage, against the route; add or remove --reverse")
    first, last = route.sections[0].start, route.end
    for point in journey.points:
        if not first - MIN_LEG <= route.unbroken(point.position) <= last + MIN_LEG:  # files round their ends
            raise InputError(
                f"{point.name!r:.40} at {point.position:.10g} m is off the route, which runs from "
                f"{route.mileage(first):.10g} to {route.mileage(last):.10g} m; check that the journey is this route's"
            )
    stops = [Stop(point.name, route.unbroken(point.position)) for point in _ends_of_legs(journey)]
    route = restrict_speed(route, journey.restrictions)
    sections = (replace(route.sections[0], start=min(first, stops[0].position)), *route.sections[1:])
    return replace(route, stops=tuple(stops), sections=sections)


def with_run_out(route: Route, train: Train, brake_reserve: float) -> Route:
    """Move the last stop on, so that the train can pass its place at any speed. The nearest track holds there."""
    end = route.stops[-1]
    under = [section for section in route.sections if section.start <= end.position][-1]
    speed = min(under.limit, train.max_speed)
    brake = (train.brake_limit(speed, not under.neutral) / train.inertia) * (1 - brake_reserve)
    rate = min(brake + gradient_resistance(min(under.gradient, 0.0)), train.max_deceleration * (1 - brake_reserve))
    distance = speed**2 / (2 * max(rate, WEAKEST_BRAKING)) + speed * (train.dead_time + train.lag)
    beyond = Stop(f"beyond {end.name}", end.position + math.ceil(RUN_OUT * distance))
    return replace(route, stops=(*route.stops[:-1], beyond))


def points_by_leg(journey: Journey) -> list[tuple[TimingPoint, ...]]:
    """Each leg's points, with both its ends."""
    ends = [journey.points.index(point) for point in _ends_of_legs(journey)]
    return [journey.points[first : last + 1] for first, last in pairwise(ends)]


def along(points: tuple[TimingPoint, ...]) -> list[float]:
    """Metres from the first of the points to each."""
    return [abs(point.position - points[0].position) for point in points]


def departure_window(point: TimingPoint) -> tuple[float, float]:
    """For leaving a stop, or for passing a point that is none."""
    return (point.earliest_departure, point.latest_departure) if point.stop else (point.earliest, point.latest)


def has_window(point: TimingPoint) -> bool:
    """Whether the time of arriving or passing is bounded."""
    return math.isfinite(point.earliest) or math.isfinite(point.latest)


def has_speeds(point: TimingPoint) -> bool:
    return not point.stop and (point.min_speed > 0 or math.isfinite(point.max_speed))


def _ends_of_legs(journey: Journey) -> list[TimingPoint]:
    return [journey.points[0], *(point for point in journey.points[1:-1] if point.stop), journey.points[-1]]
