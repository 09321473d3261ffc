"""Three trains that respond slowly, each on a line of its size. All figures are assumed."""

from functools import cache

import numpy as np

import railmpc
from railmpc import Effort, Train
from railmpc.source import leg_of
from tests.helpers import line

NOISE = 0.03  # m/s
SENSORS = {"speed_noise": NOISE, "odometry_error": 0.003}


def _train(tonnes, start, watts_per_kg, brake, top, **response):
    mass = 1e3 * tonnes
    return Train(
        mass=mass,
        rotating_mass_factor=1.06,
        davis=(0.015 * mass, 2e-4 * mass, 2e-5 * mass),
        max_speed=top,
        traction=Effort(force=start * mass, power=watts_per_kg * mass),
        regeneration=Effort(force=start * mass / 2, power=watts_per_kg * mass),
        friction_force=brake * mass,
        max_deceleration=brake,
        traction_efficiency=0.85,
        regeneration_efficiency=0.8,
        mass_model="spread",
        **response,
    )


CASES = {
    "tram": (
        line(900, (0, 14, 0), (350, 8, 20), (450, 14, -15)),
        _train(50, 1.3, 12, 1.2, 20, length=30, dead_time=0.2, lag=0.3, max_jerk=1.3),
    ),
    "regional": (
        line(3000, (0, 30, 5), (1300, 17, -10), (1700, 30, 0)),
        _train(140, 1.0, 14, 0.9, 40, length=75, dead_time=0.5, lag=0.7, max_jerk=0.6),
    ),
    "freight": (
        line(6000, (0, 20, 2), (2600, 12, -5), (3400, 20, 0)),
        _train(1800, 0.25, 3, 0.45, 25, length=500, dead_time=2, lag=4, max_jerk=0.2),
    ),
}


@cache
def law_of(name):
    return railmpc.compile_route(*CASES[name], supplement=0.15).legs[0]


def jerk(law, run):
    """The most that the command changes by while the train is under way, as a share of the limit."""
    train = leg_of(law).train
    rates = np.abs(np.diff(run.command) / np.diff(run.time))[:-1][run.speed[1:-1] > 0.5]
    return rates.max() / train.inertia / train.max_jerk
