"""The cost of force as a ladder: notches from full traction to the full brake, with a price on each rung between two.

A loss table makes that cost piecewise linear, and its lower hull at each speed makes it convex. Constant efficiencies
are the ladder whose only notches are full traction, coasting, full regeneration and the full brake.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pwa.jit import Array
from tracks.losses import Losses
from tracks.train import Effort, Train

TRACTION, COAST, REGENERATION, BRAKE = 1.0, 0.0, -1.0, -2.0  # as loads; the last adds all the friction
NEGLIGIBLE = 5e-4  # of full power: a notch that saves no more than this is not worth a switching curve
MOST_RUNGS = 5  # of traction, and of regeneration
LEAST_FORCE = 1e-3  # N/kg under which a brake that fades out has no price of its own


class Ladder(NamedTuple):
    loads: Array  # of the notches, as shares of the most force
    losses: Array  # by rung, a and b, and speed: a force F loses a + b·F W/kg beyond `idle` and the mean efficiency
    idle: float  # W/kg under no force at rest, which like auxiliary power no driving can save


def ladder_of(train: Train, speeds: Array, traction: Array, regeneration: Array) -> Ladder:
    """The forces are the most at each of `speeds`, per kg."""
    sides = [(TRACTION, traction, train.traction, train.traction_losses, 1 / train.traction_efficiency)]
    if regeneration.any():
        sides.append(
            (REGENERATION, regeneration, train.regeneration, train.regeneration_losses, train.regeneration_efficiency)
        )
    if not (train.traction_losses or train.regeneration_losses):
        notches = [TRACTION, COAST, REGENERATION, BRAKE] if regeneration.any() else [TRACTION, COAST, BRAKE]
        return Ladder(np.array(notches), np.zeros((0, 2, 0)), 0.0)
    idle = np.array([train.idle_loss(speed) for speed in speeds.tolist()]) / train.inertia
    loads, lines = [np.array([COAST])], []
    for sign, most, motors, table, price in sides:
        shares, lost = np.array([0.0, 1.0]), np.array([idle, idle + (price - 1) * sign * most * speeds])
        if table is not None:
            shares, lost = np.array(table.loads), _lost(table, motors, speeds, most * train.inertia) / train.inertia
            lost[0] = idle
            shares, lost = _corners(shares, _lower_hull(shares, lost), NEGLIGIBLE * (most * speeds).max())
        force = sign * shares[:, None] * np.maximum(most, LEAST_FORCE)
        rise = np.diff(lost, axis=0) / np.diff(force, axis=0) * (most > LEAST_FORCE)
        base = np.where(most > LEAST_FORCE, lost[:-1] - rise * force[:-1], idle) - idle[0]
        order = slice(None, None, -int(sign))
        lines.append(np.stack([base, rise - (price - 1) * speeds], axis=1)[order])
        loads.insert(0 if sign > 0 else 2, sign * shares[1:][order])
    return Ladder(np.concatenate([*loads, [BRAKE]]), np.ascontiguousarray(np.concatenate(lines)), float(idle[0]))


def _lost(table: Losses, motors: Effort, speeds: Array, most: Array) -> Array:
    """By load and speed. The table's loads are of the motors' force, of which adhesion may leave only `most`."""
    usable = [force / max(motors(speed), force, 1e-9) for speed, force in zip(speeds, most, strict=True)]
    at = list(zip(usable, speeds.tolist(), strict=True))
    return np.array([[table(load * share, speed) for share, speed in at] for load in table.loads])


def _lower_hull(shares: Array, lost: Array) -> Array:
    hull = lost.copy()
    for low in range(len(shares) - 2):
        for high in range(low + 2, len(shares)):
            along = (shares[low:high, None] - shares[low]) / (shares[high] - shares[low])
            np.minimum(hull[low:high], lost[low] + along * (lost[high] - lost[low]), out=hull[low:high])
    return hull


def _corners(shares: Array, hull: Array, negligible: float) -> tuple[Array, Array]:
    """Without the notches that save least, one at a time."""
    while len(shares) > 2:
        along = ((shares[1:-1] - shares[:-2]) / (shares[2:] - shares[:-2]))[:, None]
        saved = (hull[:-2] + along * (hull[2:] - hull[:-2]) - hull[1:-1]).max(axis=1)
        if saved.min() > negligible and len(shares) <= MOST_RUNGS + 1:
            break
        shares, hull = (np.delete(values, 1 + saved.argmin(), axis=0) for values in (shares, hull))
    return shares, hull
