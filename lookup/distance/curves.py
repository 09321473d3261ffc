"""A switching curve of method `distance`: a speed by position and time to go, found by two binary searches."""

from __future__ import annotations

import numpy as np

from lookup.settings import UNBOUNDED
from lookup.tables import Array


class Curve:
    def __init__(self, position: Array, time: Array, speed: Array) -> None:
        self.position, self.plans = position, time.shape[1]
        with np.errstate(divide="ignore"):  # no position is between the two knots of a jump
            self._per_metre = 1 / np.diff(position)
        self._time, self._speed = time[:-1].astype(float).ravel(), speed[:-1].astype(float).ravel()
        self._time_rise, self._speed_rise = (np.diff(x.astype(float), axis=0).ravel() for x in (time, speed))

    def times(self, position: float) -> Array:
        """Each plan's time to go at a position."""
        first, weight = self._row(np.array([position]))
        plans = first + np.arange(self.plans)
        return self._time[plans] + weight * self._time_rise[plans]

    def over(self, position: Array, time_to_go: Array) -> tuple[Array, Array]:
        """The speed, and whether even the last plan takes less time."""
        if not self.plans:
            return np.full(len(position), UNBOUNDED), np.zeros(len(position), dtype=bool)
        first, weight = self._row(position)

        def time(plan: Array) -> Array:
            return self._time.take(plan) + weight * self._time_rise.take(plan)

        def speed(plan: Array) -> Array:
            return self._speed.take(plan) + weight * self._speed_rise.take(plan)

        low, span = first.copy(), self.plans
        while span > 1:  # for the last plan that takes no longer
            half = span // 2
            low += half * (time(low + half) <= time_to_go)
            span -= half
        beyond = low == first + (self.plans - 1)
        high, sooner, faster = low + ~beyond, time(low), speed(low)
        share = (time_to_go - sooner) / np.maximum(time(high) - sooner, 1e-200)
        return np.where(sooner <= time_to_go, faster + share * (speed(high) - faster), UNBOUNDED), beyond

    def _row(self, position: Array) -> tuple[Array, Array]:
        knot = np.searchsorted(self.position[1:-1], position, side="right")
        start = self.position.take(knot)
        return knot * self.plans, (position - start) * self._per_metre.take(knot)
