"""The simulated odometer, and runs that are measured by it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from railmpc import Command, InputError, Mode, Status, simulate
from railmpc.sensors import Sensors
from railmpc.source import leg_of


def speeds(speed, *stream, **settings):
    measure = Sensors(**settings).on_leg(2000, *stream)
    return np.array([measure(100, speed)[1] for _ in range(4000)])


def test_the_noise_is_white_and_normal_about_the_odometers_speed():
    noise = (speeds(20, speed_noise=0.03, odometry_error=0.01) - 20.2) / 0.03
    found = noise.mean(), noise.std(), np.mean(noise[1:] * noise[:-1]), np.mean(abs(noise) < 1)
    assert found == pytest.approx((0, 1, 0, 0.683), abs=3 / math.sqrt(noise.size))


def test_the_seed_and_the_stream_fix_the_noise():
    draws = [speeds(20, *stream, speed_noise=0.03, seed=seed)[0] for seed, *stream in ([1], [1], [2], [1, 0], [1, 1])]
    assert draws[0] == draws[1] and len(set(draws)) == 4


@pytest.mark.parametrize("speed", [0, 0.01, -0.01])
def test_rest_and_direction_are_sensed_exactly(speed):
    assert (np.sign(speeds(speed, speed_noise=0.1)) == np.sign(speed)).all()


@pytest.mark.parametrize(
    ("position", "since"),
    [(-2, -2), (0, 0), (399, 399), (400, 0), (950, 150), (1849, 249), (1851, 1), (2039, 39), (2050, 10), (2060, 20)],
)
def test_the_position_drifts_from_the_last_balise(position, since):
    measure = Sensors(odometry_error=-0.02, balise_spacing=400).on_leg(2050)
    assert measure(position, 10) == pytest.approx((position - 0.02 * since, 9.8))


class Scripted:
    """Pulls for ten seconds, then brakes, and says that it has arrived."""

    cycle = 0.5

    def __init__(self):
        self.seen = []

    def step(self, position, speed, time_to_go):
        self.seen.append((position, speed))
        pulls = len(self.seen) <= 20
        return Command(5e4 if pulls else -5e4, Mode.CRUISE, Status.OK if pulls else Status.ARRIVED, 0.0)


def test_the_controller_sees_measurements_and_the_run_keeps_the_truth(hill_law):
    train, driver = replace(leg_of(hill_law).train, dead_time=1.0), Scripted()
    run = simulate(hill_law, controller=driver, train=train, odometry_error=0.05, speed_noise=0.01)
    position, speed = np.array(driver.seen[: len(run.time)]).T
    assert position == pytest.approx(1.05 * run.position)
    assert np.std(speed - 1.05 * run.speed) == pytest.approx(0.01, rel=0.4)
    assert run.force.tolist() == [0, 0, *run.command[:-2]]
    assert len(driver.seen) == len(run.time) + 2  # it ends once it has stood for its dead time


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed_noise": -0.1}, "speed noise"),
        ({"odometry_error": 3}, "share of the distance, is 3; give one from -0.1 to 0.1$"),
        ({"balise_spacing": math.nan}, "balise spacing"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_impossible_sensors_are_refused(hill_law, options, message):
    with pytest.raises(InputError, match=message):
        simulate(hill_law, **options)
