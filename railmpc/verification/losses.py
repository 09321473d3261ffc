"""What a train with loss tables draws, for the direct solve. It is read from the train, and not from the ladder.

At each speed the cost of force is taken as its lower hull, which a train reaches by alternating between two loads.
Forces and energies per metre are per kg of inertia. The idle loss at rest is left out, since it goes with time alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lookup.tables import Array
from railmpc.verification.cones import Affine, Program
from tracks.train import CRAWL, Train

TRACTION, REGENERATION = 1, -1  # the sign of the force
SLIVER = 1e-4  # N/kg that keeps notches apart where adhesion cuts them off, or the force fades out
NUDGE = 0.02  # of the speed, either way, over which a cost's slope is taken


class Choice(NamedTuple):
    """What a solve chooses, by cell."""

    traction: Affine
    regeneration: Affine
    friction: Affine  # where the motors have power
    shift: Affine  # of the mean speed from the guess, linear in v²/2


class Hull(NamedTuple):
    """By notch and cell: the motors' force, and what it draws beyond coasting."""

    force: Array
    cost: Array

    def lines(self, force: Array) -> Array:
        """By rung and cell, what the line through two neighbouring notches gives for a force."""
        return self.cost[:-1] + self.price * (force - self.force[:-1])

    @property
    def price(self) -> Array:
        return np.diff(self.cost, axis=0) / np.diff(self.force, axis=0)


def drawn(train: Train, force: Array, speed: Array) -> Array:
    """Under a net force, in which regeneration acts before friction even where it loses more than it returns."""
    total = _coasting(train, speed)
    for sign in (TRACTION, REGENERATION):
        hull = _hull(train, sign, speed)
        total += hull.lines(np.clip(sign * force, 0.0, hull.force[-1])).max(axis=0)
    return total


def convex_drawn(
    program: Program, train: Train, choice: Choice, slowness: Affine, force: Array, speed: Array
) -> Affine:
    """A stand-in for `drawn`, which is exact in the motors' forces at `speed`, and expanded in speed at `force`.

    `slowness` is the seconds that a metre takes, which are never understated.
    """
    speed = np.maximum(speed, CRAWL)
    slower, faster = (1 - NUDGE) * speed, (1 + NUDGE) * speed
    longer = speed * slowness - 1

    def by_speed(rise: Array) -> Affine:
        """A cost that falls with speed is taken as a power, c/v. Its tangent would make a little more speed free."""
        rise = rise / (2 * NUDGE)
        return rise.clip(min=0) / speed * choice.shift - rise.clip(max=0) * longer

    total = _coasting(train, speed) + by_speed(_coasting(train, faster) - _coasting(train, slower))
    for sign, motors in ((TRACTION, choice.traction), (REGENERATION, choice.regeneration)):
        hull = _hull(train, sign, speed)
        nearest = np.clip(sign * force, hull.force[:-1], hull.force[1:])
        rises = _hull(train, sign, faster).lines(nearest) - _hull(train, sign, slower).lines(nearest)
        rungs = zip(hull.lines(np.zeros_like(speed)), hull.price, rises, strict=True)
        lines = [base + price * motors + by_speed(rise) for base, price, rise in rungs]
        total += program.greatest(*lines)
    # Friction is no way round regeneration that loses more than it returns, since that acts first.
    brake = _hull(train, REGENERATION, speed)
    return total + brake.price[-1].clip(min=0) * (-force < brake.force[-1]) * choice.friction


def _coasting(train: Train, speed: Array) -> Array:
    idle = np.array([train.idle_loss(at) for at in speed.tolist()]) - train.idle_loss(0.0)
    return idle / np.maximum(speed, CRAWL) / train.inertia


def _hull(train: Train, sign: int, speed: Array) -> Hull:
    table, motors, limit = train.regeneration_losses, train.regeneration, train.regeneration.__call__
    if sign == TRACTION:
        table, motors, limit = train.traction_losses, train.traction, train.traction_limit
    speeds, loads = speed.tolist(), np.array(table.loads if table else (0.0, 1.0))[:, None]
    rated, most = (np.array([curve(at) for at in speeds]).clip(max=1e3 * train.inertia) for curve in (motors, limit))
    newtons = np.minimum(loads * rated, most) + loads * SLIVER * train.inertia
    cost = np.array([[train.line_force(sign * f, at) for f, at in zip(row, speeds, strict=True)] for row in newtons])
    force, cost = newtons / train.inertia, (cost - cost[0]) / train.inertia
    for low in range(len(loads) - 2):
        # The hull leaves a notch along the lowest of the chords to those above it.
        price = ((cost[low + 1 :] - cost[low]) / (force[low + 1 :] - force[low])).min(axis=0)
        cost[low + 1] = cost[low] + price * (force[low + 1] - force[low])
    return Hull(force, cost)
