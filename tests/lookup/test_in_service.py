"""Whole runs of trains that are slow to respond, noisily measured, and not as their laws were told."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from benchmarks import campaign
from benchmarks.random_cases import random_case
from railmpc import Effort, Section
from tests.helpers import ideal_train, line
from tests.lookup.service import DAVIS, FREIGHT, UNIT, drive, law_of, slower

TWISTING = ((0, 25, 0), (700, 10, 5), (900, 25, -10), (1500, 15, 0), (1700, 20, 8), (2100, 6, 0), (2200, 20, 0))


def noisy(seed, noise=0.03):
    random = np.random.default_rng(seed)
    return lambda plant: (plant.position, plant.speed and max(plant.speed + random.normal(0, noise), 1e-3))


def assert_sound(law, plant, trip_time=None, late=1.0):
    assert plant.overspeed < 0.2 and -law._data.response.arrival < plant.position - law.length < 0.15
    assert trip_time is None or plant.last_moved == pytest.approx(trip_time, abs=late)


@pytest.mark.parametrize("seed", [*range(8), 16, 85])
def test_a_sample_of_the_campaign(seed):
    """One law for each kind of train, and two whose stops are on steep climbs."""
    runs = campaign.outcomes(seed, runs=3)
    assert runs and [run for run in runs if run.faults or not run.punctual] == []


@pytest.mark.parametrize("train", [UNIT, FREIGHT], ids=["unit", "freight"])
@pytest.mark.parametrize(("mass", "drag", "delays"), [(1.1, 0, 1.25), (0.9, 0, 0.75), (1, 0.02, 1), (1.1, -0.008, 0.8)])
def test_the_estimate_converges(train, mass, drag, delays):
    law = law_of(train, 6000, (0, 20, 0), (2500, 10, 0), (3000, 20, 0))
    true = replace(slower(train, delays), mass=train.mass * mass, davis=np.multiply(train.davis, mass))
    true = replace(true, davis=(true.davis[0] + drag * true.mass, *true.davis[1:]))
    controller = law.controller(speed_noise=0.03)
    plant, _ = drive(law, controller, 1.1 * law.min_time, train=true, measure=noisy(1), until=law.min_time)
    estimate = controller._estimate
    assert estimate["gain"] == pytest.approx(1 / mass, abs=0.012)
    assert estimate["bias"] == pytest.approx(-drag, abs=0.003)
    assert estimate["delay"] == pytest.approx(delays, abs=0.07)
    assert estimate["speed"] == pytest.approx(plant.speed, abs=0.1)


def test_a_light_train_is_found_out_after_a_start_at_the_comfort_limit():
    rated = replace(UNIT, traction=Effort(force=1.5e5, power=1.5e6), max_acceleration=0.8)
    law = law_of(rated, 3000, (0, 35, 0))
    controller = law.controller(speed_noise=0.03)
    drive(law, controller, law.min_time, train=replace(rated, mass=0.85e5), measure=noisy(0), until=30)
    assert controller._estimate["gain"] == pytest.approx(1 / 0.85, abs=0.04)


@pytest.mark.parametrize(
    "response",
    [
        {"dead_time": 1.5},
        {"lag": 1.5},
        {"max_jerk": 0.3},
        {"dead_time": 0.4, "lag": 0.6, "max_jerk": 0.7},
        {"dead_time": 2, "lag": 4},
    ],
    ids=str,
)
def test_the_all_out_time_can_be_driven_within_the_limits(response):
    train = ideal_train(davis=DAVIS, **response)
    law = law_of(train, 3000, *TWISTING)
    plant, rows = drive(law, law.controller(), law.min_time)
    assert_sound(law, plant, law.min_time, 0.005 * law.min_time)
    assert np.abs(np.diff(rows[rows[:, 2] > 0.02, 3])).max() <= 0.1 * train.max_jerk * (1 + 1e-9)
    hurried, _ = drive(law, law.controller(), 0.9 * law.min_time)
    assert 0 <= law.min_time - hurried.last_moved + 0.3 < 0.025 * law.min_time
    least, ideal = (railmpc.min_times(line(3000, *TWISTING), each)[0] for each in (train, ideal_train(davis=DAVIS)))
    assert ideal + train.dead_time + train.lag < least < law.min_time


@pytest.mark.parametrize("supplement", [0.03, 0.1, 0.3])
def test_the_energy_to_go_allows_for_the_response(supplement):
    law = law_of(UNIT, 1200, (0, 30, 0))
    run = railmpc.simulate(law, trip_time=law.min_time * (1 + supplement))
    assert law.energy_to_go(0, 0, run.arrival) == pytest.approx(run.energy, rel=0.02)


def test_a_train_that_has_arrived_is_not_late():
    command = law_of(UNIT, 1200, (0, 30, 0)).controller().step(1199.8, 0, 0)
    assert (command.status, command.arrival_delay) == ("arrived", 0)


@pytest.mark.parametrize("train", [ideal_train(davis=DAVIS, dead_time=6), FREIGHT], ids=["dead time", "freight"])
def test_a_start_on_the_move_does_not_count_on_traction_that_is_acting(train):
    law = law_of(train, 4000, (0, 20, 0))
    run = railmpc.simulate(law, position=500, speed=19, time_to_go=0, speed_noise=0.03)
    assert run.overspeed < 0.1 and run.arrived and run.stop_error < 0.3


def test_the_first_step_says_how_late_a_start_will_be():
    law = law_of(UNIT, 1200, (0, 30, 0))
    assert law.controller().step(0, 0, law.min_time - 5).arrival_delay == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("delays", [0.75, 1.25])
@pytest.mark.parametrize("train", [UNIT, FREIGHT], ids=["unit", "freight"])
def test_all_out_on_a_twisting_line_with_the_delays_misjudged(train, delays):
    law = law_of(train, 3000, *TWISTING)
    plant, _ = drive(law, law.controller(speed_noise=0.03), 0, train=slower(train, delays), measure=noisy(2), until=900)
    assert_sound(law, plant)


@pytest.mark.parametrize("train", [UNIT, ideal_train(davis=DAVIS)], ids=["in service", "ideal"])
def test_noise_does_not_shake_the_command(train):
    law = law_of(train, 6000, (0, 20, 3))
    trip_time = 1.03 * law.min_time
    plant, rows = drive(law, law.controller(speed_noise=0.05), trip_time, measure=noisy(3, 0.05))
    assert_sound(law, plant, trip_time)
    cruise = rows[(rows[:, 1] > 1000) & (rows[:, 1] < 4000), 3]
    assert np.abs(np.diff(cruise)).sum() < 0.15 and np.ptp(cruise) < 0.03


def test_a_sensor_that_is_noisy_at_rest_neither_rolls_back_nor_restarts():
    law, random = law_of(UNIT, 600, (0, 20, 10)), np.random.default_rng(0)
    controller = law.controller(speed_noise=0.03)
    plant, _ = drive(law, controller, 70, measure=lambda plant: (plant.position, plant.speed + random.normal(0, 0.03)))
    assert_sound(law, plant, 70)
    after = [controller.step(plant.position, random.normal(0, 0.03), -5 - 0.1 * step) for step in range(300)]
    assert max(command.force for command in after) < -1e4 and "rollback" not in [command.status for command in after]


@pytest.mark.parametrize("jump", [-3, 3])
def test_a_jump_of_position_is_no_disturbance(jump):
    law = law_of(UNIT, 2000, (0, 20, 0))
    controller = law.controller()
    plant, _ = drive(
        law, controller, 135, measure=lambda plant: (plant.position + jump * (500 < plant.position < 1900), plant.speed)
    )
    assert_sound(law, plant, 135)
    assert controller._estimate["gain"] == pytest.approx(1, abs=0.005) and abs(controller._estimate["bias"]) < 0.002


@pytest.mark.parametrize(
    "cycles", [(0.1, 0.1, 0.2), (0.13, 0.07), (0.1,) * 20 + (0.6,)], ids=["missed", "late", "stalled"]
)
def test_late_and_missed_cycles(cycles):
    law = law_of(UNIT, 3000, *TWISTING)
    controller, trip_time = law.controller(speed_noise=0.03), 1.05 * law.min_time
    plant, _ = drive(law, controller, trip_time, cycles=itertools.cycle(cycles), measure=noisy(4))
    assert_sound(law, plant, trip_time)
    assert controller._estimate["gain"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("change", [-2, 2, 60])
def test_a_change_of_schedule_is_not_taken_for_a_missed_cycle(change):
    law = law_of(UNIT, 3000, (0, 30, 0))
    controller = law.controller(speed_noise=0.03)
    plant, _ = drive(law, controller, 150, until=9.95)
    controller.step(plant.position, plant.speed, 140 + change)
    assert controller._estimate["speed"] == pytest.approx(plant.speed, abs=0.01)
    assert controller._estimate["gain"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("train", [UNIT, ideal_train(davis=DAVIS)], ids=["in service", "ideal"])
def test_a_train_too_heavy_for_the_reserve_brakes_sooner(train):
    law = law_of(train, 3000, *TWISTING, reserve=0.05)
    plant, _ = drive(law, law.controller(), 0, train=replace(train, mass=1.25e5), until=900)
    assert_sound(law, plant)


def test_brakes_that_have_proved_weak_come_on_sooner():
    """The first braking is lost, but shows what the brakes give."""

    class Worn:
        cycle = 0.1

        def step(self, *state):
            command = controller.step(*state)
            return command._replace(force=command.force * (0.7 if command.force < 0 else 1))

    law = law_of(UNIT, 4000, (0, 20, 0), (1000, 15, 0), (1200, 30, 0), reserve=0.1)
    controller = law.controller()
    plant, _ = drive(law, Worn(), 0, until=900)
    assert abs(plant.position - 4000) < 0.3 and controller._estimate["brake_gain"] == pytest.approx(0.7, abs=0.03)


def test_a_heavy_train_takes_a_run_at_a_climb_that_the_rated_one_could_crawl_up():
    law = law_of(FREIGHT, 5000, (0, 20, 0), (2000, 20, 16), (3500, 20, 0))
    plant, rows = drive(law, law.controller(), 3000, train=replace(FREIGHT, mass=1.12e5))
    assert_sound(law, plant)
    assert rows[(rows[:, 1] > 2000) & (rows[:, 1] < 3500), 2].min() > 0.5


def test_a_heavy_train_hurries_before_it_falls_behind():
    """Its last climb is all-out, so time lost there cannot be made up."""
    rated = replace(UNIT, traction=Effort(force=1e5, power=6e5))
    rows = (0, 30, 0), (6000, 30, 30)
    law, heavy = law_of(rated, 9000, *rows), replace(rated, mass=1.1e5)
    best = law_of(heavy, 9000, *rows)
    trip_time = 1.06 * best.min_time
    run = railmpc.simulate(law, trip_time=trip_time, train=heavy)
    assert run.arrival == pytest.approx(trip_time, abs=1)
    assert run.energy < 1.003 * railmpc.simulate(best, trip_time=trip_time).energy


@pytest.mark.parametrize("train", [UNIT, FREIGHT], ids=["unit", "freight"])
@pytest.mark.parametrize("short", [0.6, 2.5, 6, 30])
@pytest.mark.parametrize("gradient", [-12, 0, 12])
def test_a_restart_near_the_mark_neither_overruns_nor_rolls_back(train, short, gradient):
    law = law_of(train, 1500, (0, 15, gradient))
    run = railmpc.simulate(law, position=1500 - short, time_to_go=0, train=slower(train, 1.25), speed_noise=0.02)
    assert run.arrived and run.stop_error < 0.3
    # In a few metres up a climb, freight cannot gain the speed that its brake needs to come on in time.
    assert (np.maximum.accumulate(run.position) - run.position).max() <= (
        0.06 if train is FREIGHT and short < 10 else 0
    )


@pytest.mark.parametrize("short", [60, 90, 110])
def test_a_train_that_meets_the_envelope_under_full_traction_stops_on_the_mark(short):
    _, route, train = random_case(1)
    law = railmpc.compile_route(route, train, brake_reserve=0.05).legs[0]
    assert abs(railmpc.simulate(law, position=law.length - short, time_to_go=0).stop_error) < 0.3


@pytest.mark.parametrize("gradient", [50, 60])
def test_a_restart_on_a_very_steep_climb_is_tried_only_once(gradient):
    run = railmpc.simulate(law_of(UNIT, 800, (0, 15, gradient)), position=797.5, time_to_go=0)
    assert run.status[-1] in ("arrived", "rollback") and run.time[-1] < 40 and -1.5 < run.stop_error < 0.3


@pytest.mark.parametrize("cycle", [0.1, 0.2, 0.5])
@pytest.mark.parametrize("seed", [20000, 20392, 20496])
def test_a_tram_that_coasts_up_to_a_stop_on_a_steep_climb_is_held(seed, cycle):
    """`settings.climbing` and `settings.misjudged`."""
    _, route, tram = random_case(seed)
    law = railmpc.compile_route(route, tram, brake_reserve=0.2, jobs=1).legs[0]
    for noise_seed, share in enumerate(np.linspace(1.1, 1.35, 12)):
        run = railmpc.simulate(
            law,
            trip_time=share * law.min_time,
            controller=law.controller(cycle=cycle, speed_noise=0.04),
            train=slower(tram, 1.25),
            speed_noise=0.04,
            seed=noise_seed,
        )
        assert run.speed.min() == 0 and -0.5 < run.stop_error < 0.15


def test_noise_does_not_hold_back_a_weak_brake():
    train = replace(FREIGHT, friction_force=2.5e4)
    law = law_of(train, 3000, (0, 15, 0))
    true = replace(train, mass=1.1 * train.mass, dead_time=2.5, lag=3)
    for seed in range(3):
        run = railmpc.simulate(law, trip_time=law.min_time, train=true, speed_noise=0.05, seed=seed)
        assert run.stop_error < 0


def test_noise_does_not_hold_back_traction_that_barely_climbs():
    """The last hundredth of a N/kg is most of what this train has to spare."""
    law = law_of(FREIGHT, 2000, (0, 15, 15.7))
    for noise in (0.03, 0.04, 0.05, 0.06):
        controller = law.controller(cycle=0.02, speed_noise=noise)
        _, rows = drive(law, controller, 0, measure=noisy(1, noise), until=30)
        assert rows[-1, 3] == pytest.approx(0.18)


def test_traction_that_builds_up_in_a_neutral_section_is_foreseen():
    """It acts all at once where the power returns."""
    train = ideal_train(davis=DAVIS, traction=Effort(force=6e4), dead_time=1, lag=1.4, max_jerk=0.6)
    law = law_of(train, 1500, (0, 11, 0), Section(start=600, limit=11, gradient=0.004, neutral=True), (750, 11, 0))
    assert railmpc.simulate(law, trip_time=law.min_time).overspeed < 0.05


def test_a_limit_in_the_last_metres_is_kept():
    law = law_of(FREIGHT, 1000, (0, 15, 0), (997, 0.5, 0))
    assert_sound(law, drive(law, law.controller(), 0, until=900)[0])


def test_method_time_drives_a_train_in_service():
    law = law_of(UNIT, 1500, (0, 25, 0), (800, 15, 10), method="time", trip_times=(130,))
    plant, _ = drive(law, law.controller(speed_noise=0.03), 130, measure=noisy(5))
    assert_sound(law, plant, 130, 2)


@pytest.mark.parametrize("noise", [-0.1, 3, math.nan])
def test_an_impossible_noise_is_refused(noise):
    with pytest.raises(ValueError, match="speed noise"):
        law_of(UNIT, 1200, (0, 30, 0)).controller(speed_noise=noise)
