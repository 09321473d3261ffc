import json
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from benchmarks import random_cases
from lookup.law import Law, data_of
from pwa.cells import cut_cells
from pwa.distance.stages import stages_of
from pwa.dynamics import dynamics_of
from pwa.time.profile import simplify
from railmpc import Effort, Section
from railmpc.cli import main
from railmpc.source import leg_of
from railmpc.verification.closed_loop import closed_loop_checks
from railmpc.verification.corners import corner_checks, coverage_of
from railmpc.verification.direct import least_energy
from railmpc.verification.distance import distance_checks
from railmpc.verification.envelope import envelope_checks
from railmpc.verification.inputs import input_checks
from railmpc.verification.response import response_checks
from railmpc.verification.spread import spread_checks
from tests.helpers import example_route, example_train, ideal_train, line, random_case
from tracks import response, spread
from tracks.leg import Leg
from tracks.train import KMH


def compiled(route, train, **options):
    return railmpc.compile_route(route, train, **{"brake_reserve": 0} | options).legs[0]


def test_verify_certifies_a_law_and_fails_each_kind_of_corruption(valley_laws):
    assert railmpc.verify(valley_laws[0], samples=5).holds
    data = data_of(valley_laws[0])
    speeds = data.tables.traction_speed.copy()
    speeds[40, 15] += 3
    for name, changed in {
        "switching curves against a new solve": {"tables": replace(data.tables, traction_speed=speeds)},
        "energy to go against cvxpy's": {"tables": replace(data.tables, energy=data.tables.energy + 20)},
        "envelope is invariant": {"track": replace(data.track, approach=data.track.approach * 1.2)},
        "envelope keeps the limits": {"track": replace(data.track, limit=data.track.limit + 0.01)},
        "effort tables keep the curves": {"vehicle": replace(data.vehicle, traction=data.vehicle.traction * 1.01)},
    }.items():
        report = railmpc.verify(Law(replace(data, **changed)), samples=1)
        assert name in [check.name for check in report.checks if not check.holds]


def test_the_envelope_holds_where_regeneration_fades_out_at_rest():
    fading = Effort(curve=((0, 0), (2, 1e5), (40, 1e5)))
    law = compiled(line(1000, (0, 20, 0)), ideal_train(regeneration=fading, friction_force=2e4))
    assert all(check.holds for check in envelope_checks(law))
    assert abs(railmpc.simulate(law, trip_time=law.min_time).stop_error) < 0.005


def test_verify_passes_a_law_and_fails_any_corrupted_gain(hill_law):
    assert railmpc.verify(hill_law).holds
    data = data_of(hill_law)
    first, last = data.tables.stage_regions[[3, 15]]
    for region in np.random.default_rng(0).integers(first, last, 3):
        gains = data.tables.input.copy()
        gains[region, 1] += 0.2
        corrupted = Law(replace(data, tables=replace(data.tables, input=gains)))
        failed = [check.name for check in railmpc.verify(corrupted, samples=1).checks if not check.holds]
        assert "each region's force achieves its cost" in failed


def test_verify_passes_a_law_with_losses_and_a_friction_brake():
    route, train = example_route("valley"), example_train("regional")
    law = railmpc.compile_route(route, train, method="time", legs=[2], supplement=0.3, step=12).legs[0]
    assert railmpc.verify(law, samples=60).holds


def test_the_direct_solves_cope_with_a_crawl():
    law = railmpc.compile_route(line(50, (0, 1 / 3.6, 0)), ideal_train(davis=(1e3, 0, 0))).legs[0]
    direct = [check for check in railmpc.verify(law, samples=2).checks if "cvxpy" in check.name]
    assert [check.holds for check in direct] == [True, True]


FADING = Effort(curve=((0, 0), (1.5, 0), (3, 8e4), (40, 8e4)))
LOSSY = ideal_train(
    davis=(1200, 30, 5), regeneration=Effort(force=6e4), traction_efficiency=0.88, regeneration_efficiency=0.8
)
VARIED = line(
    2400,
    (0, 25, 2),
    Section(start=150, limit=25, neutral=True),
    Section(start=400, limit=25, gradient=0.008, tunnel_length=9000),
    (1700, 20, -4),
)


def failures(law, samples=2):
    return {check.name for check in railmpc.verify(law, samples=samples).checks if not check.holds}


@pytest.mark.parametrize(
    ("route", "train"),
    [
        pytest.param(line(900, (0, 20, 0)), replace(LOSSY, regeneration=FADING), id="fading regeneration"),
        pytest.param(line(500, (0, 10 * KMH, 0)), LOSSY, id="10 km/h"),
        pytest.param(line(700, (0, 15, 0), (600, 5 * KMH, 0)), LOSSY, id="5 km/h up to the mark"),
        pytest.param(line(30, (0, 1 * KMH, 0)), LOSSY, id="1 km/h"),
        pytest.param(line(1, (0, 20, 0)), LOSSY, id="1 m"),
        pytest.param(line(1.6, (0, 20, 0)), LOSSY, id="1.6 m"),
        pytest.param(VARIED, LOSSY, id="varied"),
        *(pytest.param(*random_case(seed), id=f"random {seed}") for seed in (5, 11)),
    ],
)
def test_a_sound_law_holds(route, train):
    assert failures(railmpc.compile_route(route, train).legs[0], samples=4) == set()


@pytest.mark.parametrize(("length", "trip_time"), [(2000, 110), (2000, 200), (20, 11)])
def test_the_direct_solve_finds_the_closed_form(length, trip_time):
    # At 1 m/s² either way and with no losses, the least energy reaches the v of T = v + L/v, and coasts.
    law = compiled(line(length, (0, 40, 0)), ideal_train())
    run = railmpc.simulate(law, trip_time=trip_time)
    speed = (run.arrival - math.sqrt(run.arrival**2 - 4 * length)) / 2
    assert least_energy(leg_of(law), run, 0.0) == pytest.approx(1e5 * speed**2 / 2, rel=3e-3)


def test_the_direct_solve_does_not_follow_a_wasteful_run():
    # This run brakes to a third of its speed half-way, and pulls away again.
    law = compiled(line(2000, (0, 40, 0)), ideal_train())
    run = railmpc.simulate(compiled(line(2000, (0, 40, 0), (900, 8, 0), (1000, 40, 0)), ideal_train()), trip_time=150)
    speed = (run.arrival - math.sqrt(run.arrival**2 - 8000)) / 2
    assert least_energy(leg_of(law), run, 0.0) == pytest.approx(1e5 * speed**2 / 2, rel=0.01)


def plant(monkeypatch, function, spoil):
    """Spoil what a function returns, for the compiler and for anything else that has imported it."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("pwa", "mpqp", "railmpc")) and vars(module).get(function.__name__) is function:
            monkeypatch.setattr(module, function.__name__, lambda *args, **named: spoil(function(*args, **named)))


STAGES, TRACK, ENERGY = "stages keep the route", "track keeps the route", "energy to go against cvxpy's"


@pytest.mark.parametrize(
    ("function", "spoil", "expected"),
    [
        pytest.param(stages_of, lambda s: s._replace(grade=s.grade * 0.7), {STAGES, ENERGY}, id="mean grade"),
        pytest.param(stages_of, lambda s: s._replace(grade=s.grade * 0.99), {STAGES}, id="mean grade, slightly"),
        pytest.param(stages_of, lambda s: s._replace(drag=0 * s.drag), {STAGES, ENERGY}, id="drag of stages"),
        pytest.param(stages_of, lambda s: s._replace(powered=s.powered | True), {STAGES}, id="power of stages"),
        pytest.param(cut_cells, lambda c: c._replace(drag=0 * c.drag), {TRACK, ENERGY}, id="drag of cells"),
        pytest.param(cut_cells, lambda c: c._replace(powered=c.powered | True), {TRACK}, id="power of cells"),
        pytest.param(cut_cells, lambda c: c._replace(limit=c.limit - 1), {"track keeps the limits"}, id="low limits"),
        pytest.param(dynamics_of, lambda d: d._replace(traction_price=1.0), {ENERGY}, id="traction efficiency"),
        pytest.param(dynamics_of, lambda d: d._replace(regeneration_price=1.0), {ENERGY}, id="regeneration efficiency"),
        pytest.param(
            dynamics_of, lambda d: d._replace(davis=(0.0, 0.0, 0.0)), {"vehicle keeps the train"}, id="resistance"
        ),
    ],
)
def test_a_fault_in_the_compiler_fails_while_it_is_still_there(monkeypatch, function, spoil, expected):
    plant(monkeypatch, function, spoil)
    assert failures(railmpc.compile_route(VARIED, LOSSY).legs[0], samples=1) >= expected


@pytest.mark.parametrize("change", [{"grade": 0.0}, {"powered": True}, {}])
def test_method_times_stretches_are_checked_against_the_route(monkeypatch, change):
    plant(monkeypatch, simplify, lambda stretches: [stretch._replace(**change) for stretch in stretches])
    route = line(900, (0, 20, 0), Section(start=300, limit=20, neutral=True), VARIED.sections[2])
    law = railmpc.compile_route(route, ideal_train(), method="time", supplement=0.5, step=15).legs[0]
    assert (STAGES in failures(law, samples=1)) == bool(change)


def test_one_bad_stretch_of_the_energy_table_fails(valley_laws):
    data = data_of(valley_laws[0])
    energy, at = data.tables.energy.copy(), data.tables.energy_position / valley_laws[0].length
    energy[(at > 0.3) & (at < 0.5)] += 30
    assert failures(Law(replace(data, tables=replace(data.tables, energy=energy))), samples=10) == {ENERGY}


def test_regeneration_promised_where_it_has_faded_out_fails():
    data = data_of(compiled(line(300, (0, 20, 0)), replace(LOSSY, regeneration=FADING)))
    table = data.vehicle.regeneration.copy()
    table[int(1.5 / data.vehicle.speed_step)] = 0.01
    law = Law(replace(data, vehicle=replace(data.vehicle, regeneration=table)))
    assert [check.name for check in input_checks(law) if not check.holds] == ["effort tables keep the curves"]


@pytest.mark.parametrize(("limit", "late", "holds"), [(20, 0.6, False), (0.5, 1.5, True), (0.5, 2.1, False)])
def test_only_a_crawl_through_the_last_metre_may_be_more_than_half_a_second_off(limit, late, holds):
    law = compiled(line(40, (0, limit, 0)), LOSSY)
    run = railmpc.simulate(law, trip_time=1.1 * law.min_time)
    assert closed_loop_checks(law, [replace(run, trip_time=run.arrival - late)])[-1].holds == holds


SLOW = replace(LOSSY, dead_time=0.6, lag=1.0, max_jerk=0.6, length=80, mass_model="spread")
FALLING = line(2500, (0, 22, 0), (600, 22, 8), (1200, 10, -5), (1500, 20, 0))


def in_service(route=FALLING, train=SLOW, **options):
    return compiled(route, train, **{"brake_reserve": 0.1} | options)


def failed(checks):
    return {check.name for check in checks if not check.holds}


@pytest.fixture(scope="module")
def slow_law():
    return in_service()


@pytest.mark.parametrize("seed", [0, 3, 7], ids=["tram", "diesel", "heavy freight"])
def test_a_sound_law_of_a_train_in_service_holds(seed):
    assert failures(in_service(*random_cases.random_case(seed)[1:])) == set()


def test_a_sound_law_in_time_of_a_train_in_service_holds():
    law = in_service(line(1500, (0, 20, 0), (700, 14, 4)), method="time", supplement=0.3, step=12)
    assert failures(law) == set()


def test_margins_planted_too_small_fail(monkeypatch, slow_law):
    assert failed(response_checks(slow_law)) == set()
    margins = response.margins
    monkeypatch.setattr(response, "margins", lambda *args: response.Margins(*(0.3 * each for each in margins(*args))))
    assert "margins are enough for the release" in failures(in_service(), samples=1)


def test_a_horizon_planted_too_short_fails(monkeypatch):
    monkeypatch.setattr(response, "horizon", lambda train: 0.5)
    assert "horizon is enough for the stop" in failures(in_service(), samples=1)


@pytest.mark.parametrize("figure", ["dead_time", "lag", "max_jerk", "horizon", "arrival", "running_loss"])
def test_a_stored_response_that_is_not_the_trains_fails(slow_law, figure):
    data = data_of(slow_law)
    wrong = replace(data.response, **{figure: 0.9 * getattr(data.response, figure)})
    assert failed(input_checks(Law(replace(data, response=wrong)))) == {"response keeps the train"}


def test_a_controller_that_ignores_the_delays_fails_the_argument_and_the_runs(slow_law):
    data = data_of(slow_law)
    law = Law(replace(data, response=replace(data.response, dead_time=0.0, lag=0.0)))
    assert "horizon is enough for the stop" in failed(response_checks(law))
    assert "overrun over the range" in failed(corner_checks(law, coverage_of(law)))


def test_corrupted_tables_of_a_weak_or_heavy_train_fail():
    law = in_service(line(2500, (0, 25, 0), (1200, 25, 95), (1400, 25, 0)))
    data = data_of(law)
    assert failed(envelope_checks(law)) == set()
    for name, changed in {
        "weak envelope is invariant": {"approach": data.track.approach},
        "weak floor gets over the climbs": {"floor": 0.9 * data.weak.floor},
        "planned braking keeps the reserve": {"planned_braking": 1.0},
    }.items():
        assert failed(envelope_checks(Law(replace(data, weak=replace(data.weak, **changed))))) == {name}
    tables = replace(data.tables, heavy_delay=data.tables.heavy_delay + 20)
    assert failed(distance_checks(Law(replace(data, tables=tables)))) == {"heavy train's times against a new solve"}


def test_a_fault_in_the_spread_mass_fails_while_it_is_still_there(monkeypatch):
    assert failed(spread_checks(Leg(FALLING, SLOW, 0))) == set()
    monkeypatch.setattr(spread, "MAX_RISE", 0.05)
    assert failed(spread_checks(Leg(FALLING, SLOW, 0))) == {"segments follow that mean closely"}
    monkeypatch.setattr(spread, "gradient_resistance", lambda gradient: 9.8 * gradient)
    assert "segments keep the mean under the train" in failed(spread_checks(Leg(FALLING, SLOW, 0)))


@pytest.mark.parametrize(
    ("reserve", "climb", "mass"), [(0.2, 0, (0.9, 1.1)), (0.04, 0, (0.96, 1.04)), (0.1, 93, (0.9, 1.05))]
)
def test_the_range_of_mass_is_what_the_reserve_covers_and_the_climb_allows(reserve, climb, mass):
    train = replace(SLOW, traction=Effort(force=1e5))
    coverage = coverage_of(in_service(line(300, (0, 10, climb)), train, brake_reserve=reserve))
    assert (coverage.mass, coverage.delay) == (pytest.approx(mass), (0.75, 1.25))


def test_the_commands_state_the_range_and_the_response(tmp_path):
    file = str(tmp_path / "law.h5")
    railmpc.compile_route(line(400, (0, 10, 0)), SLOW).save(file)

    def output(*words):
        return CliRunner().invoke(main, [*words, file]).stdout

    assert "mass 90 % to 110 % of rated; dead time and lag 75 % to 125 %" in output("verify", "--samples=1")
    leg = json.loads(output("verify", "--samples=1", "--json"))["legs"][0]
    assert leg["coverage"] == {"mass": [0.9, 1.1], "delay": [0.75, 1.25], "omitted": ""}
    assert "dead time 0.6 s, lag 1 s, jerk limit 0.6 m/s³" in output("info")
    found = json.loads(output("info", "--json"))
    assert found["mass_model"] == "spread"
    assert found["legs"][0]["response_loss_s"] > 1.6


def test_info_gives_all_that_the_response_loses(tmp_path):
    """A horizon of 3 s costs the stop 1 s, on top of the start and the corners."""
    file, train = str(tmp_path / "law.h5"), ideal_train(dead_time=2, lag=4)
    route = line(2000, (0, 10, 0))
    railmpc.compile_route(route, train, brake_reserve=0).save(file)
    leg = json.loads(CliRunner().invoke(main, ["info", file, "--json"]).stdout)["legs"][0]
    assert leg["response_loss_s"] == pytest.approx(railmpc.load(file).legs[0].min_time - 210, abs=0.05)
