import csv
import json
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp

import railmpc
from railmpc import Command, Effort, InputError, Mode, Status
from railmpc.cli import main
from railmpc.fleet import network_distribution, network_generator, simulate_fleet
from railmpc.fleet._sharing import NO_MOVE, Sharing, force_for
from railmpc.online import SwitchedInTime
from tests.helpers import example_route, example_train, ideal_train, line, random_case


class Scripted:
    """For the ideal train on 400 m: 10 s of traction, 30 s of coasting, 10 s of braking."""

    cycle = 0.1

    def __init__(self, law, weight=0.5):
        self.weight, self.handle, self.steps = weight, 0.0, 0

    def step(self, position, speed, time_to_go):
        self.handle = 1.0 if self.steps < 100 else 0.0 if self.steps < 400 else -1.0
        self.steps += 1
        return Command(1e5 * self.handle, Mode.COAST, Status.OK, 0.0)


@pytest.fixture(scope="module")
def ideal():
    train = ideal_train(regeneration=Effort(force=1e5))
    return railmpc.compile_route(line(400, (0, 30, 0)), train, trip_times=[50]).legs[0]


def at(run, values, moment):
    return values[round(moment / run.cycle)]


def test_accounts_match_a_closed_form(ideal):
    # One train gives 100 kN × (10 − t) while the other takes 100 kN × t: half of the 5 MJ is reused.
    run = simulate_fleet([ideal], offsets=[0, 40], controller=Scripted)
    assert (run.traction_energy, run.regenerated_energy) == pytest.approx((1e7, 1e7))
    assert (run.reused_energy, run.burnt_energy, run.substation_energy) == pytest.approx((2.5e6, 7.5e6, 7.5e6))
    assert run.peak_power == pytest.approx(1e5 * 9.95)
    assert run.arrivals.ravel() == pytest.approx([50, 90])


@pytest.mark.parametrize("coordination", ["none", "priced"])
def test_energy_balances_at_every_step(coordination):
    # With no resistance or losses, what the line takes is what the kinetic energy and the auxiliaries take.
    train = ideal_train(regeneration=Effort(force=1e5), friction_force=0, auxiliary_power=5e4)
    laws = railmpc.compile_route(line(900, (0, 30, 0)), train, trip_times=[75]).legs * 2
    offsets = np.array([0, 37.5, 55])
    run = simulate_fleet(laws, offsets=offsets, dwell=10, coordination=coordination)
    gained = np.diff(1e5 * run.speed**2 / 2, axis=0) / run.cycle
    ends = np.maximum(run.arrivals[:, -1], offsets + 160)
    lit = np.diff(np.clip(run.time[:, None], offsets, ends), axis=0) / run.cycle
    net = (gained + 5e4 * lit).sum(axis=1)
    assert run.substation_power[:-1] == pytest.approx(np.maximum(net, 0), abs=1)
    assert run.burnt_power[:-1] == pytest.approx(np.maximum(-net, 0), abs=1)
    assert (run.reused_power + run.burnt_power)[:-1] == pytest.approx(np.maximum(-gained, 0).sum(axis=1), abs=1)
    assert min(run.reused_energy, run.burnt_energy) > 1e6


def test_a_lone_train_runs_as_in_simulate(valley_laws):
    run, legs = simulate_fleet(valley_laws, offsets=[7], dwell=20), [railmpc.simulate(law) for law in valley_laws]
    assert run.traction_energy == pytest.approx(sum(leg.traction_energy for leg in legs), rel=0.005)
    assert run.burnt_energy == pytest.approx(sum(leg.regenerated_energy for leg in legs), rel=0.005)
    assert run.arrivals[0] == pytest.approx(np.cumsum([law.trip_time + 20 for law in valley_laws]) - 13, abs=0.6)
    assert run.position[-1, 0] == pytest.approx(9000, abs=0.1)


@pytest.mark.parametrize(("trip_time", "departure"), [(45, 55), (70, 75)])
def test_a_late_train_keeps_its_dwell_and_an_early_one_waits(ideal, trip_time, departure):
    run = simulate_fleet([ideal] * 2, offsets=[0], dwell=5, trip_times=[trip_time] * 2, controller=Scripted)
    assert run.departures[0] == pytest.approx([0, departure], abs=0.11)


@pytest.mark.parametrize("coordination", ["none", "supervisor", "dissension"])
def test_a_delay_holds_its_train_and_is_carried_on(ideal, coordination):
    # A leg takes 50 s of its 55, so each makes up 5 s. A delay counts from when the train is ready.
    delays = {(0, 0): 12, (0, 2): 4, (1, 1): 900}
    settings = {"dwell": 5, "trip_times": [55] * 3, "controller": Scripted, "coordination": coordination}
    run = simulate_fleet([ideal] * 3, offsets=[0, 20], delays=delays, **settings)
    assert run.departures == pytest.approx(np.array([[12, 67, 126], [20, 980, 1035]]), abs=0.21)
    assert run.scheduled_arrivals.tolist() == [[55, 115, 175], [75, 135, 195]]


def test_the_supervisor_hurries_the_others_while_one_brakes(ideal):
    run = simulate_fleet(
        [ideal], offsets=[0, 20], controller=lambda law: Scripted(law, 0.71), coordination="supervisor"
    )
    assert [at(run, run.weight, t).tolist() for t in (39, 45, 55)] == [[0.71, 0.71], [0.71, 0.9], [0.71, 0.71]]


@pytest.mark.parametrize(("delay", "weight"), [(0, 0.71), (0.8, 0.71), (1.5, 0.9), (10, 0.9)])
def test_a_train_that_is_on_time_may_decline_the_energy(ideal, delay, weight):
    settings = {"controller": lambda law: Scripted(law, 0.71), "coordination": "supervisor", "decline_on_time": True}
    run = simulate_fleet([ideal], offsets=[0, 20], delays={(1, 0): delay}, **settings)
    assert [at(run, run.weight, t)[1] for t in (39, 45, 55)] == [0.71, weight, 0.71]


def test_a_late_train_accepts_the_energy_only_until_it_has_caught_up(valley_laws):
    def fleet(delays, **scheme):
        return simulate_fleet(valley_laws[:2], offsets=[0, 90], delays=delays, controller="switched-distance", **scheme)

    declining = {"coordination": "supervisor", "decline_on_time": True}
    assert np.array_equal(fleet({}, **declining).speed, fleet({}).speed)
    run, always = (fleet({(1, 0): 15}, **scheme) for scheme in (declining, {"coordination": "supervisor"}))
    hurried = run.time[run.weight[:, 1] == 0.9]
    assert 0 < hurried.max() < run.arrivals[1, 0] < always.time[always.weight[:, 1] == 0.9].max()


def test_the_ambition_sets_what_the_supervisor_gains(valley_laws):
    low, high = (
        simulate_fleet(valley_laws[:1], offsets=[0, 60], coordination="supervisor", ambition=ambition)
        for ambition in (1.05, 1.6)
    )
    assert high.arrivals[1, 0] < low.arrivals[1, 0] - 3
    assert high.traction_energy > low.traction_energy


def test_each_train_s_weight_follows_its_own_rates_and_both_influences(ideal):
    scheme = {"rates": {1: (3, 1), 2: (0.2, 0.3)}, "influence": 2, "braking_influence": 0.6}
    run = simulate_fleet([ideal], offsets=[0, 20, 39], controller=Scripted, coordination="dissension", **scheme)
    assert run.weight[0] == pytest.approx([0.5, 0.25, 0.6])
    assert at(run, run.weight, 39)[:2] == pytest.approx([1.6 / 2.6, 1.6 / 4.6])

    def flow(time, chances):  # the third train leaves at 39 s, and the first brakes from 40 s
        braking = 0.5 * (time >= 40)
        out, into = 0.2 + 2 * braking, 0.3 + 0.6 * (1 - braking)
        return np.array([[-out, out], [into, -into]]).T @ chances

    solved = solve_ivp(flow, (39, 41), [0.6, 0.4], rtol=1e-9, atol=1e-12)
    assert at(run, run.weight, 41)[2] == pytest.approx(solved.y[0, -1])


@pytest.mark.parametrize("influence", [0, 8 / 3, 1000])
def test_the_dissension_weight_follows_its_equation(ideal, influence):
    run = simulate_fleet(
        [ideal], offsets=[0, 20, 25], controller=Scripted, coordination="dissension", influence=influence
    )
    assert ((run.weight >= 0) & (run.weight <= 1)).all()
    a = influence / 2
    matrix = np.array([[-1 - a, 1 + a], [1, -1]])
    solved = solve_ivp(lambda t, p: matrix.T @ p, (0, 0.5), [0.5, 0.5], rtol=1e-9, atol=1e-12)
    assert at(run, run.weight, 40.5) == pytest.approx([0.5, solved.y[0, -1], solved.y[0, -1]])
    assert at(run, run.weight, 49.5) == pytest.approx([0.5, 1 / (2 + a), 1 / (2 + a)])
    assert at(run, run.weight, 59.5) == pytest.approx(0.5)


def test_the_dissension_weight_resets_at_each_stop(ideal):
    run = simulate_fleet([ideal] * 2, offsets=[0, 5], dwell=10, controller=Scripted, coordination="dissension")
    for arrival in run.arrivals[0]:  # the second train is still braking
        assert at(run, run.weight, arrival - 0.2)[0] == pytest.approx(1 / (2 + 8 / 3))
        assert at(run, run.weight, arrival + 0.2)[0] == 0.5


def test_the_three_train_generator_matches_equation_18():
    rates, unit = np.array([[-1.0, 1], [1, -1]]), np.eye(2)
    alone = np.kron(rates, np.eye(4)) + np.kron(np.kron(unit, rates), unit) + np.kron(np.eye(4), rates)
    interaction = [
        [-3, 1, 1, 0, 1, 0, 0, 0],
        [0, -1, 0, 0.5, 0, 0.5, 0, 0],
        [0, 0, -1, 0.5, 0, 0, 0.5, 0],
        [0] * 8,
        [0, 0, 0, 0, -1, 0.5, 0.5, 0],
        [0] * 8,
        [0] * 8,
        [0] * 8,
    ]
    assert network_generator(3, influence=1.7) == pytest.approx(alone + 1.7 * np.array(interaction))


def test_the_generator_takes_each_train_s_rates_and_lambda_2():
    first, second = np.array([[-2, 2], [3, -3]]), np.array([[-5, 5], [7, -7]])
    interaction = [[-0.2, 0.1, 0.1, 0], [0] * 4, [0] * 4, [0, 0.4, 0.4, -0.8]]
    generator = network_generator(2, influence=0.1, braking_influence=0.4, rates={0: (2, 3), 1: (5, 7)})
    assert generator == pytest.approx(np.kron(first, np.eye(2)) + np.kron(np.eye(2), second) + interaction)
    # By detailed balance, each influence thins the state in which both trains agree.
    end = network_distribution([1, 0], 50, influence=3, braking_influence=1)
    assert end == pytest.approx(np.array([1, 4, 4, 2]) / 11)


def test_the_network_distribution_matches_closed_forms():
    first, second = 0.5 + 0.5 * np.exp(-2 * 0.7), 0.5 - 0.3 * np.exp(-2 * 0.7)
    independent = [a * b for a, b in product((first, 1 - first), (second, 1 - second))]
    assert network_distribution([1, 0.2], 0.7, influence=0) == pytest.approx(independent)
    # By detailed balance, both trains brake 1 / (1 + λ) times as often as each other state holds.
    start, end = network_distribution([1, 0], [0, 50], influence=3)
    assert start == pytest.approx([0, 1, 0, 0])
    assert end == pytest.approx(np.array([1, 4, 4, 4]) / 13)


def test_priced_coordination_saves_and_keeps_arrivals(valley_laws):
    offsets = [0, 100, 200]
    alone, run = (simulate_fleet(valley_laws, offsets=offsets, coordination=name) for name in ("none", "priced"))
    assert run.substation_energy < 0.97 * alone.substation_energy
    assert run.arrivals == pytest.approx(alone.arrivals, abs=0.5)
    assert run.peak_power < 1.02 * alone.peak_power
    assert run.overspeed < 0.05
    assert abs(run.stop_errors).max() < 0.1


@pytest.fixture(scope="module")
def short():
    train = ideal_train(regeneration=Effort(force=1e5), regeneration_efficiency=0.8)
    return railmpc.compile_route(line(900, (0, 30, 0)), train, trip_times=[75]).legs[0]


def test_a_priced_train_waits_for_the_braking_of_a_late_one(short):
    # On time, the first train has stopped when the second is due out. Held for 50 s, it brakes from 80 s on.
    punctual, late = (
        simulate_fleet([short], offsets=[0, 78], delays=delays, coordination="priced") for delays in ({}, {(0, 0): 50})
    )
    assert punctual.departures[1] == pytest.approx(78)
    assert late.departures[1] > 80
    assert late.arrivals[1] == pytest.approx(punctual.arrivals[1], abs=0.3)


def test_a_running_train_chooses_again_when_a_held_one_leaves(short):
    # The second train leaves while the first is held, with no braking in sight. It is coasting when that comes.
    alone, run = (
        simulate_fleet([short], offsets=[0, 40], delays={(0, 0): 50}, coordination=name) for name in ("none", "priced")
    )
    assert np.array_equal(run.speed[:500], alone.speed[:500])
    assert run.substation_energy < 0.99 * alone.substation_energy
    assert run.arrivals == pytest.approx(alone.arrivals, abs=0.3)


@pytest.fixture(scope="module")
def resisted():
    train = ideal_train(regeneration=Effort(force=1e5), regeneration_efficiency=0.8, davis=(1000, 0, 5))
    return railmpc.compile_route(line(900, (0, 30, 0)), train, trip_times=[75]).legs[0]


@pytest.mark.parametrize("hold", [0, 5, 60])
def test_a_train_stores_one_train_s_braking_for_another_and_loses_nothing_if_that_is_held(resisted, hold):
    # The first train brakes from 60 to 75 s and the third is due out at 78 s. Only the second can carry that across.
    alone, run = (
        simulate_fleet([resisted], offsets=[0, 40, 78], delays={(2, 0): hold}, coordination=name)
        for name in ("none", "priced")
    )
    if not hold:
        between = (run.time > 76) & (run.time < 92)  # the first train's stop and the second's
        given = run.regenerated_power[between, 1].sum() * run.cycle
        assert given > 1e6
        assert run.burnt_power[between].sum() * run.cycle < 0.02 * given
    assert run.substation_energy < alone.substation_energy
    assert run.arrivals == pytest.approx(alone.arrivals, abs=0.5)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_storing_train_in_service_keeps_its_limit_and_arrival_with_no_taker(noise):
    law = railmpc.compile_route(line(1500, (0, 22, 0)), example_train("regional"), supplement=0.15).legs[0]
    driver = Sharing(law, NO_MOVE, stores=True, speed_noise=noise)
    driver.spare = 1e6
    alone, run = (railmpc.simulate(law, controller=each, speed_noise=noise) for each in (None, driver))
    assert run.speed.max() > alone.speed.max() + 1
    assert run.speed.max() < 22
    assert run.arrival == pytest.approx(law.trip_time, abs=2 if noise else 0.5)
    assert run.position[-1] == pytest.approx(1500, abs=0.3)


@pytest.mark.parametrize(("other", "known"), [({}, 105), ({(0, 1): 50}, 125)])
def test_priced_coordination_uses_no_delay_before_it_shows(short, other, known):
    # The hold starts just after 105 s, and its length shows 20 s later.
    one, two = (
        simulate_fleet([short] * 2, offsets=[0, 55, 100], delays=delays, coordination="priced")
        for delays in ({(0, 1): 20}, other)
    )
    steps = round(known / one.cycle)
    assert np.array_equal(one.handle[:steps], two.handle[:steps])
    assert abs(one.departures[0, 1] - two.departures[0, 1]) > 5


def test_a_priced_move_does_not_count_on_a_train_that_may_yet_be_held():
    # The last train could gain speed that the second would use as it leaves. That one is then held, and it is burnt.
    route, train = example_route("three-stops"), example_train("italian-emu")
    laws = railmpc.compile_route(route, train, supplement=0.15).legs
    alone, run = (
        simulate_fleet(laws, offsets=[0, 120, 240], delays={(1, 1): 37}, coordination=name)
        for name in ("none", "priced")
    )
    assert run.substation_energy <= alone.substation_energy


@pytest.mark.parametrize("seed", [1, 2])
def test_priced_coordination_saves_with_random_delays(valley_laws, seed):
    random = np.random.default_rng(seed)
    delays = {(train, random.integers(2)): random.uniform(0, 60) for train in random.choice(3, 2, replace=False)}
    alone, run = (
        simulate_fleet(valley_laws[:2], offsets=[0, 100, 200], delays=delays, coordination=name)
        for name in ("none", "priced")
    )
    assert run.substation_energy < alone.substation_energy
    assert run.arrivals == pytest.approx(alone.arrivals, abs=0.5)
    assert run.overspeed < 0.05


@pytest.mark.parametrize(("limit", "worth", "taken"), [(30, 0.5, True), (30, 5, False), (10.5, 0.5, False)])
def test_spare_power_is_taken_only_where_it_pays_and_under_the_envelope(limit, worth, taken):
    # Coasting at 10 m/s is on time. More speed comes back through the brake, at 80 %.
    train = ideal_train(regeneration=Effort(force=1e5), regeneration_efficiency=0.8)
    law = railmpc.compile_route(line(1000, (0, limit, 0)), train).legs[0]
    driver = Sharing(law, NO_MOVE, worth)
    driver.spare = 2e5
    assert driver.step(300, 10, 75).force == pytest.approx(2e4 if taken else law.force(300, 10, 75))


LOSSES = railmpc.Losses(loads=(0, 0.5, 1), speeds=(0,), watts=((2e4,), (7e4,), (6e5,)))


@pytest.mark.parametrize(
    ("power", "force"),
    [(1e4, 0), (2.95e5, 2.5e4), (1.085e6, 7.5e4), (9e6, 1e5), (-2.05e5, -2.5e4), (-4.2e5, -4.4e5 / 9), (-9e6, -5e4)],
)
def test_spare_power_becomes_a_force_by_the_loss_table(power, force):
    # At 10 m/s the three loads draw 20, 570 and 1600 kW, and return -20, 430 and 400 kW.
    train = ideal_train(regeneration=Effort(force=1e5), traction_losses=LOSSES, regeneration_losses=LOSSES)
    assert force_for(train, power, 10) == pytest.approx(force)


def test_a_storing_train_with_a_loss_table_draws_what_is_spare():
    train = ideal_train(traction_losses=LOSSES)
    law = railmpc.compile_route(line(1000, (0, 30, 0)), train).legs[0]
    driver = Sharing(law, NO_MOVE, stores=True)
    driver.spare = 2.95e5
    assert driver.step(300, 10, 90).force == pytest.approx(2.5e4)


def test_a_fleet_s_accounts_follow_the_loss_tables(ideal):
    # Each train loses 600 kW for 10 s of traction, 20 kW for 30 s of coasting, and then 600 kW of its regeneration.
    train = ideal_train(regeneration=Effort(force=1e5), traction_losses=LOSSES, regeneration_losses=LOSSES)
    run = simulate_fleet([ideal], offsets=[0, 40], controller=Scripted, train=train)
    assert run.traction_energy - run.regenerated_energy == pytest.approx(2 * (6e6 + 6e5 + 6e6), rel=1e-3)
    assert run.regenerated_energy == pytest.approx(2 * 4e5 * 4 / 2, rel=1e-3)


def test_priced_coordination_moves_nothing_for_a_lone_train(valley_laws):
    alone, run = (simulate_fleet(valley_laws[:1], offsets=[0], coordination=name) for name in ("none", "priced"))
    assert np.array_equal(run.speed, alone.speed)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_priced_coordination_does_no_harm_on_random_lines(seed):
    laws = railmpc.compile_route(*random_case(seed), supplement=0.2).legs
    offsets = np.array([0, 0.45, 0.8]) * laws[0].trip_time
    alone, run = (simulate_fleet(laws, offsets=offsets, coordination=name) for name in ("none", "priced"))
    assert run.substation_energy <= 1.001 * alone.substation_energy
    assert abs(run.arrivals - run.scheduled_arrivals).max() < abs(alone.arrivals - run.scheduled_arrivals).max() + 0.5
    assert run.overspeed < 0.05


@pytest.mark.parametrize(("coordination", "weights"), [("supervisor", (0.71, 0.9)), ("dissension", (3 / 14, 0.5))])
def test_each_paper_s_scheme_drives_its_controller(valley_laws, coordination, weights):
    run = simulate_fleet(valley_laws[:1], offsets=[0, 60], coordination=coordination)
    assert (run.weight.min(), run.weight.max()) == pytest.approx(weights, abs=1e-3)
    assert abs(run.stop_errors).max() < 1
    assert run.overspeed < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offsets": []}, "no train"),
        ({"offsets": [0, float("nan")]}, "offset is nan"),
        ({"offsets": [86400] * 30}, "too many steps"),
        ({"delays": [0, 30]}, "seconds by"),
        ({"delays": {1: 30}}, "seconds by"),
        ({"delays": {(2, 0): 30}}, "train 2; the trains are numbered 0 to 1"),
        ({"delays": {(0, -1): 30}}, "leg -1; the legs are numbered 0 to 0"),
        ({"delays": {(1, 0): -5}}, "delay of train 1 before leg 0 is -5"),
        ({"delays": {(1, 0): float("nan")}}, "is nan"),
        ({"offsets": [0] * 30, "delays": {(1, 0): 86400}}, "too many steps"),
        ({"dwell": -1}, "dwell is -1"),
        ({"trip_times": [50, 50]}, "one for each leg"),
        ({"trip_times": [5]}, "below the minimum"),
        ({"coordination": "psychic"}, "no coordination"),
        ({"controller": "psychic"}, "no controller"),
        ({"coordination": "supervisor", "controller": "switched-time"}, "works with"),
        ({"coordination": "priced", "controller": Scripted}, "works with"),
        ({"coordination": "dissension", "controller": railmpc.Law.controller}, "with a weight"),
        ({"influence": -1}, "influence is -1"),
        ({"braking_influence": float("nan")}, "braking influence is nan"),
        ({"braking_influence": 1}, "for the coordination dissension"),
        ({"rates": [(1, 1), (1, 1)]}, "by train"),
        ({"rates": {0: 1}}, "by train"),
        ({"rates": {2: (1, 1)}}, "train 2; the trains are numbered 0 to 1"),
        ({"rates": {1: (1, 0)}}, "train 1 into braking is 0"),
        ({"rates": {1: (1, 2)}}, "for the coordination dissension"),
        ({"decline_on_time": True}, "for the coordination supervisor"),
        ({"ambition": 1.2}, "ambition is for"),
        ({"ambition": 9, "coordination": "supervisor"}, "ambition is 9"),
    ],
)
def test_bad_input_is_refused(ideal, options, message):
    with pytest.raises(InputError, match=message):
        simulate_fleet([ideal], **{"offsets": [0, 20]} | options)


def test_a_train_that_never_arrives_is_an_error(ideal):
    class Stuck(Scripted):
        def step(self, *state):
            return Command(0.0, Mode.COAST, Status.OK, 0.0)

    with pytest.raises(InputError, match="got no further"):
        simulate_fleet([ideal], offsets=[0], controller=Stuck)


def test_the_command_s_outputs_agree(tmp_path):
    file, table, picture = tmp_path / "law.h5", tmp_path / "fleet.csv", tmp_path / "fleet.png"
    railmpc.compile_route(line(400, (0, 30, 0)), example_train("regional"), trip_times=[60]).save(file)
    arguments = ["fleet", file, "--trains", 2, "--headway", 47, "--csv", table, "--plot", picture, "--json"]
    result = json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert sum(float(row["substation_kw"]) for row in rows) / 36000 == pytest.approx(result["substation_kwh"], 1e-5)
    assert result["saving_kwh"] == result["uncoordinated"]["substation_kwh"] - result["substation_kwh"] > 0
    assert rows[0]["train1_weight"] == ""
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_both_runs_each_train_s_own_weight_and_the_ambition(tmp_path):
    railmpc.compile_route(line(900, (0, 30, 0)), example_train("regional"), trip_times=[90]).save(tmp_path / "law.h5")
    words = "--trains 2 --headway 60 --coordination dissension --rates 1 3 1 --braking-influence 0.5 --ambition 1.2"
    result = json.loads(CliRunner().invoke(main, ["fleet", str(tmp_path / "law.h5"), "--json", *words.split()]).stdout)
    law = railmpc.load(tmp_path / "law.h5").legs[0]
    alone = railmpc.simulate(law, controller=SwitchedInTime(law, weight=0.25, ambition=1.2))
    assert result["uncoordinated"]["arrivals_s"][1][0] == pytest.approx(60 + alone.arrival, abs=0.11)
    scheme = {"coordination": "dissension", "rates": {1: (3, 1)}, "braking_influence": 0.5, "ambition": 1.2}
    assert result["arrivals_s"] == simulate_fleet([law], offsets=[0, 60], **scheme).arrivals.tolist()


def test_the_command_delays_both_runs(valley_file):
    arguments = ["fleet", str(valley_file), "--trains", "2", "--delay", "1", "0", "40", "--json"]
    result = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert result["delays_s"] == [[0, 0, 0], [40, 0, 0]]
    assert [run["departures_s"][1][0] for run in (result, result["uncoordinated"])] == pytest.approx([160, 160])


@pytest.mark.parametrize(
    "extra",
    [
        *("--offset 0 --trains 2", "--headway -1", "--influence 2", "--plot x.txt", "--delay 3 0 9"),
        *("--delay 0 0 9 " * 2, "--ambition 1.2", "--decline-on-time", "--braking-influence 1", "--rates 0 1 1"),
        "--coordination dissension --rates 0 1 1 --rates 0 2 1",
    ],
)
def test_the_command_refuses_bad_options(valley_file, extra):
    result = CliRunner().invoke(main, ["fleet", str(valley_file), *extra.split()])
    assert result.exit_code == 2
    assert result.stderr.count("\n") == 1
