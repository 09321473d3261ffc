"""A train that stands and does not pull is held, whoever drives it."""

import numpy as np
import pytest

import railmpc
from railmpc import Effort, Section, online
from railmpc.fleet._sharing import Move, Sharing
from railmpc.plant import Plant
from tests.helpers import ideal_train, line
from tests.lookup.c_bridge import CLaws
from tracks.leg import Leg

DAVIS = (1500.0, 20.0, 5.0)
TRAIN = ideal_train(davis=DAVIS, max_deceleration=0.2)  # which gravity exceeds on 30 ‰
PULL = 1e5 * 9.81 * 0.03 - DAVIS[0]


@pytest.fixture(scope="module")
def climb():
    """30 ‰ for 1,200 m, with no power from 700 to 720 m, and then level."""
    dead = Section(start=700, limit=20, gradient=0.03, neutral=True)
    return railmpc.compile_route(line(1500, (0, 20, 30), dead, (720, 20, 30), (1200, 20, 0)), TRAIN).legs[0]


DRIVERS = {
    "explicit": railmpc.Law.controller,
    "advisor": railmpc.Advisor,
    "driver": lambda law: railmpc.AdvisedDriver(railmpc.Advisor(law)),
    "shrinking": online.ShrinkingHorizon,
    "switched in distance": online.SwitchedInDistance,
    "switched in time": online.SwitchedInTime,
}


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("position", [699.999, 710])
def test_a_train_without_power_is_held_on_a_climb(climb, driver, position):
    command = DRIVERS[driver](climb).step(position, 0, 120)
    assert command.force <= -PULL and command.mode == "hold"


def test_a_train_waiting_for_its_time_is_held_on_a_climb(climb):
    in_time = railmpc.compile_route(
        line(400, (0, 20, 30)), ideal_train(davis=DAVIS, max_deceleration=0.3), method="time", trip_times=[100]
    )
    for law, time_to_go in ((climb, 5e4), (in_time.legs[0], 130)):
        command = law.controller().step(0, 0, time_to_go)
        assert command.force <= -PULL and (command.mode, command.status) == ("hold", "early")
    assert railmpc.simulate(in_time.legs[0], delay=-30).position.min() == 0


def test_a_train_that_a_fleet_keeps_back_is_held_where_it_stands(climb):
    assert Sharing(climb, Move(np.inf, 100)).step(0, 0, 200).force <= -PULL


def test_a_driver_who_is_slow_to_leave_the_brake_does_not_roll_back(climb):
    driver = railmpc.AdvisedDriver(railmpc.Advisor(climb), reaction_time=3)
    plant, furthest = Plant(Leg(line(1500, (0, 20, 30)), TRAIN, 0), position=300, speed=1), 0
    for tick in range(300):
        plant.advance(driver.step(plant.position, plant.speed, 5e4 if tick < 150 else 150).force, 0.1)
        furthest = max(furthest, plant.position)
        assert plant.position > furthest - 0.005
    assert plant.speed > 1


@pytest.mark.parametrize("seed", range(4))
def test_no_state_at_rest_is_left_to_roll_back(seed):
    random = np.random.default_rng(seed)
    grades = random.uniform(-35, 35, 8)
    dead = [Section(start=250.0 * i + 230, limit=20, gradient=g / 1e3, neutral=True) for i, g in enumerate(grades[:-1])]
    rows = [row for i, g in enumerate(grades) for row in [(250.0 * i, 20, g), *dead[i : i + 1]]]
    train = ideal_train(davis=DAVIS, max_deceleration=random.uniform(0.1, 1), traction=Effort(force=6e4))
    law = railmpc.compile_route(line(2000, *rows), train).legs[0]
    position, time_to_go = random.uniform(0, 2000, 5000), 10 ** random.uniform(0, 4.5, 5000)
    force, pull = law.force(position, 0, time_to_go), 981 * grades[(position // 250).astype(int)]
    assert np.all((force > 0) | (-force >= pull - DAVIS[0]))
    assert force[:300] == pytest.approx([law.force(s, 0, t) for s, t in zip(position[:300], time_to_go, strict=False)])


def test_a_train_that_comes_to_rest_within_a_long_cycle_is_held(climb):
    plant = Plant(Leg(line(1500, (0, 20, 30)), TRAIN, 0), position=710, speed=0.1)
    plant.advance(climb.controller(cycle=2).step(710, 0.1, 120).force, 2)
    assert plant.speed == 0 and plant.position > 710


def test_gravity_may_start_a_train():
    train = ideal_train(davis=DAVIS, max_acceleration=0.2)  # which leaves no traction on this descent
    law = railmpc.compile_route(line(800, (0, 20, -30)), train).legs[0]
    run = railmpc.simulate(law, trip_time=1.2 * law.min_time)
    assert run.arrived and run.traction_energy == 0 and run.arrival == pytest.approx(run.trip_time, abs=0.5)


@pytest.mark.parametrize("method", ["distance", "time"])
def test_the_exported_c_holds_a_freight_train_that_waits_on_a_climb(tmp_path, method):
    """Its comfort limit is less than what gravity gives it."""
    train = ideal_train(
        mass=1.6e6, davis=(25e3, 100, 30), traction=Effort(force=5e5), friction_force=9e5, max_deceleration=0.225
    )
    laws = railmpc.compile_route(line(1000, (0, 8, 25)), train, method=method, supplement=0.4, step=20)
    law = laws.legs[0]
    states = [(0, 0, 5e4 if method == "distance" else law.trip_time + 30), *[(980, 0, 120)] * (method == "distance")]
    exported = CLaws(laws.legs, tmp_path)
    for state in states:
        forces = law.force(*state), law.controller().step(*state).force, exported.restart(0).step(*state).force
        assert max(forces) <= -(1.6e6 * 9.81 * 0.025 - 25e3)
