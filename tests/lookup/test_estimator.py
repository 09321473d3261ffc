"""What the controller may and may not conclude from how the train responds."""

import copy

import numpy as np
import pytest

import railmpc
from railmpc import Section
from tests.helpers import ideal_train, line


def test_a_change_of_gradient_within_a_cycle_is_no_disturbance():
    """The train is as rated, so all along the controller would hold it with the force that a new one would."""
    rows = [(start, 25, 5 * (-1) ** index) for index, start in enumerate(range(0, 600, 37))]
    law = railmpc.compile_route(line(600, *rows), ideal_train(friction_force=2e5, max_deceleration=1)).legs[0]
    run, controller = railmpc.simulate(law, trip_time=70), law.controller()
    for state in zip(run.position, run.speed, 70 - run.time, strict=True):
        controller.step(*state)
        assert copy.copy(controller).step(600, 0, 0).force == pytest.approx(law.force(600, 0, 0), rel=1e-4)


def test_a_dragging_brake_is_not_counted_on_for_the_stop():
    """It comes on slowly, up to 0.4 m/s², in a neutral section. No more than a gale's worth is believed."""
    route = line(5000, (0, 40, 0), Section(start=1900, limit=40, neutral=True), (3500, 40, 0))
    law = railmpc.compile_route(route, ideal_train(friction_force=2e5, max_deceleration=1)).legs[0]
    controller, position, speed = law.controller(), 2000.0, 35.0
    for cycle, drag in enumerate(np.linspace(0, 0.4, 300)):
        assert controller.step(position, speed, -0.1 * cycle).force == 0
        position, speed = position + 0.1 * speed, speed - 0.1 * drag
    # Far too fast for the stop, the brake and what is believed of the drag add up to the comfort limit.
    believed = 1 + controller.step(4990, 30, 0).force / 1e5
    assert 0.1 < believed < 0.2


@pytest.mark.parametrize("mass", [0.85e5, 1.1e5])
def test_the_full_brake_is_the_rated_force_whatever_the_mass(mass):
    law = railmpc.compile_route(line(2000, (0, 25, 0)), ideal_train(), brake_reserve=0.2).legs[0]
    controller = law.controller()
    railmpc.simulate(law, trip_time=130, controller=controller, train=ideal_train(mass=mass))
    assert controller.step(1990, 25, 0).force == pytest.approx(-1e5)
