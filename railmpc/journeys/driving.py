"""Driving a whole journey, through its dwells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lookup.commands import Status
from lookup.law import Law
from lookup.settings import DOCKING
from railmpc.journeys.layout import along, departure_window
from railmpc.journeys.outcome import JourneyRun, PointTime
from railmpc.journeys.schedule import LegSchedule, schedule_of
from railmpc.journeys.signalling import LateRestriction, Signal, Signalled
from railmpc.plant import Plant
from railmpc.ranges import check_range
from railmpc.sensors import BALISE_SPACING, Sensors
from railmpc.simulation import DAY, Run, drive_leg, passing
from railmpc.source import leg_of
from tracks.journey import TimingPoint
from tracks.train import Train

ROWS = ("time", "position", "speed", "force", "command", "mode", "status", "limit", "cumulative_energy")


def drive_journey(
    laws: Sequence[Law],
    *,
    delay: float = 0.0,
    dwell: float = 0.0,
    signals: Sequence[Signal] = (),
    restrictions: Sequence[LateRestriction] = (),
    train: Train | None = None,
    speed_noise: float = 0.0,
    assumed_noise: float | None = None,
    odometry_error: float = 0.0,
    balise_spacing: float = BALISE_SPACING,
    seed: int = 0,
) -> JourneyRun:
    """Drive legs in a row. The train leaves a stop as planned, or once it has dwelt, and makes up what time it can.

    The true train and its sensors are as for `simulate`.

    Args:
        laws: A compiled route's `legs`. If they hold no journey, their trip times and `dwell` are the timetable.
        delay: Seconds late at the start; negative is early.
        dwell: The least seconds for which the train stands at each stop on the way, beside the journey's own.
        signals, restrictions: Orders that the laws were not compiled for.
    """
    sensors = Sensors(speed_noise, assumed_noise, odometry_error, balise_spacing, seed)
    check_range("delay", delay, -DAY, DAY, "s")
    check_range("dwell", dwell, 0, DAY, "s")
    journey, legs = schedule_of(laws, dwell)
    origins = along((*(leg.points[0] for leg in legs), legs[-1].points[-1]))
    due = legs[-1].departure + legs[-1].trip_time
    for signal in signals:
        signal.check(origins[-1], due + DAY)
    for restriction in restrictions:
        restriction.check(origins[-1])

    true = train or leg_of(laws[0]).train
    runs: list[Run] = []
    for law, leg, origin in zip(laws, legs, origins, strict=False):
        start = (
            max(leg.departure, runs[-1].arrival + max(dwell, leg.points[0].dwell)) if runs else leg.departure + delay
        )
        arrival = leg.departure + leg.trip_time
        driver = Signalled(law, origin, arrival, signals, restrictions, sensors.told_noise)
        plant = Plant(replace(leg_of(law), train=true), speed=leg.speed, time=start)
        end = math.inf if leg.points[-1].stop else along(leg.points)[-1]
        measure = sensors.on_leg(law.length, law.index)
        run = drive_leg(law, plant, measure, driver, arrival, held_until=driver.last_clears, end=end)
        runs.append(driver.restricted(_up_to(run, end, true.auxiliary_power), true.length))
        if not _reached(run, leg):
            break
    return JourneyRun(
        name=journey.name,
        points=tuple(_points(legs, origins, runs)),
        trace=_joined(runs, origins, true.auxiliary_power),
        completed=_reached(runs[-1], legs[len(runs) - 1]),
        clock=journey.clock,
        signals=tuple(signals),
        restrictions=tuple(restrictions),
    )


def _up_to(run: Run, end: float, auxiliary_power: float) -> Run:
    """Take back the part of the last cycle that lies beyond an end on the move."""
    if run.position[-1] <= end:
        return run
    rows: dict[str, Any] = {
        name: np.append(values[:-1], np.interp(end, run.position[-2:], values[-2:]))
        for name, values in ((name, getattr(run, name)) for name in ("time", "position", "speed", "cumulative_energy"))
    }
    driving = run.energy - rows["cumulative_energy"][-1] - auxiliary_power * (run.arrival - rows["time"][-1])
    traction, regenerated = run.traction_energy - max(driving, 0.0), run.regenerated_energy - max(-driving, 0.0)
    return replace(run, **rows, traction_energy=traction, regenerated_energy=regenerated)


def _reached(run: Run, leg: LegSchedule) -> bool:
    """Whether the train got to the leg's last point. One that overran its stop goes on from there."""
    if leg.points[-1].stop:
        return bool(run.speed[-1] == 0 and run.stop_error >= -DOCKING - run.stop_window)
    return bool(run.position[-1] >= along(leg.points)[-1])


def _points(legs: list[LegSchedule], origins: list[float], runs: list[Run]) -> list[PointTime]:
    earliest, latest = departure_window(legs[0].points[0])
    first = _timed(legs[0].points[0], 0.0, _departure(runs[0]), legs[0].speed)
    points = [replace(first, earliest=earliest, latest=latest)]
    for number, (leg, origin) in enumerate(zip(legs, origins, strict=False)):
        run = runs[number] if number < len(runs) else None
        if number:
            earliest, latest = departure_window(leg.points[0])
            left = _departure(run) if run else math.nan
            points[-1] = replace(points[-1], earliest_departure=earliest, latest_departure=latest, departure=left)
        for point, place in zip(leg.points[1:], along(leg.points)[1:], strict=True):
            time, speed = passing(run, place) if run and not point.stop else (math.nan, math.nan)
            if run and math.isnan(time) and _reached(run, leg):
                time, speed = run.arrival, float(run.speed[-1])
            points.append(_timed(point, origin + place, time, speed))
    return points


def _departure(run: Run) -> float:
    """When a leg began, or when a signal that held the train on its mark let it go."""
    held = (run.position[:-1] <= 0) & (run.speed[:-1] == 0) & (run.status[:-1] == Status.WAITING)
    return float(run.time[1:][held].max(initial=run.time[0]))


def _timed(point: TimingPoint, position: float, time: float, speed: float) -> PointTime:
    kept = {name: getattr(point, name) for name in ("name", "stop", "earliest", "latest", "min_speed", "max_speed")}
    return PointTime(position=position, time=time, speed=speed, **kept)


def _joined(runs: list[Run], origins: list[float], auxiliary_power: float) -> Run:
    """The legs' runs as one, in which the auxiliaries draw during the dwells too."""
    parts = [runs[0]]
    for run, origin in zip(runs[1:], origins[1:], strict=False):
        so_far = parts[-1].energy + auxiliary_power * (run.time[0] - parts[-1].arrival)
        parts.append(replace(run, position=run.position + origin, cumulative_energy=run.cumulative_energy + so_far))
    rows: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in ROWS}
    return replace(
        runs[-1],
        **rows,
        traction_energy=sum(run.traction_energy for run in runs),
        regenerated_energy=sum(run.regenerated_energy for run in runs),
        auxiliary_energy=auxiliary_power * (runs[-1].arrival - float(runs[0].time[0])),
        overspeed=max(run.overspeed for run in runs),
    )
