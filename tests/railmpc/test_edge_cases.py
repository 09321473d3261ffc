"""Corners of the model, against closed forms. The ideal train has 1 m/s² of traction and of brake."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import railmpc
from railmpc import Effort, InputError, Section
from tests.helpers import ideal_train, line

both_methods = pytest.mark.parametrize("method", ["distance", "time"])
LEVEL = line(2000, (0, 20, 0))
WASTE = {"distance": 0.005, "time": 0.05}  # above the optimum; method time can only switch between steps


def drive(route, train, method, trip_time, **options):
    law = railmpc.compile_route(route, train, method=method, trip_times=[trip_time], **options).legs[0]
    run = railmpc.simulate(law)
    assert run.arrived
    assert run.arrival == pytest.approx(trip_time, abs=0.5)
    assert abs(run.stop_error) < 0.1
    assert run.overspeed < 0.01
    return law, run


def least_energy(length, trip_time, resistance=0.0):
    """J/kg against a constant resistance in N/kg: full traction, coast, then 0.9 of the brake."""
    up, down = 1 - resistance, 0.9 + resistance

    def lateness(top):
        coast = (length - top**2 / (2 * up) - top**2 / (2 * down)) / (1 - resistance / down)
        low = np.sqrt(top**2 - 2 * resistance * coast)
        return top / up + 2 * coast / (top + low) + low / down - trip_time

    top = brentq(lateness, np.sqrt(2 * resistance * up * length) + 0.01, 40)
    return top**2 / (2 * up)


def assert_optimal(energy, optimum, method):
    assert 0.995 * optimum <= energy <= (1 + WASTE[method]) * optimum


def test_a_trip_time_of_exactly_the_minimum_is_driven_all_out():
    assert railmpc.min_times(LEVEL, ideal_train()) == pytest.approx([20 + 80 + 20])
    _, run = drive(LEVEL, ideal_train(), "distance", 120, brake_reserve=0)
    assert run.energy == pytest.approx(1e5 * 20**2 / 2, rel=2e-3)
    assert np.interp([10, 60, 110], run.time, run.speed) == pytest.approx([10, 20, 10], abs=0.1)


def test_method_time_serves_the_minimum_if_its_steps_meet_the_switches():
    _, run = drive(LEVEL, ideal_train(), "time", 120, brake_reserve=0, step=10)
    assert run.energy == pytest.approx(1e5 * 20**2 / 2, rel=2e-3)


def test_method_time_names_the_minimum_if_its_steps_miss_the_switches():
    with pytest.raises(InputError, match=r"method time cannot run.*minimum is 120\.00 s"):
        railmpc.compile_route(LEVEL, ideal_train(), method="time", trip_times=[120], brake_reserve=0, step=15)


@both_methods
def test_a_trip_time_just_below_the_minimum_is_refused(method):
    with pytest.raises(InputError, match=r"below its minimum of 120\.00 s"):
        railmpc.compile_route(LEVEL, ideal_train(), method=method, trip_times=[119.98], brake_reserve=0)


@both_methods
@pytest.mark.parametrize("gradient", [0, 1e-12, -1e-12])
def test_no_resistance_and_next_to_no_gradient(method, gradient):
    route = line(2000, Section(start=0, limit=20, gradient=gradient), Section(start=900, limit=20))
    assert railmpc.min_times(route, ideal_train()) == pytest.approx([120])
    _, run = drive(route, ideal_train(), method, 150)
    assert_optimal(run.energy, 1e5 * least_energy(2000, 150), method)


@both_methods
@pytest.mark.parametrize("mass", [40e3, 5e6])
def test_light_and_heavy_trains(method, mass):
    train = ideal_train(mass=mass, davis=(0.02 * mass, 0, 0), traction=Effort(force=mass), friction_force=mass)
    assert railmpc.min_times(LEVEL, train) == pytest.approx([100 + 10 / 0.98 + 10 / 1.02])
    law, run = drive(LEVEL, train, method, 150)
    assert law.force(0, 0, 150) == pytest.approx(mass, rel=0.01)
    assert_optimal(run.energy, mass * least_energy(2000, 150, 0.02), method)


@both_methods
def test_a_long_train_does_not_accelerate_until_its_tail_is_clear(method):
    route, train = line(3000, (0, 20, 0), (1000, 10, 0), (1020, 20, 0)), ideal_train(length=400)
    assert railmpc.min_times(route, train) == pytest.approx([20 + 650 / 20 + 10 + 420 / 10 + 10 + 1230 / 20 + 20])
    _, run = drive(route, train, method, 215)
    assert run.speed[(run.position >= 1000) & (run.position <= 1420)].max() <= 10.01
    assert np.interp(1550, run.position, run.speed) > 13


@both_methods
def test_a_stop_just_after_a_neutral_section(method):
    route = line(2000, (0, 20, 0), Section(start=1650, limit=20, neutral=True), (1950, 20, 0))
    train = ideal_train(regeneration=Effort(force=5e4), friction_force=5e4)
    # Friction alone takes 20 m/s down to 10 in the section's 300 m, and both brakes need the last 50 m.
    assert railmpc.min_times(route, train) == pytest.approx([20 + 1450 / 20 + 20 + 10])
    law, run = drive(route, train, method, 140)
    assert np.ptp(run.cumulative_energy[(run.position > 1650) & (run.position < 1950)]) == 0
    assert run.cumulative_energy[-1] - np.interp(1950, run.position, run.cumulative_energy) == pytest.approx(
        -5e4 * 50, rel=0.05
    )
    forces = law.force(*np.meshgrid(np.linspace(1651, 1949, 30), np.linspace(0, 22, 23), [-20, 10, 30, 100]))
    assert forces.min() == pytest.approx(-5e4)
    assert forces.max() <= 0


@both_methods
def test_auxiliary_power_adds_its_energy_and_changes_no_force(method):
    plain, plain_run = drive(LEVEL, ideal_train(), method, 150)
    law, run = drive(LEVEL, ideal_train(auxiliary_power=2e5), method, 150)
    assert run.force == pytest.approx(plain_run.force)
    assert run.energy - plain_run.energy == pytest.approx(2e5 * 150, rel=4e-3)
    assert law.energy_to_go(0, 0, 150) - plain.energy_to_go(0, 0, 150) == pytest.approx(2e5 * 150)


@both_methods
def test_a_path_whose_mileage_runs_down_to_zero(method, tmp_path):
    (path := tmp_path / "down.yaml").write_text(
        'schema_version: "2024.07"\n'
        "paths: [{id: down, characteristic_sections: [{position: 10000, speed: 144, resistance: 2}, {position: 0}]}]"
    )
    route, climb = railmpc.read_route(path), 9.81 * 0.002
    assert [route.mileage(stop.position) for stop in route.stops] == [10000, 0]
    assert railmpc.min_times(route, ideal_train()) == pytest.approx([250 + 20 / (1 - climb) + 20 / (1 + climb)])
    _, run = drive(route, ideal_train(), method, 400)
    assert_optimal(run.energy, 1e5 * least_energy(10000, 400, climb), method)
    with pytest.raises(InputError, match=r"stalls .* at 10000 m \(0 m into"):
        railmpc.min_times(route, replace(ideal_train(), traction=Effort(force=1e3)))


def test_a_minimum_that_was_rounded_down_for_print_is_accepted_everywhere():
    route = line(2000.4, (0, 20, 0))  # 20 + 80.02 + 20 s, printed as 120.0
    law, _ = drive(route, ideal_train(), "distance", 120.0, brake_reserve=0)
    assert railmpc.simulate(law, trip_time=120.0).arrival == pytest.approx(120.02, abs=0.5)
    printed = round(law.min_time, 1)
    assert printed < law.min_time
    assert railmpc.timetable([law], total_time=printed, at_most={0: printed}).total_time == law.min_time
    with pytest.raises(InputError, match="below the minimum"):
        railmpc.simulate(law, trip_time=119.9)


def test_method_time_blames_the_brake_reserve_if_no_step_would_do():
    # With half of the brake: 20 s up, 70 s at the limit and 40 s down.
    with pytest.raises(InputError, match=r"130\.\d s with its brake reserve; allow more time or lower the reserve"):
        railmpc.compile_route(LEVEL, ideal_train(), method="time", trip_times=[125], brake_reserve=0.5, step=15)


@pytest.mark.parametrize("read", [railmpc.read_route, railmpc.read_train])
def test_a_law_given_for_an_input_is_named_as_one(read):
    with pytest.raises(InputError, match="HDF5 file, such as a compiled law"):
        read(Path(__file__).parents[1] / "data" / "format1_distance.h5")


def test_a_coast_over_sharp_crests_costs_what_short_stages_would():
    grades = [(0, 0), (3000, 5), (4000, -3), (5000, 5), (6000, -10), (7000, 15), (8000, -10), (8500, 20), (9000, 0)]
    route = line(10_000, *((at, 22 if at == 7000 else 33, grade) for at, grade in grades))
    train = ideal_train(davis=(2500, 20, 4), traction=Effort(force=1e5, power=5e5), max_deceleration=0.4)
    default, fine = (drive(route, train, "distance", 540, step=step)[1] for step in (None, 10))
    assert default.energy == pytest.approx(fine.energy, rel=3e-3)
