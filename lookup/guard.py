"""The stateless law: a policy's demand, guarded. It is a new controller's first force, for arrays of states."""

from __future__ import annotations

import numpy as np

from lookup.envelope import Envelope
from lookup.policy import Policy
from lookup.settings import (
    ALL_OUT,
    AT_REST,
    AT_THE_MARK,
    BRAKING_HARD,
    CREEP,
    CREEP_RESPONSE,
    CYCLE,
    DOCKING,
    MIN_REACH,
    ON_THE_MARK,
    SLACK,
    SPEED_TOLERANCE,
)
from lookup.tables import Array, Track, Vehicle


def force(
    train: Vehicle,
    track: Track,
    envelope: Envelope,
    policy: Policy,
    planned_braking: float,
    position: Array,
    speed: Array,
    tau: Array,
) -> Array:
    """Newtons for flat arrays of finite states, whose speeds and times are already clamped."""
    length = track.position[-1]
    to_go, s, v = length - position, np.clip(position, 0.0, length), np.maximum(speed, 0.0)
    cell = envelope.cell(s)
    traction, regen, friction = _effort(train, v)
    if not envelope.powered.all():
        traction, regen = traction * envelope.powered[cell], regen * envelope.powered[cell]
    resistance = train.r0 + v * (train.r1 + v * (train.r2 + envelope.drag[cell]))
    grade, brake = envelope.grade[cell], regen + friction

    planned = np.minimum(planned_braking * train.max_deceleration - resistance - grade, planned_braking * brake)
    planned = np.maximum(planned, 0.0) if planned_braking < 1 else np.full(len(v), np.inf)
    wanted = policy.demand(s, v, tau, resistance, grade, traction, regen, planned)
    near = np.flatnonzero(to_go < DOCKING)
    left = np.maximum(to_go[near], AT_THE_MARK)
    hard = v[near] * v[near] > 2 * BRAKING_HARD * (planned[near] + resistance[near] + grade[near]) * left
    slowing = (np.where(hard, 0.0, CREEP * CREEP) - v[near] * v[near]) / (2 * left)
    closing = np.where(v[near] < CREEP, (CREEP - v[near]) / CREEP_RESPONSE, slowing)
    wanted[near] = resistance[near] + grade[near] + closing
    if track.floor.any():
        floor = np.minimum(track.floor[cell], track.floor[cell + 1]).astype(float)
        wanted[v < floor - SPEED_TOLERANCE] = ALL_OUT

    most = np.minimum(traction, np.maximum(resistance + grade + train.max_acceleration, 0.0))
    result = np.minimum(wanted, most)
    net = np.maximum(result - resistance - grade, -train.max_deceleration)
    reach = CYCLE * (v + net * CYCLE / 2)
    stops = np.flatnonzero(v + net * CYCLE < 0)
    reach[stops] = v[stops] * v[stops] / (-2 * net[stops])
    safe, lowest, powered = _look_ahead(envelope, cell, s, v * v / 2, np.maximum(reach, MIN_REACH))
    result[~powered & (result > 0)] = 0.0
    result = np.minimum(result, safe + resistance)
    comfort = np.minimum(resistance + lowest - train.max_deceleration, 0.0)
    result = np.maximum(result, np.maximum(comfort, -brake))

    at_rest, net = v <= AT_REST, result - resistance - grade
    stopping = (to_go <= np.where(at_rest, ON_THE_MARK, AT_THE_MARK)) | (speed < -SPEED_TOLERANCE)
    held = np.flatnonzero(stopping | ((result <= 0) & np.where(at_rest, net <= 0, v + net * CYCLE < 0)))
    slowing = np.where(stopping, train.max_deceleration - resistance - grade, -result)[held]
    grade, holding = grade[held], train.max_deceleration + np.abs(grade[held])
    result[held] = -np.clip(np.where(at_rest[held], holding, np.maximum(slowing, grade)), 0.0, brake[held])
    return result * train.inertia


def _effort(train: Vehicle, speed: Array) -> tuple[Array, Array, Array | float]:
    """The most traction, regeneration and friction. Past the tables' end the brakes fall with speed."""
    last = len(train.traction) - 1
    at = speed / train.speed_step
    index, beyond = np.minimum(at, last - 1).astype(np.intp), np.flatnonzero(at >= last)

    def most(curve: Array, ends: bool = False) -> Array:
        curve = curve.astype(float)
        force = curve[index] + (at - index) * np.diff(curve)[index]
        force[beyond] = 0.0 if ends else curve[last] * last / at[beyond]
        return force

    friction = most(train.friction_curve) if len(train.friction_curve) else train.friction
    return most(train.traction, ends=True), most(train.regeneration), friction


def _look_ahead(
    envelope: Envelope, cell: Array, position: Array, kinetic: Array, reach: Array
) -> tuple[Array, Array, Array]:
    """The most force, less running resistance, that keeps the envelope over `reach` metres; the lowest grade met;
    and whether there is power all along. The states that reach a cell's end walk on together.
    """
    grade, powered, most = envelope.grade[cell], envelope.powered[cell], np.full(len(cell), np.inf)
    end, cell, last = position + reach, cell.copy(), len(envelope.cap) - 1
    at_mark = np.zeros(len(cell), dtype=bool)
    on = np.flatnonzero(end >= envelope.position[cell + 1])
    inside = np.minimum(kinetic[on], envelope.kinetic(cell[on], position[on]))
    while len(on):
        here = cell[on]
        ahead = np.maximum(envelope.position[here + 1] - position[on], 1e-200)  # zero only at the mark
        final = at_mark[on] = here == last
        room = np.where(final, -kinetic[on], envelope.exit[here] - inside + SLACK)
        most[on] = np.minimum(most[on], grade[on] + room / ahead)
        here = cell[on] = np.minimum(here + 1, last)
        grade[on] = np.minimum(grade[on], envelope.grade[here])
        powered[on] &= envelope.powered[here]
        further = ~final & (end[on] >= envelope.position[here + 1])
        on, inside = on[further], inside[further]
    at_end = grade + (envelope.kinetic(cell, end) - kinetic) / reach
    return np.where(at_mark, most, np.minimum(most, at_end)), grade, powered
