"""Runs on which a controller that chased every millisecond of the schedule would chatter or waste energy.

Each is judged by its mean over neighbouring trip times, since one run can be lucky in where its cycles fall.
"""

from dataclasses import replace

import numpy as np
import pytest

import railmpc
from tests.helpers import example_train, ideal_train, line

NOTICED = 0.02  # N/kg: a smaller swing of the force is not felt


def drive(route, train, trip_times, true_train=None):
    law = railmpc.compile_route(route, train).legs[0]
    runs = [railmpc.simulate(law, trip_time=trip_time, train=true_train) for trip_time in trip_times]
    for run in runs:
        assert run.arrived and run.overspeed < 0.02
        assert run.arrival == pytest.approx(run.trip_time, abs=0.6)
    return runs


def reversals(run, train):
    """How often the force turns between rising and falling. Pulling, coasting and braking to rest takes one."""
    count, direction, extreme = 0, 1, 0.0
    for force in run.force[:-1] / train.inertia:
        if (force - extreme) * direction > 0:
            extreme = force
        elif (extreme - force) * direction > NOTICED:
            count, direction, extreme = count + 1, -direction, force
    return count


def travel(run, train):
    """The sum of all changes of the force, in N/kg."""
    return np.abs(np.diff(run.force[:-1], prepend=0)).sum() / train.inertia


def friction_work(run, train):
    """J/kg of braking beyond what regeneration can give."""
    regeneration = np.array([train.regeneration(speed) for speed in run.speed[:-1]])
    return np.maximum(-run.force[:-1] - regeneration, 0) @ np.diff(run.position) / train.inertia


def mean(measure, runs, train):
    return np.mean([measure(run, train) for run in runs])


@pytest.mark.parametrize(
    ("name", "route", "trip_times", "most_reversals", "most_travel"),
    [
        pytest.param("koncar", line(4000, (0, 30, 12)), range(172, 177), 16, 6.5, id="a little late for the stop"),
        pytest.param("regional", line(8000, (0, 35, 0)), range(309, 316, 2), 8, 4, id="a long coast"),
        pytest.param(
            "amsterdam-metro",
            line(6000, (0, 30, 0), (1500, 30, 15), (3000, 30, -15), (4500, 30, 0)),
            range(339, 352, 4),
            12,
            6,
            id="a coast over a summit",
        ),
        pytest.param("koncar", line(4000, (0, 25, -15)), range(208, 215, 2), 7, 5, id="a little early on a descent"),
        pytest.param("koncar", line(1000, (0, 25, 0)), range(73, 82, 2), 16, 6.5, id="a regenerative stop"),
        pytest.param(
            "amsterdam-metro", line(5000, (0, 35, 0), (3000, 20, 0)), range(430, 437, 2), 6, 5, id="traction fading out"
        ),
    ],
)
def test_the_force_does_not_chatter(name, route, trip_times, most_reversals, most_travel):
    train = example_train(name)
    runs = drive(route, train, trip_times)
    assert mean(reversals, runs, train) <= most_reversals
    assert mean(travel, runs, train) <= most_travel


@pytest.mark.parametrize("cycle", [2, 3])
def test_a_long_cycle_does_not_make_the_force_overshoot(cycle):
    train = example_train("regional")
    law = railmpc.compile_route(line(8000, (0, 30, 0)), train).legs[0]
    run = railmpc.simulate(law, trip_time=600, controller=law.controller(cycle=cycle))
    assert run.arrived and reversals(run, train) <= 7 and travel(run, train) <= 4.5


def test_tenths_of_a_second_are_not_won_back_with_the_friction_brake():
    train = example_train("regional")
    runs = drive(line(5000, (0, 25, -20), (3000, 25, 10)), train, range(230, 237, 2))
    assert mean(friction_work, runs, train) < 3


def test_regeneration_takes_a_steep_descent_at_the_limit_to_its_end():
    train = example_train("regional")
    runs = drive(line(2500, (0, 15, -28)), train, range(184, 188))
    assert mean(friction_work, runs, train) < 17


def test_regeneration_that_grows_as_the_train_slows_meets_a_lower_limit_with_little_friction():
    motors = railmpc.Effort(force=1e5, power=1e6)
    train = ideal_train(davis=(1500, 20, 5), regeneration=motors, regeneration_efficiency=0.9, traction_efficiency=0.9)
    runs = drive(line(4000, (0, 22, 0), (3000, 11, 0)), train, range(270, 274))
    assert mean(friction_work, runs, train) < 0.6


def test_the_brake_comes_on_evenly_as_a_descent_brings_the_train_to_the_limit():
    train = example_train("regional")
    runs = drive(line(2500, (0, 15, -20)), train, range(189, 193))
    assert mean(reversals, runs, train) < 2


def test_a_train_held_back_by_the_wind_does_not_buy_the_last_tenths_of_a_second():
    train = example_train("amsterdam-metro")
    windy = replace(train, davis=[1.4 * term for term in train.davis])
    route = line(1000, (0, 25, 0))
    runs = drive(route, train, range(71, 75), windy)
    best = drive(route, windy, range(71, 75))
    assert sum(run.energy for run in runs) < 1.015 * sum(run.energy for run in best)


def spikes(run, train):
    """How far the force leaves both its values of half a second before and after, in N/kg."""
    force = run.force[run.speed > 0.5] / train.inertia
    before, now, after = force[:-10], force[5:-5], force[10:]
    return np.maximum(now - np.maximum(before, after), np.minimum(before, after) - now).max()


@pytest.mark.parametrize(
    ("name", "route", "trip_times"),
    [
        pytest.param("koncar", line(1000, (0, 25, 0)), range(70, 82, 3), id="at the stop"),
        pytest.param(
            "regional",
            line(3600, (0, 33, -2), (1800, 22, 0), (2400, 28, 0)),
            range(166, 176, 3),
            id="after a fall of the limit",
        ),
        pytest.param(
            "koncar", line(6000, (0, 40, -6), (2950, 40, -13), (3000, 25, -13)), range(252, 266, 3), id="before it"
        ),
        pytest.param("koncar", line(9000, (0, 35, 0), (3000, 28, 11)), range(350, 360, 3), id="resuming a cruise"),
    ],
)
def test_the_force_has_no_spike(name, route, trip_times):
    train = replace(example_train(name), dead_time=0, lag=0, max_jerk=np.inf, mass_model="point")
    assert max(spikes(run, train) for run in drive(route, train, trip_times)) < 0.08


def test_a_long_cruise_holds_one_force():
    """The curve is rounded, and following each of its small rises would keep the force moving."""
    train = example_train("koncar")
    (run,) = drive(line(40_000, (0, 44, 0)), train, [1400])
    cruise = run.force[(run.position > 5000) & (run.position < 20_000)] / train.inertia
    assert np.abs(np.diff(cruise)).sum() < 0.01
