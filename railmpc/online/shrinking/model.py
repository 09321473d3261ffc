"""A leg's physics with its corners rounded, as a solver needs it. Forces are per kg of inertia.

The formulas use arithmetic alone, so they take numbers and CasADi's symbols alike.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lookup.tables import Array
from tracks import physics
from tracks.leg import Leg

FORCE_ROUNDING = 0.01  # N/kg over which one limit hands over to another
SPEED_ROUNDING = 0.15  # m/s over which an effort curve turns a corner
CURVE_TOLERANCE = 0.003  # of an effort's peak
STRONGEST = 12.0  # N/kg that stand for no limit


class Ground(NamedTuple):
    """The line's means over some stretches. `powered` is the share with a supply."""

    resistance: Any
    drag: Any
    powered: Any


class Model:
    """What a handle position does to the train."""

    def __init__(self, leg: Leg) -> None:
        self.leg, train = leg, leg.train
        self._traction = _curve(lambda v: train.traction_limit(v) / train.inertia, train.max_speed)
        self._regeneration = _curve(lambda v: train.regeneration(v) / train.inertia, train.max_speed)
        self._friction = _curve(lambda v: train.friction_limit(v) / train.inertia, train.max_speed)
        self._davis = train.davis_per_kg
        self._marks = np.array([*leg.starts, leg.length])
        fields = np.array([(s.resistance / train.inertia, s.drag / train.inertia, s.powered) for s in leg.segments])
        self._integrals = np.vstack([np.zeros(3), np.cumsum(fields * np.diff(self._marks)[:, None], axis=0)]).T

    def ground(self, nodes: Array) -> Ground:
        """The means between each node and the next; zero where two coincide."""
        lengths = np.maximum(np.diff(nodes), 1e-9)
        return Ground(*(np.diff(np.interp(nodes, self._marks, total)) / lengths for total in self._integrals))

    def limits(self, nodes: Array) -> Array:
        """The lowest speed limit between each node and the next."""
        segments, index = self.leg.segments, self.leg.segment_index
        spans = zip(nodes[:-1] + 1e-6, nodes[1:] - 1e-6, strict=True)
        return np.array([min(s.limit for s in segments[index(min(a, b)) : index(b) + 1]) for a, b in spans])

    def resistance(self, speed: Any, ground: Ground) -> Any:
        return physics.resistance(self._davis, speed, ground.resistance, ground.drag)

    def efforts(self, speed: Any, ground: Ground) -> tuple[Any, Any]:
        """Full traction and the full brake, both positive: `Train.force_range`, rounded."""
        train, resistance = self.leg.train, self.resistance(speed, ground)
        traction = self._traction(speed)
        brake = self._friction(speed) + ground.powered * self._regeneration(speed)
        if math.isfinite(train.max_acceleration):
            traction = physics.most_traction(traction, resistance, train.max_acceleration, lesser)
        if math.isfinite(train.max_deceleration):
            brake = physics.most_braking(brake, resistance, train.max_deceleration, 1.0, lesser)
        return ground.powered * traction, brake

    def holding(self, speed: Any, ground: Ground) -> tuple[Any, Any]:
        """The traction and the braking that hold a speed, as far as the train can."""
        resistance, (traction, brake) = self.resistance(speed, ground), self.efforts(speed, ground)
        return lesser(_ramp(resistance), traction), lesser(_ramp(-resistance), brake)

    def regenerative(self, brake: Any, speed: Any, ground: Ground) -> Any:
        """The part of a braking force that needs no friction."""
        return ground.powered * lesser(brake, self._regeneration(speed))

    def drawn(self, traction: Any, brake: Any, speed: Any, ground: Ground) -> Any:
        """Energy from the supply per metre: `Train.line_force` at the mean efficiencies, rounded."""
        train = self.leg.train
        return train.drawn(traction, self.regenerative(brake, speed, ground) if train.regenerates else 0.0)


def lesser(first: Any, second: Any) -> Any:
    return first - _ramp(first - second)


def _ramp(value: Any, rounding: float = FORCE_ROUNDING) -> Any:
    """The positive part, rounded."""
    return (value + (value * value + rounding * rounding) ** 0.5) / 2


def _curve(effort: Callable[[float], float], top: float) -> Callable[[Any], Any]:
    """An effort as a sum of few ramps, with a knot added wherever the fit is worst."""
    speeds = np.linspace(0.0, top, 401)
    forces = np.minimum([effort(speed) for speed in speeds], STRONGEST)
    knots = [0, len(speeds) - 1]
    while (error := abs(np.interp(speeds, speeds[knots], forces[knots]) - forces)).max() > CURVE_TOLERANCE * max(
        forces
    ):
        knots = sorted([*knots, int(error.argmax())])
    slopes = np.diff(forces[knots]) / np.diff(speeds[knots])
    bends = list(zip(speeds[knots[1:-1]].tolist(), np.diff(slopes).tolist(), strict=True))
    start, slope = float(forces[0]), float(slopes[0])
    return lambda v: start + slope * v + sum(bend * _ramp(v - at, SPEED_ROUNDING) for at, bend in bends)
