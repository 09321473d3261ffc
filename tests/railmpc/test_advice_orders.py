"""Advice under orders, for trains that obey at once and trains in service."""

import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import railmpc
from lookup.settings import IDLE
from railmpc import Advice, AdvisedDriver, Advisor
from railmpc.source import leg_of
from tests.railmpc.in_service import CASES, NOISE, law_of
from tracks.train import KMH


@cache
def ideal_law():
    route, train = CASES["regional"]
    train = replace(train, dead_time=0.0, lag=0.0, max_jerk=math.inf, mass_model="point")
    return railmpc.compile_route(route, train, supplement=0.15).legs[0]


@pytest.fixture(params=["ideal", "tram", "regional", "freight"])
def law(request):
    return ideal_law() if request.param == "ideal" else law_of(request.param)


class Recording(Advisor):
    def step(self, position, speed, time_to_go):
        advice = super().step(position, speed, time_to_go)
        self.shown.add((advice.mode, advice.reason))
        return advice


class Ordered(AdvisedDriver):
    """Gets each of the (seconds after the departure, method, argument) when it is due."""

    def __init__(self, law, trip_time, orders, reaction_time):
        self.noise = 0.0 if leg_of(law).train.obeys_at_once else NOISE
        advisor = Recording(law, speed_noise=self.noise)
        super().__init__(advisor, reaction_time=reaction_time)
        self.shown = advisor.shown = set()
        self.trip_time, self.orders = trip_time, list(orders)

    def step(self, position, speed, time_to_go):
        while self.orders and self.trip_time - time_to_go >= self.orders[0][0]:
            _, method, argument = self.orders.pop(0)
            getattr(self, method)(argument)
        return super().step(position, speed, time_to_go)


def drive(law, *orders, trip_time=None, reaction_time=None):
    trip_time = trip_time or law.trip_time
    driver = Ordered(law, trip_time, orders, reaction_time)
    run = railmpc.simulate(law, trip_time=trip_time, controller=driver, speed_noise=driver.noise)
    assert run.arrived and run.overspeed < 0.5 * KMH
    return run, driver.shown


def passing(run, position):
    return np.interp(position, run.position, run.time)


@pytest.mark.parametrize("reaction_time", [2, 3])
def test_the_train_is_held_at_a_red_signal_and_goes_on_at_green(law, reaction_time):
    signal, green = 0.35 * law.length, 0.7 * law.trip_time
    run, shown = drive(law, (10, "set_authority", signal), (green, "set_authority", None), reaction_time=reaction_time)
    red = run.time <= green
    assert signal - 15 < run.position[red].max() < signal
    assert run.speed[red][-1] == 0 and run.status[red][-2] == "waiting"
    assert {("brake", "signal"), ("hold", "signal"), ("accelerate", None)} <= shown
    assert run.speed[run.time > green + 25][0] > 0.5


@pytest.mark.parametrize("reaction_time", [0, 3])
def test_a_restriction_is_kept_until_the_tail_has_left_it(law, reaction_time):
    start, end, limit = 0.7 * law.length, 0.8 * law.length, 6.0
    run, shown = drive(law, (20, "set_restrictions", [(start, end, limit)]), reaction_time=reaction_time)
    inside = (run.position >= start) & (run.position <= end + leg_of(law).train.length)
    assert limit - 1 < run.speed[inside].max() < limit + 0.5 * KMH
    assert ("brake", "restriction") in shown


@pytest.mark.parametrize("replanned", [False, True])
@pytest.mark.parametrize("moved", [-0.04, 0.06])
def test_a_window_is_met(law, moved, replanned):
    trip_time, position = 1.3 * law.min_time, 0.6 * law.length
    due = passing(railmpc.simulate(law, trip_time=trip_time), position) + moved * trip_time
    windows = [(position, trip_time - due, trip_time - due)]
    order = "set_windows", windows
    if replanned:
        order = "follow", railmpc.replan(law, time_to_go=trip_time, windows=windows)
    run, shown = drive(law, (1, *order), trip_time=trip_time)
    assert abs(passing(run, position) - due) < 3 and abs(run.arrival - trip_time) < 5
    assert "window" in {reason for _, reason in shown} and run.mode_changes < 50


def test_a_window_that_opens_much_later_is_waited_for(law):
    position, opens = 0.1 * law.length, 0.6 * law.trip_time
    run, _ = drive(law, (3, "set_windows", [(position, law.trip_time - opens, -math.inf)]))
    assert -2 < passing(run, position) - opens < 5


@pytest.mark.parametrize(("factor", "limit"), [(1.35, 8), (1.5, 6)])
def test_a_window_that_does_not_bind_changes_no_advice_for_a_restriction(factor, limit):
    law = ideal_law()
    restriction = (0, "set_restrictions", [(0.45 * law.length, 0.5 * law.length, limit)])
    window = (0, "set_windows", [(0.9 * law.length, math.inf, 0)])
    alone, _ = drive(law, restriction, trip_time=factor * law.min_time)
    both, shown = drive(law, restriction, window, trip_time=factor * law.min_time)
    assert passing(both, 0.45 * law.length) == pytest.approx(passing(alone, 0.45 * law.length), abs=0.5)
    assert "window" not in {reason for _, reason in shown}


def test_coasting_to_meet_the_green_takes_less_energy_than_stopping_at_the_red(law):
    trip_time, signal = 1.4 * law.min_time, 0.6 * law.length
    green = passing(railmpc.simulate(law, trip_time=trip_time), signal) + 0.08 * trip_time
    red = [(0, "set_authority", signal), (green, "set_authority", None)]
    stopped, _ = drive(law, *red, trip_time=trip_time)
    # The window lies where the driver would have to brake for the signal.
    window = [(signal - 0.04 * law.length, trip_time - green, -math.inf)]
    coasted, shown = drive(law, (0, "set_windows", window), *red, trip_time=trip_time)
    assert ("coast", "window") in shown and ("hold", "signal") not in shown
    assert coasted.energy < 0.9 * stopped.energy and coasted.arrival < max(stopped.arrival, trip_time) + 3


@pytest.mark.parametrize("seed", range(2))
def test_random_orders_are_kept_and_braking_is_advised_before_the_driver_has_to(law, seed):
    random, train = np.random.default_rng(seed), leg_of(law).train
    signal, start, point = random.uniform(0.5, 0.9, 3) * law.length
    red, slow, timed = random.uniform(0, 0.1, 3) * law.trip_time
    green, limit, due = random.uniform(0.8, 1) * law.trip_time, random.uniform(4, 10), random.uniform(0, law.trip_time)
    orders = [
        (red, "set_authority", signal),
        (green, "set_authority", None),
        (slow, "set_restrictions", [(start, start + 50, limit)]),
        (timed, "set_windows", [(point, due + 10, due)]),
    ]
    run, _ = drive(law, *sorted(orders))
    inside = (run.position >= start) & (run.position <= start + 50 + train.length)
    assert run.position[run.time <= green].max() < signal and run.speed[inside].max() < limit + 0.5 * KMH
    harder = np.diff(np.minimum(run.command, -IDLE * train.inertia)) < 0
    assert set(run.mode[1:][harder & (run.speed[1:] > 1)]) <= {"brake", "cruise", "hold"}


def test_a_bad_order_is_refused_and_the_old_ones_stay(hill_law):
    advisor = Advisor(ideal_law())
    advisor.set_authority(500)
    for method, bad in (("set_authority", math.nan), ("set_restrictions", [(9, 1, 5)]), ("follow", law_of("tram"))):
        with pytest.raises(ValueError):
            getattr(advisor, method)(bad)
    with pytest.raises(railmpc.InputError, match="method distance"):
        advisor.follow(hill_law)
    advice = advisor.step(497, 0, 100)
    assert (advice.mode, advice.status, advice.reason) == ("hold", "waiting", "signal")
    assert pickle.loads(pickle.dumps(advice)).reason == "signal"
    assert len(advice) == 7 and Advice(*advice) == advice and Advice(*advice).reason is None
