"""What one run of the recursion is for: a price of time, and perhaps a cap on speed."""

from __future__ import annotations

import math
from typing import NamedTuple

from pwa.jit import helper
from pwa.lanes import Real, where

ALL_OUT_PRICE = 1e9  # W/kg, beside which no energy counts
MIN_SPEED = 1.0  # m/s below which no plan coasts, unless its cap is lower
SLOWEST = 0.3  # m/s: the lowest cap
LEAST_DIVISOR = SLOWEST / 2  # m/s: slopes that divide by a speed are unbounded at rest, where no plan runs
SURPLUS = 0.1  # the marginal value of kinetic energy above which a cap yields to it


class Plan(NamedTuple):
    """A price of time in W/kg and, for plans that must waste time that no price would, a cap on speed.

    Unless it is `firm`, a cap yields wherever the momentum is worth more than SURPLUS. Under a negative price,
    which pays a train for taking longer, the cap is instead the speed below which it is paid no more.
    """

    price: float
    cap: float = math.inf
    firm: bool = False
    lingers: bool = False  # whether it creeps over the last metres, where a train can wait at next to no cost


@helper
def price_at(plan: Plan, speed: Real) -> Real:
    """The price of the time that a change of this speed makes."""
    return where((speed > plan.cap) | (plan.price >= 0), plan.price, 0.0)
