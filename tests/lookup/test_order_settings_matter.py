"""Runs under orders that go visibly worse without one tuned number, which each test's docstring names."""

from functools import cache
from math import inf

import numpy as np
import pytest

import railmpc
from benchmarks.random_cases import random_case
from tests.helpers import example_train, service_train
from tests.lookup.test_orders_energy import ROUTE, on_board, time_to_go_at

KWH = 3.6e6
INERTIA = service_train("regional").inertia


@cache
def law(train=example_train):
    return railmpc.compile_route(ROUTE, train("regional")).legs[0]


def travel(run):
    """All the command's changes on the move, in N/kg."""
    return np.abs(np.diff(run.command[run.speed > 0.5])).sum() / INERTIA


def on_the_way(train, windows, position, speed, time_to_go):
    return on_board(law(train), 400, windows=windows, position=position, speed=speed, time_to_go=time_to_go)


@pytest.mark.parametrize(("train", "most"), [(example_train, 24.0), (service_train, 24.5)])
def test_a_train_coasts_up_to_a_restriction_and_then_brakes_steadily(train, most):
    """`settings.coasted`: it would pull until it brakes. And a brake that did not fade in would go on and off."""
    run = on_board(law(train), 400, restrictions=[(5000, 5300, 15)])
    assert run.energy < most * KWH and travel(run) < 8


def test_a_train_hurries_beforehand_by_what_a_restriction_will_cost():
    """`settings.usual_pace` and `usual_rate`: it would be left to make the time up all-out."""
    run = on_board(law(), 600, restrictions=[(8000, 8200, 5)])
    assert run.arrival == pytest.approx(600, abs=0.5) and run.energy < 15.4 * KWH


@pytest.mark.parametrize("trip_time", range(330, 346, 2))
def test_a_train_with_barely_the_time_to_coast_up_to_a_restriction_does_not_waver(trip_time):
    assert travel(on_board(law(), trip_time, restrictions=[(5000, 5300, 15)])) < 11


@pytest.mark.parametrize(("trip_time", "closes"), [(360, 95), (420, 145)])
def test_a_window_beyond_a_restriction_is_hurried_for_before_it(trip_time, closes):
    """`settings.no_news` and `rest` too: a scout that rested longer would learn too late how tight it is."""
    run = on_board(law(), trip_time, windows=[(7000, inf, closes)], restrictions=[(4000, 4300, 12)])
    assert time_to_go_at(run, 7000) > closes - 1


@pytest.mark.parametrize("train", [example_train, service_train])
def test_a_window_soon_after_a_restriction_is_met(train):
    """`settings.underrated`: it would be over 2 s late, with no way left to make that up."""
    run = on_board(law(train), 420, windows=[(5500, inf, 185)], restrictions=[(4000, 4300, 12)])
    assert time_to_go_at(run, 5500) > 184.5


def test_a_coast_up_to_a_restriction_is_not_broken_off_every_few_cycles():
    """`settings.coasting_on`: the traction would go on and off some twenty times more."""
    _, route, train = random_case(145)
    law = railmpc.compile_route(route, train, brake_reserve=0.2).legs[0]
    assert on_board(law, 168.94, restrictions=[(705.4, 805.4, 6.8)]).mode_changes < 30


def test_a_train_with_no_time_to_spare_does_not_coast_up_to_a_restriction():
    """`settings.unhurried`: it would be 7 s late."""
    assert on_board(law(), 315, restrictions=[(5000, 5200, 20)]).arrival < 316


def test_a_window_that_closes_is_met_after_one_that_holds_the_train_back():
    """`settings.run_up` and `stride_growth`: it would pass the first too slowly, or learn of the second too late."""
    run = on_board(law(), 450, windows=[(3000, 280, -inf), (5000, inf, 218)])
    assert time_to_go_at(run, 3000) < 280.5 and time_to_go_at(run, 5000) > 217.5


def test_a_run_up_is_all_out_where_the_next_window_needs_it():
    """`settings.hurried`, `strides` and `shortest_stride`: it would hurry late, or on stale or coarse reports."""
    run = on_the_way(example_train, [(7800, 88, 84), (8500, 60, 56)], 6500, 10, 158)
    assert run.arrival == pytest.approx(400, abs=0.5) and run.energy < 3.5 * KWH and travel(run) < 7.5


def test_windows_of_no_width_do_not_shake_the_command():
    """`settings.window_tolerance` and `blending`: each tenth of a second, and each report, would be a step in it."""
    windows = [(2000, 320, 320), (4000, 240, 240), (7000, 110, 110)]
    assert travel(on_board(law(service_train), 420, windows=windows, speed_noise=0.03)) < 10.5


def test_a_law_that_was_planned_for_a_window_is_left_to_keep_it():
    """`settings.planned_tolerance`: the controller would overrule it for tenths of a second."""
    planned = railmpc.replan(law(service_train), time_to_go=400, windows=[(7000, 95, 95)])
    assert travel(railmpc.simulate(planned, delay=20)) < 3.4


def test_a_window_close_ahead_is_met_without_waste():
    """`settings.at_hand`: the run would take twice the energy."""
    assert on_the_way(service_train, [(5700, 140, -inf)], 5000, 28, 200).energy < 2.5 * KWH


def test_a_train_that_is_far_too_early_brakes_before_the_scout_has_settled():
    """`settings.urgent`: it would brake late and hard, by friction."""
    run = on_the_way(example_train, [(6900, 166, 162), (8400, 72, 68)], 6500, 29, 170)
    assert run.energy < -11.3 * KWH and travel(run) < 3.8


def test_the_shift_does_not_overshoot():
    """`settings.leverage`: the train would slow by too much, and pull again."""
    assert on_the_way(service_train, [(7500, 97, 93)], 5000, 17, 193).energy < 2.18 * KWH


def test_a_train_waits_for_a_window_just_ahead_where_it_stands():
    """`settings.waiting_room`: it would draw up to the window, and have no run at it."""
    assert on_the_way(example_train, [(5015, 150, -inf)], 5000, 0, 200).arrival < 405.8


def test_a_slow_odometer_does_not_take_a_train_past_a_signal():
    """`settings.stand_off`: it would aim at the signal itself."""
    controller = law(service_train).controller(speed_noise=0.03)
    controller.set_authority(1490)
    sensors = {"speed_noise": 0.03, "odometry_error": -0.003}
    run = railmpc.simulate(law(service_train), trip_time=400, controller=controller, **sensors)
    assert 1485 < run.position.max() < 1490


def test_a_restriction_that_comes_late_is_braked_for_in_full():
    """`settings.haste`: the excess over its curve would be shed gently, and the train enter it 1 km/h too fast."""
    run = on_board(law(service_train), 400, restrictions=[(5310, 5800, 15)], position=5000, speed=28, time_to_go=150)
    assert np.interp(5310, run.position, run.speed) < 15.1
