import json
import math
import subprocess
import sys
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from railmpc import InputError, Mode, Status
from railmpc.cli import main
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
@pytest.mark.parametrize("ambition", [1.1, 1.4, 2])
def test_with_all_weight_on_time_the_train_runs_at_the_ambition_times_the_pace(form, ambition):
    # 6 km in 600 s need about 10 m/s. The ramps add 2 %, and a sample of traction up to 0.5 m/s.
    law = railmpc.compile_route(line(6000, (0, 40, 0)), ideal_train(), trip_times=[600]).legs[0]
    controller = form(law, weight=1 if form is SwitchedInDistance else 0, ambition=ambition)
    speed = position = 0.0
    for step in range(400):
        speed += 0.1 * controller.step(position, speed, 600 - 0.1 * step).force / 1e5
        position += 0.1 * speed
    assert speed == pytest.approx(10.2 * ambition, abs=0.6)


def test_the_default_ambition_fits_the_paper_s_table_1_better_than_a_much_lower_or_higher_one(level):
    published = np.array([269.921 / 324.8374, 29.5983 / 25.8686])

    def miss(**options):
        calm, eager = (
            railmpc.simulate(level, controller=SwitchedInDistance(level, weight=weight, **options))
            for weight in (0.71, 0.9)
        )
        return math.dist([eager.arrival / calm.arrival, eager.traction_energy / calm.traction_energy], published)

    assert miss() < min(miss(ambition=1.1), miss(ambition=2))


def test_a_loss_table_is_planned_with_its_mean_said_once_and_accounted_in_full():
    table = railmpc.Losses(loads=(0, 1), speeds=(0,), watts=((4e4,), (4e4,)))
    law = railmpc.compile_route(line(1000, (0, 30, 0)), ideal_train(traction_losses=table), trip_times=[90]).legs[0]
    with warnings.catch_warnings(record=True, action="default") as said:
        controllers = [form(law) for form in (SwitchedInDistance, SwitchedInTime, SwitchedInDistance)]
    assert ["mean efficiency" in str(warning.message) for warning in said] == [True]
    for controller in controllers[:2]:
        run = railmpc.simulate(law, controller=controller)
        assert run.arrived
        assert run.energy == pytest.approx(1e5 * run.speed.max() ** 2 / 2 + 4e4 * run.arrival, rel=0.005)


def test_compare_gives_its_ambition_to_the_switched_controllers(valley_file, valley_laws):
    def command(words):
        return CliRunner().invoke(main, ["compare", str(valley_file), "--json", "--ambition", *words.split()])

    law = valley_laws[0]
    rows = {row["name"]: row for row in json.loads(command("1.1 --assumed-noise 0.05").stdout)["controllers"]}
    for name, controller in (
        ("explicit", law.controller(speed_noise=0.05)),
        ("switched-time", SwitchedInTime(law, ambition=1.1, speed_noise=0.05)),
    ):
        assert rows[name]["energy_kwh"] == pytest.approx(railmpc.simulate(law, controller=controller).energy / 3.6e6)
    for refused in map(command, ("0.5", "1.1 --controller explicit")):
        assert refused.exit_code == 2 and "ambition is" in refused.stderr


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
    for options in (
        {"weight": 1.1},
        {"weight": math.nan},
        {"horizon": 1},
        {"horizon": 3.5},
        {"ambition": 1},
        {"ambition": math.nan},
    ):
        with pytest.raises(InputError, match=next(iter(options))):
            form(level, **options)
    with pytest.raises(ValueError, match="finite"):
        form(level).step(0, math.nan, 100)


def test_importing_needs_no_casadi():
    code = "import sys, railmpc.online; sys.exit('casadi' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
