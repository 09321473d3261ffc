"""Sharing a journey's time, against closed forms and a direct solve. A stretch takes c/t² of energy in the time t."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from railmpc.journeys.sharing import SUPPLEMENTS, dwell, share, stretches

FREE = (-math.inf, math.inf)


def stretch(least, weight=1.0):
    (step,) = stretches(np.array([least]), weight * 1e12 / (least * (1 + SUPPLEMENTS)) ** 2)
    return step


def test_times_go_as_the_cube_root_of_the_weights():
    times = share([(0, 0), FREE, FREE, (-math.inf, 630)], [stretch(100), dwell(30, 0), stretch(100, 8)])
    assert times == pytest.approx([0, 200, 230, 630], abs=3)
    assert times[2] - times[1] == pytest.approx(30)


def test_a_window_that_cannot_be_met_is_missed_by_the_least_and_nothing_is_early():
    windows = [(0, 0), (500, 550), (-math.inf, 560), (-math.inf, 900)]
    assert share(windows, [stretch(100)] * 3) == pytest.approx([0, 500, 600, 900])


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([FREE, FREE, FREE, FREE], [0, 110, 140, 250]),
        ([(50, math.inf), FREE, (400, math.inf), FREE], [50, 370, 400, 510]),
        ([FREE, (-math.inf, 1000), FREE, FREE], [890, 1000, 1030, 1140]),
        ([(-math.inf, 20), FREE, FREE, FREE], [20, 130, 160, 270]),
    ],
)
def test_a_stretch_with_no_time_gets_a_tenth_more_than_all_out(windows, expected):
    assert share(windows, [stretch(100), dwell(30, 0), stretch(100)]) == pytest.approx(expected, abs=0.5)


def test_time_that_saves_nothing_is_spent_at_the_stop():
    (flat,) = stretches(np.array([100.0]), 1e6 * np.maximum(0.5 - SUPPLEMENTS, 0))
    times = share([(0, 0), FREE, (1000, 1000), (1100, 1100)], [flat, dwell(0, 0), stretch(100)])
    assert times[1] == pytest.approx(150, abs=3)


@pytest.mark.parametrize("seed", range(8))
def test_the_energy_is_a_direct_solves(seed):
    random = np.random.default_rng(seed)
    least, weight = random.uniform(60, 300, 6), random.uniform(0.3, 3, 6)
    possible = np.append(0, np.cumsum(least * random.uniform(1.02, 1.6, 6)))
    windows = [(0, 0), *((t - random.uniform(0, 30), t + random.uniform(0, 30)) for t in possible[1:])]
    times = share(windows, [stretch(*pair) for pair in zip(least, weight, strict=True)])

    def energy(at):
        return (1e6 * weight / np.diff(at) ** 2).sum()

    fast_enough = {"type": "ineq", "fun": lambda at: np.diff(at) - least}
    direct = minimize(energy, possible, bounds=windows, constraints=fast_enough, tol=1e-12)
    assert all(low <= time <= high for time, (low, high) in zip(times, windows, strict=True))
    assert (np.diff(times) >= least - 1e-6).all()
    assert energy(times) == pytest.approx(direct.fun, rel=5e-4)
    assert energy(times) < energy(possible)


def test_a_window_of_no_width_is_met_to_the_last_digit():
    assert share([(1 / 3, 1 / 3), (400 / 3, 400 / 3)], [stretch(100)]).tolist() == [1 / 3, 400 / 3]
