"""The journey's timing points: where they are, and their windows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from tracks.errors import InputError
from tracks.journey import TimingPoint
from tracks.readers.entries import located
from tracks.readers.limits import MAX_STOPS, check_count
from tracks.readers.sfera.elements import DAY, Element
from tracks.readers.sfera.itinerary import METRE, Itinerary, Segment
from tracks.readers.sfera.notes import Notes
from tracks.readers.units import to_si

_BEHIND_THE_HEAD = {"Front": 0.0, "Middle": 0.5, "Rear": 1.0}  # in train lengths
_DEPARTURE = "StoppingPointDepartureDetails"
_ARRIVAL_TIMES = ("TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")
_DEPARTURE_TIMES = ("departureTime", "plannedDepartureTime")
_IN_A_LISTING = ("TimingPointReference", "StoppingPointInformation", _DEPARTURE)
_IN_A_REFERENCE = (
    *("SP_Zone", "TimingPointConstraints", "TemporaryConstraints", "TrainCharacteristicsRef", "JP_ContextInformation"),
)
_KNOWN_ATTRIBUTES = {
    *(*_ARRIVAL_TIMES, "arrivalWindow", "TP_alignment", "TP_StopSkipPass", "TP_Information", "daylightSaving"),
    *(*_DEPARTURE_TIMES, "minimumDwellTime", "automaticClosing", "departureAuthorisationType"),
}


@dataclass(eq=False)
class Call:
    """One place at which the journey is timed. A point on a boundary is listed by both of its segments."""

    name: str
    position: float  # of the train's head
    stop: bool = False
    listings: list[Element] = field(default_factory=list)

    @property
    def departures(self) -> list[Element]:
        return [details for listing in self.listings for details in listing.all(_DEPARTURE)]


def calls(itinerary: Itinerary) -> list[Call]:
    """The timing points in running order, each once."""
    notes = itinerary.notes
    found: dict[float, Call] = {}
    shifts: dict[float, float] = {}
    for segment, train_length in zip(itinerary.segments, _train_lengths(itinerary), strict=True):
        for listing, point in _listings(segment):
            position = segment.position(segment.location(point))
            label = point.first("TP_Name")
            name = label["name"] if label and "name" in label else point["TP_ID"]
            call = found.setdefault(position, Call(name, position))
            call.listings.append(listing)
            if _stops(listing, name, notes) and not call.stop:
                call.name, call.stop = name, True
            if shift := _shift(listing, name, train_length, notes):
                shifts[position] = shift
        check_count(len(found), MAX_STOPS, "timing points")
    for position, shift in shifts.items():
        found[position].position = to_si(position + shift, METRE)
    if len(found) < 2:
        raise InputError("the journey has fewer than two timing points; list its TimingPointConstraints")
    return sorted(found.values(), key=lambda call: call.position)


def points(itinerary: Itinerary) -> tuple[tuple[TimingPoint, ...], float | None]:
    """The points, with times from the journey's start, and that start in seconds after midnight UTC."""
    notes = itinerary.notes
    found = calls(itinerary)
    times = [_times(call, notes) for call in found]
    known = [time for bounds in times for time in bounds.values()]
    start = times[0].get("earliest_departure", times[0].get("latest", min(known, default=None)))
    if known and not times[0]:
        notes.add("the first point has no time, so the journey is taken to start at the first one given", found[0].name)
    result = []
    for call, bounds in zip(found, times, strict=True):
        dwells = [row.duration("minimumDwellTime") for row in call.departures if "minimumDwellTime" in row]
        dwell = max(dwells, default=0.0) if call.stop else 0.0
        since = {name: round(time - (start or 0.0), 3) for name, time in bounds.items()}
        with located(call.listings[0].place):
            result.append(TimingPoint(name=call.name, position=call.position, stop=call.stop, dwell=dwell, **since))
        _note_the_rest(call, notes)
    for segment in itinerary.segments:
        notes.add_unread(segment.reference.children, _IN_A_REFERENCE)
    for train in _train_figures(itinerary):
        if "trainMaxSpeed" in train:
            notes.add_left_out(f"trainMaxSpeed of {train.number('trainMaxSpeed'):g} km/h (the train's file sets it)")
    return tuple(result), None if start is None else round(start % DAY, 3)


def period(itinerary: Itinerary) -> tuple[float, float]:
    """From the journey's first time to its last, in seconds since 1970. An end that has no time is open."""
    listings = [row for segment in itinerary.segments for row in segment.reference.all("TimingPointConstraints")]
    times = [list(_times(Call("", 0.0, True, [listing]), Notes()).values()) for listing in listings]
    known = [time for own in times for time in own]
    return min(known) if known and times[0] else -math.inf, max(known) if known and times[-1] else math.inf


def _listings(segment: Segment) -> Iterator[tuple[Element, Element]]:
    """Each TimingPointConstraints with its TimingPoint."""
    defined: dict[str, Element] = {}
    for point in segment.profile.all("SP_Points", "TimingPoint"):
        other = defined.setdefault(point["TP_ID"], point)
        if segment.location(other) != segment.location(point):
            raise point.fault(f"line {other.line} has the same TP_ID at another location; give each point its own")
    for listing in segment.reference.all("TimingPointConstraints"):
        reference = listing.first("TimingPointReference", "TP_ID_Reference")
        if reference is None:
            raise listing.fault("it has no TimingPointReference with a TP_ID_Reference; name one point, not a zone")
        if reference["TP_ID"] not in defined:
            raise reference.fault(f"{segment.name} has no TimingPoint {reference['TP_ID']!r:.40}; check the TP_ID")
        yield listing, defined[reference["TP_ID"]]


def _stops(listing: Element, name: str, notes: Notes) -> bool:
    if "TP_StopSkipPass" not in listing:
        notes.add("a point with no TP_StopSkipPass is taken as a stop only if it has a departure", name)
        return listing.first(_DEPARTURE) is not None
    kind = listing.word("TP_StopSkipPass", "Stopping_Point", "Passing_Point", "Skipped_Stopping_Point")
    return kind == "Stopping_Point"


def _shift(listing: Element, name: str, train_length: float | None, notes: Notes) -> float:
    """How far past the point the head is."""
    share = _BEHIND_THE_HEAD[listing.word("TP_alignment", *_BEHIND_THE_HEAD, default="Front")]
    if share and train_length is None:
        notes.add("there is no trainLength, so the head is aligned where TP_alignment is Middle or Rear", name)
    elif share:
        notes.add(f"TP_alignment moves the head on, for the trainLength of {train_length:g} m", name)
    stopping = listing.first("StoppingPointInformation")
    moved = stopping is not None and "stoppingPointOffset" in stopping
    offset = stopping.number("stoppingPointOffset", signed=True) if stopping and moved else 0.0
    return share * (train_length or 0.0) + offset


def _train_lengths(itinerary: Itinerary) -> Iterator[float | None]:
    """For each segment, the length in the last TrainCharacteristicsRef so far, or in the train that it names."""
    features = {_train_identity(train): train.first("TC_Features") for train in itinerary.trains}
    length = None
    for segment in itinerary.segments:
        for reference in segment.reference.all("TrainCharacteristicsRef"):
            source = reference if "trainLength" in reference else features.get(_train_identity(reference))
            length = source.number("trainLength") if source and "trainLength" in source else None
        yield length


def _train_identity(element: Element) -> tuple[str | None, str | None]:
    return element.attributes.get("TC_ID"), element.attributes.get("TC_VersionMajor")


def _train_figures(itinerary: Itinerary) -> list[Element]:
    references = [row for segment in itinerary.segments for row in segment.reference.all("TrainCharacteristicsRef")]
    return references + [features for train in itinerary.trains for features in train.all("TC_Features")]


def _times(call: Call, notes: Notes) -> dict[str, float]:
    """The bounds that are given, by their names in `TimingPoint`. Of two listings, the tighter bound holds."""
    arrivals = _given(call.listings, _ARRIVAL_TIMES, call.name, notes)
    departures = _given(call.departures, _DEPARTURE_TIMES, call.name, notes) if call.stop else []
    opens = [time - row.duration("arrivalWindow") for row, time in arrivals if "arrivalWindow" in row]
    bounds = {}
    for name, tightest, times in (
        ("earliest", max, opens),
        ("latest", min, [time for _, time in arrivals]),
        ("earliest_departure", max, [time for _, time in departures]),
    ):
        if len(set(times)) > 1:
            notes.add("a point is listed twice with different times, and the tighter are taken", call.name)
        if times:
            bounds[name] = tightest(times)
    return bounds


def _given(rows: list[Element], names: tuple[str, str], point: str, notes: Notes) -> list[tuple[Element, float]]:
    """The rows' times in force, or if none has one, their planned times."""
    current, planned = names
    name = current if any(current in row for row in rows) else planned
    times = [(row, row.time(name)) for row in rows if name in row]
    if times and name == planned:
        notes.add(f"there is no {current}, so {planned} is used", point)
    return times


def _note_the_rest(call: Call, notes: Notes) -> None:
    if call.departures and not call.stop:
        notes.add("the departure and dwell of a point that is passed or skipped are not used", call.name)
    for listing in call.listings:
        notes.add_unread(listing.children, _IN_A_LISTING)
    for row in (*call.listings, *call.departures):
        for name, value in row.attributes.items():
            if name not in _KNOWN_ATTRIBUTES and value not in ("false", "0"):
                notes.add_left_out(name)
