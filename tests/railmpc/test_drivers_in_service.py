"""Every controller, and advice, on trains that respond slowly and are measured noisily."""

import math
from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import railmpc
from lookup.settings import IDLE
from railmpc import AdvisedDriver, Advisor, Command, Run, online
from railmpc.fleet import simulate_fleet
from railmpc.fleet._sharing import NO_MOVE, Move, Sharing
from railmpc.source import leg_of
from tests.railmpc.in_service import CASES, NOISE, SENSORS, jerk, law_of
from tracks.train import KMH


def advised(law, speed_noise, reaction_time=None):
    return AdvisedDriver(Advisor(law, speed_noise=speed_noise), reaction_time=reaction_time)


def shrinking(law, speed_noise):
    pytest.importorskip("casadi")
    return online.ShrinkingHorizon(law, sampling_distance=law.length / 40, speed_noise=speed_noise)


def taking_spare(law, speed_noise):
    sharing = Sharing(law, NO_MOVE, 0.5, speed_noise=speed_noise)
    sharing.spare = 2 * leg_of(law).train.mass
    return sharing


DRIVERS = {
    "advised": advised,
    "slowly advised": partial(advised, reaction_time=3),
    "switched in distance": online.SwitchedInDistance,
    "switched in time": online.SwitchedInTime,
    "shrinking": shrinking,
    "waiting": lambda law, speed_noise: Sharing(law, Move(math.inf, law.trip_time - 5), speed_noise=speed_noise),
    "eased": lambda law, speed_noise: Sharing(
        law, Move(0.4 * law.trip_time, 0.7 * law.trip_time), speed_noise=speed_noise
    ),
    "taking spare": taking_spare,
}


@pytest.fixture(params=CASES)
def law(request):
    return law_of(request.param)


@pytest.mark.parametrize("driver", DRIVERS)
def test_limits_the_mark_the_schedule_and_the_jerk_limit_are_kept(law, driver):
    run = railmpc.simulate(law, controller=DRIVERS[driver](law, speed_noise=NOISE), **SENSORS)
    assert run.arrived and -0.1 - run.stop_window < run.stop_error < 0.3
    assert run.overspeed < 0.5 * KMH and jerk(law, run) < 1 + 1e-6
    assert abs(run.arrival - run.trip_time) < 5 and run.mode_changes < 50
    assert (run.speed[:-1][np.argmax(run.speed > 0) :] > 0).all()


def test_braking_is_advised_before_the_driver_has_to(law):
    run = railmpc.simulate(law, trip_time=1.02 * law.min_time, controller=advised(law, NOISE), **SENSORS)
    harder = np.diff(np.minimum(run.command, -IDLE * leg_of(law).train.inertia)) < 0
    assert harder.any() and set(run.mode[1:][harder]) <= {"brake", "cruise", "hold"}


class Literal:
    """A driver with no envelope and no foresight, who acts two seconds late and only ever brakes fully."""

    cycle = 0.1

    def __init__(self, law):
        self.advisor, self.leg, self.train = Advisor(law, speed_noise=NOISE), leg_of(law), leg_of(law).train
        self.seen, self.force = deque(maxlen=21), 0.0

    def step(self, position, speed, time_to_go):
        self.seen.append(self.advisor.step(position, speed, time_to_go))
        advice, most = self.seen[0], self.train.max_jerk * self.train.inertia * self.cycle
        wanted = -self.train.brake_limit(speed) if advice.mode == "brake" else advice.force
        if advice.mode == "cruise":
            gently = (advice.speed - speed) / (5 * (self.train.dead_time + self.train.lag))
            segment = self.leg.segments[self.leg.segment_index(position)]
            wanted = self.leg.resistance(segment, speed) + self.train.inertia * gently
        self.force += np.clip(wanted - self.force, -most, most)
        return Command(self.force, advice.mode, "arrived" if position > 0 else "ok", 0.0)


def test_advice_alone_keeps_the_limits(law):
    run = railmpc.simulate(law, trip_time=1.02 * law.min_time, controller=Literal(law), **SENSORS)
    assert run.overspeed < KMH and -0.1 * law.length < run.stop_error < 0


@pytest.mark.parametrize("coordination", ["priced", "supervisor", "dissension"])
def test_a_fleet_runs_both_legs(coordination):
    law = law_of("tram")
    run = simulate_fleet([law, law], offsets=[0, 70], dwell=10, coordination=coordination, **SENSORS)
    assert np.abs(run.stop_errors).max() < 0.3 and run.overspeed < 0.5 * KMH
    assert (run.arrivals - run.scheduled_arrivals).max() < 2


@pytest.mark.parametrize(("error", "arrived"), [(-2, True), (-3, False), (1.1, False)])
def test_freight_may_stand_further_short_than_a_metre(error, arrived):
    assert replace(railmpc.simulate(law_of("freight")), stop_error=error).arrived == arrived


def test_freight_that_stands_just_short_has_ended_its_leg():
    law = law_of("freight")
    run = railmpc.simulate(law, position=law.length - 1.5, time_to_go=100)
    assert run.arrived and (len(run.time), run.stop_error) == (1, -1.5)


def test_a_run_made_without_a_command_has_its_force_for_one():
    made = vars(railmpc.simulate(law_of("tram")))
    run = Run(**{name: value for name, value in made.items() if name != "command"})
    assert run.command is made["force"]
