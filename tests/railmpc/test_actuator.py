"""The simulated train's dead time and lag, against closed forms."""

import math

import numpy as np
import pytest

from railmpc.plant import Plant
from tests.helpers import ideal_train, line
from tracks.leg import Leg

MASS = 1e5
RESPONSES = [(0.37, 0.5), (2, 4), (0, 0.8), (0.25, 0), (0.03, 0.02)]


def plant(dead_time, lag, *rows, **state):
    return Plant(Leg(line(5000, *(rows or [(0, 40, 0)])), ideal_train(dead_time=dead_time, lag=lag), 0), **state)


def step_response(time, dead_time, lag):
    """Force, speed and distance after a unit step."""
    t = max(time - dead_time, 0)
    risen = 1 - math.exp(-t / lag) if lag else float(time >= dead_time)
    return np.array([risen, t - lag * risen, t * t / 2 - lag * t + lag * lag * risen])


@pytest.mark.parametrize(("dead_time", "lag"), RESPONSES)
@pytest.mark.parametrize("cycles", [(0.1,), (0.02,), (0.5,), (0.07, 0.31, 0.113)])
def test_a_step_from_rest_is_followed_at_any_cycle(dead_time, lag, cycles):
    train = plant(dead_time, lag)
    while train.time < 8:
        for cycle in cycles:
            train.advance(0.6 * MASS, cycle)
            force, speed, distance = 0.6 * step_response(train.time, dead_time, lag)
            assert (train.acting(0.6 * MASS) / MASS, train.speed) == pytest.approx((force, speed), abs=1e-9)
            assert train.position == pytest.approx(distance, abs=1e-3)
    assert train.traction_energy == pytest.approx(MASS * train.speed**2 / 2)


@pytest.mark.parametrize(("dead_time", "lag"), RESPONSES)
def test_any_commands_add_up_as_steps_across_segment_boundaries(dead_time, lag):
    random = np.random.default_rng(0)
    train = plant(dead_time, lag, *((3 * n, 40 - n % 2, 0) for n in range(200)), speed=20)
    steps, command = [], 0
    for cycle in random.uniform(0.01, 0.4, 60):
        train.advance(command * MASS, cycle)
        steps.append((train.time, (following := random.uniform(-1, 1)) - command))
        command = following
    _, speed, distance = sum(size * step_response(train.time - at, dead_time, lag) for at, size in steps)
    assert train.speed == pytest.approx(20 + speed, abs=1e-4)  # a step cut by a boundary is not exact
    assert train.position == pytest.approx(20 * train.time + distance, abs=2e-3)


def test_a_ramp_is_followed_late_by_the_dead_time_and_the_lag():
    train, cycle = plant(0.37, 0.5, speed=10), 0.01
    for tick in range(900):
        train.advance(0.1 * MASS * tick * cycle, cycle)
    assert train.acting(0.9 * MASS) == pytest.approx(0.1 * MASS * (9 - 0.37 - 0.5 - cycle / 2), rel=1e-5)


@pytest.mark.parametrize(("dead_time", "lag"), RESPONSES)
def test_the_stopping_distance(dead_time, lag):
    train = plant(dead_time, lag, speed=30)
    train.advance(0, 1)
    train.advance(-0.5 * MASS, 100)
    assert train.position - 30 == pytest.approx(30**2 + 30 * (dead_time + lag) - 0.5 * lag**2 / 2, abs=1e-3)
    assert train.last_moved - 1 == pytest.approx(60 + dead_time + lag, abs=1e-4)


def test_the_effort_curve_limits_the_force_as_it_acts():
    train = plant(0, 2)
    train.advance(2 * MASS, 1)
    assert train.acting(2 * MASS) == pytest.approx(2 * MASS * (1 - math.exp(-0.5)))
    train.advance(2 * MASS, 1)
    assert train.acting(2 * MASS) == MASS


@pytest.mark.parametrize(("speed", "command", "acts"), [(5, 3e4, 0), (5, -3e4, -3e4), (0, -3e4, -3e4), (0, 3e4, 0)])
def test_the_first_command_acts_already_unless_it_speeds_the_train_up(speed, command, acts):
    assert plant(1, 1, speed=speed).acting(command) == acts


def test_a_train_told_to_pull_is_held_on_a_climb_until_traction_moves_it():
    train, pull = plant(1, 2, (0, 40, 20), position=500), 9.81 * 0.02
    train.advance(-MASS, 1)
    starts = 1 + 2 * math.log(1.5 / (0.5 - pull))
    train.advance(0.5 * MASS, starts - 0.06)
    assert (train.position, train.speed) == (500, 0)
    train.advance(0.5 * MASS, 0.2)
    assert train.speed > 0


def test_it_rolls_back_between_the_delayed_pull_and_the_brake():
    train, pull = plant(1, 0, (0, 40, 20), position=500), 9.81 * 0.02
    train.advance(1, 2)
    train.advance(0, 0.5)
    train.advance(-MASS, 0.5)
    assert (train.position, train.speed) == (500, 0)
    train.advance(-MASS, 0.5)
    assert train.speed == pytest.approx(-0.5 * pull)
    train.advance(-MASS, 1)
    assert train.speed == 0 and train.position == pytest.approx(500 - pull / 8 / (1 - pull))
