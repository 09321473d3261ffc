"""A train's physics in tables, and its motion over a stretch of constant line resistance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pwa.jit import Array, helper
from pwa.ladder import BRAKE, COAST, Ladder, ladder_of
from pwa.lanes import Real, bracket, like, where
from tracks import physics
from tracks.train import Train

MAX_EFFORT = 20.0  # N/kg, which stands in for no limit
SAMPLES = 257  # of each effort curve
LAST_SAMPLE = SAMPLES - 1.000001  # a hair before it, so that a look-up always has a sample after it
SAG_MARGIN = 1.1  # on a chord's excess over its curve, which is only probed and may be greatest elsewhere
HEADROOM = 1.25  # the tables reach this far past the top speed, for a train that overspeeds
MIN_RESERVE = 5e-4  # of braking, for a force that is held while the speed falls
LEAST_LOSS = 1e-3  # from traction to regeneration: with none, and no drag, every run would cost the same
LEAST_SPEED = 0.05  # m/s: a loss is counted by the metre, which has no bound at rest

for _formula in (
    physics.resistance,
    physics.resistance_slope,
    physics.most_traction,
    physics.most_braking,
):
    helper(_formula)  # so that kernels can call it


class Dynamics(NamedTuple):
    """A train, with forces in N per kg of inertia."""

    davis: tuple[float, float, float]
    speed_step: float
    per_speed: float  # its inverse
    traction: Array
    regeneration: Array
    friction: Array
    max_acceleration: float
    max_deceleration: float
    braking: float  # the share of braking that a plan may use
    traction_price: float  # energy drawn per unit of work, on average
    regeneration_price: float  # energy returned per unit of work, likewise
    ladder: Ladder
    coast: int  # its notch


class Step(NamedTuple):
    length: float
    grade: float
    drag: float
    powered: bool
    top: float  # the highest speed at its start


class Drive(NamedTuple):
    """Net acceleration and energy drawn per metre, with their derivatives by speed."""

    net: Real
    energy: Real
    net_slope: Real
    energy_slope: Real


class Cost(NamedTuple):
    """Energy drawn per metre, with its derivatives by force and, at that force, by speed."""

    energy: Real
    price: Real
    slope: Real


@lru_cache(maxsize=32)
def dynamics_of(train: Train, brake_reserve: float) -> Dynamics:
    speed_step = HEADROOM * train.max_speed / (SAMPLES - 1)
    knots = [speed for speed, _ in train.traction.curve + train.regeneration.curve + train.friction_curve]
    traction, regeneration, friction = (
        _tabulate(curve, train.inertia, speed_step, knots)
        for curve in (train.traction_limit, train.regeneration, train.friction_limit)
    )
    ladder = ladder_of(train, speed_step * np.arange(SAMPLES), traction, regeneration)
    return Dynamics(
        train.davis_per_kg,
        speed_step,
        1 / speed_step,
        traction,
        regeneration,
        friction,
        float(min(train.max_acceleration, MAX_EFFORT)),
        float(min(train.max_deceleration, MAX_EFFORT)),
        1.0 - max(brake_reserve, MIN_RESERVE),
        1.0 / train.traction_efficiency,
        min(train.regeneration_efficiency, (1 - LEAST_LOSS) / train.traction_efficiency),
        ladder,
        int((ladder.loads > COAST).sum()),
    )


def heavier(train: Dynamics, share: float) -> Dynamics:
    """With the same motors and that much more mass."""
    ladder = train.ladder._replace(losses=train.ladder.losses / np.array([[1 + share], [1]]))
    motors = train.traction / (1 + share), train.regeneration / (1 + share)
    return train._replace(traction=motors[0], regeneration=motors[1], ladder=ladder)


def round_down(values: Array) -> Array:
    """To single precision, never upwards."""
    single = values.astype(np.float32)
    return np.where(single > values, np.nextafter(single, np.float32(-np.inf)), single)


def _tabulate(curve: Callable[[float], float], inertia: float, step: float, knots: list[float]) -> Array:
    """Samples whose interpolation stays under the curve."""
    speeds = step * np.arange(SAMPLES)
    probes = np.append(speeds[:-1] + step / 2, [v for v in knots if v < speeds[-1]])
    values, truth = (np.minimum([curve(v) / inertia for v in at.tolist()], MAX_EFFORT) for at in (speeds, probes))
    excess = np.zeros(SAMPLES + 1)
    np.maximum.at(excess, (probes / step).astype(int) + 1, np.interp(probes, speeds, values) - truth)
    lowered = values - SAG_MARGIN * np.maximum(excess[:-1], excess[1:])
    return round_down(np.maximum(lowered, 0.0)).astype(float)


@helper
def effort(table: Array, per_speed: float, speed: Real, row: Real) -> tuple[Real, Real]:
    """A value and its derivative by speed, from one of a table's rows."""
    low, high, share = bracket(table, min(speed * per_speed, LAST_SAMPLE) + row * SAMPLES)
    return low + share * (high - low), (high - low) * per_speed


@helper
def resistance(train: Dynamics, step: Step, speed: Real) -> tuple[Real, Real]:
    """All that opposes the train, and its derivative by speed."""
    against = physics.resistance(train.davis, speed, step.grade, step.drag)
    return against, physics.resistance_slope(train.davis, speed, step.drag)


@helper
def _motor_cost(train: Dynamics, rung: Real, force: Real, speed: Real) -> Cost:
    price = where(rung < train.coast, train.traction_price, like(speed, train.regeneration_price))
    if not len(train.ladder.losses):
        return Cost(price * force, price, like(speed, 0.0))
    base, base_slope = effort(train.ladder.losses, train.per_speed, speed, 2 * rung)
    rise, rise_slope = effort(train.ladder.losses, train.per_speed, speed, 2 * rung + 1)
    pace = 1 / max(speed, LEAST_SPEED)
    lost = (base + rise * force) * pace
    return Cost(price * force + lost, price + rise * pace, (base_slope + rise_slope * force - lost) * pace)


@helper
def _drawn(train: Dynamics, force: Real, slope: Real, most: Real, speed: Real) -> tuple[Real, Real]:
    """The energy per metre of the motors' force, out of the `most` that they give that way, and its derivative by speed
    as the force changes by `slope`.
    """
    rung = where(force >= 0, train.coast - 1.0, like(speed, 1.0 * train.coast))
    for notch in range(1, len(train.ladder.losses)):
        load = train.ladder.loads[notch]
        if load > COAST:
            rung = rung - where((force >= 0) & (load * most <= force), 1.0, 0.0)
        elif load < COAST:
            rung = rung + where(load * most > force, 1.0, 0.0)
    cost = _motor_cost(train, rung, force, speed)
    return cost.energy, cost.price * slope + cost.slope


@helper
def drive(train: Dynamics, step: Step, load: float, speed: Real) -> Drive:
    """What a notch does at a speed. A force that a comfort limit holds down changes as the resistance does."""
    against, against_slope = resistance(train, step, speed)
    force = slope = motors = motor_slope = regen = regen_slope = like(speed, 0.0)
    most = like(speed, 1.0)
    if load > COAST and step.powered:
        most, slope = effort(train.traction, train.per_speed, speed, 0.0)
        force = physics.most_traction(load * most, against, train.max_acceleration, min)
        slope = where(force < load * most, where(force > 0, against_slope, 0.0), load * slope)
        motors, motor_slope = force, slope
    elif load == BRAKE or (load < COAST and step.powered):
        if step.powered:
            regen, regen_slope = effort(train.regeneration, train.per_speed, speed, 0.0)
        friction, slope = effort(train.friction, train.per_speed, speed, 0.0)
        most, slope = regen, -train.braking * (regen_slope + slope)
        force = -physics.most_braking(regen + friction, against, train.max_deceleration, train.braking, min)
        slope = where(-force < train.braking * (regen + friction), where(force < 0, against_slope, 0.0), slope)
        share = max(load, -1.0)
        motors, motor_slope = max(share * regen, force), where(share * regen < force, slope, share * regen_slope)
        if load != BRAKE:
            force, slope = motors, motor_slope
    energy, energy_slope = _drawn(train, motors, motor_slope, most, speed)
    return Drive(force - against, energy, slope - against_slope, energy_slope)


@helper
def rung_cost(train: Dynamics, step: Step, rung: int, force: Real, speed: Real) -> Cost:
    """The cost of a force between notch `rung` and the next. Friction is free, but regeneration acts beside it."""
    loads = train.ladder.loads
    if loads[rung + 1] != BRAKE:
        return _motor_cost(train, 1.0 * rung, force, speed)
    # Over a whole sample, since at the price of full regenerative power the table's steps would choose the speed.
    slower = drive(train, step, loads[rung], max(speed - train.speed_step / 2, 0.0)).energy
    faster = drive(train, step, loads[rung], speed + train.speed_step / 2).energy
    return Cost((slower + faster) / 2, like(speed, 0.0), (faster - slower) * train.per_speed)


@helper
def holding_cost(train: Dynamics, step: Step, rung: int, speed: Real) -> Cost:
    """Likewise, of the force on that rung which comes nearest to holding the speed."""
    force, loads = resistance(train, step, speed)[0], train.ladder.loads
    if rung < len(train.ladder.losses):
        most = effort(train.traction if rung < train.coast else train.regeneration, train.per_speed, speed, 0.0)[0]
        force = min(max(force, loads[rung + 1] * most), loads[rung] * most)
    return rung_cost(train, step, rung, force, speed)


@helper
def traverse(train: Dynamics, step: Step, load: float, speed: Real, direction: float) -> tuple[Real, Drive]:
    """The square of the speed at a step's other end, forwards (+1) or backwards (−1), by the midpoint rule.

    It is negative where the train would come to rest first.
    """
    span = 2 * direction * step.length
    guess = speed * speed + span * drive(train, step, load, speed).net
    middle = drive(train, step, load, (speed + math.sqrt(max(guess, 0.0))) / 2)
    return speed * speed + span * middle.net, middle
