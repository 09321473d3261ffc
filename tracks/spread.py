"""The mean of gradient and curves under a train whose mass is spread evenly over its length.

The mean is linear in the head's position until the head enters a section or the tail leaves one. Segments are
constant, so it is cut into stairs. Each stair holds the exact mean over its own stretch, so the work done against
the line is exact at every stair's end.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from tracks.physics import curve_resistance, gradient_resistance
from tracks.route import Section

MAX_RISE = 0.005  # N/kg that the mean may vary by along a stair: 0.5 ‰, or half a percent of a service brake
MIN_STAIR = 2.0  # m; a train at speed passes a shorter one within a control cycle


class Stair(NamedTuple):
    start: float
    end: float
    gradient: float  # rise over run
    resistance: float  # N per kg of mass, from gradient and curves


class _Point(NamedTuple):
    """The means with the head at one position."""

    at: float
    gradient: float
    resistance: float


_Ramp = tuple[_Point, _Point]  # the means are linear between them


class SpreadProfile:
    """The line under a train of some `length`, from `origin` to `destination`. Positions count from `origin`."""

    def __init__(
        self,
        sections: Sequence[Section],
        length: float,
        origin: float,
        destination: float,
        curve_constant: float | None = None,
    ) -> None:
        first = max(bisect_right(sections, origin - length, key=lambda s: s.start) - 1, 0)
        last = bisect_left(sections, destination, key=lambda s: s.start)
        changes = [next(alike) for _, alike in groupby(sections[first:last], lambda s: (s.gradient, s.curvature))]
        self._length = length
        self._entered = [section.start - origin for section in changes]  # where the head is as it enters each
        self._left = [section.start + length - origin for section in changes[1:]] + [math.inf]  # and the tail leaves
        gradients = [section.gradient for section in changes]
        per_kg = [gradient_resistance(s.gradient) + curve_resistance(s.curvature, curve_constant) for s in changes]
        self._values = gradients, per_kg
        spans = [end - start for start, end in pairwise(self._entered)]
        self._integrals = [
            list(accumulate((span * value for span, value in zip(spans, values, strict=False)), initial=0.0))
            for values in self._values
        ]
        self._entered.append(math.inf)

    def stairs(self, start: float, end: float) -> Iterator[Stair]:
        """Stairs from `start` to `end`. Where the whole train is on one grade, that is a stair of its own."""
        for level, ramps in groupby(self._ramps(start, end), _is_level):
            if level:
                yield from (Stair(low.at, high.at, low.gradient, low.resistance) for low, high in ramps)
            else:
                yield from map(_mean, _grouped(ramps))

    def _ramps(self, at: float, end: float) -> Iterator[_Ramp]:
        while at < end:
            head, tail = bisect_right(self._entered, at) - 1, bisect_right(self._left, at)
            until = min(self._entered[head + 1], self._left[tail], end)
            yield self._point(at, head, tail), self._point(until, head, tail)
            at = until

    def _point(self, at: float, head: int, tail: int) -> _Point:
        """The first section reaches back as far as the tail does."""

        def mean(values: list[float], integral: list[float]) -> float:
            if head == tail:
                return values[head]
            ends = values[tail] * (self._left[tail] - at) + values[head] * (at - self._entered[head])
            return (ends + (integral[head] - integral[tail + 1])) / self._length

        return _Point(at, *map(mean, self._values, self._integrals))


def _is_level(ramp: _Ramp) -> bool:
    low, high = ramp
    return low[1:] == high[1:] and high.at - low.at >= MIN_STAIR


def _grouped(ramps: Iterable[_Ramp]) -> list[list[_Point]]:
    """Cut adjoining ramps into stairs, each as long as `MAX_RISE` allows, and given as the points along it."""
    stairs: list[list[_Point]] = []
    for low, high in ramps:
        if not stairs:
            stairs.append([low])
            least = most = low.resistance
        slope = (high.resistance - low.resistance) / (high.at - low.at)
        while True:
            bound = least + MAX_RISE if slope > 0 else most - MAX_RISE
            reach = low.at + (bound - low.resistance) / slope if slope else math.inf
            cut = max(reach if most - least <= MAX_RISE else low.at, low.at, stairs[-1][0].at + MIN_STAIR)
            if cut >= high.at:
                break
            point = _between(low, high, cut)
            stairs[-1].append(point)
            stairs.append([point])
            least = most = point.resistance
        stairs[-1].append(high)
        least, most = min(least, high.resistance), max(most, high.resistance)
    if len(stairs) > 1 and stairs[-1][-1].at - stairs[-1][0].at < MIN_STAIR:
        stairs[-2:] = _halved(stairs[-2] + stairs[-1][1:])
    return stairs


def _halved(points: list[_Point]) -> list[list[_Point]]:
    """A stair with the sliver after it: as two where there is room, so that the last is `MIN_STAIR` long."""
    cut = points[-1].at - MIN_STAIR
    if cut < points[0].at + MIN_STAIR:
        return [points]
    after = bisect_right(points, cut, key=lambda point: point.at)
    point = _between(points[after - 1], points[after], cut)
    return [[*points[:after], point], [point, *points[after:]]]


def _between(low: _Point, high: _Point, at: float) -> _Point:
    share = (at - low.at) / (high.at - low.at)
    return _Point(at, *(a + share * (b - a) for a, b in zip(low[1:], high[1:], strict=True)))


def _mean(points: list[_Point]) -> Stair:
    start, end = points[0].at, points[-1].at
    gradient = resistance = 0.0
    for low, high in pairwise(points):
        weight = (high.at - low.at) / (end - start) / 2
        gradient += weight * (low.gradient + high.gradient)
        resistance += weight * (low.resistance + high.resistance)
    return Stair(start, end, gradient, resistance)
