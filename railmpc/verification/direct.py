"""One minimum-energy trajectory by cvxpy, on a grid and a physics that share nothing with the compiler."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from itertools import pairwise

import cvxpy as cp
import numpy as np

from lookup.tables import Array
from railmpc.simulation import Run
from railmpc.verification.ground import MILLIMETRE, Ground, ground_of
from railmpc.verification.losses import Choice, convex_drawn, drawn
from tracks.leg import Leg
from tracks.train import Train

CELL_TIME = 1 / 60  # of a run's duration: the longest that a cell takes
CELL_SPEED = 1 / 25  # of its top speed: the most that the speed changes in a cell
MAX_ROUNDS = 25  # most runs take two or three, but one that is far from the least energy takes many
SETTLED = 1e-3  # of the energy, or of the peak kinetic energy: a round that moves it by less is the last
# What lateness costs, in peak kinetic energies for the run's whole duration. Only all-out is time dearer than this.
LATENESS = 1000.0
NO_LIMIT = 20.0  # N/kg, which stands in for an infinite force
PROBES = 201  # speeds at which an effort curve is searched for its peak
BLENDS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 0)  # shares of a round's answer, the rest being the last round's
SLOPE_SPEED = 0.1  # of the top speed, below which √ is too steep to follow its tangent


def least_energy(leg: Leg, run: Run, brake_reserve: float, lost: float = 0.0) -> float:
    """The least joules from the run's first state to rest on the mark, in the time that it took less `lost`.

    In v²/2 the problem is convex but for the effort curves, the linear term of the resistance, and how losses change
    with speed. Those are linearised about the run, and then about each answer in turn. The answer is NaN if they do
    not settle.
    """
    ground, time = ground_of(leg, _grid(leg, run)), run.arrival - run.time[0] - lost
    fixed = run.auxiliary_energy + leg.train.idle_loss(0.0) * (run.arrival - run.time[0])  # which go with time alone
    speed = np.sqrt(np.interp(ground.position, run.position, run.speed**2))
    speed[0], speed[-1] = run.speed[0], 0.0
    kinetic, energy = speed.max() ** 2 / 2, (run.energy - fixed) / leg.train.inertia
    for done in range(MAX_ROUNDS if kinetic > 0 else 0):
        last, guess = energy, speed
        energy, speed = _solve(leg.train, ground, time, 1 - brake_reserve, guess)
        if done and _tabled(leg.train) and not math.isnan(energy):  # the run itself need not be feasible on this grid
            change, speed = _cheapest_between(leg.train, ground, guess, speed)
            energy += change
        if math.isnan(energy) or abs(energy - last) < SETTLED * max(kinetic, abs(energy)):
            return leg.train.inertia * energy + fixed
    return math.nan


def _tabled(train: Train) -> bool:
    return bool(train.traction_losses or train.regeneration_losses)


def _motors(train: Train, ground: Ground, speed: Array) -> tuple[Array, Array]:
    """For these speeds at the cells' ends: the force asked of the motors in each cell, and its mean speed."""
    about, (r0, r1, r2) = np.sqrt((speed[1:] ** 2 + speed[:-1] ** 2) / 2), np.array(train.davis) / train.inertia
    resistance = r0 + about * (r1 + about * (r2 + ground.drag)) + ground.grade
    force = np.diff(speed**2 / 2) / np.diff(ground.position) + resistance
    return force * (ground.powered > 0.5), (speed[1:] + speed[:-1]) / 2


def _cost(train: Train, ground: Ground, speed: Array) -> float:
    return float(np.diff(ground.position) @ drawn(train, *_motors(train, ground, speed)))


def _cheapest_between(train: Train, ground: Ground, old: Array, new: Array) -> tuple[float, Array]:
    """What the best blend of two answers costs over the new one, and its speeds. A table's stand-in overshoots."""
    blends = [np.sqrt(share * new**2 + (1 - share) * old**2) for share in BLENDS]
    costs = [_cost(train, ground, blend) for blend in blends]
    return min(costs) - costs[0], blends[int(np.argmin(costs))]


def _grid(leg: Leg, run: Run) -> Array:
    """Cells follow the run, so that a crawl or a leg of a metre is resolved as well as a main line."""
    start = run.position[0]
    change = np.abs(np.diff(run.speed)) / max(CELL_SPEED * run.speed.max(), 1e-9)
    duration = np.diff(run.time) / max(CELL_TIME * (run.arrival - run.time[0]), 1e-9)
    counted = np.append(0.0, np.cumsum(np.maximum(change, duration)))
    following = np.interp(np.arange(1, counted[-1] - 0.5), counted, run.position)

    # Every change of limit or power ends a cell. Of the changes of grade, which a survey has by the thousand,
    # only the sharpest do.
    track = ground_of(leg, np.array([start, *(at for at in leg.starts if at > start), leg.length]))
    ends = track.position[1:-1]
    needed = (np.diff(track.limit) != 0) | (np.abs(np.diff(track.powered)) > 0.5)
    sharpness = np.abs(np.diff(track.grade + track.drag * run.speed.max() ** 2))
    needed[np.argsort(-sharpness)[: len(following)]] = True

    inner = np.unique(np.concatenate([following, ends[needed], _cut_outs(leg.train, run)]))
    inner = inner[(np.diff(inner, prepend=start) > MILLIMETRE) & (inner < leg.length - MILLIMETRE)]
    return np.array([start, *inner, leg.length])


def _cut_outs(train: Train, run: Run) -> Array:
    """Where the run slows through a corner of the curve along which regeneration fades out.

    A cell has the force of its mean speed, so one across such a corner would brake harder than the train can.
    """
    curve, square, found = train.regeneration.curve, run.speed**2, [np.zeros(0)]
    for corner in {speed**2 for low, high in pairwise(curve) if low[1] < high[1] for speed, _ in (low, high)}:
        rows = np.flatnonzero((square[:-1] > corner) & (square[1:] < corner))
        found.append(run.position[rows] + (corner - square[rows]) / np.diff(square)[rows] * np.diff(run.position)[rows])
    return np.concatenate(found)


def _solve(train: Train, ground: Ground, time: float, braking: float, guess: Array) -> tuple[float, Array]:
    """J/kg and the speeds at the cells' ends, with the physics linearised about `guess`.

    Lateness has a price and no bound, so that a run that is all-out to within the grid's error has an answer.
    """
    length, scale = np.diff(ground.position), float(guess.max())
    r0, r1, r2 = np.array(train.davis) / train.inertia
    # Speeds are scaled to about 1, without which the cones are ill-conditioned.
    inside = cp.Variable(len(length) - 1, nonneg=True)
    root = cp.Variable(len(length) - 1, nonneg=True)
    square, pace = cp.hstack([(guess[0] / scale) ** 2, inside, 0.0]), cp.hstack([guess[0] / scale, root, 0.0])
    traction, regen, friction = (cp.Variable(len(length), nonneg=True) for _ in range(3))
    late = cp.Variable(nonneg=True)

    kinetic = scale**2 / 2 * square
    mean, about = (kinetic[1:] + kinetic[:-1]) / 2, np.sqrt((guess[1:] ** 2 + guess[:-1] ** 2) / 2)
    shift = cp.multiply(mean - about**2 / 2, 1 / np.maximum(about, SLOPE_SPEED * scale))  # of speed
    resistance = r0 + r1 * (about + shift) + cp.multiply(2 * (r2 + ground.drag), mean) + ground.grade
    net = traction - regen - friction - resistance
    coasting = -(r0 + about * (r1 + about * (r2 + ground.drag)) + ground.grade)  # which no comfort limit forbids

    def most(curve: Callable[[float], float]) -> cp.Expression:
        return cp.multiply(ground.powered.clip(0, 1), _effort(train, curve, about, mean))

    most_regen = most(train.regeneration)
    constraints = [
        inside <= (np.minimum(ground.limit[1:], ground.limit[:-1]).clip(max=10 * scale) / scale) ** 2,
        cp.multiply(cp.diff(kinetic), 1 / length) == net,
        cp.square(root) <= inside,
        (2 * length / scale / time) @ cp.inv_pos(pace[1:] + pace[:-1]) <= 1 + late,
        traction <= most(train.traction_limit),
        regen <= most_regen,
        regen + friction <= braking * (most_regen + _effort(train, train.friction_limit, about, mean)),
        net <= np.maximum(min(train.max_acceleration, NO_LIMIT), coasting),
        net >= np.minimum(-braking * min(train.max_deceleration, NO_LIMIT), coasting),
    ]
    if _tabled(train):
        choice = Choice(
            traction, regen, cp.multiply(ground.powered.round(), friction), scale * (pace[1:] + pace[:-1]) / 2, shift
        )
        energy = length @ convex_drawn(train, choice, *_motors(train, ground, guess))
    else:
        energy = length @ (traction / train.traction_efficiency - train.regeneration_efficiency * regen)
    problem = cp.Problem(cp.Minimize(energy / (scale**2 / 2) + LATENESS * late), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # of an answer good to five digits instead of eight
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return math.nan, guess
    if square.value is None:
        return math.nan, guess
    least, speed = problem.value * scale**2 / 2, scale * np.sqrt(np.maximum(square.value, 0.0))
    if _tabled(train):  # the answer at its true cost, in place of the stand-in's
        least += _cost(train, ground, speed) - energy.value
    return float(least), speed


def _effort(train: Train, curve: Callable[[float], float], about: Array, kinetic: cp.Expression) -> cp.Expression:
    """A concave stand-in for an effort curve, in N/kg by v²/2, which is exact at the speeds `about`.

    Past the curve's peak it is the tangent. Before it, a tangent would either miss the fall to come or, where
    regeneration fades out at a crawl, drop below zero and forbid the lower speeds. There it is level up to the fall.
    """

    def values(speeds: Array) -> Array:
        return np.minimum([curve(speed) / train.inertia for speed in speeds.tolist()], NO_LIMIT)

    probes = np.linspace(0, train.max_speed, PROBES)
    forces = values(probes)
    fall = probes[forces == forces.max()][-1] + probes[1]
    at, nudge = np.maximum(about, fall), 1e-3  # m/s
    slope = np.minimum(values(at + nudge) - values(at), 0.0) / nudge / at
    tangent = values(at) + cp.multiply(slope, kinetic - at**2 / 2)
    return cp.minimum(tangent, np.where(about < fall, values(about), forces.max()))
