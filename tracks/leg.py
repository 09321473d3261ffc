"""One leg of a route as one train meets it."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from tracks import physics, response
from tracks.errors import InputError
from tracks.route import Route
from tracks.spread import SpreadProfile
from tracks.train import Train


class Segment(NamedTuple):
    """A stretch over which the train's limit and line resistance do not change."""

    start: float  # m from the departure stop, at the train's head
    end: float
    limit: float  # m/s: the lowest under any part of the train, and no more than its top speed
    gradient: float  # rise over run; for a spread mass, the mean under the train
    resistance: float  # N, from gradient, curve and a constant tunnel term
    drag: float  # N per (m/s)², from a tunnel
    powered: bool


def _zones(segments: Sequence[Segment]) -> list[response.Zone]:
    return response.zones_of([response.Zone(*segment[:3]) for segment in segments])


@dataclass(frozen=True)
class Leg:
    """The run from stop `index` of a route to the next stop."""

    route: Route
    train: Train
    index: int
    restrictions: tuple[tuple[float, float, float], ...] = ()  # limits by the head's position: start, end and m/s
    margins: bool = False  # whether the limits are widened for the response

    def __post_init__(self) -> None:
        count = len(self.route.stops) - 1
        if not 0 <= self.index < count:
            raise InputError(f"there is no leg {self.index}; the route's legs are numbered 0 to {count - 1}")

    def __str__(self) -> str:
        return f"leg {self.index} ({self.origin} to {self.destination})"

    @property
    def origin(self) -> str:
        return self.route.stops[self.index].name

    @property
    def destination(self) -> str:
        return self.route.stops[self.index + 1].name

    @property
    def length(self) -> float:
        return self.route.stops[self.index + 1].position - self.route.stops[self.index].position

    def place(self, position: float) -> str:
        """A position on the leg, worded for a message."""
        mileage = self.route.mileage(self.route.stops[self.index].position + position)
        return f"{mileage:.0f} m ({position:.0f} m into {self})"

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        merged: list[Segment] = []
        for segment in self._cut():
            if merged and merged[-1][2:] == segment[2:]:
                merged[-1] = merged[-1]._replace(end=segment.end)
            else:
                merged.append(segment)
        if self.restrictions:
            zones = [*_zones(merged), *(response.Zone(*zone) for zone in self.restrictions)]
            merged = list(self._under(merged, response.least_of(zones, merged[-1].end)))
        if self.margins:
            merged = list(self._under(merged, response.widened(self.train, _zones(merged))))
        return tuple(self._spread(merged) if self.train.mass_model == "spread" else merged)

    @cached_property
    def planned(self) -> Leg:
        """The leg that plans are made for: each limit starts sooner and ends later, as the response needs."""
        return self if self.margins or self.train.obeys_at_once else replace(self, margins=True)

    @property
    def ramp_loss(self) -> float:
        """Seconds that the response costs the start, beyond the dead time and the lag."""
        return response.ramp_loss(self.train, self.resistance(self.planned.segments[0], 0.0))

    @cached_property
    def running_loss(self) -> float:
        """Seconds that the response costs an all-out run, after its start."""
        return 0.0 if self.train.obeys_at_once else response.running_loss(self.train, _zones(self.planned.segments))

    @cached_property
    def starts(self) -> tuple[float, ...]:
        return tuple(segment.start for segment in self.segments)

    def segment_index(self, position: float) -> int:
        """The segment that holds a position. The first and last reach past the stops."""
        return max(bisect_right(self.starts, position) - 1, 0)

    def resistance(self, segment: Segment, speed: float) -> float:
        """All that opposes the train on a segment, in N."""
        return physics.resistance(self.train.davis, speed, segment.resistance, segment.drag)

    @staticmethod
    def _under(segments: list[Segment], zones: list[response.Zone]) -> Iterator[Segment]:
        """The segments, cut at the zones' ends and with their limits."""
        at = 0
        for segment in segments:
            start = segment.start
            while start < segment.end:
                end = min(segment.end, zones[at].end)
                yield segment._replace(start=start, end=end, limit=zones[at].limit)
                start, at = end, at + (end == zones[at].end)

    def _spread(self, segments: list[Segment]) -> Iterator[Segment]:
        """Add the mean of gradient and curves under the train, to segments that have neither."""
        origin, destination = (stop.position for stop in self.route.stops[self.index : self.index + 2])
        profile = SpreadProfile(self.route.sections, self.train.length, origin, destination, self.train.curve_constant)
        for segment in segments:
            for start, end, gradient, per_kg in profile.stairs(segment.start, segment.end):
                resistance = segment.resistance + self.train.mass * per_kg
                yield segment._replace(start=start, end=end, gradient=gradient, resistance=resistance)

    def _cut(self) -> Iterator[Segment]:
        """Cut wherever the head enters a section or the tail leaves one. A spread mass gets its grades later."""
        route, train, sections = self.route, self.train, self.route.sections
        origin, destination = (stop.position for stop in route.stops[self.index : self.index + 2])
        head = max(bisect_right(sections, origin - train.length, key=lambda s: s.start) - 1, 0)
        spread = train.mass_model == "spread"
        under = deque[int]()  # the sections behind the head whose limit can still be the lowest

        def start(index: int) -> float:
            return sections[index].start if index < len(sections) else float("inf")

        at = origin
        while at < destination:
            while start(head + 1) <= at:
                if not sections[head].head_only:
                    while under and sections[under[-1]].limit >= sections[head].limit:
                        under.pop()
                    under.append(head)
                head += 1
            while under and start(under[0] + 1) + train.length <= at:
                under.popleft()
            until, limit = min(start(head + 1), destination), sections[head].limit
            if under and sections[under[0]].limit < limit:
                until, limit = min(until, start(under[0] + 1) + train.length), sections[under[0]].limit
            constant, square = (route.tunnel_resistance if spread else route.line_resistance)(sections[head], train)
            yield Segment(
                start=at - origin,
                end=until - origin,
                limit=min(limit, train.max_speed),
                gradient=0.0 if spread else sections[head].gradient,
                resistance=train.mass * constant,
                drag=train.mass * square,
                powered=not sections[head].neutral,
            )
            at = until
