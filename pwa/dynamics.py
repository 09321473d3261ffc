"""A train's physics in tables, and its motion over a stretch of constant line resistance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pwa.jit import Array, inner
from tracks import physics
from tracks.train import Train

MAX_EFFORT = 20.0  # N/kg, which stands in for no limit
SAMPLES = 257  # of each effort curve
LAST_SAMPLE = SAMPLES - 1.000001  # a hair before it, so that a look-up always has a sample after it
SAG_MARGIN = 1.1  # on a chord's excess over its curve, which is only probed and may be greatest elsewhere
HEADROOM = 1.25  # the tables reach this far past the top speed, for a train that overspeeds
MIN_RESERVE = 5e-4  # of braking, for a force that is held while the speed falls

TRACTION, COAST, REGENERATION, BRAKE = range(4)  # each in full

for _formula in (
    physics.resistance,
    physics.resistance_slope,
    physics.most_traction,
    physics.most_braking,
    physics.energy_drawn,
):
    register_jitable(forceinline=True)(_formula)  # so that kernels can call it


class Dynamics(NamedTuple):
    """A train, with forces in N per kg of inertia."""

    davis: tuple[float, float, float]
    speed_step: float
    per_speed: float  # its inverse
    traction: Array
    regeneration: Array
    friction: float
    max_acceleration: float
    max_deceleration: float
    braking: float  # the share of braking that a plan may use
    traction_price: float  # energy drawn per unit of work
    regeneration_price: float  # energy returned per unit of work


class Step(NamedTuple):
    length: float
    grade: float
    drag: float
    powered: bool


class Drive(NamedTuple):
    """Net acceleration and energy drawn per metre, with their derivatives by speed."""

    net: float
    energy: float
    net_slope: float
    energy_slope: float


@lru_cache(maxsize=32)
def dynamics_of(train: Train, brake_reserve: float) -> Dynamics:
    speed_step = HEADROOM * train.max_speed / (SAMPLES - 1)
    knots = [speed for speed, _ in train.traction.curve + train.regeneration.curve]
    return Dynamics(
        train.davis_per_kg,
        speed_step,
        1 / speed_step,
        _tabulate(lambda v: train.traction_limit(v) / train.inertia, speed_step, knots),
        _tabulate(lambda v: train.regeneration(v) / train.inertia, speed_step, knots),
        float(min(train.friction_force / train.inertia, MAX_EFFORT)),
        float(min(train.max_acceleration, MAX_EFFORT)),
        float(min(train.max_deceleration, MAX_EFFORT)),
        1.0 - max(brake_reserve, MIN_RESERVE),
        1.0 / train.traction_efficiency,
        float(train.regeneration_efficiency),
    )


def round_down(values: Array) -> Array:
    """To single precision, never upwards."""
    single = values.astype(np.float32)
    return np.where(single > values, np.nextafter(single, np.float32(-np.inf)), single)


def _tabulate(curve: Callable[[float], float], step: float, knots: list[float]) -> Array:
    """Samples whose interpolation stays under the curve."""
    speeds = step * np.arange(SAMPLES)
    probes = np.append(speeds[:-1] + step / 2, [v for v in knots if v < speeds[-1]])
    values, truth = (np.minimum([curve(v) for v in at.tolist()], MAX_EFFORT) for at in (speeds, probes))
    excess = np.zeros(SAMPLES + 1)
    np.maximum.at(excess, (probes / step).astype(int) + 1, np.interp(probes, speeds, values) - truth)
    lowered = values - SAG_MARGIN * np.maximum(excess[:-1], excess[1:])
    return round_down(np.maximum(lowered, 0.0)).astype(float)


@inner
def effort(table: Array, per_speed: float, speed: float) -> tuple[float, float]:
    at = min(speed * per_speed, LAST_SAMPLE)
    index = np.uint64(at)  # unsigned, which spares the test for an index from the end
    rise = table[index + np.uint64(1)] - table[index]
    return table[index] + (at - index) * rise, rise * per_speed


@inner
def resistance(train: Dynamics, step: Step, speed: float) -> tuple[float, float]:
    """All that opposes the train, and its derivative by speed."""
    against = physics.resistance(train.davis, speed, step.grade, step.drag)
    return against, physics.resistance_slope(train.davis, speed, step.drag)


@inner
def drawn(train: Dynamics, traction: float, regenerated: float) -> float:
    return physics.energy_drawn(traction, regenerated, train.traction_price, train.regeneration_price)


@inner
def drive(train: Dynamics, step: Step, mode: int, speed: float) -> Drive:
    """What a mode does at a speed. A force that a comfort limit holds down changes as the resistance does."""
    against, against_slope = resistance(train, step, speed)
    if mode == COAST or (mode != BRAKE and not step.powered):
        return Drive(-against, 0.0, -against_slope, 0.0)
    if mode == TRACTION:
        most, slope = effort(train.traction, train.per_speed, speed)
        force = physics.most_traction(most, against, train.max_acceleration, min)
        if force < most:
            slope = against_slope if force > 0 else 0.0
        return Drive(force - against, drawn(train, force, 0.0), slope - against_slope, drawn(train, slope, 0.0))
    regen, regen_slope = effort(train.regeneration, train.per_speed, speed) if step.powered else (0.0, 0.0)
    most, slope = regen + train.friction, train.braking * regen_slope
    force = physics.most_braking(most, against, train.max_deceleration, train.braking, min)
    if force < train.braking * most:
        slope = -against_slope if force > 0 else 0.0
    if force < regen:
        regen, regen_slope = force, slope
    if mode == REGENERATION:
        force, slope = regen, regen_slope
    return Drive(-force - against, drawn(train, 0.0, regen), -slope - against_slope, drawn(train, 0.0, regen_slope))


@inner
def traverse(train: Dynamics, step: Step, mode: int, speed: float, direction: float) -> tuple[float, Drive]:
    """The square of the speed at a step's other end, forwards (+1) or backwards (−1), by the midpoint rule.

    It is negative where the train would come to rest first.
    """
    span = 2 * direction * step.length
    guess = speed * speed + span * drive(train, step, mode, speed).net
    middle = drive(train, step, mode, (speed + math.sqrt(max(guess, 0.0))) / 2)
    return speed * speed + span * middle.net, middle
