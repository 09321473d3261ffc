"""Simulated runs as a logger or a receiver would record them. All figures are assumed."""

import math
from functools import cache

import numpy as np
from scipy.signal import lfilter

import railmpc
from railmpc.source import leg_of
from tests.helpers import example_route, line, service_train
from tests.railmpc.in_service import CASES
from tracks.readers.recording import Recording

KINDS = ("metro", "main line", "freight")


@cache
def law_of(kind, seed=0):
    """A leg with random limits and gradients. The main line's train has loss tables."""
    train, length, limits, steepness = {
        "metro": (service_train("amsterdam-metro"), 1400, (14, 17, 19), 12),
        "main line": (service_train("intercity"), 14000, (25, 33, 39), 6),
        "freight": (CASES["freight"][1], 12000, (14, 20, 24), 4),
    }[kind]
    random = np.random.default_rng(seed)
    length *= random.uniform(0.7, 1.3)
    zones = random.choice(limits, 4)
    rows = [(length * at / 16, zones[at // 4], steepness * random.normal()) for at in range(16)]
    return railmpc.compile_route(line(length, *rows), train).legs[0]


@cache
def valley():
    return railmpc.compile_route(example_route("valley"), service_train("regional"), supplement=0.15)


class Hasty:
    """Drives flat out to a share of the leg, and from there at a steady speed."""

    cycle = 0.1

    def __init__(self, law, share, speed):
        self._controller, self._train = law.controller(), leg_of(law).train
        self._leg, self._from, self._speed = leg_of(law), share * law.length, speed

    def step(self, position, speed, time_to_go):
        command = self._controller.step(position, speed, -1000.0)
        if position < self._from or speed < 1:
            return command
        holding = self._leg.resistance(self._leg.segments[self._leg.segment_index(position)], speed)
        wanted = holding + self._train.inertia * max((self._speed - speed) / 20, -0.3)
        return command._replace(force=min(command.force, wanted))


def hasty_run(law, share=0.4, slowly=0.6):
    speed = slowly * law.length / law.min_time
    return railmpc.simulate(law, trip_time=3 * law.min_time, controller=Hasty(law, share, speed))


def sampled(runs, interval=1.0, *, seed=0, noisy=False, stand=20.0):
    """Time, speed and position of runs in a row, with a stand round each.

    Clean samples are rounded to 0.1 km/h and 1 m. Noisy ones have 0.15 m/s on the speed, and on the position 1 m with a
    drift of 3 m over 30 s; of those, 1 % are outliers and 3 % are missing, as are 10 s together.
    """
    random, clock, origin, parts = np.random.default_rng(seed), stand, 0.0, []
    for run in runs:
        parts.append([run.time + clock, run.speed, run.position + origin])
        clock, origin = clock + run.arrival + stand, origin + run.position[-1]
    true_time, *true = np.hstack(parts)
    time = np.arange(random.uniform(0, interval) if stand else 0.0, clock, interval)
    speed, position = (np.interp(time, true_time, values) for values in true)
    if not noisy:
        return time, (speed * 3.6).round(1) / 3.6, position.round()
    count, keep = len(time), math.exp(-interval / 30)
    drift = lfilter([3 * math.sqrt(1 - keep**2)], [1, -keep], random.normal(size=count))
    speed = np.abs(speed + random.normal(0, 0.15, count) + (random.random(count) < 0.01) * random.normal(0, 5, count))
    position = (
        position + drift + random.normal(0, 1, count) + (random.random(count) < 0.01) * random.normal(0, 50, count)
    )
    gap = random.uniform(0.2, 0.7) * clock
    kept = (random.random(count) > 0.03) & ((time < gap) | (time > gap + 10))
    return time[kept], speed[kept], position[kept]


def recording(time, speed=None, position=None, latitude=None, longitude=None):
    columns = {"speed": speed, "position": position, "latitude": latitude, "longitude": longitude}
    columns = {name: np.full(len(time), np.nan) if values is None else values for name, values in columns.items()}
    return Recording(time=time - time[0], **columns)
