"""The driver's sheet: a leg's planned run as a few instructions."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lookup.commands import Mode
from railmpc.journeys.outcome import MET
from railmpc.report.trips import Trip
from railmpc.simulation import Run
from tracks.train import KMH

SHORTEST = 5.0  # s: a briefer phase, such as easing off the power, is listed only if it brakes
STEADY = 2.0 * KMH  # a change of speed that is not worth an instruction


class Phase(NamedTuple):
    """A mode, with the rows of a run at which it starts and ends."""

    mode: str
    start: int
    end: int


class Instruction(NamedTuple):
    """What to do from a place on, in SI.

    Attributes:
        kind: A mode, or "point" for a place that is passed or reached.
        distance: To the next instruction.
    """

    kind: str
    text: str
    position: float
    time: float
    speed: float
    distance: float = 0.0


def instructions(trip: Trip) -> list[Instruction]:
    run = trip.planned
    steps = phases(run)
    rows = [_instruction(run, phase, then) for phase, then in zip(steps, [*steps[1:], None], strict=False)]
    for point in (point for point in trip.passed if point.position <= run.position[-1]):
        time = point.time - (trip.departure or 0.0)
        rows.append(Instruction("point", f"Pass {point.name}", point.position, time, point.speed))
    text, end = f"{'Stop at' if trip.stops else 'Pass'} {trip.destination}", trip.length
    if not (run.arrived if trip.stops else run.position[-1] >= end):
        text, end = f"The simulated train misses {trip.destination}", float(run.position[-1])
    arrival = trip.time if abs(run.arrival - trip.time) <= MET else run.arrival
    return [*sorted(rows, key=lambda row: row.time), Instruction("point", text, end, arrival, float(run.speed[-1]))]


def phases(run: Run) -> list[Phase]:
    """A phase that is too brief goes to the one after it, so that no instruction comes late."""
    kept: list[Phase] = []
    for mode, start, end in _steadied(run):
        brief = run.time[end] - run.time[start] < SHORTEST and mode != Mode.BRAKE
        if kept and mode == kept[-1].mode:
            kept[-1] = kept[-1]._replace(end=end)
        elif not brief or (not kept and mode == Mode.ACCELERATE):
            kept.append(Phase(mode, kept[-1].end if kept else 0, end))
    return [*kept[:-1], kept[-1]._replace(end=end)] if kept else []


def _steadied(run: Run) -> Iterator[Phase]:
    """The run's modes. Braking that does not slow the train is cruising, and so is a steady spell within a cruise."""
    edges = [0, *(np.flatnonzero(run.mode[1:-1] != run.mode[:-2]) + 1).tolist(), len(run.mode) - 1]
    for start, end in pairwise(edges):
        mode, speeds = str(run.mode[start]), run.speed[start : end + 1]
        within = start > 0 and run.mode[start - 1] == run.mode[end] == Mode.CRUISE and np.ptp(speeds) < STEADY
        slows = speeds[0] - speeds[-1] >= STEADY or end == edges[-1]
        yield Phase(Mode.CRUISE if within or (mode == Mode.BRAKE and not slows) else mode, start, end)


def _held_speed(run: Run, phase: Phase | None) -> float | None:
    if phase is None or phase.mode != Mode.CRUISE:
        return None
    speeds = run.speed[phase.start : phase.end + 1]
    return float(np.median(speeds)) if np.ptp(speeds) < 2 * STEADY else None


def _instruction(run: Run, phase: Phase, then: Phase | None) -> Instruction:
    mode, start, end = phase
    last, pulls = (_held_speed(run, then) or run.speed[end]) / KMH, run.force[start:end].mean() >= 0
    target = f"to {last:.0f}" if round(last) else "to a stand"
    if mode == Mode.HOLD:
        text = f"Stand for {run.time[end] - run.time[start]:.0f} s"
    elif mode == Mode.ACCELERATE and run.speed[end] < run.speed[start] + STEADY:
        text = f"Power {target}"  # on a climb
    elif mode != Mode.CRUISE:
        text = f"{mode.capitalize()} {target}"
    elif held := _held_speed(run, phase):
        text = f"Hold {held / KMH:.0f}" + ("" if pulls else " on the brake")
    else:
        text = f"{'Part power' if pulls else 'Light brake'} {target}"
    position, time, speed = (float(values[start]) for values in (run.position, run.time, run.speed))
    return Instruction(mode, text, position, time, speed, float(run.position[end]) - position)
