"""A run with its force and energy: estimated from a recording, or taken from the simulator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from lookup.tables import Array
from railmpc.reviewing.measurements import Measurements
from railmpc.reviewing.signals import Signal
from railmpc.reviewing.smoothing import Motion, smooth
from railmpc.simulation import Run
from tracks import physics
from tracks.leg import Leg


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profile:
    """A run from stop to stop, in SI.

    Attributes:
        force: What acts from each row to the next, so it is one shorter than the other arrays.
        cumulative_energy: Traction and auxiliary energy so far, less regenerated energy.
    """

    time: Array
    position: Array
    speed: Array
    force: Array
    cumulative_energy: Array
    traction_energy: float
    regenerated_energy: float
    auxiliary_energy: float

    @property
    def energy(self) -> float:
        """Net joules from the supply."""
        return float(self.cumulative_energy[-1])


def simulated(run: Run) -> Profile:
    return Profile(
        time=run.time,
        position=np.maximum.accumulate(run.position),
        speed=run.speed,
        force=run.force[:-1],
        cumulative_energy=run.cumulative_energy,
        traction_energy=run.traction_energy,
        regenerated_energy=run.regenerated_energy,
        auxiliary_energy=run.auxiliary_energy,
    )


def fitted(leg: Leg, measured: Measurements, start: float, end: float) -> Motion:
    """The motion from rest to rest, smoothed with the line's resistance known, and scaled to the leg's length."""
    inside = measured.speed.where((measured.speed.time > start) & (measured.speed.time < end))
    speed = Signal(np.concatenate([[start], inside.time, [end]]), np.pad(inside.value, 1))
    return _on_leg(leg, smooth(measured._replace(speed=speed), start, end, partial(_resistance_per_kg, leg)))


def estimated(leg: Leg, motion: Motion, trip_time: float) -> Profile:
    """The force that the motion took, and its energy. The part of the trip time that it lacks is spent before it."""
    train, distance = leg.train, np.diff(motion.position)
    force = train.inertia * (np.diff(motion.speed) / np.diff(motion.time) + _resistance_per_kg(leg, motion))
    middles = (((values[:-1] + values[1:]) / 2).tolist() for values in (motion.position, motion.speed))
    drawn = distance * [
        train.line_force(newtons, speed, newtons > 0 or leg.segments[leg.segment_index(position)].powered)
        for newtons, position, speed in zip(force.tolist(), *middles, strict=True)
    ]
    time = np.append(0.0, motion.time - motion.time[-1] + trip_time)
    return Profile(
        time=time,
        position=np.append(0.0, motion.position),
        speed=np.append(0.0, motion.speed),
        force=np.append(0.0, force),
        cumulative_energy=np.append([0.0, 0.0], np.cumsum(drawn)) + train.auxiliary_power * time,
        traction_energy=float(drawn[drawn > 0].sum()),
        regenerated_energy=float(abs(drawn[drawn < 0].sum())),
        auxiliary_energy=train.auxiliary_power * trip_time,
    )


def _on_leg(leg: Leg, motion: Motion) -> Motion:
    position = np.maximum.accumulate(motion.position - motion.position[0])
    scale = leg.length / max(position[-1], 1e-9)
    return Motion(motion.time, scale * position, scale * np.maximum(motion.speed, 0.0))


def _resistance_per_kg(leg: Leg, motion: Motion) -> Array:
    """The mean over each step, so that the work against the line is exact."""
    _, position, speed = _on_leg(leg, motion)
    position = position + 1e-4 * np.arange(len(position)) / len(position)  # so that a stand has a mean too
    edges = np.append(leg.starts, leg.length + 1)

    def mean(values: list[float]) -> Array:
        return np.diff(np.interp(position, edges, np.append(0, np.cumsum(np.diff(edges) * values)))) / np.diff(position)

    line, drag = mean([part.resistance for part in leg.segments]), mean([part.drag for part in leg.segments])
    return physics.resistance(leg.train.davis, (speed[:-1] + speed[1:]) / 2, line, drag) / leg.train.inertia
