"""The state that the law is looked up at, against closed forms. There is no resistance, and forces are in N/kg."""

import math

import pytest

from lookup.controller import guard
from tests.helpers import ideal_train
from tests.lookup.service import law_of


def truth(time, dead_time, lag):
    """Distance, speed and acceleration from 10 m/s, when the command steps from 0 to 0.5 at time 0."""
    t = max(time - dead_time, 0)
    risen = -math.expm1(-t / lag) if lag else float(t > 0)
    return 10 * time + 0.5 * (t * t / 2 - lag * t + lag * lag * risen), 10 + 0.5 * (t - lag * risen), 0.5 * risen


@pytest.mark.parametrize(("dead_time", "lag"), [(0.7, 0), (0, 0.9), (0.45, 0.6), (2, 4), (6, 1)])
@pytest.mark.parametrize("cycle", [0.01, 0.1, 0.37])
def test_the_prediction_is_the_step_response(dead_time, lag, cycle):
    controller = law_of(ideal_train(dead_time=dead_time, lag=lag), 5000, (0, 40, 0)).controller(cycle=cycle)
    # Commands of short cycles share a slot of the record, and a step within one is smeared over it.
    seen, smeared = [], dead_time / 20 if cycle < dead_time / 20 else 0
    for step in range(-1, round(10 / cycle)):
        position, speed, _ = truth(step * cycle, dead_time, lag)
        force = 0.5 * (step >= 0)
        guard(
            controller,
            100 + position,
            speed,
            300 - step * cycle,
            lambda *state, force=force: seen.append(state) or force,
        )
        time = step * cycle
        position, speed, rate = truth(time + dead_time, dead_time, lag)
        # It is the speed of a train that obeyed at once, whatever the delays.
        assert seen[-1][1] == pytest.approx(10 + 0.5 * max(time, 0), abs=0.012 + 0.5 * smeared)
        # The controller may take the delays for slightly other than they are, and is then that much further ahead.
        more = 300 - time - dead_time - lag - controller._law._data.response.stop_loss - seen[-1][2]
        assert abs(more) < 0.02 * (dead_time + lag)
        assert seen[-1][0] - more * seen[-1][1] == pytest.approx(
            100 + position + lag * speed + lag * lag * rate / 2, abs=0.04 + smeared
        )


def test_the_prediction_climbs_the_gradient_ahead():
    law = law_of(ideal_train(dead_time=1, lag=2), 5000, (0, 40, 0), (1000, 40, 20))
    seen = []
    guard(law.controller(), 980, 20, 300, lambda *state: seen.append(state) or 0)
    assert seen[0][1] == pytest.approx(20 - 2 * 9.81 * 0.02)
