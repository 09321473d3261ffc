"""The route: speed limits, gradients, curves, tunnels and powerless sections along the segments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.entries import located
from tracks.readers.profiles import Profiles, check_stops
from tracks.readers.sfera import timing
from tracks.readers.sfera.elements import Element
from tracks.readers.sfera.itinerary import Itinerary, Segment, joined
from tracks.readers.sfera.notes import Notes
from tracks.readers.units import SLOPE, SPEED
from tracks.response import Zone, least_of
from tracks.route import Route, Section, Stop

_SPEEDS = ("StaticSpeedProfile",)
_GRADIENTS = ("Gradient", "GradientAverage")  # the second is the name before version 3
_CURVES = ("Curves",)
_CURRENTS = ("CurrentLimitation",)
_FLAGS = ("neutral", "head_only")
_READ = {
    *("SegmentProfile", "SP_Characteristics", "SP_Areas", "SP_Points", "Tunnel", "Signal", "RatedVoltage"),
    *(*_SPEEDS, *_GRADIENTS, *_CURVES, *_CURRENTS),
    *(
        stem + row
        for stem in (*_SPEEDS, *_GRADIENTS, "Curve", *_CURRENTS, "RatedVoltage")
        for row in ("Start", "Change")
    ),
}
_NO_EFFECT = {  # on the track, with all that they hold
    *("SP_Zone", "SP_NextSP", "SP_ContextInformation", "TimingPoint", "TAF_TAP_Location", "VirtualBalise"),
    *("BaliseGroup", "Signal_ID", "SignalFunction", "SignalPhysicalCharacteristics", "SSP_VisualReference"),
    *("ATP_System_Identifier", "GradientSteepest", "DecisiveGradientArea", "SuperElevation", "PlatformArea"),
}


class _Piece(NamedTuple):
    start: float
    end: float
    value: float
    row: Element


def route(itinerary: Itinerary) -> Route:
    segments, notes = itinerary.segments, itinerary.notes
    for segment in segments:
        if not _lists(segment, _SPEEDS):
            raise segment.profile.fault(
                f"{segment.name} has no StaticSpeedProfile, so this gives a journey or restrictions but no route; "
                "take the route from another file"
            )
    calls = timing.calls(itinerary)
    stops = tuple(Stop(call.name, call.position) for call in calls if call.stop or call in (calls[0], calls[-1]))
    check_stops(stops)
    if stops[0].position < 0:
        raise InputError(f"{stops[0].name!r} lies before the first segment; check its stoppingPointOffset")
    if stops[-1].position > segments[-1].end:
        notes.add("the head stops past the last segment, whose track is taken to go on", stops[-1].name)

    profiles = Profiles(stops[0].position)
    limits = [list(_limits(segment, notes)) for segment in segments]
    layers = {
        "limit": [piece for pieces in limits for piece in pieces],
        "head_only": [piece for pair in zip(segments, limits, strict=True) for piece in _head_only(*pair, notes)],
        "gradient": [piece for segment in segments for piece in _gradients(segment, notes)],
        "curvature": [piece for segment in segments for piece in _layer(segment, _CURVES, _curvature)],
        "neutral": [piece for segment in segments for piece in _powerless(segment, notes)],
    }
    for field, pieces in layers.items():
        for piece in pieces:
            with located(piece.row.place):
                profiles.add_step(field, piece.start, bool(piece.value) if field in _FLAGS else piece.value)
    _add_tunnels(profiles, [piece for segment in segments for piece in _tunnels(segment, notes)])

    for segment in segments:
        _note_the_rest(segment, notes)
    end = segments[-1].end
    return Route(name=itinerary.name, stops=stops, sections=profiles.sections(end), end=end)


def _lists(segment: Segment, tags: tuple[str, ...]) -> list[Element]:
    return [found for tag in tags for found in segment.profile.all("SP_Characteristics", tag)]


def _pieces(segment: Segment, rows: Element, value: Callable[[Element], float]) -> list[_Piece]:
    """A start value and its changes, in running order. A change at location 0 overrides the start."""
    starts = [row for row in rows.children if row.tag.endswith("Start")]
    if len(starts) > 1:
        raise starts[1].fault("this is a second start value; keep one")
    changes: dict[float, Element] = {}
    for row in rows.children:
        if row.tag.endswith("Change"):
            other = changes.setdefault(segment.location(row), row)
            if value(other) != value(row):
                raise row.fault(f"line {other.line} gives another value at the same location; keep one")
    steps = ({0.0: starts[0]} if starts else {}) | changes
    if 0 not in steps:
        raise rows.fault("it has no value at the segment's start; add its Start element")
    cuts = sorted({*steps, segment.length})
    pieces = [_Piece(*segment.span(start, end), value(steps[start]), steps[start]) for start, end in pairwise(cuts)]
    return [piece for piece in (reversed(pieces) if segment.reverse else pieces) if piece.start < piece.end]


def _layer(segment: Segment, tags: tuple[str, ...], value: Callable[[Element], float]) -> list[_Piece]:
    """A property that a segment lists at most once, and that is 0 if it does not."""
    lists = _lists(segment, tags)
    if len(lists) > 1:
        raise lists[1].fault(f"{segment.name} has this already, at line {lists[0].line}; keep one")
    return _pieces(segment, lists[0], value) if lists else [_Piece(segment.start, segment.end, 0.0, segment.profile)]


def _limits(segment: Segment, notes: Notes) -> Iterator[_Piece]:
    """The lowest of the segment's speed profiles at each place."""
    lists = _lists(segment, _SPEEDS)
    if len(lists) > 1:
        notes.add("of several speed profiles, the lowest limit at each place is taken", segment.name)
    pieces = [piece for rows in lists for piece in _pieces(segment, rows, _speed)]
    pieces.sort(key=lambda piece: (piece.value, -piece.start))
    # A piece's rank stands in for its limit, so that the row which gave the lowest is known.
    for start, end, rank in least_of([Zone(*piece[:2], rank) for rank, piece in enumerate(pieces)], segment.end):
        yield pieces[int(rank)]._replace(start=start, end=end)


def _head_only(segment: Segment, limits: list[_Piece], notes: Notes) -> Iterator[_Piece]:
    """Of several profiles, a higher limit that waits for the tail could hide behind the lowest."""
    alone = len(_lists(segment, _SPEEDS)) == 1
    for piece in limits:
        front = piece.row.flag("SSP_Front")
        if front and not alone:
            notes.add("among several profiles, a limit with SSP_Front is kept until the tail has left it", segment.name)
        yield piece._replace(value=front and alone)


def _speed(row: Element) -> float:
    return row.number("SSP_Speed", SPEED[0])


def _gradients(segment: Segment, notes: Notes) -> list[_Piece]:
    def gradient(row: Element) -> float:
        slope = row.number("gradientValue", SLOPE[0])
        falls = slope > 0 and (row.word("gradientDirection", "Uphill", "Downhill") == "Downhill") != segment.reverse
        return -slope if falls else slope

    if not _lists(segment, _GRADIENTS):
        notes.add("track with no Gradient is taken as level", segment.name)
    return _layer(segment, _GRADIENTS, gradient)


def _curvature(row: Element) -> float:
    radius = abs(row.number("curveRadius", signed=True))
    return 1 / radius if radius else Section.curvature


def _powerless(segment: Segment, notes: Notes) -> list[_Piece]:
    def powerless(row: Element) -> float:
        current = row.number("maxCurValue")
        if current:
            notes.add_left_out("a maxCurValue above 0")
        return current == 0

    return _layer(segment, _CURRENTS, powerless)


def _tunnels(segment: Segment, notes: Notes) -> Iterator[_Piece]:
    """Each with its cross section, or 0."""
    for tunnel in segment.profile.all("SP_Areas", "Tunnel"):
        area = tunnel.number("tunnelFactor") if "tunnelFactor" in tunnel else 0.0
        yield _Piece(*segment.area(tunnel, notes), area, tunnel)


def _add_tunnels(profiles: Profiles, pieces: list[_Piece]) -> None:
    """Pieces that touch are one tunnel. Where they overlap, the cross section of the first holds."""
    for start, end in joined((piece.start, piece.end) for piece in pieces):
        profiles.add_span("tunnel_length", start, end, end - start)
    reached = -math.inf
    for piece in sorted(pieces, key=lambda piece: piece[:3]):
        if piece.value and (start := max(piece.start, reached)) < piece.end:
            with located(piece.row.place):
                profiles.add_span("tunnel_area", start, piece.end, piece.value)
            reached = piece.end


def _note_the_rest(segment: Segment, notes: Notes) -> None:
    notes.add_unread(segment.profile.walk(_NO_EFFECT), _READ)
    for voltages in _lists(segment, ("RatedVoltage",)):
        if any("voltageValue" in row and row.number("voltageValue") == 0 for row in voltages.children):
            notes.add("track with a RatedVoltage of 0 is taken to leave the train its power", segment.name)
    if segment.reference.first("TemporaryConstraints", "AdditionalSpeedRestriction"):
        notes.add("its speed restrictions apply with its journey, not with the route alone", segment.name)
