"""`verify` on trains with loss tables, a friction curve, their own curve constant, or regeneration that cuts out."""

from dataclasses import replace

import numpy as np
import pytest

import railmpc
from lookup.law import Law, data_of
from pwa.dynamics import dynamics_of
from railmpc import Effort, Losses, Section
from railmpc.source import leg_of
from railmpc.verification.direct import least_energy
from railmpc.verification.distance import distance_checks
from railmpc.verification.inputs import input_checks
from railmpc.verification.losses import drawn
from railmpc.verification.response import response_checks
from tests.helpers import example_train, ideal_train, line
from tests.mpqp.test_ladder import copper, least_loss, with_losses
from tests.railmpc.test_verification import ENERGY, LOSSY, TRACK, compiled, failed, failures, plant
from tracks.train import KMH

BEND = Section(start=900, limit=30, gradient=0.008, curvature=1 / 500, tunnel_length=1100, tunnel_area=45)
ROUTE = line(3500, (0, 35, 0), BEND, (2000, 25, -12))
IDEAL = example_train("intercity")
IN_SERVICE = replace(IDEAL, dead_time=0.5, lag=1.0, max_jerk=0.6, length=200, mass_model="spread")


@pytest.fixture(scope="module")
def law():
    return railmpc.compile_route(ROUTE, IDEAL).legs[0]


def changed(law, part, **fields):
    data = data_of(law)
    return Law(replace(data, **{part: replace(getattr(data, part), **fields)}))


@pytest.mark.parametrize(
    "train",
    [IDEAL, IN_SERVICE, replace(IDEAL, regeneration_losses=None, adhesion_mass=8e4)],
    ids=["ideal", "in service", "one table, cut off by adhesion"],
)
def test_a_sound_law_holds(train):
    assert failures(railmpc.compile_route(ROUTE, train).legs[0], samples=4) == set()


@pytest.mark.parametrize(("cut_out", "full"), [(3, 3.1), (6, 11), (15, 16)])
def test_a_sound_law_holds_where_regeneration_cuts_out(cut_out, full):
    brake = Effort(power=1.2e6, curve=((0, 0), (cut_out * KMH, 0), (full * KMH, 9e4)))
    law = railmpc.compile_route(line(1200, (0, 25, 0)), replace(LOSSY, regeneration=brake)).legs[0]
    assert failures(law) == set()


@pytest.mark.parametrize("trip_time", [95.0, 160.0])
def test_the_direct_solve_finds_the_least_loss_from_a_run_without_part_loads(trip_time):
    route, train = line(2000, (0, 40, 0)), with_losses(copper)
    run = railmpc.simulate(compiled(route, ideal_train()), trip_time=trip_time)
    least = least_energy(replace(leg_of(compiled(route, ideal_train())), train=train), run, 0.0)
    assert least == pytest.approx(least_loss(2000, run.arrival), rel=0.01)


def test_force_costs_the_hull_of_its_table_and_regeneration_acts_first():
    # Half load is above the chord. At 2 m/s full regeneration returns 200 kW and loses 300 kW.
    table = Losses(loads=(0, 0.5, 1), speeds=(0,), watts=[[0], [2.5e5], [3e5]])
    train = ideal_train(regeneration=Effort(force=1e5), traction_losses=table, regeneration_losses=table)
    cost = drawn(train, np.array([0.5, 0.0, -1.0, -1.8]), np.full(4, 2.0))
    assert cost == pytest.approx([0.5 + 0.75, 0, 0.5, 0.5], abs=1e-3)


def test_a_compiler_that_misprices_the_losses_fails(monkeypatch):
    plant(monkeypatch, dynamics_of, lambda d: d._replace(ladder=d.ladder._replace(losses=0 * d.ladder.losses)))
    assert failures(compiled(line(2000, (0, 40, 0)), with_losses(copper), trip_times=[140]), samples=1) >= {
        ENERGY,
        "energy over the lower bound",
    }


def test_each_corrupted_rung_fails(law):
    tables, name = data_of(law).tables, "switching curves against a new solve"
    assert failed(distance_checks(changed(law, "tables", rung_loads=0.9 * tables.rung_loads))) == {name}
    assert tables.rung_loads.min() < 0 < tables.rung_loads.max()
    for rung in (0, -1):
        speeds = tables.rung_speed.copy()
        speeds[rung, speeds.shape[1] // 2, speeds.shape[2] // 2] -= 3
        assert failed(distance_checks(changed(law, "tables", rung_speed=speeds))) == {name}


def test_a_corrupted_idle_loss_fails(law):
    assert failed(distance_checks(changed(law, "tables", idle=0.0))) == {"idle loss keeps the train"}


@pytest.mark.parametrize(("factor", "name"), [(1.02, "keep"), (0.98, "reach")])
def test_a_corrupted_friction_curve_fails(law, factor, name):
    curve = data_of(law).vehicle.friction_curve.copy()
    curve[100] *= factor
    assert failed(input_checks(changed(law, "vehicle", friction_curve=curve))) == {f"effort tables {name} the curves"}


def test_a_lost_friction_curve_fails(law):
    assert "effort tables keep the curves" in failed(input_checks(changed(law, "vehicle", friction_curve=np.zeros(0))))


def test_the_horizon_is_judged_with_the_friction_that_is_left_at_speed():
    train = replace(IN_SERVICE, regeneration=Effort(force=0), regeneration_losses=None)
    route = line(3000, (0, 30, 0), (2000, 15, 0))
    sound = data_of(railmpc.compile_route(route, train).legs[0])
    unfading = data_of(railmpc.compile_route(route, replace(train, friction_curve=((0, 3.4e5),))).legs[0])
    assert failed(response_checks(Law(sound))) == set()
    assert "horizon is enough for the limits" in failed(response_checks(Law(replace(unfading, source=sound.source))))


@pytest.mark.parametrize(
    "wrong", [{"curve_constant": None}, {"curve_constant": 7.0}, {"tunnel_resistance": ((45, 5.0),)}], ids=str
)
def test_a_law_for_another_resistance_in_curves_or_tunnels_fails(law, wrong):
    other = data_of(railmpc.compile_route(ROUTE, replace(IDEAL, **wrong)).legs[0])
    mixed = Law(replace(other, source=data_of(law).source))
    assert failed(input_checks(mixed)) == {TRACK}


def test_the_direct_solve_leaves_time_unused_where_going_slowly_costs_more():
    table = Losses(loads=(0, 0.5, 1), speeds=(0, 8, 40), watts=[[0, 2e5, 5e5], [3e4, 2e5, 5e5], [4e4, 3e5, 7e5]])
    train = replace(IDEAL, traction_losses=table, regeneration_losses=table)
    law = railmpc.compile_route(line(4000, (0, 33, 0), (700, 33, 9), (2000, 33, -14), (3400, 20, 0)), train).legs[0]
    cheapest, slow = (railmpc.simulate(law, trip_time=stretch * law.min_time) for stretch in (1.7, 3))
    assert least_energy(leg_of(law), slow, 0.1) == pytest.approx(cheapest.energy, rel=0.01)


def test_the_direct_solve_regenerates_nothing_in_a_neutral_section():
    route = line(2000, (0, 30, 0), Section(start=1200, limit=30, neutral=True))
    law = railmpc.compile_route(route, IDEAL).legs[0]
    run = railmpc.simulate(law, trip_time=1.1 * law.min_time)
    assert least_energy(leg_of(law), run, 0.1) == pytest.approx(run.energy, rel=0.01)
