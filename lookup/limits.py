"""What the train and the track allow in one state: effort, the envelope, and the least time to go."""

from __future__ import annotations

from bisect import bisect_right
from typing import Any

import numpy as np

from lookup.tables import AllOut, Array, Track, Vehicle

SLACK = 1e-6  # J/kg, so that rounding does not call for the brake just before a cell's end
MIN_REACH = 1e-6  # m
SMALL = 50_000  # items up to which a list, faster than a memory view but four times the size, is worth it


def view(array: Array) -> Any:
    """A flat sequence of Python numbers, which is several times faster to index than an array."""
    flat = np.ascontiguousarray(array).ravel()
    return flat.tolist() if len(flat) <= SMALL else flat.data


class Envelope:
    """The track's cells in double precision, with the envelope at each cell's end."""

    def __init__(self, track: Track) -> None:
        self.position = track.position
        self.grade, self.drag = track.grade.astype(float), track.drag.astype(float)
        self.powered = track.powered.astype(bool)
        self.cap = track.limit.astype(float) ** 2 / 2
        approach = track.approach.astype(float)
        self.exit = np.minimum(self.cap, np.append(np.minimum(self.cap, approach)[1:], 0.0))
        self.slope = (approach - self.exit) / np.diff(track.position)

    def cell(self, position: Array) -> Array:
        return np.searchsorted(self.position[1:-1], position, side="right")

    def kinetic(self, cell: Array, position: Array) -> Array:
        """The highest safe v²/2."""
        return np.minimum(self.cap[cell], self.exit[cell] + self.slope[cell] * (self.position[cell + 1] - position))


class Limits:
    """Scalar look-ups for the controller. `lookup.arrays` does the same sums on arrays."""

    def __init__(self, vehicle: Vehicle, track: Track, all_out: AllOut) -> None:
        self.vehicle = vehicle
        self.envelope = envelope = Envelope(track)
        self.cells = len(track.limit)
        self.length = float(track.position[-1])
        self.position, self.floor = view(track.position), view(track.floor)
        self.grade, self.drag, self.powered = (
            view(envelope.grade),
            view(envelope.drag),
            view(envelope.powered),
        )
        self.cap, self.exit, self.slope = view(envelope.cap), view(envelope.exit), view(envelope.slope)
        self._traction, self._regeneration = view(vehicle.traction), view(vehicle.regeneration)
        self._last_sample = len(vehicle.traction) - 1
        self._knots, self._top, self._time = view(all_out.position), view(all_out.top), view(all_out.time)
        self._last_knot, self._speeds = all_out.time.shape[0] - 1, all_out.time.shape[1]

    def effort(self, speed: float) -> tuple[float, float]:
        """The most traction and regeneration. The curves end above the train's top speed, and give none there."""
        at = speed / self.vehicle.speed_step
        if at >= self._last_sample:
            return 0.0, self._regeneration[self._last_sample] * self._last_sample / at
        index = int(at)
        at -= index
        traction, regeneration = self._traction[index], self._regeneration[index]
        return (
            traction + at * (self._traction[index + 1] - traction),
            regeneration + at * (self._regeneration[index + 1] - regeneration),
        )

    def kinetic(self, cell: int, position: float) -> float:
        """The highest safe v²/2."""
        line = self.exit[cell] + self.slope[cell] * (self.position[cell + 1] - position)
        cap = self.cap[cell]
        return line if line < cap else cap

    def guard(self, cell: int, position: float, kinetic: float, reach: float) -> tuple[float, float, bool]:
        """Look over the next `reach` metres.

        Returns the most force, less running resistance, that keeps the envelope all along; the lowest grade
        met; and whether there is power all along.
        """
        grade, powered, most = self.grade[cell], self.powered[cell], 1e9
        end = position + reach
        if end >= self.position[cell + 1]:
            # Any excess over the envelope is shed over the whole reach, not before the first boundary.
            inside = min(kinetic, self.kinetic(cell, position))
            while end >= self.position[cell + 1]:
                ahead = self.position[cell + 1] - position
                if cell == self.cells - 1:
                    return min(most, grade - kinetic / ahead), grade, powered
                most = min(most, grade + (self.exit[cell] - inside + SLACK) / ahead)
                cell += 1
                grade, powered = min(grade, self.grade[cell]), powered and self.powered[cell]
        last = grade + (self.kinetic(cell, end) - kinetic) / reach
        return last if last < most else most, grade, powered

    def least_time(self, position: float, speed: float) -> float:
        """Seconds to the mark on an all-out run."""
        knots, time, speeds = self._knots, self._time, self._speeds
        knot = bisect_right(knots, position, 1, self._last_knot) - 1
        weight = (position - knots[knot]) / (knots[knot + 1] - knots[knot])
        before = _along(time, knot * speeds, speeds - 1, speed, self._top[knot])
        return before + weight * (_along(time, (knot + 1) * speeds, speeds - 1, speed, self._top[knot + 1]) - before)


def _along(time: Any, first: int, steps: int, speed: float, top: float) -> float:
    """Interpolate a row of times, whose `steps` intervals span the speeds from rest to `top`."""
    if speed >= top:
        return time[first + steps]
    at = speed / top * steps
    index = int(at) if at < steps else steps - 1
    low = time[first + index]
    return low + (at - index) * (time[first + index + 1] - low)
