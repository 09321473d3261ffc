"""The online controllers, driving a train whose friction brake depends on speed."""

import math
from functools import partial

import pytest

import railmpc
from railmpc.online import ShrinkingHorizon, SwitchedInDistance, SwitchedInTime
from tests.helpers import ideal_train, line

CONTROLLERS = {
    "switched-distance": SwitchedInDistance,
    "switched-time": SwitchedInTime,
    "blocks": partial(ShrinkingHorizon, block_length=2),
    "switching": partial(ShrinkingHorizon, sampling_distance=45, parametrisation="switching"),
}


@pytest.mark.parametrize("name", CONTROLLERS)
@pytest.mark.parametrize("curve", [((0, 1e5), (20, 2e4)), ((0, 3e4), (20, 1e5))])
def test_limits_the_mark_and_the_schedule_are_kept(name, curve):
    optimises = not name.startswith("switched")
    if optimises:
        pytest.importorskip("casadi")
    train = ideal_train(davis=(2000, 0, 5), friction_force=math.inf, friction_curve=curve)
    law = railmpc.compile_route(line(1500, (0, 25, 0), (1000, 12, -5)), train, supplement=0.1).legs[0]
    run = railmpc.simulate(law, controller=CONTROLLERS[name](law))
    assert run.arrived and abs(run.stop_error) < 0.05 and run.overspeed < 0.05
    # The time form reckons its braking time with the present force, so a brake that gains strength starts early.
    assert run.arrival == pytest.approx(law.trip_time, abs=2 if name == "switched-time" else 1.5)
    if optimises:
        assert run.energy == pytest.approx(railmpc.simulate(law).energy, rel=0.05)
