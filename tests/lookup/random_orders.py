"""Seeded orders at random moments, judged by a copy of the true train that brakes as hard as it can."""

import copy
import math
import warnings
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

import railmpc
from benchmarks import campaign
from benchmarks.random_cases import KMH, ideal, random_case
from railmpc.plant import Plant
from railmpc.sensors import BALISE_SPACING, Sensors
from railmpc.source import leg_of

OVERSPEED = 1 * KMH
SLACK = 0.03  # of a braking distance, for a controller that has only estimates
ORDERS = 4  # in a run


class Braking(NamedTuple):
    position: np.ndarray
    speed: np.ndarray


def hardest_braking(plant, command, jerk, cycle):
    """Where the true train would be, with its command falling by `jerk` newtons a second until it rests."""
    plant = copy.deepcopy(plant, {id(plant.leg): plant.leg})
    rows = [(plant.position, plant.speed)]
    plant.advance(command, cycle)
    while len(rows) < 2 or (not plant.settled and plant.speed >= 0 and plant.position < plant.leg.length):
        rows.append((plant.position, plant.speed))
        command = max(command - jerk * 0.1, plant.respond(-math.inf, max(plant.speed, 1e-3))[0])
        plant.advance(command, 0.1)
    return Braking(*np.transpose([*rows, (plant.position, 0.0)]))


class Dispatcher:
    """Gives the orders of one run, and notes what the train does wrong."""

    def __init__(self, law, trial, seed):
        self.law, self.trial, self.random = law, trial, np.random.default_rng(seed)
        self.plant = Plant(replace(leg_of(law), train=trial.train))
        self.controller = law.controller(cycle=trial.cycle, speed_noise=trial.speed_noise)
        self.measure = Sensors(trial.speed_noise, None, trial.odometry_error, seed=seed).on_leg(law.length)
        self.jerk = trial.train.max_jerk * leg_of(law).train.inertia
        self.authority, self.restrictions, self.windows = None, [], []
        self.force, self.faults, self.log, self.rows = 0.0, {}, [], []

    def fault(self, name, size):
        if size > self.faults.get(name, (0,))[0]:
            self.faults[name] = (
                round(float(size), 3) or 1e-3,
                round(self.plant.time, 1),
                round(self.plant.position, 1),
            )

    def order(self):
        random, plant, kind = self.random, self.plant, self.random.choice(4, p=[0.35, 0.35, 0.2, 0.1])
        braking = hardest_braking(plant, self.force, self.jerk, self.trial.cycle)
        needed, left = braking.position[-1] - plant.position, self.law.length - plant.position
        slack = 0.1 + SLACK * needed + abs(self.trial.odometry_error) * BALISE_SPACING
        at = plant.position + random.choice([random.uniform(0.3, 1.6) * needed, random.uniform(0, 1) * left])
        if kind == 0 and self.authority is None and at < self.law.length:
            self.authority, self.reach = at, max(at, braking.position[-1] + slack)
            self.hold, self.stood = random.uniform(15, 40), None
            self.give("set_authority", at)
        elif kind == 1:
            row = (at, at + random.uniform(1, 0.1 * self.law.length), random.uniform(0.1, 0.7) * plant.segment.limit)
            self.restrictions.append((row, Braking(braking.position + slack, braking.speed)))
            self.give("set_restrictions", [row for row, _ in self.restrictions])
        elif kind == 2:
            places = np.sort(random.uniform(plant.position, self.law.length, random.integers(1, 4)))
            due = self.time_to_go * (self.law.length - places) / left + random.normal(0, 20, len(places))
            self.windows = np.column_stack([places, due + 5, due - 5]).tolist()
            self.give("set_windows", self.windows)
        elif kind == 3:
            state = {"position": plant.position, "speed": max(plant.speed, 0), "time_to_go": self.time_to_go}
            lists = {"windows": self.windows, "restrictions": [row for row, _ in self.restrictions]}
            try:
                self.give("follow", railmpc.replan(self.law, **state, **lists))
            except railmpc.InputError as error:
                assert "stall" in str(error)

    def give(self, name, order):
        self.log.append(
            (round(self.plant.time, 2), round(self.plant.position, 1), round(self.plant.speed, 2), name, order)
        )
        getattr(self.controller, name)(order)

    @property
    def time_to_go(self):
        return self.trial.trip_time - self.plant.time

    def watch(self, command, farthest):
        plant = self.plant
        self.fault("rollback", farthest - plant.position)
        if plant.speed > 0.1:
            self.fault("jerk", abs(command.force - self.force) / self.trial.cycle / self.jerk - 1.001)
        for (start, end, limit), braking in self.restrictions:
            if start <= plant.position <= end + self.trial.train.length and plant.speed > limit + OVERSPEED:
                unavoidable = braking.speed[max(np.searchsorted(braking.position, plant.position) - 1, 0) :].max()
                self.fault("restriction", plant.speed - max(limit, unavoidable) - OVERSPEED)
        if self.authority is not None:
            self.fault("authority", plant.position - self.reach)
            if plant.speed == 0 and plant.time > plant.last_moved + self.hold:
                if command.status not in ("waiting", "overrun", "stalling", "early", "arrived"):
                    self.fault(f"held as {command.status}", 1)
                self.authority, self.cleared = None, plant.time
                self.give("set_authority", None)

    def run(self):
        plant, law, train = self.plant, self.law, self.trial.train
        moments = sorted(self.random.uniform(0, law.min_time, ORDERS) * (self.random.uniform(size=ORDERS) > 0.05))
        farthest = self.cleared = 0.0
        while plant.time < max(plant.last_moved, self.cleared, self.trial.trip_time) + 120:
            if moments and plant.time >= moments[0] and plant.position < law.length - 5:
                moments.pop(0)
                self.order()
            command = self.controller.step(*self.measure(plant.position, plant.speed), self.time_to_go)
            self.watch(command, farthest := max(farthest, plant.position))
            self.rows.append((plant.time, plant.position, plant.speed, command.force / train.inertia, command.status))
            if command.status in ("arrived", "overrun") and plant.settled and plant.position > law.length - 5:
                break
            self.force = command.force
            plant.advance(command.force, self.trial.cycle)
        self.fault("overspeed", plant.overspeed - OVERSPEED)
        self.fault("past the mark", plant.position - law.length - 0.3)
        if all(s.powered and plant.leg.resistance(s, 0) < 0.9 * train.traction_limit(0) for s in plant.leg.segments):
            self.fault("stuck", law.length - 3 - plant.position)
        return self


@cache
def _law(seed, in_service):
    _, route, train = random_case(seed)
    with warnings.catch_warnings(action="ignore"):
        train = train if in_service else ideal(train)
        return railmpc.compile_route(route, train, brake_reserve=campaign.RESERVE, jobs=1).legs[0]


def dispatchers(seed, runs):
    """The last run is of an ideal train, exactly measured. There are none where the train cannot run the line."""
    _, route, train = random_case(seed)
    try:
        law, plain = _law(seed, True), _law(seed, False)
    except railmpc.InputError:
        return
    for number, trial in enumerate(islice(campaign.trials(seed, route, train, law.min_time), runs - 1)):
        yield Dispatcher(law, trial._replace(cycle=max(trial.cycle, 0.1)), 10 * seed + number)
    yield Dispatcher(plain, campaign.Trial(ideal(train), 0.1, 1.15 * plain.min_time, True, 0, 0), 10 * seed + 9)
