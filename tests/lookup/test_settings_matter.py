"""Runs that go visibly worse without one tuned number, which each test's docstring names."""

from dataclasses import replace

import numpy as np
import pytest

import railmpc
from benchmarks.random_cases import random_case
from tests.helpers import ideal_train
from tests.lookup.service import DAVIS, FREIGHT, UNIT, drive, law_of, slower

SLOW_TO_START = ideal_train(davis=DAVIS, dead_time=1.5, lag=0.2, max_jerk=1)


def changes(commands, train):
    """From each cycle to the next, in N/kg."""
    return np.abs(np.diff(commands)) / train.inertia


@pytest.mark.parametrize(("dead_time", "noise"), [(0, 0.03), (1, 0)])
def test_the_brake_fades_out_at_a_lower_limit_without_a_jerk_limit(dead_time, noise):
    """`settings.release`: most of the brake would go off in one cycle."""
    train = ideal_train(davis=DAVIS, dead_time=dead_time)
    law = law_of(train, 2000, (0, 20, 0), (1000, 8, 0))
    run = railmpc.simulate(law, trip_time=law.min_time, speed_noise=noise)
    assert changes(run.command[(run.position > 900) & (run.position < 1200)], train).max() < 0.35


def test_a_correction_of_the_position_does_not_stab_at_the_brake():
    """`settings.wary`: a train that a balise shows to be a little early would brake, and then let go."""
    _, route, train = random_case(93)
    law = railmpc.compile_route(route, train, brake_reserve=0.2, jobs=1).legs[0]
    runs = [
        railmpc.simulate(law, trip_time=share * law.min_time, speed_noise=0.03, odometry_error=-0.003)
        for share in (1.04, 1.05, 1.06)
    ]
    assert np.mean([changes(run.command[run.speed > 0.5], train).sum() for run in runs]) < 3.6


@pytest.mark.parametrize(("train", "most"), [(UNIT, 0.6), (SLOW_TO_START, 0.85)], ids=["lag", "dead time"])
def test_the_brake_is_steady_in_the_last_seconds(train, most):
    """`settings.grip`: the command would swing about after errors that it is too late to correct."""
    law = law_of(train, 1500, (0, 15, 0))
    runs = [
        railmpc.simulate(law, trip_time=1.2 * law.min_time, speed_noise=0.03, odometry_error=-0.003, seed=seed)
        for seed in range(5)
    ]
    assert np.mean([changes(run.command[run.speed > 0.02][-60:], train).sum() for run in runs]) < most


@pytest.mark.parametrize("noise", [0, 0.05])
def test_freight_with_more_of_its_delay_in_the_dead_time_does_not_overrun(noise):
    """`settings.aim_short`: the estimate corrects the sum of the delays, but not their split."""
    law, true = law_of(FREIGHT, 800, (0, 15, 0)), replace(FREIGHT, dead_time=3.5, lag=2.5)
    run = railmpc.simulate(law, trip_time=1.1 * law.min_time, train=true, speed_noise=noise)
    assert run.arrived and run.stop_error < 0.25


@pytest.mark.parametrize(("position", "most"), [(297, 19.3), (296, 23.5)])
def test_freight_that_draws_up_does_not_crawl_for_the_last_decimetres(position, most):
    """`settings.crawl`: it would take three seconds longer, to stop 0.3 m nearer."""
    law, true = law_of(FREIGHT, 300, (0, 15, 0)), slower(FREIGHT, 0.75)
    runs = [
        railmpc.simulate(law, position=position, speed=0, time_to_go=0, train=true, speed_noise=0.03, seed=seed)
        for seed in range(6)
    ]
    assert all(run.arrived for run in runs)
    assert np.mean([run.arrival for run in runs]) < most


@pytest.mark.parametrize("share", [1.05, 1.2])
def test_a_response_of_another_shape_does_not_make_the_train_late(share):
    """`settings.misfit`: the estimate would blame the force for what is the shape of the response."""
    law, true = law_of(SLOW_TO_START, 800, (0, 15, 0)), replace(SLOW_TO_START, dead_time=0.7, lag=1.4)
    run = railmpc.simulate(law, trip_time=share * law.min_time, train=true)
    assert run.arrived and run.arrival == pytest.approx(run.trip_time, abs=1.2)


def test_a_limit_is_kept_to_its_end_before_the_delays_are_known():
    """`response.MISJUDGED`: a train that responds sooner than it was told would gain speed inside the limit."""
    train = ideal_train(davis=DAVIS, dead_time=1)
    law = law_of(train, 2500, (0, 20, 0), (300, 30, 0))
    run = railmpc.simulate(law, position=250, speed=20, time_to_go=0, train=slower(train, 0.75))
    assert run.overspeed < 0.1


@pytest.mark.parametrize("error", [-1.5, 1.5])
def test_a_low_limit_is_kept_with_the_position_off(error):
    """`response.ODOMETRY`: at walking pace the other margins, which are times, come to next to nothing."""
    train = ideal_train(davis=DAVIS, dead_time=0.1, lag=0.1, max_jerk=1)
    law = law_of(train, 600, (0, 15, 0), (300, 2, 0), (350, 15, 0))

    def measure(plant):
        return plant.position + error * (100 < plant.position < 450), plant.speed

    plant, _ = drive(law, law.controller(), 0, measure=measure)
    assert plant.position == pytest.approx(600, abs=0.3) and plant.overspeed < 0.02
