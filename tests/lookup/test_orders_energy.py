"""Orders are met without waste: on board beside a new law for them, and under a law whose train is then delayed."""

import math
from itertools import count

import numpy as np
import pytest

import railmpc
from benchmarks.random_cases import random_case
from tests.helpers import example_train, line, service_train

ROUTE = line(9000, (0, 35, 0), (3000, 35, 4), (6000, 35, -3))


@pytest.fixture(scope="module")
def law():
    return railmpc.compile_route(ROUTE, example_train("regional")).legs[0]


def on_board(law, trip_time, *, windows=(), restrictions=(), **options):
    controller = law.controller(speed_noise=options.get("speed_noise", 0))
    controller.set_windows(windows)
    controller.set_restrictions(restrictions)
    return railmpc.simulate(law, trip_time=trip_time, controller=controller, **options)


def time_to_go_at(run, position):
    return run.trip_time - np.interp(position, run.position, run.time)


@pytest.mark.parametrize(
    "orders",
    [
        {"restrictions": [(5000, 5300, 15)]},
        {"windows": [(3000, 250, -math.inf)]},
        {"windows": [(4500, math.inf, 235)]},
    ],
    ids=["restriction", "opening", "closing"],
)
def test_on_board_costs_little_more_than_a_new_law(law, orders):
    run, best = on_board(law, 400, **orders), railmpc.simulate(railmpc.replan(law, time_to_go=400, **orders))
    assert run.arrival == pytest.approx(400, abs=0.6) and run.energy < 1.07 * best.energy
    for position, opens, closes in orders.get("windows", ()):
        assert closes - 0.5 < time_to_go_at(run, position) < opens + 0.5


@pytest.mark.parametrize("trip_time", [140, 160])
def test_a_restriction_near_the_stop_does_not_make_the_train_late(trip_time):
    """All-out it takes 135 s. Nothing can be made up after the restriction, so the time must be kept before."""
    law = railmpc.compile_route(line(2000, (0, 25, 0)), service_train("regional")).legs[0]
    assert on_board(law, trip_time, restrictions=[(1400, 1500, 9)]).arrival == pytest.approx(trip_time, abs=0.5)


def test_a_train_does_not_coast_up_a_climb_for_a_restriction_beyond_the_crest():
    route = line(6000, (0, 30, 10), (1150, 30, -12.5), (3000, 30, 0))
    law, restrictions = railmpc.compile_route(route, service_train("regional")).legs[0], [(2600, 2700, 14)]
    run = on_board(law, 330, restrictions=restrictions, speed_noise=0.03)
    assert run.mode_changes < 25 and run.energy < 9 * 3.6e6


class Meddled:
    """A controller whose state passes through `meddle(controller, step, position)` first."""

    def __init__(self, law, meddle):
        self.controller, self.meddle, self.cycle, self.steps = law.controller(), meddle, 0.1, count()

    def step(self, position, speed, time_to_go):
        return self.controller.step(self.meddle(self.controller, next(self.steps), position), speed, time_to_go)


@pytest.mark.parametrize("window", [(3000, 250, -math.inf), (4500, math.inf, 235)])
@pytest.mark.parametrize("change", ["none", "times", "places"])
def test_windows_that_are_sent_again_and_again_are_met_as_well(law, window, change):
    def send(controller, step, position):
        far = {"none": (8000, 300, 0), "times": (8000, 300 + step / 100, 0), "places": (8000 + step / 100, 300, 0)}
        if step % 10 == 0:
            controller.set_windows([window, far[change]])
        return position

    once = on_board(law, 400, windows=[window, (8000, 300, 0)])
    again = railmpc.simulate(law, trip_time=400, controller=Meddled(law, send))
    assert window[2] - 0.5 < time_to_go_at(again, window[0]) < window[1] + 0.5
    assert again.energy == pytest.approx(once.energy, rel=1e-9 if change == "none" else 0.01)


@pytest.mark.parametrize("lifted_at", [100, 900, 1700])
@pytest.mark.parametrize("instead", [[], [(3000, math.inf, 0)], [(3000, 390, 0)], [(8000, 300, 0)]])
def test_a_window_that_is_lifted_holds_the_train_back_no_longer(law, lifted_at, instead):
    def send(controller, step, position):
        if step in (0, lifted_at):
            controller.set_windows(instead if step else [(3000, 310, -math.inf), (8000, 300, 0)])
        return position

    assert railmpc.simulate(law, trip_time=500, controller=Meddled(law, send)).arrival == pytest.approx(500, abs=0.6)


def test_one_wrong_position_beyond_a_window_does_not_drop_it(law):
    def misplace(controller, step, position):
        if step == 0:
            controller.set_windows([(3000, 200, -math.inf)])
        return 3005 if step == 900 else position

    assert time_to_go_at(railmpc.simulate(law, trip_time=400, controller=Meddled(law, misplace)), 3000) < 200.5


def test_a_late_train_does_not_hurry_to_the_moment_that_a_window_opens(law):
    windows = [(3000, 250, -math.inf)]
    late = railmpc.simulate(railmpc.replan(law, time_to_go=400, windows=windows), delay=45)
    assert time_to_go_at(late, 3000) < 245
    assert late.energy < 1.03 * railmpc.simulate(law, trip_time=355).energy


def test_a_long_wait_for_a_window_does_not_shake_the_brake():
    train = service_train("regional")
    law = railmpc.compile_route(line(2000, (0, 25, 0)), train).legs[0]
    run = on_board(law, 130, windows=[(1200, -10, -math.inf)], position=250, speed=20, speed_noise=0.03)
    assert time_to_go_at(run, 1200) < -9.5
    assert np.abs(np.diff(run.command[run.speed > 0.5])).sum() < 7 * train.inertia


def test_a_weak_train_takes_a_run_long_enough_to_arrive_on_time():
    """It could wait at the start and then run all-out, with time to spare. A run of 30 s leaves it 8 s late."""
    _, route, train = random_case(6)
    law = railmpc.compile_route(route, train, brake_reserve=0.2, jobs=1).legs[0]
    fast, at = railmpc.simulate(law, time_to_go=0), 0.6 * law.length
    before = np.interp(at, fast.position, fast.time) - fast.time[0]
    opens = 1.05 * (fast.arrival - fast.time[0] - before)
    run = on_board(law, opens + 1.25 * before, windows=[(at, opens, -math.inf)])
    assert time_to_go_at(run, at) < opens + 0.5 and run.arrival < run.trip_time + 1.5
