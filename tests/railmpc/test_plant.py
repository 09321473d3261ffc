"""The simulated train at and around rest, against closed forms."""

import pytest

from railmpc.plant import Plant
from tests.helpers import ideal_train, line
from tracks.leg import Leg

GRAVITY = 9.81 * 0.02  # m/s² on 20 ‰
ROLLING = 0.02  # m/s²


def plant(*rows, **state):
    return Plant(Leg(line(1000, *rows), ideal_train(davis=(2000, 0, 0)), 0), **state)


@pytest.mark.parametrize(("gradient", "direction"), [(20, -1), (-20, 1)])
@pytest.mark.parametrize("brake", [0, 0.1])
def test_it_rolls_either_way_unless_it_is_braked_enough(gradient, direction, brake):
    train = plant((0, 30, gradient), position=500)
    train.advance(-1e5 * brake, 10)
    rate = direction * (GRAVITY - ROLLING - brake)
    assert (train.speed, train.position) == pytest.approx((10 * rate, 500 + 50 * rate))
    assert train.traction_energy == train.regenerated_energy == 0


@pytest.mark.parametrize("force", [-1e5 * (GRAVITY - ROLLING) - 1, 1, 2e4])
def test_enough_brake_holds_it_and_so_does_any_traction(force):
    train = plant((0, 30, 20), position=500)
    train.advance(force, 10)
    assert (train.speed, train.position) == (0, 500)


def test_it_coasts_up_a_climb_and_rolls_back_onto_the_level():
    train = plant((0, 30, 0), (500, 30, 20), position=500, speed=2)
    train.advance(0, 200)
    climbed = 2 / (GRAVITY + ROLLING)
    assert train.speed == 0 and train.position == pytest.approx(500 - climbed * (GRAVITY - ROLLING) / ROLLING)


@pytest.mark.parametrize("force", [-5e4, 5e4])
def test_the_brake_and_traction_both_stop_a_roll(force):
    train = plant((0, 30, 20), position=500, speed=-1)
    train.advance(force, 1 / (0.5 + ROLLING - GRAVITY))
    assert (train.speed, train.position) == pytest.approx((0, 500 - 0.5 / (0.5 + ROLLING - GRAVITY)), abs=1e-6)
