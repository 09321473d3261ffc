"""Runs that are scheduled for more than a day."""

import numpy as np
import pytest

import railmpc
from railmpc import InputError
from tests.helpers import ideal_train, line

ROUTE = line(300, (0, 15, 20))


@pytest.mark.parametrize("response", [{}, {"dead_time": 0.4, "lag": 0.5, "max_jerk": 0.8}])
@pytest.mark.parametrize("method", ["distance", "time"])
def test_the_longest_schedule_is_a_shorter_one_after_a_wait(method, response):
    train = ideal_train(davis=(1500, 20, 5), auxiliary_power=1e3, **response)
    law = railmpc.compile_route(ROUTE, train, method=method, trip_times=[60], step=6).legs[0]
    short, long = (railmpc.simulate(law, trip_time=seconds) for seconds in (2000, 1e6))
    assert long.arrived and long.position.min() == 0
    assert long.arrival - 1e6 == pytest.approx(short.arrival - 2000, abs=0.3)
    assert long.traction_energy == pytest.approx(short.traction_energy, rel=2e-3)
    assert long.energy == pytest.approx(long.traction_energy + 1e3 * long.arrival)
    assert len(long.time) < 20_000 and np.diff(long.time)[np.diff(long.position) > 0].max() < 1.01
    assert len(short.time) == pytest.approx(short.arrival / 0.1, abs=2)
    with pytest.raises(InputError, match="trip time is 2e"):
        railmpc.simulate(law, trip_time=2e6)
