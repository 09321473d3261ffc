"""Hard ground, slow schedules and time to spare, against closed forms and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import railmpc
from railmpc import Effort, Section
from tests.helpers import ideal_train, line

G = 9.81


def law_of(route, train, reserve=0.0):
    return railmpc.compile_route(route, train, brake_reserve=reserve).legs[0]


def switches(run):
    return np.count_nonzero(np.diff(np.sign(np.trunc(run.command[run.speed > 0.5] / 500))))


def test_on_a_descent_friction_holds_the_speed_at_which_regeneration_is_full():
    """Regeneration returns the most per metre up to 10 m/s, so with time enough it is in full all the way."""
    law = law_of(line(8000, (0, 30, -25)), ideal_train(regeneration=Effort(force=1e4, power=1e5)))
    run = railmpc.simulate(law, trip_time=860)
    assert run.energy == pytest.approx(-1e4 * 8000, rel=0.01) and abs(run.arrival - 860) < 0.5
    middle = (run.position > 1000) & (run.position < 7000)
    assert run.speed[middle].max() < 10.2 and np.ptp(run.command[middle]) < 3e3


def test_between_that_speed_and_the_limit_every_second_returns_the_full_power():
    law = law_of(line(8000, (0, 30, -25)), ideal_train(regeneration=Effort(force=1e4, power=1e5)))
    fast, slow = (railmpc.simulate(law, trip_time=seconds) for seconds in (500, 600))
    assert fast.energy - slow.energy == pytest.approx(1e5 * 100, rel=0.03)
    assert np.abs(np.diff(slow.command[(slow.position > 1500) & (slow.position < 6000)])).sum() < 2e4


def test_the_all_out_time_at_a_balancing_speed_that_is_soon_reached():
    train = ideal_train(traction=Effort(force=3e5, power=1.2e6), friction_force=2e5, max_speed=9)
    law, slope = law_of(line(2000, (0, 9, 240)), train), G * 0.24
    braking = 2 + slope

    def stop(_, state):
        return state[0] + state[1] ** 2 / (2 * braking) - 2000

    stop.terminal = True
    pulled = solve_ivp(
        lambda _, y: [y[1], min(3, 12 / max(y[1], 1e-9)) - slope], (0, 1e3), [0, 0], events=stop, rtol=1e-9
    )
    seconds = pulled.t[-1] + pulled.y[1, -1] / braking
    assert law.min_time == pytest.approx(seconds, abs=0.3)
    assert law.energy_to_go(0, 0, 1.1 * seconds) == pytest.approx(1e5 * slope * 2000, rel=0.003)


def test_near_a_stall_a_train_that_is_on_time_is_not_called_late():
    law = law_of(line(3000, (0, 22, 17)), ideal_train(traction=Effort(force=1e5 * (G * 0.017 + 0.001))))
    for speed in (0.3, 1.0, 2.0):
        seconds = (np.sqrt(speed**2 + 2 * 0.001 * 400) - speed) / 0.001
        assert law.controller().step(2600, speed, 0).arrival_delay == pytest.approx(seconds, rel=0.03)


@pytest.mark.parametrize("reserve", [0, 0.1])
@pytest.mark.parametrize("spare", [1.0, 1.2])
def test_a_train_whose_brakes_barely_hold_it_at_the_stop_is_on_time(spare, reserve):
    train = ideal_train(friction_force=1e5 * (G * 0.04 + 0.015) / (1 - reserve))
    law = law_of(line(2000, (0, 17, 0), (1900, 17, -40)), train, reserve)
    assert abs(railmpc.simulate(law, trip_time=spare * law.min_time).arrival - spare * law.min_time) < 0.4


def test_a_coast_over_sharp_crests_and_dips_takes_no_force():
    rows = [(0, 20, 0), (100, 20, 40), (200, 20, -50), (300, 20, 55), (400, 20, -45), (500, 20, 0)]
    train = ideal_train(regeneration=Effort(force=1e5), traction_efficiency=0.85, regeneration_efficiency=0.8)
    run = railmpc.simulate(law_of(line(600, *rows), train), trip_time=95)
    assert not run.command[(run.position > 120) & (run.position < 480)].any()


@pytest.mark.parametrize("trip_time", [400, 900, 3000])
def test_a_slow_train_keeps_the_momentum_that_it_needs_for_a_climb(trip_time):
    """The descent pays for the climb and the resistance with 2 J/kg to spare, so no energy is needed."""
    train = ideal_train(davis=(1000, 0, 0), traction_efficiency=0.85)
    law = law_of(line(2000, (0, 25, -12), (1000, 25, 12 - 22 / G)), train)
    run = railmpc.simulate(law, trip_time=trip_time)
    assert run.energy < 0.01 * 1e5 * G * 12 and abs(run.arrival - trip_time) < 1 and switches(run) < 12


@pytest.mark.parametrize("time_to_go", [100, 200, 2000])
def test_a_fast_train_with_time_to_spare_regenerates_all_that_it_can(time_to_go):
    law = law_of(line(3000, (0, 30, 0)), ideal_train(regeneration=Effort(force=2e4), regeneration_efficiency=0.8))
    run = railmpc.simulate(law, position=2200, speed=20, time_to_go=time_to_go)
    assert run.energy == pytest.approx(-0.8 * 2e4 * 800, rel=0.02)
    assert law.energy_to_go(2200, 20, time_to_go) == pytest.approx(run.energy, rel=0.02)
    assert abs(run.arrival - time_to_go) < 1.5


def test_a_train_on_its_envelope_with_far_too_much_time_uses_the_reserve_to_stop_and_wait():
    law = law_of(line(3000, (0, 30, 0)), ideal_train(davis=(1000, 0, 0)), reserve=0.1)
    run = railmpc.simulate(law, position=2600, speed=law.envelope(2600), time_to_go=200)
    assert abs(run.arrival - 200) < 1.5 and "early" in run.status and run.arrived


def test_a_schedule_slower_than_any_plan_is_kept():
    run = railmpc.simulate(law_of(line(400, (0, 20, 0)), ideal_train(davis=(1500, 20, 5))), trip_time=3000)
    assert abs(run.arrival - 3000) < 1


@pytest.mark.parametrize("delay", [0, 30])
def test_a_friction_brake_that_fades_with_speed_keeps_the_limits(delay):
    train = ideal_train(davis=(1500, 20, 5), friction_curve=((0, 1e5), (20, 3e4)))
    route = line(1500, (0, 20, 0), Section(start=700, limit=20, gradient=-0.01, neutral=True), (1100, 10, 0))
    law = law_of(route, train, reserve=0.1)
    run = railmpc.simulate(law, trip_time=1.2 * law.min_time, delay=delay)
    assert run.overspeed < 0.02 and abs(run.stop_error) < 0.05
    assert run.command == pytest.approx(run.force, abs=300)


def test_the_energy_to_go_is_the_driven_energy_after_a_rise_in_the_limit_and_before_a_neutral_section():
    rows = [(0, 8, 0), (900, 35, 12), Section(start=1800, limit=35, gradient=0.012, neutral=True), (2100, 35, -5)]
    train = ideal_train(davis=(1500, 20, 5), traction=Effort(force=1e5, power=1.2e6), traction_efficiency=0.85)
    law = law_of(line(4000, *rows), train)
    scale = law.energy_to_go(0, 0, 1.15 * law.min_time)
    for position, speed in [(880, 7.5), (920, 9), (1700, 11), (1790, 12), (1900, 9), (2090, 3), (2120, 25)]:
        tau = 1.15 * law.controller().step(position, speed, 0).arrival_delay
        run = railmpc.simulate(law, position=position, speed=speed, time_to_go=tau)
        assert law.energy_to_go(position, speed, tau) == pytest.approx(run.energy, abs=0.02 * scale)


def test_a_heavy_train_begins_to_regenerate_in_time():
    """Where the rated train begins, one that is a tenth heavier loses a tenth of its kinetic energy to friction."""
    drive = Effort(force=4e4)
    rated = ideal_train(davis=(1000, 0, 0), regeneration=drive, traction_efficiency=0.9, regeneration_efficiency=0.9)
    heavy = replace(rated, mass=1.1e5, davis=(1100, 0, 0))
    told, untold = (
        railmpc.simulate(law_of(line(3000, (0, 30, 0)), train, reserve=0.2), trip_time=210, train=heavy)
        for train in (heavy, rated)
    )
    assert untold.energy - told.energy < 0.015 * told.traction_energy


def test_a_quick_train_under_a_low_limit_is_timed_as_reaching_it_at_once():
    law = law_of(line(300, (0, 4, 0)), ideal_train(traction=Effort(force=1.3e5)))
    for position in np.linspace(100, 120, 9):
        seconds = (300 - position) / 4 + (4 - 2.5) ** 2 / (2 * 1.3 * 4) + 4 / 2
        assert law.controller().step(position, 2.5, 0).arrival_delay == pytest.approx(seconds, abs=0.12)


def test_time_to_spare_on_a_descent_is_wasted_before_the_last_braking():
    """The train regenerates at the limit, and its weak brakes then take over a minute to stop it."""
    drive = {"traction": Effort(force=1.5e4), "regeneration": Effort(force=1e4, power=1e5)}
    train = ideal_train(davis=(1000, 0, 2), friction_force=3e4, regeneration_efficiency=0.8, **drive)
    law = law_of(line(9000, (0, 22, -15)), train, reserve=0.1)
    for trip_time in law.min_time * np.array([1.02, 1.05, 1.1, 1.2]):
        assert abs(railmpc.simulate(law, trip_time=trip_time).arrival - trip_time) < 0.45
