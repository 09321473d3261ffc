"""Laws for trains with loss tables."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import railmpc
from pwa.dynamics import Step, drive, dynamics_of
from pwa.ladder import BRAKE, MOST_RUNGS
from railmpc import Effort, Losses
from tests.helpers import example_route, example_train, ideal_train, line

LOADS = (0, 0.25, 0.5, 0.75, 1)


def with_losses(watts, loads=LOADS):
    """Losses that depend on the load alone, alike in traction and regeneration."""
    table = Losses(loads=loads, speeds=(0,), watts=[[watts(load)] for load in loads])
    drives = {"traction_losses": table, "regeneration_losses": table}
    return ideal_train(regeneration=Effort(force=1e5), max_deceleration=1, **drives)


def copper(load):
    return 1e4 + 4e5 * load**2


def least_loss(length, trip_time, steps=400):
    """With no resistance the work nets to nothing. What is left is a linear program in the time at each load."""
    loads, dt = np.union1d(LOADS, np.negative(LOADS)), trip_time / steps
    left = trip_time - dt * (np.arange(steps) + 0.5)
    rows = [np.kron(np.eye(steps), np.ones(len(loads))), np.kron([np.ones(steps), left], loads * dt)]
    return linprog(np.tile(copper(loads) * dt, steps), A_eq=np.vstack(rows), b_eq=[*[1] * steps, 0, length]).fun


@pytest.mark.parametrize("trip_time", [95.0, 110.0, 160.0])
def test_part_loads_give_the_least_loss(trip_time):
    law = railmpc.compile_route(line(2000, (0, 40, 0)), with_losses(copper), brake_reserve=0).legs[0]
    run = railmpc.simulate(law, trip_time=trip_time)
    peak = 1e5 * run.speed.max() ** 2 / 2
    assert abs(run.arrival - trip_time) < 0.5
    assert run.energy == pytest.approx(least_loss(2000, run.arrival), abs=0.015 * peak)
    assert law.energy_to_go(0, 0, trip_time) == pytest.approx(least_loss(2000, trip_time), abs=0.015 * peak)
    notches = np.round(run.command / 1e5, 2)
    assert all(np.mean(notches == load) > 0.03 for load in (0.25, -0.25))


def test_a_table_of_constant_efficiencies_is_the_simplest_ladder():
    plain = ideal_train(regeneration=Effort(force=1e5), traction_efficiency=0.8, regeneration_efficiency=0.7)
    tables = [
        Losses(loads=LOADS, speeds=(0, 50), watts=[[0, share * load * 1e5 * 50] for load in LOADS])
        for share in (0.25, 0.3)
    ]
    tabled = replace(plain, traction_losses=tables[0], regeneration_losses=tables[1])
    assert dynamics_of(tabled, 0.1).ladder.loads.tolist() == [1, 0, -1, BRAKE]
    route = line(3000, (0, 30, 0), (1000, 30, -20), (2000, 20, 10))
    runs = [railmpc.simulate(railmpc.compile_route(route, each).legs[0], trip_time=190) for each in (plain, tabled)]
    assert runs[1].energy == pytest.approx(runs[0].energy, rel=1e-3)


def test_loads_that_a_mix_of_others_beats_are_no_notches():
    ladder = dynamics_of(with_losses(lambda load: 1e5 * (load > 0) + 4e5 * max(load - 0.5, 0) ** 2), 0.1).ladder
    assert ladder.loads[:3].tolist() == [1, 0.75, 0]


def test_a_fine_table_keeps_only_a_few_notches():
    loads = dynamics_of(with_losses(copper, np.linspace(0, 1, 41)), 0.1).ladder.loads
    assert len(loads) == 2 * MOST_RUNGS + 2 and np.diff(loads[:-1]).min() > -0.3


def test_each_notch_draws_what_the_simulator_counts():
    train = example_train("intercity")
    dynamics, step = dynamics_of(train, 0.0), Step(1.0, 0.0, 0.0, True, 40.0)
    for speed in (3.0, 12.0, 25.0, 40.0):
        for load in dynamics.ladder.loads[:-1]:
            force = load * (train.traction_limit(speed) if load > 0 else train.regeneration(speed))
            drawn = drive(dynamics, step, load, speed).energy + dynamics.ladder.idle / speed
            assert drawn == pytest.approx(train.line_force(force, speed) / train.inertia, rel=2e-3, abs=1e-4)


def test_planning_with_the_table_beats_planning_with_its_mean():
    route, train = example_route("valley"), example_train("intercity")
    laws = [
        railmpc.compile_route(route, each, legs=[1]).legs[0]
        for each in (train, replace(train, traction_losses=None, regeneration_losses=None))
    ]
    ladder, mean = (railmpc.simulate(law, trip_time=1.25 * laws[0].min_time, train=train) for law in laws)
    assert ladder.energy < mean.energy - 0.005 * mean.traction_energy


def test_the_stateless_law_the_c_and_a_saved_file_agree(tmp_path):
    compiled = railmpc.compile_route(example_route("valley"), example_train("intercity"), legs=[0])
    compiled.save(tmp_path / "law.h5")
    law, random = railmpc.load(tmp_path / "law.h5").legs[0], np.random.default_rng(3)
    position = random.uniform(0, law.length, 4000)
    speed = random.uniform(0, 1.05, 4000) * law.envelope(position)
    tau = law.min_time * (1 - position / law.length) * random.uniform(0.9, 2.5, 4000)
    in_c = [compiled.legs[0].force(*state) for state in zip(position, speed, tau, strict=True)]
    assert law.force(position, speed, tau) == pytest.approx(in_c, abs=1.0)
