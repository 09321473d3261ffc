"""The switching parametrisation: each sector accelerates, cruises, coasts and brakes, for lengths that are sought."""

from __future__ import annotations

import casadi as ca
import numpy as np

from lookup.commands import Mode
from lookup.settings import CREEP
from lookup.tables import Array
from railmpc.online.shrinking.horizon import AT_THE_STOP, Bounds, Handling, Horizon, ground_symbols, motion
from railmpc.online.shrinking.model import Ground, Model
from tracks.leg import Leg

PHASES = 4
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


class Switching:
    """Variables: node speeds and the phases' durations, which fix their lengths. `braking` is the brake's handle."""

    def __init__(self, model: Model, braking: float) -> None:
        self._model, self._marks = model, sector_marks(model.leg)
        self._sectors = count = len(self._marks) - 1
        self._handles = (1.0, Mode.CRUISE, 0.0, -braking) * count
        limits = model.limits(self._marks)
        caps = np.repeat(limits[:, None], PHASES, axis=1)  # speed is monotone in a phase, so its end is enough
        caps[:, -1] = np.minimum(limits, np.append(limits[1:], AT_THE_STOP))
        self._caps = caps.ravel()

        speed, seconds = ca.SX.sym("speed", count * PHASES * STAGES + 1), ca.SX.sym("seconds", count * PHASES)
        ground = ground_symbols(count)
        newton, lengths, energy = [], [], 0.0
        for phase, handle in enumerate(self._handles):
            here, first = Ground(*(field[phase // PHASES] for field in ground)), phase * STAGES
            before, after = speed[first : first + STAGES], speed[first + 1 : first + STAGES + 1]
            mean = (before + after) / 2
            if isinstance(handle, Mode):
                traction, brake = model.holding(mean, here)
            else:
                most, hardest = model.efforts(mean, here)
                traction, brake = max(handle, 0.0) * most, max(-handle, 0.0) * hardest
            residual, metres = motion(model, before, after, seconds[phase] / STAGES, traction - brake, here)
            newton.append(residual)
            lengths.append(ca.sum1(metres))
            energy += ca.dot(metres, model.drawn(traction, brake, mean, here))
        self.horizon = Horizon(
            variables=ca.vertcat(speed, seconds),
            ground=ca.vertcat(*ground),
            equations=ca.vertcat(*newton, *(sum(lengths[at : at + PHASES]) for at in range(0, len(lengths), PHASES))),
            speeds=speed[STAGES::STAGES],
            energy=energy,
            duration=ca.sum1(seconds),
            overlap=0.0,
        )

    def bounds(self, position: float, speed: float) -> Bounds:
        marks = np.maximum(self._marks, position)
        sectors = np.arange(self._sectors) >= np.searchsorted(self._marks[1:-1], position, side="right")
        phases, stages = np.repeat(sectors, PHASES), np.repeat(sectors, PHASES * STAGES)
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
        steps = PHASES * STAGES
        nodes = np.interp(np.arange(self._sectors * steps + 1) / steps, np.arange(self._sectors + 1), self._marks)
        speed = np.maximum(np.interp(nodes, positions, speeds), CREEP)
        seconds = 2 * np.diff(nodes) / (speed[:-1] + speed[1:])
        return np.append(speed, seconds.reshape(-1, STAGES).sum(axis=1))

    def plan(self, variables: Array, position: float) -> Handling:
        speed, seconds = np.split(variables, [-len(self._handles)])
        lengths = seconds * ((speed[:-1] + speed[1:]) / 2).reshape(-1, STAGES).mean(axis=1)
        lengths[lengths < 1e-2] = 0.0  # an interior-point solver leaves a trace of each unused phase
        return Handling(position + np.cumsum(lengths), self._handles)
