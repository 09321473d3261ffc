"""A line's own mileage along an axis of distance run."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from tracks.route import Route


class Stretch(NamedTuple):
    """Positions of a route between which its mileage does not jump, and the mileage at the first, in metres."""

    start: float
    end: float
    mileage: float


def stretches(route: Route, start: float, end: float) -> list[Stretch]:
    edges = [start, *(position for position, _ in route.jumps if start < position < end), end]
    return [Stretch(first, last, route.mileage(first)) for first, last in pairwise(edges)]
