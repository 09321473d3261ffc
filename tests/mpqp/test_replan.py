"""Replanned laws, driven, beside direct solves and closed forms."""

import math
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

import railmpc
from railmpc.orders import Orders
from tests.helpers import example_train, ideal_train, line
from tracks.leg import Leg

INF = math.inf
ROUTES = {
    "level": line(5000, (0, 33, 0)),
    "hilly": line(5000, (0, 30, 4), (900, 30, 14), (1900, 22, -3), (2600, 33, -12), (3900, 28, 2)),
}
MOVING = {"position": 800.0, "speed": 18.0, "time_to_go": 230.0}
ORDERS = {
    "none, on the move": Orders(**MOVING),
    "idle window": Orders(time_to_go=290, windows=((2500, 200, 80),)),
    "closing": Orders(time_to_go=290, windows=((2500, INF, 165),)),
    "opening": Orders(time_to_go=290, windows=((2500, 130, -INF),)),
    "closing then opening": Orders(time_to_go=310, windows=((1500, INF, 225), (3500, 90, -INF))),
    "an instant, on the move": Orders(**MOVING, windows=((3000, 135, 135),)),
    "restriction": Orders(time_to_go=310, restrictions=((2000, 2400, 11),)),
    "both, on the move": Orders(**MOVING, windows=((2200, INF, 170),), restrictions=((3000, 3300, 13),)),
}


@cache
def law_of(route, train):
    return railmpc.compile_route(route, train, brake_reserve=0).legs[0]


def driven(law, orders):
    """The replanned law's run, which is checked to keep every order."""
    state = {name: asdict(orders)[name] for name in MOVING}
    run = railmpc.simulate(
        railmpc.replan(law, **state, windows=orders.windows, restrictions=orders.restrictions), **state
    )
    assert run.arrived and run.overspeed < 0.01 and run.arrival == pytest.approx(run.trip_time, abs=0.5)
    for position, opens, closes in orders.windows:
        assert closes - 1 <= run.trip_time - np.interp(position, run.position, run.time) <= opens + 1
    for start, end, limit in orders.restrictions:
        assert run.speed[(run.position >= start) & (run.position <= end)].max() < limit + 0.01
    return run


@pytest.mark.parametrize("orders", ORDERS)
@pytest.mark.parametrize(("route", "train"), [("level", "koncar"), ("hilly", "regional")])
def test_it_draws_what_a_direct_solve_does(route, train, orders):
    pytest.importorskip("casadi")
    from benchmarks.nlp import optimum, with_restrictions

    route, train, orders = ROUTES[route], example_train(train), ORDERS[orders]
    best = optimum(with_restrictions(Leg(route, train, 0), orders.restrictions), orders)
    gap = (driven(law_of(route, train), orders).energy - best.energy) / best.traction_work
    assert abs(gap) < 0.003


def test_time_that_is_left_for_the_next_zone_is_no_reason_to_brake():
    """Arrays get the curves as they stand, and a single state the controller, which may leave time for later."""
    route = line(12_000, (0, 32, -3), (4500, 32, -12), (7000, 32, 3))
    state = {"position": 1000, "speed": 23, "time_to_go": 560}
    law = railmpc.replan(law_of(route, example_train("regional")), **state, windows=[(7000, 240, -INF)])
    position, speed, pace = np.random.default_rng(0).uniform([3000, 18, 22], [6000, 28, 30], (500, 3)).T
    states = position, speed, 240 + (7000 - position) / pace
    single, plain = np.vectorize(law.force)(*states), law.force(*states)
    assert (single < plain - 1).any()
    assert single[plain <= 0] == pytest.approx(plain[plain <= 0], abs=1)


@pytest.mark.parametrize("speed", [0, 10])
def test_a_window_that_closes_sets_the_top_speed_of_a_train_without_losses(speed):
    """At 1 m/s² from u to v, and coasting on, x metres take x/v + (v - u)²/2v seconds. All work is kinetic energy."""
    train, orders = ideal_train(), Orders(position=500, speed=speed, time_to_go=250, windows=((2000, INF, 180),))
    run = driven(law_of(ROUTES["level"], train), orders)
    seconds = np.interp(2000, run.position, run.time) - run.time[0]
    top = speed + seconds - math.sqrt((speed + seconds) ** 2 - speed**2 - 2 * 1500)
    assert seconds == pytest.approx(70, abs=0.5)
    assert run.energy == pytest.approx(train.mass * (top**2 - speed**2) / 2, rel=0.002)


def test_a_window_that_opens_sets_the_top_speed_of_a_train_without_losses():
    """It passes the window at the top speed as it opens, so that the rest takes x/v + v/2 seconds."""
    top, train = 25.0, ideal_train()
    orders = Orders(time_to_go=260, windows=((2000, 3000 / top + top / 2, -INF),))
    assert driven(law_of(ROUTES["level"], train), orders).energy == pytest.approx(train.mass * top**2 / 2, rel=0.01)


def test_a_restriction_is_paid_for_twice_by_a_train_without_losses():
    """Each side takes x/v plus its ramps. The two are alike, so one price of time gives them one top speed."""
    top, limit, train = 25.0, 10.0, ideal_train()
    side = 2300 / top + top / 2 + (top - limit) ** 2 / (2 * top)
    orders = Orders(time_to_go=2 * side + 400 / limit, restrictions=((2300, 2700, limit),))
    run = driven(law_of(ROUTES["level"], train), orders)
    assert run.energy == pytest.approx(train.mass * (2 * top**2 - limit**2) / 2, rel=0.01)
