"""What a drive loses, by load and speed."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tracks.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Losses:
    """Watts lost in traction or in regeneration, linear between the rows and columns and held past the ends.

    Attributes:
        loads: Force over the most that the motors give at that speed, rising from 0 to 1.
        speeds: In rising order.
        watts: A row for each load, and a column for each speed. The first row is the idle loss, which all include.
    """

    loads: tuple[float, ...]
    speeds: tuple[float, ...]
    watts: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "loads", tuple(map(float, self.loads)))
        object.__setattr__(self, "speeds", tuple(map(float, self.speeds)))
        object.__setattr__(self, "watts", tuple(tuple(map(float, row)) for row in self.watts))
        if len(self.loads) < 2 or (self.loads[0], self.loads[-1]) != (0, 1) or not _rising(self.loads):
            raise InputError("a loss table's loads must rise from 0 to 100 %")
        if not (self.speeds and _rising(self.speeds) and self.speeds[0] >= 0 and self.speeds[-1] < math.inf):
            raise InputError("a loss table's speeds must be finite, 0 or more, and rising")
        if [len(row) for row in self.watts] != [len(self.speeds)] * len(self.loads):
            raise InputError("a loss table needs a loss for each of its loads at each of its speeds")
        if not all(0 <= loss <= 1e9 for row in self.watts for loss in row):
            raise InputError("a loss table's losses must be between 0 and 1e9 W")

    def __call__(self, load: float, speed: float) -> float:
        (light, heavy, up), (slow, fast, along) = _bracket(self.loads, load), _bracket(self.speeds, speed)
        low, high = (row[slow] + along * (row[fast] - row[slow]) for row in (self.watts[light], self.watts[heavy]))
        return low + up * (high - low)


def _rising(values: Sequence[float]) -> bool:
    return all(low < high for low, high in pairwise(values))


def _bracket(points: Sequence[float], at: float) -> tuple[int, int, float]:
    """The points either side, and the share of the way from one to the other."""
    above = bisect_right(points, at)
    if above in (0, len(points)):
        return max(above - 1, 0), max(above - 1, 0), 0.0
    return above - 1, above, (at - points[above - 1]) / (points[above] - points[above - 1])
