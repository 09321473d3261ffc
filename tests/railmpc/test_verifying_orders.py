import math
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from lookup.law import Law, data_of
from railmpc.assembly.laws import compile_legs
from railmpc.options import Options
from railmpc.orders import Orders
from railmpc.source import leg_of, options_of
from railmpc.verification.orders import order_checks
from tests.railmpc.in_service import law_of
from tests.railmpc.test_advice_orders import ideal_law


def failed(checks):
    return [check for check in checks if not check.holds]


@pytest.mark.parametrize("law", [ideal_law, lambda: law_of("regional")], ids=["ideal", "in service"])
def test_a_replanned_law_holds_though_one_window_cannot_be_met(law):
    windows = [(600, math.inf, 195), (2000, 80, -math.inf)]  # the first is 300 m off, and closes in 5 s
    orders = {"windows": windows, "restrictions": [(900, 1000, 15)]}
    report = railmpc.verify(railmpc.replan(law(), position=300, speed=15, time_to_go=200, **orders), samples=1)
    checks = {check.name: check for check in report.checks}
    assert not failed(report.checks)
    assert float(checks["window at 600 m"].detail.split()[2]) > 5 and "window at 2000 m" in checks
    assert "not checked: energy" in str(report.coverage) and not any("energy" in name for name in checks)


def test_a_law_that_misses_a_window_which_its_plan_claims_to_meet_fails():
    data = data_of(railmpc.replan(ideal_law(), time_to_go=200, windows=[(1000, math.inf, 100)]))
    assert not failed(order_checks(Law(data)))
    sooner = replace(data.orders, windows=data.orders.windows + np.array([0, 0, 80]))
    assert "window at 1000 m" in [check.name for check in failed(order_checks(Law(replace(data, orders=sooner))))]


def test_speeds_at_points_are_checked():
    law, orders = ideal_law(), Orders(time_to_go=260, speeds=((800, 24, math.inf), (2200, 0, 10)))
    (law,) = compile_legs([leg_of(law)], [260], Options(**options_of(law)), data_of(law).source, 1, 1, False, [orders])
    checks = {check.name: check for check in railmpc.verify(law, samples=1).checks}
    reached = np.interp(800, (run := railmpc.simulate(law)).position, run.speed)
    assert checks["least speed at 800 m"].value == pytest.approx(3.6 * max(24 - reached, 0))
    assert not failed(checks.values())
    careless = replace(data_of(ideal_law()), orders=data_of(law).orders)
    names = {check.name for check in failed(order_checks(Law(careless)))}
    assert {"least speed at 800 m", "overspeed under the orders"} <= names


def test_without_windows_the_energy_is_checked_under_the_restrictions():
    law = railmpc.replan(ideal_law(), position=300, speed=15, time_to_go=100, restrictions=[(2000, 2200, 12)])
    report = railmpc.verify(law, samples=1)
    assert not failed(report.checks) and not report.coverage.omitted
    assert {"driven energy over cvxpy's", "arrival error under the orders"} <= {check.name for check in report.checks}
