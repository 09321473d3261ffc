"""Trains in service, and a loop that lets a test interfere with a run."""

from dataclasses import replace
from functools import cache

import numpy as np

import railmpc
from railmpc import Effort
from railmpc.plant import Plant
from railmpc.source import leg_of
from tests.helpers import ideal_train, line

DAVIS = (1500.0, 20.0, 5.0)
UNIT = ideal_train(davis=DAVIS, dead_time=0.5, lag=0.8, max_jerk=0.6)
FREIGHT = ideal_train(
    davis=(1200, 6, 1.2),
    traction=Effort(force=1.8e4, power=1.8e5),
    friction_force=4e4,
    dead_time=2,
    lag=4,
    max_jerk=0.2,
)


@cache
def law_of(train, length, *rows, reserve=0.2, **options):
    return railmpc.compile_route(line(length, *rows), train, brake_reserve=reserve, **options).legs[0]


def slower(train, factor):
    return replace(train, dead_time=train.dead_time * factor, lag=train.lag * factor)


def drive(
    law,
    controller,
    trip_time,
    *,
    train=None,
    cycles=None,
    measure=lambda plant: (plant.position, plant.speed),
    until=None,
):
    """The plant at the end, and a row of time, position, speed and command per kg for each step."""
    leg = leg_of(law)
    plant, rows = Plant(replace(leg, train=train or leg.train)), []
    while plant.time < (until or 2 * trip_time + 200):
        command = controller.step(*measure(plant), trip_time - plant.time)
        rows.append((plant.time, plant.position, plant.speed, command.force / leg.train.inertia))
        if command.status in ("arrived", "overrun") and plant.settled:
            break
        plant.advance(command.force, next(cycles) if cycles else controller.cycle)
    return plant, np.array(rows)
