"""The plant against closed forms and an ODE solver, and the closed loop around it."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from railmpc import Command, Effort, InputError, Mode, Route, Section, Status, Stop, Train, simulate
from railmpc.plant import Plant
from railmpc.source import leg_of
from tracks.leg import Leg

TRAIN = Train(
    mass=1e5,
    davis=(0, 0, 0),
    max_speed=50,
    traction=Effort(force=1e5),
    regeneration=Effort(force=3e4),
    friction_force=7e4,
    traction_efficiency=0.8,
    regeneration_efficiency=0.5,
)


def leg(*sections, train=TRAIN):
    stops = (Stop("A", 0), Stop("B", 5000))
    return Leg(Route(stops=stops, sections=sections or (Section(start=0, limit=40),)), train, 0)


class Constant:
    cycle = 1.0

    def __init__(self, force):
        self.force = force

    def step(self, position, speed, time_to_go):
        return Command(self.force, Mode.CRUISE, Status.OK, 0.0)


def test_traction_saturates_and_is_charged_over_its_efficiency():
    plant = Plant(leg())
    plant.advance(1e9, 10)
    assert (plant.time, plant.position, plant.speed) == pytest.approx((10, 50, 10))
    assert (plant.traction_energy, plant.regenerated_energy) == pytest.approx((1e5 * 50 / 0.8, 0))


def test_braking_ends_exactly_at_rest_and_friction_returns_nothing():
    plant = Plant(leg(), speed=10.03)
    plant.advance(-1e5, 20)
    assert plant.speed == 0
    assert (plant.position, plant.last_moved, plant.time) == pytest.approx((10.03**2 / 2, 10.03, 20))
    assert plant.regenerated_energy == pytest.approx(3e4 * 0.5 * 10.03**2 / 2)


def test_a_train_coasts_to_its_height():
    plant = Plant(leg(Section(start=0, limit=40), Section(start=33.3, limit=40, gradient=0.02)), speed=10)
    plant.advance(0, 3.33 + 10 / (9.81 * 0.02))
    assert (plant.position, plant.speed) == pytest.approx((33.3 + 50 / (9.81 * 0.02), 0), abs=1e-6)


def test_a_limit_shorter_than_a_step_is_noticed():
    sections = Section(start=0, limit=40), Section(start=10.5, limit=5), Section(start=10.6, limit=40)
    plant = Plant(leg(*sections), speed=30)
    plant.advance(0, 1)
    assert plant.overspeed == pytest.approx(25)


def test_a_neutral_section_gives_no_traction():
    plant = Plant(leg(Section(start=0, limit=40), Section(start=50, limit=40, neutral=True)))
    plant.advance(1e5, 30)
    assert (plant.speed, plant.traction_energy) == pytest.approx((10, 1e5 * 50 / 0.8))


@pytest.mark.parametrize("seed", range(4))
def test_the_plant_agrees_with_an_ode_solver(seed):
    random = np.random.default_rng(seed)
    starts, slopes = np.append(0, np.sort(random.uniform(1, 900, 6))), random.uniform(-0.02, 0.02, 7)
    train = replace(TRAIN, rotating_mass_factor=1.1, davis=(900, 30, 6), traction=Effort(force=1e5, power=1e6))
    sections = [Section(start=s, limit=50, gradient=g) for s, g in zip(starts, slopes, strict=True)]
    plant = Plant(leg(*sections, train=train), speed=1)
    plant.advance(1e5, 60)

    def rates(_, state):
        s, v, _ = state
        force, slope = min(1e5, 1e6 / v), slopes[np.searchsorted(starts, s, side="right") - 1]
        return v, (force - 900 - 30 * v - 6 * v * v - 9.81e5 * slope) / 1.1e5, force * v / 0.8

    exact = solve_ivp(rates, (0, 60), (0, 1, 0), rtol=1e-10, atol=1e-10, max_step=0.2).y[:, -1]
    assert (plant.position, plant.speed, plant.traction_energy) == pytest.approx(exact, rel=2e-5)


def test_the_hill_is_driven_on_time_near_its_known_optimum(hill_law):
    run = simulate(hill_law)
    assert run.arrived
    assert run.arrival == pytest.approx(300, abs=1)
    assert abs(run.stop_error) < 0.1
    assert run.overspeed < 0.05
    assert run.energy == pytest.approx(156.5e6, rel=0.02)
    assert (np.diff(run.time) > 0).all()
    assert run.mode[-1] == "hold"


def test_energy_balances_with_height_resistance_and_auxiliaries(hill_law):
    train = replace(leg_of(hill_law).train, mass=180e3, auxiliary_power=5e4)
    run = simulate(hill_law, train=train)
    lost = ([train.resistance(v) for v in (run.speed[1:] + run.speed[:-1]) / 2] * np.diff(run.position)).sum()
    climb = 180e3 * 9.81 * 0.026177 * (run.position[-1] - 3000)
    assert run.auxiliary_energy == pytest.approx(5e4 * run.arrival)
    assert run.energy == pytest.approx(lost + climb + 5e4 * run.arrival, rel=1e-5)
    assert run.energy == pytest.approx(run.traction_energy - run.regenerated_energy + run.auxiliary_energy)


def test_a_start_in_mid_leg_keeps_the_planned_clock(hill_law):
    planned = simulate(hill_law)
    row = len(planned.time) // 2
    state = {"position": planned.position[row], "speed": planned.speed[row]}
    assert simulate(hill_law, **state).arrival == pytest.approx(300, abs=1)
    assert simulate(hill_law, **state, delay=7).time[0] == pytest.approx(planned.time[row] + 7)
    assert simulate(hill_law, **state, time_to_go=100).time[0] == 200


def test_a_delay_within_the_supplement_is_recovered_at_the_curves_price(valley_laws):
    law = valley_laws[1]
    late = simulate(law, trip_time=200, delay=20)
    assert late.arrived
    assert late.arrival == pytest.approx(200, abs=1)
    assert late.energy == pytest.approx(law.energy_to_go(0, 0, 180), rel=0.03)


def test_a_hopeless_delay_is_driven_all_out(hill_law):
    run = simulate(hill_law, delay=200)
    assert run.status[0] == "late"
    assert run.arrived
    assert run.arrival == pytest.approx(200 + hill_law.min_time, abs=2)


@pytest.mark.parametrize("force", [-1e5, 0, 900, 1e6])
def test_a_run_ends_whatever_the_controller_does(hill_law, force):
    run = simulate(hill_law, controller=Constant(force))
    assert not run.arrived
    assert (run.stop_error > 0) == (force == 1e6)


def test_a_start_on_the_mark_has_arrived(hill_law):
    run = simulate(hill_law, position=hill_law.length, time_to_go=0)
    assert (run.arrived, run.energy, run.arrival, run.mode_changes) == (True, 0, 300, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"position": 6001}, "position"),
        ({"speed": -1}, "speed"),
        ({"delay": math.nan}, "delay"),
        ({"time_to_go": math.inf}, "time to go"),
        ({"trip_time": 100}, r"below the minimum of \d+"),
    ],
)
def test_bad_options_are_refused(hill_law, options, message):
    with pytest.raises(InputError, match=message):
        simulate(hill_law, **options)


def test_a_controller_that_commands_nan_is_refused(hill_law):
    with pytest.raises(ValueError, match="commanded nan"):
        simulate(hill_law, controller=Constant(math.nan))


def test_the_csv_holds_the_run(hill_law, tmp_path):
    run = simulate(hill_law)
    run.save_csv(tmp_path / "run.csv")
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert [float(row["speed_mps"]) for row in rows] == pytest.approx(run.speed, abs=1e-4)
    assert float(rows[-1]["energy_kwh"]) * 3.6e6 == pytest.approx(run.energy)
    assert rows[-1]["status"] == "arrived"
