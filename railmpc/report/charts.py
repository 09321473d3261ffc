"""The numbers behind the page's charts, which `templates/page.js` draws.

Positions are metres along the route, speeds km/h, energies kWh and forces kN.
"""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lookup.commands import Mode
from lookup.law import Law
from lookup.settings import PUNCTUAL
from lookup.tables import Array
from railmpc.ground import heights
from railmpc.maps import least_time, notch_loads, notches
from railmpc.mileage import stretches
from railmpc.names import one_line
from railmpc.report.trips import Trip
from railmpc.simulation import Run
from railmpc.source import leg_of
from railmpc.units import KWH
from tracks.train import KMH


class Detail(NamedTuple):
    """How much the page holds of each leg."""

    positions: int  # of a map
    speeds: int
    trip_times: int  # about as many as a slider has
    delays: int
    points: int  # of a run, beside its changes of mode


FINE = Detail(positions=160, speeds=72, trip_times=10, delays=14, points=160)
COARSE = Detail(positions=48, speeds=24, trip_times=3, delays=4, points=32)
MOST_FINE_LEGS = 16  # which keeps the page under 10 MB
MOST_FINE_TIME = 7200.0  # s of running, beyond which the sliders' runs would take minutes to simulate
LONGEST = 1.4  # all-out times, to which the slider of trip times reaches
LEVELS = 4000  # of a map's energy, between 0 and its most
BLANK = -32768  # a map's cell without a value
MODES = list(Mode)


def detail_for(trips: Sequence[Trip]) -> Detail:
    if len(trips) > MOST_FINE_LEGS:
        return COARSE
    if sum(trip.scheduled for trip in trips) > MOST_FINE_TIME:
        return FINE._replace(trip_times=COARSE.trip_times, delays=COARSE.delays)
    return FINE


def line_chart(trips: Sequence[Trip]) -> dict[str, Any]:
    route, start, end = trips[0].route, trips[0].start, trips[-1].start + trips[-1].length
    position = np.linspace(start, end, 1200)
    return {
        "mileage": stretches(route, start, end),
        "direction": -1 if route.descending else 1,
        "names": _names(trips),
        "position": _rounded(position, 1),
        "height": _rounded(heights(route, position), 2),
    }


def leg_chart(trip: Trip, detail: Detail) -> dict[str, Any]:
    law = trip.law
    segments = [segment for segment in leg_of(law).segments if segment.start < trip.length]
    changes = [next(alike) for _, alike in groupby(segments, lambda segment: segment.limit)]
    edges = np.array([*(segment.start for segment in changes), trip.length])
    outline = np.union1d(np.linspace(0, trip.length, 2 * detail.points), np.append(edges, edges[1:] - 0.1))
    maps = _Maps(trip, detail, max(segment.limit for segment in segments))
    times, delays = _trip_times(trip, detail), _delays(trip, detail)
    runs = [trip.planned if time == trip.time else trip.drive(trip.time - time) for time in times]
    late = [trip.planned if delay == 0 else trip.drive(delay) for delay in delays]
    return {
        "start": trip.start,
        "length": trip.length,
        "names": _names([trip]),
        "time": trip.time,
        "least": trip.least,
        "limit": {"x": _rounded(edges, 1), "y": _rounded([s.limit / KMH for s in (*changes, changes[-1])], 1)},
        "envelope": {"x": _rounded(outline, 1), "y": _rounded(law.envelope(outline) / KMH, 1)},
        "curve": _energy_curve(law, times[-1], detail) if trip.any_time else None,
        "grid": {"x": _rounded(maps.position, 2), "y": _rounded(maps.speed / KMH, 2)},
        "loads": notch_loads(law).tolist(),
        "planned": times.index(trip.time),
        "frames": [{"time": t, "run": _run(run, detail), **maps.on(run)} for t, run in zip(times, runs, strict=True)],
        "delays": [
            {"delay": delay, "run": _run(run, detail), "missed": round(trip.missed(run))}
            for delay, run in zip(delays, late, strict=True)
        ],
    }


def _names(trips: Sequence[Trip]) -> list[tuple[float, str, bool]]:
    """Positions with their names, and whether each ends a leg."""
    names = {trip.start + point.position: (point.name, False) for trip in trips for point in trip.passed}
    for trip in trips:
        ends = {trip.start: trip.law.origin, trip.start + trip.length: trip.destination}
        names |= {round(at, 2): (name, True) for at, name in ends.items()}
    return [(at, one_line(name), end) for at, (name, end) in sorted(names.items())]


def _round_numbers(low: float, high: float, count: int) -> list[float]:
    """Whole seconds that people would choose, strictly between two."""
    ticks = MaxNLocator(count + 2, steps=[1, 2, 3, 5, 6, 10], integer=True, min_n_ticks=1).tick_values(low, high)
    return [float(tick) for tick in ticks if low < tick < high]


def _trip_times(trip: Trip, detail: Detail) -> list[float]:
    """From all-out on."""
    longest = max(LONGEST * trip.least, 1.1 * trip.time) if trip.any_time else trip.time
    others = [float(math.ceil(trip.least)), *_round_numbers(trip.least, longest, detail.trip_times)]
    return sorted({trip.time, *(time for time in others if abs(time - trip.time) >= 1)})


def _delays(trip: Trip, detail: Detail) -> list[float]:
    """To well beyond what the train can make up."""
    most = max(1.5 * (trip.time - trip.least), 30.0)
    return [0.0, *_round_numbers(0.0, most + 1, detail.delays)]


def _energy_curve(law: Law, longest: float, detail: Detail) -> dict[str, Any]:
    """The law's own forecast."""
    time = law.min_time + np.linspace(0, 1, detail.points // 2) ** 2 * (longest - law.min_time)
    return {"x": _rounded(time, 2), "y": _rounded(law.energy_to_go(0.0, 0.0, time) / KWH, 3)}


def _run(run: Run, detail: Detail) -> dict[str, Any]:
    """Rows are even in time, so that they crowd where the train is slow and its speed bends."""
    changes = np.flatnonzero(run.mode[1:] != run.mode[:-1]) + 1
    even = np.linspace(0, len(run.time) - 1, detail.points + len(changes)).astype(int)
    rows = np.union1d(even, changes)
    return {
        "x": _rounded(run.position[rows], 0),
        "y": _rounded(run.speed[rows] / KMH, 1),
        "time": _rounded(run.time[rows], 1),
        "mode": "".join(str(MODES.index(mode)) for mode in run.mode[rows]),
        "energy": round(run.energy / KWH, 3),
    }


class _Maps:
    """A leg's maps over position and speed. At each position they take the time that a run has left there."""

    def __init__(self, trip: Trip, detail: Detail, top: float) -> None:
        self.law = law = trip.law
        self.position = (np.arange(detail.positions) + 0.5) * trip.length / detail.positions
        self.speed = (np.arange(detail.speeds) + 0.5) * top / detail.speeds
        envelope = law.envelope(self.position)
        self._below = np.minimum(self.speed[:, None], envelope)  # the page cuts the cells off along the envelope
        sides = law.envelope(np.linspace(0, trip.length, detail.positions + 1))
        self._above = self.speed[:, None] > np.max([sides[:-1], envelope, sides[1:]], axis=0) + top / detail.speeds
        self._probes = np.outer(envelope, np.linspace(1, 0, detail.speeds // 4))
        self._least = np.vectorize(least_time)(law, self.position[:, None], self._probes)

    def on(self, run: Run) -> dict[str, Any]:
        left = run.trip_time - np.interp(self.position, run.position, run.time)
        states = self.position, self._below, left
        energy, force = self.law.energy_to_go(*states) / KWH, self.law.force(*states)
        unit = max(np.abs(energy[np.isfinite(energy)]).max(initial=0.0) / LEVELS, 1e-6)
        notch = notches(self.law, force, self._below) + (notch_loads(self.law) < 0).sum()
        layers = np.array([energy / unit, force / 1e3, notch])
        slowest = [
            np.interp(seconds + PUNCTUAL, np.maximum.accumulate(least), speeds)
            for seconds, least, speeds in zip(left, self._least, self._probes, strict=True)
        ]
        return {
            "unit": unit,
            "maps": _packed(np.where(self._above | ~np.isfinite(layers), BLANK, layers.round().clip(-32767, 32767))),
            "left": _rounded(left, 1),
            "slowest": _rounded(np.array(slowest) / KMH, 1),
        }


def _packed(values: Array) -> str:
    """The 16-bit steps from cell to cell, deflated and in base 64."""
    steps = np.diff(values.astype("<i2").ravel(), prepend=np.zeros(1, "<i2"))
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _rounded(values: ArrayLike, digits: int) -> list[float | None]:
    rounded = np.asarray(values, dtype=float).round(digits).tolist()
    return [None if not math.isfinite(value) else int(value) if value.is_integer() else value for value in rounded]
