from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pwa.time.fits import Line, fit
from pwa.time.model import POSITION_SCALE, time_model, zero_order_hold
from pwa.time.profile import simplify
from railmpc import Section
from tests.helpers import example_route, example_train, ideal_train, line
from tracks.leg import Leg
from tracks.train import GRAVITY

HILL = Leg(example_route("hill"), example_train("koncar"), 0)


def model(leg, crossing="conserving"):
    return time_model(leg, step=15, trip_time=300, brake_reserve=0, crossing=crossing, height_tolerance=0)


@pytest.mark.parametrize("resistance", [Line(0.002, -0.01), Line(0.0, 0.0)])
def test_the_hold_is_exact(resistance):
    solved = solve_ivp(lambda _, x: [0.4 - resistance.at(x[0]), x[0]], (0, 15), [12, 300], rtol=1e-11, atol=1e-11)
    after = zero_order_hold(resistance, 15) @ [1, 12, 3, 0.4]
    assert after[1:] * [1, POSITION_SCALE] == pytest.approx(solved.y[:, -1], rel=1e-9)


@pytest.mark.parametrize("name", ["koncar", "regional"])
def test_effort_lines_stay_under_the_curves_and_close_to_them(name):
    train = example_train(name)
    fits = fit(replace(HILL, train=train))
    for bands, curve in ((fits.traction, train.traction_limit), (fits.brake, train.brake_limit)):
        for lines, ends in zip(bands, ((0, fits.split), (fits.split, fits.top)), strict=True):
            shares = [min(x.at(v) for x in lines) * train.inertia / curve(v) for v in np.linspace(*ends, 999)]
            assert max(shares) <= 1 + 1e-9 and np.mean(shares) > 0.9


def test_the_transition_line_is_dearer_than_either_band_at_the_split():
    fits = fit(HILL)
    low, high, transition = (x.at(fits.split) for x in fits.resistance)
    assert transition > max(low, high)


def test_the_stage_energy_is_the_papers_equation_13():
    mode, (a, b) = model(HILL).modes[0], fit(HILL).resistance[0]
    r = (1 - np.exp(-15 * a)) / a
    p, force, speed = (15 - r) / a, 0.3, 8.0
    z = np.array([1, speed, 2.0, force])
    assert z @ mode.cost @ z == pytest.approx(p * force**2 - b * p * force + r * force * speed)


@pytest.mark.parametrize(("crossing", "conserves"), [("conserving", True), ("averaged", False)])
def test_only_the_default_crossing_conserves_energy(crossing, conserves):
    leg = replace(HILL, train=replace(HILL.train, davis=(0, 0, 0)))
    errors = []
    for mode in model(leg, crossing).modes:
        for vertex in mode.vertices:
            z = np.append(1, vertex)
            _, speed, position = mode.dynamics @ z
            climbed = 0.026177 * POSITION_SCALE * (max(position, 30) - max(z[2], 30))
            errors.append(z @ mode.cost @ z - (speed**2 - z[1] ** 2) / 2 - GRAVITY * climbed / 1.05)
    assert (np.abs(errors).max() < 1e-3) == conserves


def test_a_survey_is_simplified_within_its_tolerance_and_keeps_its_limits():
    random = np.random.default_rng(1)
    starts = np.arange(0, 4000, 5.0)
    gradients = 12 * np.sin(starts / 500) + random.normal(size=len(starts))
    limits = np.where((starts >= 1500) & (starts < 1520), 10.0, 30.0)
    leg = Leg(line(4000, *zip(starts, limits, gradients, strict=True)), HILL.train, 0)
    stretches = simplify(leg, 0.2, 20.0)
    assert len(stretches) < 20
    assert [(s.start, s.end) for s in stretches if s.limit < 30] == [(1500, 1520)]
    ends = [0] + [s.end for s in stretches]
    heights = np.cumsum([0] + [s.grade * 1.05 / GRAVITY * (s.end - s.start) for s in stretches])
    errors = np.interp(starts + 5, ends, heights) - np.cumsum(gradients * 5e-3)
    assert np.abs(errors).max() <= 0.2 and abs(errors[-1]) < 1e-9


def test_a_tunnel_counts_as_the_climb_that_resists_as_much():
    route = line(3000, (0, 30, 0), Section(start=1000, limit=30, tunnel_length=2000))
    open_track, tunnel = simplify(Leg(route, ideal_train(), 0), 0.2, 20.0)
    assert (open_track.grade, tunnel.grade) == pytest.approx((0, 1.296e-9 * 2000 * 9.81 * 20**2))


@pytest.mark.parametrize(("changes", "full"), [({}, 1.0), ({"max_deceleration": 0.5}, 0.5)])
def test_no_mode_brakes_into_the_reserve(changes, full):
    leg = Leg(line(2000, (0, 30, 0)), ideal_train(**changes), 0)
    built = time_model(leg, step=10, trip_time=150, brake_reserve=0.2, crossing="conserving", height_tolerance=0)
    assert min(mode.vertices[:, 2].min() for mode in built.modes) == pytest.approx(-0.8 * full, rel=1e-3)
