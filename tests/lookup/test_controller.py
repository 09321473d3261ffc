import math
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from railmpc import Effort
from tests.helpers import example_train, ideal_train, line

DAVIS = (1500.0, 20.0, 5.0)


def assert_safe_and_punctual(run, tolerance=0.5):
    assert run.overspeed < 1e-3 and abs(run.stop_error) < 0.05
    assert run.arrival == pytest.approx(run.trip_time, abs=tolerance)


def force_changes(run, train):
    return np.count_nonzero(np.diff(np.sign(run.force) * (np.abs(run.force) > 0.02 * train.inertia)))


@pytest.mark.parametrize(
    ("state", "mode", "status"),
    [
        ((0, 0, 150), "accelerate", "ok"),
        ((1000, 10, 20), "accelerate", "late"),
        ((1000, 45, 20), "brake", "overspeed"),
        ((2390, 20, 5), "brake", "overspeed"),
        ((2400, 0, 0), "hold", "arrived"),
        ((2405, 3, 0), "brake", "overrun"),
        ((1000, -1, 80), "hold", "rollback"),
        ((0, 0, 1e5), "hold", "early"),
    ],
)
def test_the_status_says_when_the_law_was_left(valley_laws, state, mode, status):
    command = valley_laws[0].controller().step(*state)
    assert (command.mode, command.status) == (mode, status)
    assert (command.force > 0) == (mode == "accelerate")


def test_every_finite_state_gets_a_force_within_the_curves(valley_laws, hill_law):
    random = np.random.default_rng(0)
    for law, train in ((valley_laws[0], example_train("regional")), (hill_law, example_train("koncar"))):
        for s, v, tau in random.normal(size=(400, 3)) * [3e3, 30, 200] * random.choice([1, 1, 1e-9, 1e200], (400, 3)):
            force, speed = law.controller().step(s, v, tau).force, min(max(v, 0), 1e4)
            assert -train.brake_limit(speed) * (1 + 1e-6) <= force <= train.traction_limit(speed) * (1 + 1e-6)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_state_that_is_not_finite_raises(valley_laws, bad):
    for call in (valley_laws[0].force, valley_laws[0].energy_to_go, valley_laws[0].controller().step):
        with pytest.raises(ValueError, match="finite"):
            call(10.0, bad, 100.0)


def test_the_arrival_delay_is_that_of_an_all_out_run(valley_laws):
    law = valley_laws[1]
    for position, speed in ((0, 0), (900, 8), (3000, 15)):
        run = railmpc.simulate(law, position=position, speed=speed, time_to_go=5)
        assert law.controller().step(position, speed, 5).arrival_delay == pytest.approx(
            run.arrival - run.trip_time, abs=0.25
        )


@pytest.mark.parametrize(("position", "time_to_go"), [(1500, 150), (3590, 20), (3599.5, 2)])
def test_it_restarts_from_rest_in_mid_leg(valley_laws, position, time_to_go):
    assert_safe_and_punctual(railmpc.simulate(valley_laws[1], position=position, time_to_go=time_to_go), 1)


@pytest.mark.parametrize("regeneration", [0, 1e4, 1e5])
@pytest.mark.parametrize("supplement", [0.5, 2, 5])
def test_it_is_not_early_on_a_descent_with_time_to_spare(regeneration, supplement):
    train = ideal_train(davis=DAVIS, regeneration=Effort(force=regeneration), regeneration_efficiency=0.8)
    law = railmpc.compile_route(line(2500, (0, 30, -25)), train).legs[0]
    run = railmpc.simulate(law, trip_time=law.min_time * (1 + supplement))
    assert_safe_and_punctual(run)
    assert force_changes(run, train) <= 8


def test_it_takes_a_climb_on_momentum_however_slow_the_schedule():
    train = ideal_train(davis=DAVIS, traction=Effort(force=2.5e4))  # which holds 24 ‰
    law = railmpc.compile_route(line(3000, (0, 30, 0), (1500, 30, 40), (2000, 30, 0)), train).legs[0]
    run = railmpc.simulate(law, trip_time=1500)
    assert_safe_and_punctual(run)
    assert np.interp(1500, run.position, run.speed) > math.sqrt(2 * 500 * (9.81 * 0.04 - 0.25))
    assert law.controller().step(1600, 2, 900).status == "stalling"


def test_it_slows_ahead_of_a_descent_on_which_the_brakes_cannot_hold():
    train = ideal_train(friction_force=3e4)
    law = railmpc.compile_route(line(5000, (0, 20, 0), (1500, 20, -40), (2500, 20, 0)), train, brake_reserve=0).legs[0]
    run = railmpc.simulate(law, trip_time=law.min_time)
    assert_safe_and_punctual(run)
    entry = math.sqrt(20**2 - 2 * 1000 * (9.81 * 0.04 - 0.3))
    assert np.interp(1500, run.position, run.speed) == pytest.approx(entry, abs=0.05)


def test_it_obeys_limits_only_metres_long_and_metres_apart():
    rows = [(0, 30, 0), (800, 12, 0), (801, 30, 5), (803, 9, -20), (803.3, 30, 0), (806, 15, 0), (808, 30, 0)]
    law = railmpc.compile_route(line(1600, *rows), ideal_train(davis=DAVIS), brake_reserve=0).legs[0]
    for supplement in (0, 0.1):
        assert_safe_and_punctual(railmpc.simulate(law, trip_time=law.min_time * (1 + supplement)))


@pytest.mark.parametrize(("mass", "drag"), [(0.9, 1), (1.1, 1), (1, 0.5), (1, 1.8)])
def test_a_wrong_mass_or_resistance_is_harmless(valley_laws, mass, drag):
    rated = example_train("regional")
    train = replace(rated, mass=rated.mass * mass, davis=[r * drag for r in rated.davis])
    run = railmpc.simulate(valley_laws[2], train=train)
    assert run.overspeed < 0.02 and abs(run.stop_error) < 0.05 and abs(run.arrival - run.trip_time) < 1


def test_the_estimate_learns_the_mass_and_takes_no_gradient_for_a_disturbance():
    rows = [(start, 25, 20 * (-1) ** index) for index, start in enumerate(range(0, 2000, 70))]
    law = railmpc.compile_route(line(2000, *rows), ideal_train(davis=DAVIS)).legs[0]
    for mass in (1e5, 1.1e5):
        controller = law.controller()
        railmpc.simulate(law, trip_time=130, controller=controller, train=ideal_train(davis=DAVIS, mass=mass))
        gain, bias = (controller._estimate[name] for name in ("gain", "bias"))
        assert gain == pytest.approx(1e5 / mass, abs=0.02) and abs(bias) < 0.01


@pytest.mark.parametrize("extra", [-1200, 4000])
def test_the_estimate_learns_a_wrong_resistance(extra):
    law = railmpc.compile_route(line(3000, (0, 25, 0)), ideal_train(davis=DAVIS)).legs[0]
    run = railmpc.simulate(law, trip_time=200, train=ideal_train(davis=(DAVIS[0] + extra, *DAVIS[1:])))
    controller, coasted = law.controller(), np.flatnonzero(run.mode == "coast")[-1]
    for state in list(zip(run.position, run.speed, 200 - run.time, strict=True))[:coasted]:
        controller.step(*state)
    assert controller._estimate["bias"] == pytest.approx(-extra / 1e5, rel=0.02)


@pytest.mark.parametrize("cycle", [0.02, 0.5, 1.0])
def test_other_cycles_work(valley_laws, cycle):
    run = railmpc.simulate(valley_laws[0], controller=valley_laws[0].controller(cycle=cycle))
    assert run.overspeed < 0.02 and abs(run.stop_error) < 0.05 and abs(run.arrival - run.trip_time) < 1
