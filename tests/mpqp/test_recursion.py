"""The marginal-value recursion: its formulas, its optima and its own checks."""

import logging

import numpy as np
import pytest
from numba import njit
from scipy.integrate import quad
from scipy.optimize import brentq

import railmpc
from mpqp.distance import family as search
from mpqp.distance import images, nodes, thresholds
from mpqp.distance.nodes import Node
from mpqp.distance.plan import ALL_OUT_PRICE, Plan
from mpqp.distance.recursion import TOLERANCE, sweep
from mpqp.distance.switching import look_ahead, rows_of
from pwa.cells import cut_cells
from pwa.distance.stages import stages_of
from pwa.dynamics import Step, drive, dynamics_of
from pwa.ladder import BRAKE, COAST, REGENERATION, TRACTION
from railmpc import Effort, Section
from tests.helpers import example_route, example_train, ideal_train, line
from tracks.leg import Leg

TRAIN = dynamics_of(example_train("regional"), 0.1)
STEP = Step(length=80.0, grade=0.03, drag=1e-4, powered=True, top=40.0)
PLAN = Plan(price=2.0)


def later(speed):
    """Any smooth cost to go, and its marginal value."""
    return 900 - 0.3 * speed**2 + 400 / speed, 0.6 * speed + 400 / speed**2


def derivative(function, at):
    return (function(at + 1e-5) - function(at - 1e-5)) / 2e-5


def stage_cost(start, end, energy):
    return STEP.length * energy + PLAN.price * 2 * STEP.length / (start + end) + later(end)[0]


def cost_of_reaching(start, end, price):
    resistance = np.polyval(np.add(TRAIN.davis, [STEP.grade, 0, STEP.drag])[::-1], (start + end) / 2)
    return stage_cost(start, end, price * ((end**2 - start**2) / (2 * STEP.length) + resistance))


def model_of(route, train):
    dynamics = dynamics_of(train, 0.0)
    return dynamics, stages_of(cut_cells(Leg(route, train, 0), dynamics, 50.0), 50.0)


def solved(dynamics, stages, plan):
    return sweep(dynamics, stages, plan, np.ones(len(stages.grade), np.bool_), 13, TOLERANCE)


def filled(speeds):
    made = nodes.new_nodes()
    made.speed[: len(speeds)] = speeds
    return made


@pytest.mark.parametrize("mode", [TRACTION, COAST, REGENERATION, BRAKE])
@pytest.mark.parametrize("speed", [16.0, 31.0])
def test_the_marginal_value_at_a_corner_is_the_costs_derivative(mode, speed):
    def run(start):
        def motion(end):
            return drive(TRAIN, STEP, mode, (start + end) / 2)

        end = brentq(lambda end: end**2 - start**2 - 2 * STEP.length * motion(end).net, 0.1, 60, xtol=1e-14)
        return end, motion(end)

    end, motion = run(speed)
    node = images._saturated(TRAIN, STEP, PLAN, speed, Node(end, later(end)[1], 0.0, 0.0), motion)
    assert node.marginal == pytest.approx(-derivative(lambda v: stage_cost(v, run(v)[0], run(v)[1].energy), speed))


@pytest.mark.parametrize(("rung", "price"), [(0, TRAIN.traction_price), (1, TRAIN.regeneration_price)])
def test_the_marginal_value_inside_a_piece_and_the_worth_of_speed_are_the_costs_derivatives(rung, price):
    node = images._pinned(TRAIN, STEP, PLAN, rung, 19.0, Node(20.0, 0.0, 0.0, 0.0))
    assert node.marginal == pytest.approx(-derivative(lambda v: cost_of_reaching(v, 20, price), 19))
    worth = thresholds._worth(TRAIN, STEP, PLAN, rung, 0.0, 20.0, later(20.0)[1])
    assert worth == pytest.approx(-derivative(lambda w: cost_of_reaching(20, w, price), 20))


def test_under_friction_they_count_the_regeneration_that_a_faster_train_loses():
    def cost(start, end):
        return stage_cost(start, end, drive(TRAIN, STEP, REGENERATION, (start + end) / 2).energy)

    node = images._pinned(TRAIN, STEP, PLAN, 2, 33.0, Node(30.0, 0.0, 0.0, 0.0))
    assert node.marginal == pytest.approx(-derivative(lambda v: cost(v, 30), 33), rel=0.01) and node.marginal < 0
    worth = thresholds._worth(TRAIN, STEP, PLAN, 2, 0.0, 30.0, later(30.0)[1])
    assert worth == pytest.approx(-derivative(lambda w: cost(30, w), 30), rel=1e-3)


@pytest.mark.parametrize("cruise", [20.0, 30.0])
def test_the_optimum_in_a_tunnel_is_pontryagins(cruise):
    length, mass, force, r0 = 20_000, 1e5, 1e5, 2000.0
    drag = 1.296e-9 * length * 9.81 * mass  # Novak and Vašak (6a)
    braking = 2 * drag * cruise**3 / (r0 + 3 * drag * cruise**2)

    def phase(applied, start, end):
        """Its seconds and metres."""
        return [quad(lambda v, n=n: mass * v**n / (applied - r0 - drag * v * v), start, end)[0] for n in (0, 1)]

    seconds, metres = np.array([phase(force, 0, cruise), phase(0, cruise, braking), phase(-force, braking, 0)]).T
    held = length - metres.sum()
    trip_time, energy = seconds.sum() + held / cruise, force * metres[0] + (r0 + drag * cruise**2) * held

    route = line(length, Section(start=0, limit=40, tunnel_length=length))
    law = railmpc.compile_route(route, ideal_train(davis=(r0, 0, 0)), brake_reserve=0).legs[0]
    run = railmpc.simulate(law, trip_time=trip_time)
    assert law.energy_to_go(0, 0, trip_time) == pytest.approx(energy, rel=0.005)
    assert run.energy == pytest.approx(energy, rel=0.002)
    assert np.median(run.speed) == pytest.approx(cruise, rel=0.005)


def test_time_and_energy_between_nodes_are_exact_for_a_parabola():
    made = filled([1.0, 2.0, 4.0, 5.0])
    made.time[:], made.energy[:] = (9 - made.speed) ** 2, made.speed**2
    node = nodes.between(made, 4, 2, 2.5)
    assert (node.time, node.energy) == pytest.approx((6.5**2, 2.5**2))


def test_the_friction_curve_allows_for_what_regeneration_takes_off():
    dynamics, stages = model_of(line(4000, (0, 20, 0)), ideal_train(davis=(2000, 0, 0), regeneration=Effort(force=3e4)))
    rows, all_out = rows_of(stages, 0.5), solved(dynamics, stages, Plan(ALL_OUT_PRICE))
    speed = look_ahead(dynamics, stages, rows, [all_out], 2, 0.5)[1][0]
    assert np.interp(2000, rows.position, speed) == pytest.approx(20 + 0.5 * (0.02 + 0.3))


def test_plans_are_close_enough_to_interpolate_the_time_at_a_switching_speed():
    dynamics, stages = model_of(line(2000, (0, 35, 0)), example_train("regional"))
    family = search.solve_plans(dynamics, stages, lambda plan: solved(dynamics, stages, plan), map)
    prices = [plan.price for plan in family.plans if plan.cap == np.inf][1:]
    sweeps = [family.plans[Plan(price)] for price in prices]
    assert family.widest < 0.03
    errors = []
    for fast, slow, price in zip(sweeps, sweeps[1:], np.sqrt(np.multiply(prices[1:], prices[:-1])), strict=False):
        middle = solved(dynamics, stages, Plan(price))
        (v0, v, v1), (t0, t, t1) = ([x[field][:, 0, 0] for x in (fast, middle, slow)] for field in (0, 1))
        usual = (v1 > 0.7 * np.minimum(stages.entry, 35)) & (v1 < v0 - 0.1)
        chord = t0 + (t1 - t0) * (v - v0) / np.minimum(v1 - v0, -0.1)
        errors += (np.abs(chord - t) / (0.05 + 0.002 * t))[usual].tolist()
    assert np.percentile(errors, 90) < 1.25  # of the allowance; the search only estimates the error


def test_no_plans_are_spent_on_the_switching_points_of_schedules_that_nobody_runs(monkeypatch):
    dynamics, stages = model_of(line(20_000, (0, 35, 0)), example_train("regional"))

    def slow_and_usual():
        family = search.solve_plans(dynamics, stages, lambda plan: solved(dynamics, stages, plan), map)
        times = np.array([search.from_rest(each) for each in family.plans.values()])
        return (times > 5 * times[0]).sum(), (times < 4 * times[0]).sum()

    slow, usual = slow_and_usual()
    monkeypatch.setattr(search, "SLOWEST_TRIP", np.inf)
    assert slow < slow_and_usual()[0] and usual == slow_and_usual()[1]


def test_a_search_for_prices_that_gives_up_says_so(monkeypatch, caplog, recwarn):
    route, train = example_route("valley"), example_train("regional")
    with caplog.at_level(logging.INFO, "railmpc"):
        railmpc.compile_route(route, train)
    assert "the search for plans stopped" in caplog.text and not recwarn
    monkeypatch.setattr(search, "MAX_ROUNDS", 1)
    with pytest.warns(UserWarning, match=r"leg \d \(.*\): the search for plans stopped .* may waste energy"):
        railmpc.compile_route(route, train)


def test_a_full_buffer_of_nodes_is_an_error():
    full = filled(np.arange(nodes.CAPACITY))
    with pytest.raises(OverflowError, match="more nodes"):
        images._append(full, nodes.CAPACITY, Node(500.0, 0.0, 0.0, 0.0), 1000.0)
    with pytest.raises(OverflowError, match="cannot be pruned"):
        njit(lambda *given: nodes.prune(*given))(full, nodes.CAPACITY, 1.0, TOLERANCE)  # each gap is already too wide


def test_nodes_out_of_order_are_an_error():
    with pytest.raises(ArithmeticError, match="out of order"):
        nodes.check(filled([0.0, 2.0, 1.0]), 3)


def test_a_value_that_is_not_finite_stops_the_compile_and_names_the_leg(monkeypatch):
    train = ideal_train()
    broken = dynamics_of(train, 0.1)._replace(traction_price=np.nan)
    monkeypatch.setattr("railmpc.assembly.laws.dynamics_of", lambda *_: broken)
    with pytest.raises(railmpc.InputError, match=r"gave up on leg 0 \(A to B\): a stage's value is not finite"):
        railmpc.compile_route(line(500, (0, 20, 0)), train)
