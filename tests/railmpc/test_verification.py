from dataclasses import replace

import numpy as np

import railmpc
from lookup.law import Law, data_of
from railmpc import Effort
from railmpc.verification.envelope import envelope_checks
from tests.helpers import example_route, example_train, ideal_train, line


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
