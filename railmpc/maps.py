"""What the plots and the report map over a law's states."""

from __future__ import annotations

import numpy as np

from lookup.law import Law, data_of
from lookup.settings import IDLE
from lookup.tables import Array, DistanceTables


def notch_loads(law: Law) -> Array:
    """The shares of its most force that the law uses, rising from full braking (-1) through coasting to traction."""
    tables = data_of(law).tables
    parts = np.sort(tables.rung_loads) if isinstance(tables, DistanceTables) else np.zeros(0)
    return np.array([-1.0, *parts[parts < 0], 0.0, *parts[parts > 0], 1.0])


def notches(law: Law, force: Array, speed: Array) -> Array:
    """Forces in notches from coasting. One between two is the stronger, which the train is easing off from."""
    vehicle = data_of(law).vehicle
    force = force / vehicle.inertia
    traction, regeneration = (
        np.interp(speed, vehicle.speed_step * np.arange(len(table)), table)
        for table in (vehicle.traction, vehicle.regeneration)
    )
    notch = np.sign(force) * (np.abs(force) >= IDLE)
    for load in notch_loads(law)[1:-1].tolist():
        notch += np.sign(load) * (np.sign(load) * force > abs(load) * (traction if load > 0 else regeneration) + IDLE)
    return notch


def least_time(law: Law, position: float, speed: float) -> float:
    """Seconds to the mark on an all-out run: the delay of a train that is due now."""
    return law.controller().step(position, speed, 0.0).arrival_delay
