"""Sections from independent layers: one step profile for each property of the track."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tracks.errors import InputError
from tracks.readers.limits import MAX_SECTIONS, MAX_STOPS, check_count
from tracks.route import FURTHEST, Route, Section, Stop


class Profiles:
    """Collects the layers row by row, in running order. A layer is named after its field of `Section`.

    Each row is checked as it is added, so that the reader can say which row is at fault.
    """

    def __init__(self, first_stop: float) -> None:
        self._first_stop = first_stop
        self._layers: dict[str, dict[float, Any]] = defaultdict(dict)
        self._in_range: set[tuple[str, Any]] = set()

    def add_step(self, field: str, start: float, value: float) -> None:
        """A value that holds until the layer's next step."""
        if not self._layers[field] and start > self._first_stop:
            raise InputError("the list starts after the first stop; add a row at or before that stop")
        if start <= self._last(field):
            raise InputError("its position is not past the row before; list rows in running order, each once")
        self._set(field, start, value)

    def add_span(self, field: str, start: float, end: float, value: float) -> None:
        """A value that holds from `start` to `end`, with plain track on either side."""
        if end <= start:
            raise InputError("it does not end after it starts; give both ends in running order")
        if start < self._last(field):
            raise InputError("it starts before the row before ends; list rows in running order, with no overlap")
        self._set(field, start, value)
        self._set(field, end, getattr(Section, field))

    def sections(self, end: float) -> tuple[Section, ...]:
        """The track from the first speed limit to `end`, cut wherever a layer changes."""
        first = next(iter(self._layers["limit"]), None)
        if first is None:
            raise InputError("there is no speed limit; give one from the first stop")
        changes: dict[float, dict[str, Any]] = defaultdict(dict)
        for field, layer in self._layers.items():
            for start, value in layer.items():
                changes[max(start, first)][field] = value
        check_count(len(changes), MAX_SECTIONS, "sections")
        sections = []
        held: dict[str, Any] = {}
        for start in sorted(changes):
            before, held = held, held | changes[start]
            if start < end and held != before:
                sections.append(Section(start=start, **held))
        return tuple(sections)

    def _last(self, field: str) -> float:
        return next(reversed(self._layers[field]), -math.inf)

    def _set(self, field: str, start: float, value: Any) -> None:
        if (field, value) not in self._in_range or not abs(start) <= FURTHEST:
            Section(**{"start": start, "limit": 1.0, field: value})  # raises if either is out of range
            self._in_range.add((field, value))
        self._layers[field][start] = value


def curvature(radius: float) -> float:
    """One over a signed radius."""
    if radius == 0:
        raise InputError("a radius of 0 is not a curve; straight track has an infinite radius")
    return 1 / radius


def check_stops(stops: Sequence[Stop], *, descending: bool = False) -> None:
    """Refuse too few or unsorted stops before the layers are measured against them."""
    check_count(len(stops), MAX_STOPS, "stops")
    start = stops[0].position if stops else 0.0
    Route(stops=tuple(stops), sections=(Section(start=start, limit=1.0),), descending=descending)
