"""The tabulated train, the cells and the stages, against closed forms."""

import numpy as np
import pytest

from pwa.cells import cut_cells
from pwa.distance.stages import stages_of
from pwa.dynamics import Step, drive, dynamics_of
from pwa.ladder import BRAKE, TRACTION
from tests.helpers import ideal_train, line, random_case
from tracks.leg import Leg


def cells_of(route, train, reserve=0.0):
    return cut_cells(Leg(route, train, 0), dynamics_of(train, reserve), 100.0)


@pytest.mark.parametrize("seed", range(8))
def test_the_kernels_train_is_the_simulators(seed):
    leg = Leg(*random_case(seed), 0)
    train, dynamics, random = leg.train, dynamics_of(leg.train, 0.0), np.random.default_rng(seed)
    for segment in leg.segments:
        speed = random.uniform(0, train.max_speed)
        step = Step(1.0, segment.resistance / train.inertia, segment.drag / train.inertia, segment.powered, 40.0)
        against = leg.resistance(segment, speed)
        for mode, force in zip((BRAKE, TRACTION), train.force_range(speed, against, segment.powered), strict=True):
            expected = np.array([force - against, train.line_force(force, speed, segment.powered)]) / train.inertia
            assert drive(dynamics, step, mode, speed)[:2] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(("changes", "full"), [({}, 1.0), ({"max_deceleration": 0.5}, 0.5)])
def test_the_envelope_leaves_the_reserve_of_the_brake_and_of_the_comfort_limit(changes, full):
    cells = cells_of(line(300, (0, 40, 0)), ideal_train(**changes), reserve=0.2)
    assert cells.entry == pytest.approx(0.8 * full * (300 - cells.position[:-1]), rel=1e-4)


def test_the_floor_gets_over_a_crest_with_speed_to_spare():
    cells = cells_of(line(3000, (0, 40, 0), (1500, 40, 120), (1700, 40, 0)), ideal_train())
    foot, crest = np.interp([1500, 1700], cells.position, cells.floor)
    assert crest == pytest.approx(2)
    assert foot**2 == pytest.approx(2**2 + 2 * 200 * (9.81 * 0.12 - 0.95), rel=1e-4)


@pytest.mark.parametrize("crest", [2013, 2047, 2081])
def test_a_stage_ends_at_a_sharp_crest(crest):
    assert crest in stages_of(cells_of(line(5000, (0, 30, 20), (crest, 30, -20)), ideal_train()), 100.0).position
