"""Journeys in the JSON of the TTOBench library."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.readers.entries import Table, located, number, spellings
from tracks.readers.limits import MAX_STOPS, check_count
from tracks.readers.ttobench import library_id, rows
from tracks.readers.units import LENGTH, SPEED, TIME

KEYS = spellings("metadata", "timing points")
_COLUMNS = {
    "position": LENGTH,
    "lower time constraint": TIME,
    "upper time constraint": TIME,
    "lower speed constraint": SPEED,
    "upper speed constraint": SPEED,
}
_UNBOUNDED = (-math.inf, math.inf, 0.0, math.inf)


def read(document: dict[str, Any], name: str) -> Journey:
    """A row whose speed must be 0 is a stop. A second one at the same position is the departure, as is the first."""
    table = Table(document, KEYS)
    points: list[TimingPoint] = []
    stops = repeats = 0
    with table.entry("timing points") as entry:
        listed = rows(entry, _COLUMNS)
        check_count(len(listed), MAX_STOPS, "timing points")
        for place, (mileage, *bounds) in listed:
            with located(place):
                position = number(*mileage, signed=True)
                opens, closes, least, most = (
                    unbounded if value is None else number(value, unit)
                    for (value, unit), unbounded in zip(bounds, _UNBOUNDED, strict=True)
                )
                stop = most == 0
                if stop and least:
                    raise InputError("the lower speed is above the upper; make both 0 for a stop")
                repeats = repeats + 1 if stop and points and points[-1].stop and points[-1].position == position else 0
                if repeats > 1:
                    raise InputError("this is a third row for one stop; give its arrival and its departure only")
                if repeats:
                    point = points.pop()
                    if not points:  # the first row was an arrival after all
                        point = replace(point, earliest=point.earliest_departure, latest=point.latest_departure)
                    points.append(replace(point, earliest_departure=opens, latest_departure=closes))
                    continue
                label = f"stop {stops}" if stop else f"point {len(points) - stops + 1}"
                point = TimingPoint(name=label, position=position, stop=stop)
                if not stop:
                    point = replace(point, earliest=opens, latest=closes, min_speed=least, max_speed=most)
                elif points:
                    point = replace(point, earliest=opens, latest=closes)
                else:
                    point = replace(point, earliest_departure=opens, latest_departure=closes)
                points.append(point)
                stops += stop
        return Journey(name=library_id(table, name), points=tuple(points))
