"""One minimum-energy trajectory by cone programs, on a grid and a physics that share nothing with the compiler."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from lookup.tables import Array
from railmpc.simulation import Run
from railmpc.verification.cones import Affine, Program
from railmpc.verification.grid import grid_of
from railmpc.verification.ground import NO_LIMIT, Ground, ground_of
from railmpc.verification.losses import Choice, convex_drawn, drawn
from tracks.leg import Leg
from tracks.train import Train

MAX_ROUNDS = 25  # most runs take two or three, but one that is far from the least energy takes many
SETTLED = 1e-3  # of the energy, or of the peak kinetic energy: a round that moves it by less is the last
# What lateness costs, in peak kinetic energies for the run's whole duration. Only all-out is time dearer than this.
LATENESS = 1000.0
PROBES = 201  # speeds at which an effort curve is searched for its peak
BLENDS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 0)  # shares of a round's answer, the rest being the last round's
SLOPE_SPEED = 0.1  # of the top speed, below which √ is too steep to follow its tangent


def least_energy(leg: Leg, run: Run, brake_reserve: float, lost: float = 0.0) -> float:
    """The least joules from the run's first state to rest on the mark, in the time that it took less `lost`.

    In v²/2 the problem is convex but for the effort curves, the linear term of the resistance, and how losses change
    with speed. Those are linearised about the run, and then about each answer in turn. The answer is NaN if they do
    not settle.
    """
    ground, time = ground_of(leg, grid_of(leg, run)), run.arrival - run.time[0] - lost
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
    about, (r0, r1, r2) = np.sqrt((speed[1:] ** 2 + speed[:-1] ** 2) / 2), train.davis_per_kg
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


def _solve(train: Train, ground: Ground, time: float, braking: float, guess: Array) -> tuple[float, Array]:
    """J/kg and the speeds at the cells' ends, with the physics linearised about `guess`.

    Lateness has a price and no bound, so that a run that is all-out to within the grid's error has an answer.
    """
    program, length, scale = Program(), np.diff(ground.position), float(guess.max())
    limit = np.minimum(ground.limit[1:], ground.limit[:-1]).clip(max=10 * scale)
    # Speeds are scaled to about 1, without which the cones are ill-conditioned.
    inside, root, late = program.variables(len(limit)), program.variables(len(limit)), program.variables(1)
    square, pace = inside.between((guess[0] / scale) ** 2, 0.0), root.between(guess[0] / scale, 0.0)
    program.square_at_most(root, inside, 1.0)
    program.not_negative(root, late, (limit / scale) ** 2 - inside)
    slowness = program.inverse((pace[1:] + pace[:-1]) / 2) / scale
    program.sum_at_most(length / time * slowness, 1 + late)

    choice = _forces(program, train, ground, braking, guess, scale**2 / 2 * square)
    if _tabled(train):
        energy = length * convex_drawn(program, train, choice, slowness, *_motors(train, ground, guess))
    else:
        price, refund = 1 / train.traction_efficiency, train.regeneration_efficiency
        energy = length * (price * choice.traction - refund * choice.regeneration)
    answer = program.minimise(energy / (scale**2 / 2), LATENESS * late)
    if answer is None:
        return math.nan, guess
    speed = scale * np.sqrt(np.maximum(square.at(answer), 0.0))
    # With a table, the answer at its true cost, in place of the stand-in's.
    least = _cost(train, ground, speed) if _tabled(train) else energy.at(answer).sum()
    return float(least + LATENESS * late.at(answer)[0] * scale**2 / 2), speed


def _forces(program: Program, train: Train, ground: Ground, braking: float, guess: Array, kinetic: Affine) -> Choice:
    """The forces that give the train this v²/2 at the cells' ends, within its efforts and its comfort limits."""
    r0, r1, r2 = train.davis_per_kg
    mean, about = (kinetic[1:] + kinetic[:-1]) / 2, np.sqrt((guess[1:] ** 2 + guess[:-1] ** 2) / 2)
    shift = (mean - about**2 / 2) / np.maximum(about, SLOPE_SPEED * guess.max())  # of speed
    resistance = r0 + r1 * (about + shift) + 2 * (r2 + ground.drag) * mean + ground.grade
    net = (kinetic[1:] - kinetic[:-1]) / np.diff(ground.position)
    coasting = -(r0 + about * (r1 + about * (r2 + ground.drag)) + ground.grade)  # which no comfort limit forbids

    traction, regen = program.variables(len(net)), program.variables(len(net))
    friction, powered = traction - regen - resistance - net, ground.powered.clip(0, 1)
    most_traction, most_regen, most_friction = (
        _effort(train, curve, about, mean) for curve in (train.traction_limit, train.regeneration, train.friction_limit)
    )
    program.not_negative(
        traction,
        regen,
        friction,
        *(powered * most - traction for most in most_traction),
        *(powered * most - regen for most in most_regen),
        *(braking * (powered * a + b) - regen - friction for a, b in product(most_regen, most_friction)),
        np.maximum(min(train.max_acceleration, NO_LIMIT), coasting) - net,
        net - np.minimum(-braking * min(train.max_deceleration, NO_LIMIT), coasting),
    )
    return Choice(traction, regen, ground.powered.round() * friction, shift)


def _effort(train: Train, curve: Callable[[float], float], about: Array, kinetic: Affine) -> list[Affine]:
    """A concave stand-in for an effort curve, in N/kg by v²/2: the least of some lines, exact at the speeds `about`.

    Past the curve's peak it is the tangent. Before it, a tangent would either miss the fall to come or, where
    regeneration fades out at a crawl, drop below zero and forbid the lower speeds. There it is level up to the fall.
    """

    def values(speeds: Array) -> Array:
        return np.minimum(np.fromiter(map(curve, speeds.tolist()), float) / train.inertia, NO_LIMIT)

    probes = np.linspace(0, train.max_speed, PROBES)
    forces = values(probes)
    fall = probes[forces == forces.max()][-1] + probes[1]
    at, nudge = np.maximum(about, fall), 1e-3  # m/s
    there = values(at)
    slope = np.minimum(values(at + nudge) - there, 0.0) / nudge / at
    tangent = there + slope * (kinetic - at**2 / 2)
    level = np.where(about < fall, values(about), forces.max())
    return [tangent, Affine([], level)] if slope.any() else [Affine([], np.minimum(level, tangent.constant))]
