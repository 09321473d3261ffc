"""A passing point's least speed is kept by a train that would rather coast."""

import pytest

import railmpc
from railmpc import Journey, TimingPoint
from tests.helpers import example_train, line
from tests.lookup.service import FREIGHT
from tracks.train import KMH


@pytest.mark.parametrize(("train", "at", "least"), [(example_train("regional"), 1500, 20), (FREIGHT, 3300, 16)])
def test_a_least_speed_is_kept_up_to_the_point_itself(train, at, least):
    points = (
        TimingPoint(name="A", position=0, stop=True, earliest_departure=0),
        TimingPoint(name="P", position=at, stop=False, min_speed=least),
        TimingPoint(name="B", position=4000, stop=True, latest=400),
    )
    route = line(4000, (0, 30, 0), (2000, 30, 3))
    laws = railmpc.compile_route(route, train, journey=Journey(name="slow", points=points)).legs
    assert railmpc.drive_journey(laws, speed_noise=0.03).points[1].speed == pytest.approx(least, abs=0.45 * KMH)
