"""Temporary constraints: the additional speed restrictions in force during the journey."""

from __future__ import annotations

import math
from collections import defaultdict

from tracks.readers.entries import located
from tracks.readers.restrictions import Restriction
from tracks.readers.sfera import timing
from tracks.readers.sfera.itinerary import Itinerary, Span, joined
from tracks.readers.units import SPEED
from tracks.route import Section


def restrictions(itinerary: Itinerary) -> list[Restriction]:
    """In running order. The parts of one restriction in neighbouring segments are joined."""
    notes = itinerary.notes
    sets_out, arrives = timing.period(itinerary)
    spans: dict[float, list[Span]] = defaultdict(list)
    for segment in itinerary.segments:
        for constraint in segment.reference.all("TemporaryConstraints"):
            kind, restriction = constraint["temporaryConstraintType"], constraint.first("AdditionalSpeedRestriction")
            if restriction is None:
                if kind == "ASR":
                    raise constraint.fault("this ASR has no AdditionalSpeedRestriction; add one with its ASR_Speed")
                notes.add_left_out(f"a temporary constraint of type {kind}")
                continue
            start, end = segment.area(constraint, notes)
            limit = restriction.number("ASR_Speed", SPEED[0])
            with located(restriction.place):
                Section(start=end, limit=limit)  # raises if either is out of range
            begins = constraint.time("startTime") if "startTime" in constraint else -math.inf
            lapses = constraint.time("endTime") if "endTime" in constraint else math.inf
            if lapses < begins:
                raise constraint.fault("endTime is before startTime; check their dates")
            place = f"{start:.10g} to {end:.10g} m"
            if lapses < sets_out or begins > arrives:
                notes.add("a restriction that is not in force during the journey is left out", place)
                continue
            if begins > sets_out or lapses < arrives:
                notes.add("a restriction that may begin or lapse during the journey is kept throughout", place)
            if restriction.flag("ASR_Front"):
                notes.add("a restriction with ASR_Front is kept until the tail has left it, not the head", place)
            spans[limit].append((start, end))
    return sorted((start, end, limit) for limit, parts in spans.items() for start, end in joined(parts))
