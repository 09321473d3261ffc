"""The likeliest motion behind noisy samples, given that a driver changes the force seldom.

Position is a quadratic spline in time. Its fit minimises the errors' negative log-likelihood, plus

    CHANGE_COST · Σ log(1 + |change of force per kg| / SMALL_CHANGE) + IMPULSE_COST · ∫ |force per kg| dt,

which is trend filtering with a reweighted L1 penalty. A linear smoother either rounds off the peaks of speed or leaves
ripples, and each ripple counts as traction and then braking. This one keeps the corners and leaves no ripples.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from lookup.tables import Array
from railmpc.reviewing.measurements import Measurements

STEP = 0.5  # s between knots: about the time that a train's force takes to change
CHANGE_COST = 2.0  # in log-likelihood
SMALL_CHANGE = 0.03  # N/kg: below this a change costs in proportion, and above it ever less
IMPULSE_COST = 1.0  # for each m/s that traction or braking gives, so that neither is found without evidence
FIRST_WEIGHT = 20.0  # of every change in the first round: light, as a corner once smoothed away does not come back
NO_FORCE = 1e-4  # N/kg, which keeps the weights finite
TAILS = 9.0  # degrees of freedom of the errors' t-distribution, so that a stray sample pulls little
ROUNDS = 30
DAMPING = 1e-14  # of the greatest weight, on each move: it settles the origin where only speeds are given


class Motion(NamedTuple):
    time: Array
    position: Array
    speed: Array


Resistance = Callable[[Motion], Array]  # N/kg between each moment and the next


def smooth(measured: Measurements, start: float, end: float, resistance: Resistance | None = None) -> Motion:
    """The motion between two times. Without a `resistance`, it is the acceleration that changes seldom."""
    cells = max(math.ceil((end - start) / STEP), 2)
    time, step = np.linspace(start, end, cells + 1, retstep=True)
    speeds, accelerations, changes = (_differences(cells + 2, order) / step ** min(order, 2) for order in (1, 2, 3))
    samples, wanted = _samples(measured, time, speeds)
    rows = sparse.vstack([samples, accelerations, changes]).tocsr()

    first, last = measured.times[[0, -1]]  # beyond which the motion is to go on as it was
    impulse_cost = IMPULSE_COST * step * ((time[1:] > first) & (time[:-1] < last))
    spline = _first_guess(measured, time)
    residuals = rows @ spline - np.pad(wanted, (0, 2 * cells - 1))
    weights = np.concatenate([np.ones(len(wanted)), np.zeros(cells), np.full(cells - 1, FIRST_WEIGHT)])
    for _ in range(ROUNDS):
        spline -= _least_squares(rows, weights, residuals)
        motion = Motion(time, (spline[:-1] + spline[1:]) / 2, speeds @ spline)
        errors, force = samples @ spline - wanted, accelerations @ spline + (resistance(motion) if resistance else 0.0)
        residuals, change = np.concatenate([errors, force, np.diff(force)]), np.hypot(np.diff(force), NO_FORCE)
        weights = np.concatenate(
            [
                1 / (1 + errors**2 / TAILS),
                impulse_cost / np.hypot(force, NO_FORCE),
                CHANGE_COST / (change * (change + SMALL_CHANGE)),
            ]
        )
    return motion


def _first_guess(measured: Measurements, time: Array) -> Array:
    """Near enough that the damping has no long move to resist, which it would do by bending the motion in a gap."""
    if len(measured.position.time) > len(measured.speed.time):
        return np.interp(np.append(time, time[-1]), *measured.position)
    return np.append(0.0, np.cumsum(np.interp(time, *measured.speed)) * (time[1] - time[0]))


def _samples(measured: Measurements, time: Array, speeds: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
    """The matrix from the spline to the samples, and their values, both in units of their noise."""
    knots = np.pad(time, 2, mode="reflect", reflect_type="odd")
    speed, position = (signal.between(time[0], time[-1]) for signal in (measured.speed, measured.position))
    matrices = (
        _basis(speed.time, knots[1:-1], 1) @ speeds / measured.speed_noise,
        _basis(position.time, knots, 2) / measured.position_noise,
    )
    values = np.append(speed.value / measured.speed_noise, position.value / measured.position_noise)
    return sparse.vstack(matrices).tocsr(), values


def _least_squares(rows: sparse.csr_array, weights: Array, values: Array) -> Array:
    """No row spans more than four unknowns, so this takes time in proportion to their number."""
    normal = rows.T @ (sparse.diags_array(weights) @ rows)
    bands = np.array([np.pad(normal.diagonal(-band), (0, band)) for band in range(4)])
    bands[0] += DAMPING * bands[0].max()
    return solveh_banded(bands, rows.T @ (weights * values), lower=True)


def _basis(time: Array, knots: Array, degree: int) -> sparse.csr_array:
    return BSpline.design_matrix(time, knots, degree) if len(time) else sparse.csr_array((0, len(knots) - degree - 1))


def _differences(count: int, order: int) -> sparse.csr_array:
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    return sparse.diags_array(list(stencil), offsets=range(order + 1), shape=(count - order, count)).tocsr()
