"""The journey that a law file keeps, and when its legs are planned to leave."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from lookup.law import Law, data_of
from railmpc.journeys.layout import points_by_leg
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.records import journey_from_record, journey_record


class LegSchedule(NamedTuple):
    points: tuple[TimingPoint, ...]  # with both ends
    departure: float  # on the journey's clock
    speed: float  # at the departure
    trip_time: float


def source_entries(journey: Journey, departures: Sequence[float], speed: float) -> dict[str, Any]:
    """What a journey adds to a law's `source`."""
    return {"journey": journey_record(journey), "schedule": {"departures": list(departures), "start_speed": speed}}


def journey_of(law: Law) -> Journey | None:
    record = data_of(law).source.get("journey")
    return journey_from_record(record) if record else None


def schedule_of(laws: Sequence[Law], dwell: float) -> tuple[Journey, list[LegSchedule]]:
    """The laws' own journey; or else one from their trip times, with this dwell at each stop on the way."""
    _check_in_a_row(laws)
    times = [law.trip_time for law in laws if law.trip_time is not None]
    if len(times) < len(laws):
        raise InputError("the law has no journey and no trip times; compile it with --journey or --supplement")
    if (journey := journey_of(laws[0])) is None:
        journey = timetabled(laws, times, dwell)
        legs = points_by_leg(journey)
        return journey, [LegSchedule(p, p[0].earliest_departure, 0.0, t) for p, t in zip(legs, times, strict=True)]
    legs, kept = points_by_leg(journey), data_of(laws[0]).source["schedule"]
    return journey, [
        LegSchedule(legs[law.index], kept["departures"][law.index], 0.0 if law.index else kept["start_speed"], time)
        for law, time in zip(laws, times, strict=True)
    ]


def timetabled(laws: Sequence[Law], trip_times: Sequence[float], dwell: float) -> Journey:
    """The journey that leaves at 0 s, takes these times, and stands for `dwell` at each stop on the way."""
    _check_in_a_row(laws)
    route = leg_of(laws[0]).route
    stops = route.stops[laws[0].index : laws[-1].index + 2]
    departures = list(accumulate((time + dwell for time in trip_times), initial=0.0))
    points = []
    for number, (stop, departure) in enumerate(zip(stops, departures, strict=True)):
        times: dict[str, Any] = {"latest": departures[number - 1] + trip_times[number - 1]} if number else {}
        if number < len(laws):
            times |= {"earliest_departure": departure, "dwell": dwell if number else 0.0}
        points.append(TimingPoint(name=stop.name, position=route.unbroken(stop.position), stop=True, **times))
    return Journey(name=route.name, points=tuple(points))


def _check_in_a_row(laws: Sequence[Law]) -> None:
    if not laws:
        raise InputError("there is no leg; give at least one")
    for before, after in pairwise(laws):
        if after.index != before.index + 1 or data_of(after).source != data_of(before).source:
            raise InputError(
                f"the leg from {after.origin!r:.40} does not follow the one to {before.destination!r:.40}; "
                "a journey needs legs in a row, compiled together"
            )
