"""What a leg's plan is asked to meet on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lookup.orders import Row
from lookup.settings import MAX_TIME
from lookup.tables import Array, OrderTable
from tracks.leg import Leg

POINT = 0.5  # m either side of a point, over which its highest speed holds


@dataclass(frozen=True, kw_only=True)
class Orders:
    """Positions are metres from the leg's departure, and times are times to go.

    Attributes:
        position, speed, time_to_go: The state that the plan starts from.
        windows: Rows of position, and the times at which the window opens and closes. They are soft.
        speeds: Rows of position, and the least and the most speed there. The least is soft.
        restrictions: Rows of start, end and limit, which the whole train obeys.
    """

    position: float = 0.0
    speed: float = 0.0
    time_to_go: float
    windows: tuple[Row, ...] = ()
    speeds: tuple[Row, ...] = ()
    restrictions: tuple[Row, ...] = ()

    def table(self) -> OrderTable:
        def rows(values: tuple[Row, ...]) -> Array:
            return np.clip(np.array(sorted(values), dtype=float).reshape(-1, 3), -MAX_TIME, MAX_TIME)

        state = float(self.position), float(self.speed), float(self.time_to_go)
        return OrderTable(*state, rows(self.windows), rows(self.speeds), rows(self.restrictions))


def restricted(leg: Leg, orders: OrderTable) -> Leg:
    """The leg with the orders' restrictions and highest speeds as limits."""
    zones = [(start, end + leg.train.length, limit) for start, end, limit in orders.restrictions.tolist()]
    zones += [(at - POINT, at + POINT, most) for at, _, most in orders.speeds.tolist() if most < leg.train.max_speed]
    return replace(leg, restrictions=tuple(zones)) if zones else leg
