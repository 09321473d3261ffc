"""What a drive loses, by load and speed."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tracks.errors import InputError

RERATED_LOADS, RERATED_SPEEDS = 8, 32  # parts: the corners of a rerated table fall between its old rows and columns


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

    def scaled(self, factor: float) -> Losses:
        """For a drive that is `factor` times as large, and as efficient."""
        return replace(self, watts=tuple(tuple(factor * loss for loss in row) for row in self.watts))

    def rerated(self, ratio: Callable[[float], float], top: float) -> Losses:
        """For the same drive, once its most force is `ratio(speed)` times what it was: a force loses what it did.

        Past the old full load, the loss above idle grows in proportion. `top` is the highest speed that matters.
        """

        def loss(load: float, speed: float) -> float:
            idle = self(0.0, speed)
            return max(idle + (self(load, speed) - idle) * max(load, 1.0), 0.0)

        loads, speeds = _refined(self.loads, 1.0, RERATED_LOADS), _refined(self.speeds, top, RERATED_SPEEDS)
        watts = tuple(tuple(loss(load * ratio(speed), speed) for speed in speeds) for load in loads)
        return Losses(loads=loads, speeds=speeds, watts=watts)


def _refined(points: Sequence[float], end: float, parts: int) -> tuple[float, ...]:
    """With even points from 0 to `end`, but for those that are there already."""
    even = (end * part / parts for part in range(parts + 1))
    return tuple(sorted([*points, *(at for at in even if not any(math.isclose(at, own) for own in points))]))


def _rising(values: Sequence[float]) -> bool:
    return all(low < high for low, high in pairwise(values))


def _bracket(points: Sequence[float], at: float) -> tuple[int, int, float]:
    """The points either side, and the share of the way from one to the other."""
    above = bisect_right(points, at)
    if above in (0, len(points)):
        return max(above - 1, 0), max(above - 1, 0), 0.0
    return above - 1, above, (at - points[above - 1]) / (points[above] - points[above - 1])
