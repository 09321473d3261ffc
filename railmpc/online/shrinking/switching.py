"""The switching parametrisation: each sector accelerates, cruises, coasts and brakes, for lengths that are sought."""

from __future__ import annotations

import casadi as ca
import numpy as np

from lookup.commands import Mode
from lookup.settings import CREEP
from lookup.tables import Array
from railmpc.online.shrinking.horizon import (
    AT_THE_STOP,
    Bounds,
    Handle,
    Handling,
    Horizon,
    Regenerating,
    ground_symbols,
    motion,
)
from railmpc.online.shrinking.model import Ground, Model
from tracks.leg import Leg
from tracks.train import Train

STAGES = 6  # of equal duration in each phase
GRADE_CHANGE = 0.03  # N/kg of line resistance, about 3 ‰, that start a new sector
SHORTEST = 1 / 20  # of the leg: the least that a sector lasts before the gradient may end it


def sector_marks(leg: Leg) -> Array:
    """The sectors' ends, from 0: wherever the limit or the supply changes, or the gradient changes much."""
    firsts = [leg.segments[0]]
    for segment in leg.segments[1:]:
        first = firsts[-1]
        steeper = abs(segment.resistance - first.resistance) > GRADE_CHANGE * leg.train.inertia
        if (segment.limit, segment.powered) != (first.limit, first.powered) or (
            steeper and segment.start - first.start >= SHORTEST * leg.length
        ):
            firsts.append(segment)
    return np.array([*(first.start for first in firsts), leg.length])


def sequence(train: Train, braking: float) -> tuple[Handle, ...]:
    """A sector's phases: the paper's four, and regeneration alone where that differs from coasting and the brake.

    As the value of speed falls, the optimal force steps down through these and no others.
    """
    friction = train.friction_force > 0 and (not train.friction_curve or any(f for _, f in train.friction_curve))
    return (1.0, Mode.CRUISE, 0.0, *([Regenerating(braking)] if train.regenerates and friction else []), -braking)


class Switching:
    """Variables: node speeds and the phases' durations, which fix their lengths. `braking` is the hardest handle."""

    def __init__(self, model: Model, braking: float) -> None:
        self._model, self._marks = model, sector_marks(model.leg)
        self._sectors = count = len(self._marks) - 1
        self._handles = sequence(model.leg.train, braking) * count
        self._phases = phases = len(self._handles) // count
        limits = model.limits(self._marks)
        caps = np.repeat(limits[:, None], phases, axis=1)  # speed is monotone in a phase, so its end is enough
        caps[:, -1] = np.minimum(limits, np.append(limits[1:], AT_THE_STOP))
        self._caps = caps.ravel()

        speed, seconds = ca.SX.sym("speed", count * phases * STAGES + 1), ca.SX.sym("seconds", count * phases)
        ground = ground_symbols(count)
        newton, lengths, energy = [], [], 0.0
        for phase, handle in enumerate(self._handles):
            here, first = Ground(*(field[phase // phases] for field in ground)), phase * STAGES
            before, after = speed[first : first + STAGES], speed[first + 1 : first + STAGES + 1]
            mean = (before + after) / 2
            if isinstance(handle, Mode):
                traction, brake = model.holding(mean, here)
            elif isinstance(handle, Regenerating):
                traction, brake = 0.0, model.regenerative(handle.most * model.efforts(mean, here)[1], mean, here)
            else:
                most, hardest = model.efforts(mean, here)
                traction, brake = max(handle, 0.0) * most, max(-handle, 0.0) * hardest
            residual, metres = motion(model, before, after, seconds[phase] / STAGES, traction - brake, here)
            newton.append(residual)
            lengths.append(ca.sum1(metres))
            alone = isinstance(handle, Regenerating)  # `drawn` would round the same corner again, and see friction
            drawn = model.leg.train.drawn(0.0, brake) if alone else model.drawn(traction, brake, mean, here)
            energy += ca.dot(metres, drawn)
        self.horizon = Horizon(
            variables=ca.vertcat(speed, seconds),
            ground=ca.vertcat(*ground),
            equations=ca.vertcat(*newton, *(sum(lengths[at : at + phases]) for at in range(0, len(lengths), phases))),
            speeds=speed[STAGES::STAGES],
            energy=energy,
            duration=ca.sum1(seconds),
            overlap=0.0,
        )

    def bounds(self, position: float, speed: float) -> Bounds:
        marks = np.maximum(self._marks, position)
        sectors = np.arange(self._sectors) >= np.searchsorted(self._marks[1:-1], position, side="right")
        phases, stages = np.repeat(sectors, self._phases), np.repeat(sectors, self._phases * STAGES)
        slowest, fastest = (np.append(speed, np.where(stages, bound, speed)) for bound in (min(CREEP, speed), np.inf))
        slowest[-STAGES:] = 0.0
        return Bounds(
            lower=np.append(slowest, np.zeros(len(phases))),
            upper=np.append(fastest, np.where(phases, np.inf, 0.0)),
            ground=np.concatenate(self._model.ground(marks)),
            targets=np.append(np.where(stages, 0.0, np.inf), np.where(sectors, np.diff(marks), np.inf)),
            caps=np.where(phases, self._caps, np.inf),
        )

    def guess(self, positions: Array, speeds: Array) -> Array:
        steps = self._phases * STAGES
        nodes = np.interp(np.arange(self._sectors * steps + 1) / steps, np.arange(self._sectors + 1), self._marks)
        speed = np.maximum(np.interp(nodes, positions, speeds), CREEP)
        seconds = 2 * np.diff(nodes) / (speed[:-1] + speed[1:])
        return np.append(speed, seconds.reshape(-1, STAGES).sum(axis=1))

    def plan(self, variables: Array, position: float) -> Handling:
        speed, seconds = np.split(variables, [-len(self._handles)])
        lengths = seconds * ((speed[:-1] + speed[1:]) / 2).reshape(-1, STAGES).mean(axis=1)
        lengths[lengths < 1e-2] = 0.0  # an interior-point solver leaves a trace of each unused phase
        return Handling(position + np.cumsum(lengths), self._handles)
