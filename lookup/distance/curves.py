"""A switching curve of method `distance`: a speed by position and time to go, found by two binary searches."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from lookup.limits import view
from lookup.tables import Array

UNBOUNDED = 1e6  # m/s: the curve's speed where there is less time than the fastest plan needs


class Curve:
    def __init__(self, position: Array, time: Array, speed: Array) -> None:
        self.position, self.plans = position, time.shape[1]
        self._last = len(position) - 1
        self._time, self._speed = time[:-1].astype(float).ravel(), speed[:-1].astype(float).ravel()
        self._time_rise, self._speed_rise = (np.diff(x.astype(float), axis=0).ravel() for x in (time, speed))
        self._views = tuple(map(view, (position, self._time, self._time_rise, self._speed, self._speed_rise)))

    def times(self, position: float) -> Array:
        """Each plan's time to go at a position."""
        first, weight = self._row(np.array([position]))
        plans = first + np.arange(self.plans)
        return self._time[plans] + weight * self._time_rise[plans]

    def at(self, position: float, time_to_go: float) -> tuple[float, float]:
        """The speed, and its plan: a fractional index, which is the last one if even that takes less time."""
        knots, time, time_rise, speed, speed_rise = self._views
        knot = bisect_right(knots, position, 1, self._last) - 1
        weight = (position - knots[knot]) / (knots[knot + 1] - knots[knot])
        if weight > 1:
            weight = 1.0
        low = first = knot * self.plans
        high = end = first + self.plans
        if time_to_go < time[first] + weight * time_rise[first]:
            return UNBOUNDED, 0.0
        while low < high:  # for the first plan that takes longer
            middle = (low + high) >> 1
            if time[middle] + weight * time_rise[middle] <= time_to_go:
                low = middle + 1
            else:
                high = middle
        faster = speed[low - 1] + weight * speed_rise[low - 1]
        if low == end:
            return faster, self.plans - 1
        sooner = time[low - 1] + weight * time_rise[low - 1]
        share = (time_to_go - sooner) / (time[low] + weight * time_rise[low] - sooner)
        return faster + share * (speed[low] + weight * speed_rise[low] - faster), low - 1 - first + share

    def of_plan(self, position: float, plan: float) -> tuple[float, float]:
        """The time to go and the speed at which a plan meets the curve."""
        knots, time, time_rise, speed, speed_rise = self._views
        knot = bisect_right(knots, position, 1, self._last) - 1
        weight = (position - knots[knot]) / (knots[knot + 1] - knots[knot])
        index = int(plan) if plan < self.plans - 1 else self.plans - 2
        share, low = plan - index, knot * self.plans + index
        sooner, faster = time[low] + weight * time_rise[low], speed[low] + weight * speed_rise[low]
        return (
            sooner + share * (time[low + 1] + weight * time_rise[low + 1] - sooner),
            faster + share * (speed[low + 1] + weight * speed_rise[low + 1] - faster),
        )

    def near(self, position: float, plan: float, least: float, most: float) -> float:
        """The speed of a plan, or of the nearest one whose time to go is between `least` and `most`."""
        planned, speed = self.of_plan(position, plan)
        if planned < least or planned > most:
            return self.at(position, least if planned < least else most)[0]
        return speed

    def over(self, position: Array, time_to_go: Array) -> tuple[Array, Array]:
        """For arrays: the speed, and whether even the last plan takes less time."""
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
        return knot * self.plans, (position - start) / (self.position.take(knot + 1) - start)
