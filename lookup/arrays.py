"""A new controller's first force, for arrays of states. It follows `Controller.step` sum for sum."""

from __future__ import annotations

import numpy as np

from lookup.commands import (
    AT_REST,
    AT_THE_MARK,
    CREEP,
    CYCLE,
    DOCKING,
    ON_THE_MARK,
    RESPONSE,
    SPEED_TOLERANCE,
)
from lookup.limits import MIN_REACH, SLACK, Envelope
from lookup.policy import ALL_OUT, Policy
from lookup.tables import Array, Track, Vehicle


def force(
    train: Vehicle,
    track: Track,
    envelope: Envelope,
    policy: Policy,
    position: Array,
    speed: Array,
    tau: Array,
) -> Array:
    """Newtons for flat arrays of finite states, whose speeds and times are already clamped."""
    length = track.position[-1]
    to_go, s, v = length - position, np.clip(position, 0.0, length), np.maximum(speed, 0.0)
    cell = envelope.cell(s)
    traction, regen = _effort(train, v)
    if not envelope.powered.all():
        traction, regen = traction * envelope.powered[cell], regen * envelope.powered[cell]
    resistance = train.r0 + v * (train.r1 + v * (train.r2 + envelope.drag[cell]))
    grade = envelope.grade[cell]

    wanted = policy.demand(s, v, tau, resistance, grade, regen)
    near = np.flatnonzero(to_go < DOCKING)
    slowing = (CREEP * CREEP - v[near] * v[near]) / (2 * np.maximum(to_go[near], AT_THE_MARK))
    wanted[near] = resistance[near] + grade[near] + np.where(v[near] < CREEP, (CREEP - v[near]) / RESPONSE, slowing)
    if track.floor.any():
        floor = np.minimum(track.floor[cell], track.floor[cell + 1]).astype(float)
        wanted[v < floor - SPEED_TOLERANCE] = ALL_OUT

    most = np.minimum(traction, np.maximum(resistance + grade + train.max_acceleration, 0.0))
    result = np.minimum(wanted, most)
    net = np.maximum(result - resistance - grade, -train.max_deceleration)
    reach = CYCLE * (v + net * CYCLE / 2)
    stops = np.flatnonzero(v + net * CYCLE < 0)
    reach[stops] = v[stops] * v[stops] / (-2 * net[stops])
    safe, lowest, powered = _guard(envelope, cell, s, v * v / 2, np.maximum(reach, MIN_REACH))
    result[~powered & (result > 0)] = 0.0
    result = np.minimum(result, safe + resistance)
    comfort = np.minimum(resistance + lowest - train.max_deceleration, 0.0)
    result = np.maximum(result, np.maximum(comfort, -(regen + train.friction)))

    stand = np.flatnonzero(
        (to_go <= AT_THE_MARK) | ((to_go <= ON_THE_MARK) & (v <= AT_REST)) | (speed < -SPEED_TOLERANCE)
    )
    needed = np.where(
        v[stand] > AT_REST,
        train.max_deceleration - resistance[stand] - grade[stand],
        train.max_deceleration + np.abs(grade[stand]),
    )
    result[stand] = -np.maximum(np.minimum(needed, regen[stand] + train.friction), 0.0)
    return result * train.inertia


def _effort(train: Vehicle, speed: Array) -> tuple[Array, Array]:
    last = len(train.traction) - 1
    at = speed / train.speed_step
    index = np.minimum(at, last - 1).astype(np.intp)
    share = at - index
    curves = (train.traction.astype(float), train.regeneration.astype(float))
    traction, regen = (curve[index] + share * np.diff(curve)[index] for curve in curves)
    beyond = np.flatnonzero(at >= last)
    traction[beyond], regen[beyond] = 0.0, curves[1][last] * last / at[beyond]
    return traction, regen


def _guard(
    envelope: Envelope, cell: Array, position: Array, kinetic: Array, reach: Array
) -> tuple[Array, Array, Array]:
    """`Limits.guard`, with the states that reach a cell's end walking on together."""
    grade, powered, most = envelope.grade[cell], envelope.powered[cell], np.full(len(cell), 1e9)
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
