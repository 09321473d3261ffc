"""From a journey's windows to each leg's departure, trip time and orders."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from lookup.law import Law
from lookup.settings import CYCLE
from lookup.tables import Array
from railmpc.journeys import sharing
from railmpc.journeys.layout import along, departure_window, has_speeds, has_window, points_by_leg
from railmpc.orders import Orders, restricted
from railmpc.simulation import DAY, passing, simulate
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.leg import Leg

SLOWEST_START = 1.0  # m/s, for a start on the move whose times imply less
SLOWEST_RUN_OUT = 3.0  # all-out times, since a short last stretch may hold a long wait


class LegPlan(NamedTuple):
    departure: float  # on the journey's clock
    speed: float  # at the departure
    trip_time: float
    orders: Orders | None


def slowed(leg: Leg, points: tuple[TimingPoint, ...]) -> Leg:
    """The leg with its passing points' highest speeds as limits, for judging how long it takes."""
    return restricted(leg, Orders(time_to_go=0.0, speeds=_speeds(points)).table())


def plan_legs(journey: Journey, laws: Sequence[Law]) -> list[LegPlan]:
    """Share the journey's time by the energy curves of its legs' laws, which have no orders."""
    legs = points_by_leg(journey)
    speeds = [_start_speed(journey, laws[0])] + [0.0] * (len(legs) - 1)
    windows: list[tuple[float, float]] = []
    steps: list[sharing.Step] = []
    all_out = [_all_out(law, points, speed) for law, points, speed in zip(laws, legs, speeds, strict=True)]
    for law, points, speed, least in zip(laws, legs, speeds, all_out, strict=True):
        if windows:
            steps.append(sharing.dwell(points[0].dwell, leg_of(law).train.auxiliary_power))
        windows.append(departure_window(points[0]) if windows else _start_window(points[0]))
        windows += [(point.earliest, point.latest) for point in points[1:]]
        steps += sharing.stretches(least, law.energy_to_go(0.0, speed, least.sum() * (1 + sharing.SUPPLEMENTS)))[
            : len(points) - 1
        ]

    times = iter(sharing.share(windows, steps).tolist())
    return [
        _plan(points, list(islice(times, len(points))), speed, least)
        for points, speed, least in zip(legs, speeds, all_out, strict=True)
    ]


def _start_window(point: TimingPoint) -> tuple[float, float]:
    """A train that has only an arrival at its first stop leaves once it has dwelt there."""
    earliest, latest = departure_window(point)
    if point.stop and earliest == -math.inf and latest == math.inf:
        return point.earliest + point.dwell, point.latest + point.dwell
    return earliest, latest


def _start_speed(journey: Journey, law: Law) -> float:
    """For a start on the move, the mean speed to the first timed point, within its own window and the envelope."""
    first, highest = journey.points[0], law.envelope(0.0)
    if first.stop:
        return 0.0
    start = first.earliest if math.isfinite(first.earliest) else first.latest
    speed = highest / (1 + sharing.SUPPLEMENT)
    for point, distance in zip(journey.points[1:], along(journey.points)[1:], strict=True):
        if has_window(point) and math.isfinite(start):
            seconds = (point.latest if math.isfinite(point.latest) else point.earliest) - start
            speed = distance / seconds if seconds > 0 else highest
            break
    return min(max(speed, SLOWEST_START, first.min_speed), first.max_speed, highest)


def _all_out(law: Law, points: tuple[TimingPoint, ...], speed: float) -> Array:
    """The shortest seconds from each point to the next, and then for the run-out if there is one."""
    places = along(points)[1 : -1 if points[-1].stop else None]
    if not places and not speed:
        return np.array([law.min_time])
    run = simulate(law, speed=speed, time_to_go=0.0)
    times = [run.time[0], *(passing(run, place)[0] for place in places), run.arrival]
    seconds = np.diff(np.nan_to_num(times, nan=run.arrival))  # a point that lies within the stop's own window
    return seconds if speed else seconds * max(law.min_time / seconds.sum(), 1.0)


def _plan(points: tuple[TimingPoint, ...], times: list[float], speed: float, least: Array) -> LegPlan:
    arrival = times[-1]
    if not points[-1].stop:  # the run-out keeps the last stretch's pace, and a window holds the train to its time
        pace = (times[-1] - times[-2]) / max(least[-2], CYCLE)
        arrival += least[-1] * min(max(pace, 1.0), SLOWEST_RUN_OUT)
        points = (*points[:-1], replace(points[-1], latest=min(points[-1].latest, times[-1])))
    trip_time = round(float(arrival - times[0]), sharing.DIGITS)
    if trip_time > DAY:
        raise InputError(f"the run from {points[0].name!r:.40} to {points[-1].name!r:.40} would take over a day")
    windows = tuple((at, arrival - p.earliest, arrival - p.latest) for at, p in _passed(points) if has_window(p))
    speeds = _speeds(points)
    orders = Orders(speed=speed, time_to_go=trip_time, windows=windows, speeds=speeds)
    return LegPlan(times[0], speed, trip_time, orders if windows or speeds or speed else None)


def _passed(points: tuple[TimingPoint, ...]) -> list[tuple[float, TimingPoint]]:
    """The passing points after a leg's start, each with its position on the leg."""
    return [(at, point) for at, point in zip(along(points), points, strict=True) if at and not point.stop]


def _speeds(points: tuple[TimingPoint, ...]) -> tuple[tuple[float, float, float], ...]:
    return tuple((at, point.min_speed, point.max_speed) for at, point in _passed(points) if has_speeds(point))
