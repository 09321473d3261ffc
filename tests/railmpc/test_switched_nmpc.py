import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import railmpc
from railmpc import InputError, Mode, Status
from railmpc.online import SwitchedInDistance, SwitchedInTime
from railmpc.online.switched.in_time import SEQUENCES
from railmpc.source import leg_of
from tests.helpers import example_route, example_train, ideal_train, line, random_case

both = pytest.mark.parametrize("form", [SwitchedInDistance, SwitchedInTime])


@pytest.fixture(scope="module")
def level():
    route, train = example_route("three-stops"), example_train("italian-emu")
    return railmpc.compile_route(route, train, legs=[0], trip_times=[100]).legs[0]


class Watched:
    """Records the handle, and sets the weight from the time to go."""

    def __init__(self, controller, weight=None):
        self.controller, self.weight, self.cycle, self.handles = controller, weight, controller.cycle, []

    def step(self, position, speed, time_to_go):
        if self.weight:
            self.controller.weight = self.weight(time_to_go)
        command = self.controller.step(position, speed, time_to_go)
        self.handles.append(self.controller.handle)
        return command


def check(run, late=1.5, early=0.0):
    assert run.arrived and abs(run.stop_error) < 0.05
    assert run.overspeed < 0.05
    assert -max(late, early) < run.arrival - run.trip_time < late


def test_examples_hold_the_published_figures():
    train, route = example_train("italian-emu"), example_route("twenty-stops")
    assert (train.mass, round(train.inertia), train.davis) == (255_200, 267_464, (3597.6, 119.5, 6.97))
    assert (len(route.stops) - 1, route.stops[-1].position) == (20, 22_400)
    assert len(set(SEQUENCES)) == 15


@both
def test_keeps_the_schedule_and_never_brakes_straight_after_traction(form, level, valley_laws):
    for law in (level, *valley_laws):
        watched = Watched(form(law))
        run = railmpc.simulate(law, controller=watched)
        check(run)
        assert Status.FALLBACK not in run.status
        assert -1 in watched.handles and all(abs(handle) <= 1 for handle in watched.handles)
        assert not any(a in (0.5, 0.75, 1) and b == -1 for a, b in pairwise(watched.handles))
        assert run.energy > railmpc.simulate(law).energy - 0.01 * run.traction_energy


@pytest.mark.parametrize("seed", [0, 3, 7, 8, 11])
def test_random_lines(seed):
    law = railmpc.compile_route(*random_case(seed), supplement=(0.1, 0.2, 0.6)[seed % 3]).legs[0]
    check(railmpc.simulate(law, controller=SwitchedInTime(law)))
    # The last second of traction, at half handle, overshoots the pace, and cruising then keeps that speed.
    train, mean = leg_of(law).train, law.length / law.trip_time
    overshoot = train.force_range(mean, 0.0)[1] / train.inertia / 2
    check(railmpc.simulate(law, controller=SwitchedInDistance(law)), early=law.trip_time * overshoot / mean)


@pytest.mark.parametrize(
    ("form", "weights"),
    [(SwitchedInDistance, [0.71, 0.75, 0.83, 0.87, 0.9]), (SwitchedInTime, [0.5, 0.3, 0.2, 0.0])],
)
def test_the_weight_trades_energy_for_time(form, weights, level):
    runs = [railmpc.simulate(level, controller=form(level, weight=weight)) for weight in weights]
    assert all(run.arrived for run in runs)
    assert np.all(np.diff([run.arrival for run in runs]) < 0)
    assert np.all(np.diff([run.traction_energy for run in runs]) > 0)
    assert np.all(np.diff([run.regenerated_energy for run in runs[::2]]) > 0)  # neighbours may differ by one sample
    assert runs[-1].arrival < 0.95 * runs[0].arrival and runs[-1].traction_energy > 1.1 * runs[0].traction_energy


@pytest.mark.parametrize(("form", "usual", "eager"), [(SwitchedInDistance, 0.71, 0.9), (SwitchedInTime, 0.5, 0.3)])
def test_a_new_weight_makes_the_train_accelerate_at_the_next_sample(form, usual, eager, level):
    watched = Watched(form(level), lambda time_to_go: eager if time_to_go < 60 else usual)
    run = railmpc.simulate(level, controller=watched)
    assert set(run.mode[350:400]) <= {Mode.CRUISE, Mode.COAST}
    assert max(watched.handles[400:413]) >= 0.5
    assert run.arrived


@both
def test_cruises_at_the_closed_form_speed(form):
    """With no resistance, the top speed lies between those of the steepest and the gentlest ramps."""
    law = railmpc.compile_route(line(2000, (0, 40, 0)), ideal_train(), trip_times=[150]).legs[0]
    run = railmpc.simulate(law, controller=form(law))
    check(run, late=150 * 0.5 / 14.5)  # one sample at half handle adds 0.5 m/s, which nothing here takes off again

    def cruising(ramps):  # 2000 = 150·v − v²·(1/a + 1/b)/2
        return (150 - math.sqrt(150**2 - 4000 * ramps)) / ramps

    assert cruising(1 / 1 + 1 / 1) < run.speed.max() < cruising(1 / 0.5 + 1 / 0.9) + 0.5
    assert run.traction_energy == pytest.approx(1e5 * run.speed.max() ** 2 / 2, rel=1e-3)


@both
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_another_mass(form, factor, level):
    train = leg_of(level).train
    check(railmpc.simulate(level, controller=form(level), train=replace(train, mass=factor * train.mass)))


@both
def test_a_late_train_runs_nearly_all_out(form, level):
    run = railmpc.simulate(level, controller=form(level), delay=60)
    assert run.arrived and run.status[0] == Status.LATE
    assert run.arrival - 60 < 1.03 * level.min_time


@both
@pytest.mark.parametrize("short", [0.5, 1.2, 3, 20])
def test_draws_up_from_rest_short_of_the_mark(form, short, level):
    assert railmpc.simulate(level, controller=form(level), position=level.length - short, time_to_go=15).arrived


@both
def test_brakes_and_says_so_when_no_sequence_is_feasible(form, level):
    controller = form(level)
    command = controller.step(100, 25, 80)
    assert (command.status, command.mode, controller.handle) == (Status.FALLBACK, Mode.BRAKE, -1)
    assert command.force == pytest.approx(-3400e3 / 25, rel=0.01)
    run = railmpc.simulate(level, controller=form(level), position=100, speed=22, time_to_go=60)
    assert run.arrived and run.status[-1] == Status.ARRIVED


@both
def test_bad_input(form, level):
    for options in ({"weight": 1.1}, {"weight": math.nan}, {"horizon": 1}, {"horizon": 3.5}):
        with pytest.raises(InputError, match=next(iter(options))):
            form(level, **options)
    with pytest.raises(ValueError, match="finite"):
        form(level).step(0, math.nan, 100)


def test_importing_needs_no_casadi():
    code = "import sys, railmpc.online; sys.exit('casadi' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
