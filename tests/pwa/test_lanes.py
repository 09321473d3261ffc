"""A formula gives each lane what it gives a plain number."""

import math

import numpy as np
import pytest
from numba import njit

from mpqp.distance import nodes
from pwa.dynamics import Step, dynamics_of, traverse
from pwa.lanes import WIDTH, bits, every, lane, leading, load, spaced, store, where
from tests.helpers import example_train

RANDOM = np.random.default_rng(0)


def test_each_operation():
    @njit(error_model="numpy")
    def run(x, y, out):
        a, b = load(x, 1), load(y, 0)
        store(out, 0, where((a < b) | (a >= 0.5) & True, -a / b + 2 * abs(a), math.sqrt(max(a - b, 0.0)) - min(1, b)))
        return bits(a > b), leading(a <= b), every(a > -9), every(a > 0), lane(spaced(1.0, 8.0), 2)

    x, y, out = RANDOM.normal(size=WIDTH + 1), RANDOM.normal(size=WIDTH), np.zeros(WIDTH)
    found, a = run(x, y, out), x[1:]
    expected = np.where((a < y) | (a >= 0.5), -a / y + 2 * abs(a), np.sqrt(np.maximum(a - y, 0)) - np.minimum(1, y))
    assert (out == expected).all()
    assert found == (
        (a > y) @ 2 ** np.arange(WIDTH),
        np.argmax(a > y),
        True,
        False,
        pytest.approx(1 + 14 / (WIDTH - 1)),
    )


@njit(error_model="numpy")
def traversed(train, step, notch, speeds, out):
    square, motion = traverse(train, step, notch, load(speeds, 0), -1.0)
    for row, values in enumerate((square, motion.net, motion.energy, motion.net_slope, motion.energy_slope)):
        store(out[row], 0, values)


@pytest.mark.parametrize("name", ["regional", "intercity"])
def test_the_motion_under_each_notch(name):
    train, out = dynamics_of(example_train(name), 0.1), np.zeros((5, WIDTH))
    for notch in train.ladder.loads:
        for grade, powered in [(-0.9, True), (0.0, True), (0.1, False), (0.9, True)]:
            step, speeds = Step(20.0, grade, 1e-4, powered, 50.0), RANDOM.uniform(0, 70, WIDTH)
            traversed(train, step, notch, speeds, out)
            each = [traverse(train, step, notch, speed, -1.0) for speed in speeds]
            np.testing.assert_allclose(out.T, [(square, *motion) for square, motion in each], rtol=1e-12, atol=1e-12)


def test_sampling_is_interpolating_at_each_speed():
    made, count, (time, energy) = nodes.new_nodes(), 30, np.zeros((2, 25))
    made.speed[:count] = np.sort(RANDOM.uniform(2, 18, count).round(1))  # with some twice
    made.time[:count], made.energy[:count] = 100 / made.speed[:count], np.sin(made.speed[:count])
    njit(lambda *given: nodes.sample(*given), error_model="numpy")(made, count, 20.0, time, energy, nodes.new_nodes())
    with np.errstate(all="ignore"):
        each = [nodes.between(made, count, nodes.first_above(made, count, v), v) for v in np.linspace(0, 20, 25)]
    assert np.column_stack([time, energy]) == pytest.approx(np.array(each)[:, 2:])
