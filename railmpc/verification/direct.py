"""One minimum-energy trajectory by cvxpy, sharing nothing with the recursion but its grid."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from lookup.tables import Array
from pwa.distance.stages import Stages
from tracks.train import Train

ROUNDS = 3


def least_energy(
    train: Train, stages: Stages, first: int, speed: float, time: float, braking: float, guess: Array
) -> float:
    """J/kg from stage `first` at `speed`, within `time`; infinite if the solver finds nothing.

    In v²/2 the problem is convex but for the effort curves and the linear term of the resistance. Those are
    linearised about `guess`, the speeds at the stages' ends, and then about each answer in turn.
    """
    length, grade = np.diff(stages.position[first:]), stages.grade[first:]
    powered, top = stages.powered[first:], stages.exit[first:]
    r0, r1, r2 = np.array(train.davis) / train.inertia
    scale, best = max(float(top.max()), speed), np.inf
    for _ in range(ROUNDS):
        # Speeds are scaled to about 1, without which the cones are ill-conditioned.
        square, pace = cp.Variable(len(length) + 1, nonneg=True), cp.Variable(len(length) + 1, nonneg=True)
        traction, regen, friction = (cp.Variable(len(length), nonneg=True) for _ in range(3))
        kinetic = scale**2 / 2 * square
        about = np.maximum((guess[1:] + guess[:-1]) / 2, 0.05)
        mean = (kinetic[1:] + kinetic[:-1]) / 2
        shift = cp.multiply(mean - (guess[1:] ** 2 + guess[:-1] ** 2) / 4, 1 / np.maximum(about, 2.0))  # of speed
        resistance = r0 + r1 * (about + shift) + cp.multiply(2 * (r2 + stages.drag[first:]), mean) + grade
        net = traction - regen - friction - resistance
        most_regen = _limit(train.regeneration, train, about, shift, powered)
        constraints = [
            square[0] == (speed / scale) ** 2,
            square[1:] <= (top / scale) ** 2,
            cp.multiply(cp.diff(kinetic), 1 / length) == net,
            cp.square(pace) <= square,
            (2 * length / scale / time) @ cp.inv_pos(pace[1:] + pace[:-1]) <= 1,
            traction <= _limit(train.traction_limit, train, about, shift, powered),
            regen <= most_regen,
            regen + friction <= braking * (most_regen + min(train.friction_force / train.inertia, 20)),
            net <= np.maximum(min(train.max_acceleration, 20), -grade),
            net >= np.minimum(-braking * min(train.max_deceleration, 20), -grade - r0),
        ]
        energy = length @ (traction / train.traction_efficiency - train.regeneration_efficiency * regen)
        problem = cp.Problem(cp.Minimize(energy / scale**2), constraints)
        try:
            with warnings.catch_warnings(action="ignore"):  # of an answer good to five digits instead of eight
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            break
        if square.value is None:
            break
        best, guess = float(problem.value * scale**2), scale * np.sqrt(np.maximum(square.value, 0.0))
    return best


def _limit(
    curve: Callable[[float], float], train: Train, about: Array, shift: cp.Expression, powered: Array
) -> cp.Expression:
    """The tangent to an effort curve, under its highest value."""
    here, faster = (np.minimum([curve(v) / train.inertia for v in at.tolist()], 20) for at in (about, about + 0.01))
    tangent = here * powered + cp.multiply((faster - here) / 0.01 * powered, shift)
    return cp.minimum(tangent, max(here.max(), min(curve(0.0) / train.inertia, 20)))
