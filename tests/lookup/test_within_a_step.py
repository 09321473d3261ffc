"""Method `time` between the starts of its stages."""

import numpy as np
import pytest

import railmpc
from tests.helpers import ideal_train, line

RESISTANCE = 1e4  # N


@pytest.fixture(scope="module")
def law():
    """Steps of 10 s, of which the third is a cruise at the limit."""
    route, train = line(880, (0, 10, 0)), ideal_train(davis=(RESISTANCE, 0, 0))
    return railmpc.compile_route(route, train, method="time", trip_times=[110], step=10).legs[0]


def test_the_energy_to_go_falls_by_the_work_done(law):
    run = railmpc.simulate(law)
    first, last = np.searchsorted(run.time, [21, 29])
    before, after = (law.energy_to_go(run.position[i], run.speed[i], 110 - run.time[i]) for i in (first, last))
    assert before - after == pytest.approx(RESISTANCE * (run.position[last] - run.position[first]), rel=0.02)
