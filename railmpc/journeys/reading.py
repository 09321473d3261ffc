"""A route and its journey from their files, as `compile` and batches take them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from railmpc.journeys.layout import with_stops
from tracks import readers
from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.operations import Operation, restrict_speed, reverse_route
from tracks.readers.entries import located
from tracks.route import Route


def _own_journey(route_file: Path, operation: Operation) -> Journey | None:
    """A route whose columns of times cannot be read is still a route."""
    try:
        return readers.own_journey(route_file, encoding=operation.encoding, columns=operation.columns)
    except InputError as error:
        warnings.warn(f"the route's own times are left out: {error}", stacklevel=3)
        return None


def read_run(
    route_file: Path, journey_file: Path | None, operation: Operation, arguments: Mapping[str, Any]
) -> tuple[Route, Journey | None]:
    """The route after the operation, and the journey named or else its own. `arguments` are `compile_route`'s."""
    route = readers.read_route(route_file, encoding=operation.encoding, columns=operation.columns)
    if journey_file:
        facing = reverse_route(route) if operation.reverse else route
        journey: Journey | None = readers.read_journey(
            journey_file, route=facing, encoding=operation.encoding, columns=operation.columns
        )
    elif (journey := _own_journey(route_file, operation)) and (cause := _overriding(operation, arguments)):
        warnings.warn(f"{route_file}: its own times are left out, because of {cause}", stacklevel=2)
        with located(str(route_file)):
            route, journey = restrict_speed(route, journey.restrictions), None
    with located(str(route_file)):
        if journey is None:
            return operation.apply_to_route(route), None
        route = replace(operation, origin=None, destination=None, passed=()).apply_to_route(route)
    with located(str(journey_file or route_file)):
        choice = Operation(origin=operation.origin, destination=operation.destination, passed=operation.passed)
        return route, _cut(journey, choice.apply_to_route(with_stops(route, journey)))


def _overriding(operation: Operation, arguments: Mapping[str, Any]) -> str | None:
    if arguments.get("trip_times") is not None:
        return "the trip times given"
    if arguments.get("supplement") is not None:
        return "the supplement given"
    return "running it in reverse" if operation.reverse else None


def _cut(journey: Journey, chosen: Route) -> Journey:
    """The journey between the route's first and last stops. A stop that the route lacks is passed, at any time."""
    places = [chosen.unbroken(stop.position) for stop in chosen.stops]
    low, high = sorted((places[0], places[-1]))
    points = [
        TimingPoint(name=p.name, position=p.position, stop=False) if p.stop and p.position not in places else p
        for p in journey.points
        if low <= p.position <= high
    ]
    return replace(journey, points=tuple(points))
