"""The spread mass, against closed forms and a quadrature of the route."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import railmpc
from railmpc import Effort, InputError, Route, Section, Stop
from tests.helpers import ideal_train, line, random_case
from tracks.leg import Leg
from tracks.physics import curve_resistance

G = 9.81
RISE, SHORTEST = 0.005, 2.0  # as the manual gives them


def spread(length, **changes):
    return ideal_train(length=length, mass_model="spread", **changes)


def per_kg(section):
    return G * section.gradient + curve_resistance(section.curvature)


def mean_under(route, length, heads, value):
    """Each section's value, weighted by the share of the train that stands on it."""
    edges = np.array([-np.inf, *(section.start for section in route.sections[1:]), np.inf])
    heads = np.asarray(heads)[:, None]
    shares = (np.minimum(heads, edges[1:]) - np.maximum(heads - length, edges[:-1])).clip(0) / length
    return shares @ [value(section) for section in route.sections]


def test_the_work_onto_a_ramp_is_the_rise_of_the_centre_of_mass():
    leg = Leg(line(3000, (0, 30, 0), (1000, 30, 20)), spread(400), 0)
    work = 0.0
    for segment in leg.segments:
        work += segment.resistance * (segment.end - segment.start)
        on = max(segment.end - 1000, 0)
        assert work == pytest.approx(1e5 * G * 0.02 * (on**2 / 800 if on < 400 else on - 200), rel=1e-12)
    assert leg.segments[0][:4] == (0, 1000, 30, 0)
    assert leg.segments[-1][:4] == (1400, 3000, 30, 0.02)
    assert len(leg.segments) == 2 + math.ceil(G * 0.02 / RISE)


@pytest.mark.parametrize("seed", range(40))
def test_each_stair_is_the_exact_mean_and_stays_near_the_truth(seed):
    random, (route, train) = np.random.default_rng(seed), random_case(seed)
    origin = random.choice([0, random.uniform(0, 0.5)]) * route.end
    route = replace(route, stops=(Stop("A", origin), route.stops[1]), tunnel_formula="quadratic")
    if seed % 2:
        route = railmpc.reverse_route(route)
    origin, length = route.stops[0].position, 10 ** random.uniform(-0.5, 3.5)
    point = Leg(route, replace(train, length=length), 0)
    leg = Leg(route, replace(point.train, mass_model="spread"), 0)
    assert (leg.segments[0].start, leg.segments[-1].end) == (0, leg.length)
    assert all(a.start < a.end == b.start for a, b in pairwise(leg.segments))
    kinks = np.array([[section.start, section.start + length] for section in route.sections]).ravel()
    for segment in leg.segments:
        start, end = origin + segment.start, origin + segment.end
        heads = np.unique([start, end, *kinks.clip(start, end)])  # between them, the trapezium rule is exact
        weights = np.convolve(np.diff(heads), [0.5, 0.5]) / (end - start)
        grades = mean_under(route, length, heads, per_kg)
        assert segment.resistance / train.mass == pytest.approx(weights @ grades, abs=1e-9)
        slopes = mean_under(route, length, heads, lambda section: section.gradient)
        assert segment.gradient == pytest.approx(weights @ slopes, abs=1e-10)
        assert np.ptp(grades) <= RISE + 1e-9 or end - start < 2 * SHORTEST
        at_head = point.segments[point.segment_index((segment.start + segment.end) / 2)]
        assert (segment.limit, segment.drag, segment.powered) == (at_head.limit, at_head.drag, at_head.powered)


def test_track_behind_the_stop_counts_and_the_nearest_holds_beyond_it():
    sections = (Section(start=0, limit=20, gradient=0.001), Section(start=100, limit=20))
    route = Route(stops=(Stop("A", 100), Stop("B", 2000)), sections=sections)
    work = sum(s.resistance * (s.end - s.start) for s in Leg(route, spread(500), 0).segments)
    assert work == pytest.approx(1e5 * G * 0.001 * 500 / 2)


def test_a_constant_tunnel_acts_at_the_head():
    tunnel = Section(start=500, limit=20, tunnel_length=500)
    route = replace(line(1000, (0, 20, 0), tunnel), tunnel_formula="constant")
    assert Leg(route, spread(300), 0).segments == Leg(route, ideal_train(length=300), 0).segments


def test_noise_that_the_train_averages_out_makes_few_stairs():
    slopes = np.random.default_rng(0).normal(0, 3, 4000)
    leg = Leg(line(40_000, *((10 * n, 20, slope) for n, slope in enumerate(slopes))), spread(750), 0)
    assert len(leg.segments) < 200
    assert min(segment.end - segment.start for segment in leg.segments) >= SHORTEST - 1e-9


def test_a_short_train_on_a_sharp_change_gets_no_slivers():
    leg = Leg(line(1000, (0, 20, -40), (500, 20, 40)), spread(11), 0)
    assert [segment.end - segment.start for segment in leg.segments] == pytest.approx([500, 2, 2, 2, 2, 3, 489])


def test_the_minimum_time_onto_a_ramp_as_long_as_the_train():
    # Pulling away onto the ramp is x'' = 1 − ω²x. It ends at the limit, which the brake and the ramp then take off.
    slope, limit = 0.05, 20
    omega = math.sqrt(G * slope / 400)
    reached = math.asin(limit * omega) / omega
    braking = limit / (1 + G * slope)
    cruise = (2000 - (1 - math.cos(omega * reached)) / omega**2 - limit * braking / 2) / limit
    route = line(2000, (-1, limit, 0), (0, limit, 1e3 * slope))
    assert railmpc.min_times(route, spread(400)) == pytest.approx([reached + cruise + braking], abs=0.01)


@pytest.mark.parametrize("method", [{"method": "distance"}, {"method": "time", "step": 10}])
def test_both_methods_lift_only_the_centre_of_mass(method):
    # With no losses, the net energy is the change in height: 4 m at the head, and 1 m on average under the train.
    route, train = line(1200, (0, 25, 0), (1000, 25, 20)), spread(400, regeneration=Effort(force=1e5), friction_force=0)
    law = railmpc.compile_route(route, train, trip_times=[120], **method).legs[0]
    run = railmpc.simulate(law)
    assert run.arrived
    assert run.energy == pytest.approx(1e5 * G * 1, rel=5e-3)
    assert law.energy_to_go(0, 0, 120) == pytest.approx(1e5 * G * 1, rel=0.05)


def ramp(length):
    return line(3000, (0, 20, 0), (20, 20, 200), (20 + length, 20, 0))


def test_a_point_that_stalls_on_a_short_ramp_is_told_of_the_spread_mass():
    with pytest.raises(InputError, match=r"200 ‰ climb .* shorter than its 500 m, so try --set mass_model=spread"):
        railmpc.min_times(ramp(100), ideal_train(length=500))
    assert railmpc.min_times(ramp(100), spread(500))[0] > 170


@pytest.mark.parametrize(
    ("train", "climb"),
    [(ideal_train(), "200 ‰ climb at"), (ideal_train(length=500), "200 ‰ climb at"), (spread(500), "the mean under")],
)
def test_a_stall_on_a_long_ramp_calls_for_a_stronger_train(train, climb):
    with pytest.raises(InputError, match=f"{climb} .* lighter or stronger"):
        railmpc.min_times(ramp(1500), train)


def test_a_long_train_gets_over_a_short_ramp_in_the_time_that_an_integrator_gives():
    route = line(3000, (0, 15, 0), (20, 15, 25), (220, 15, 0))
    train = ideal_train(mass=5e6, traction=Effort(force=9e5), friction_force=2e6, length=750, mass_model="spread")

    def motion(_, state):
        tail, head = np.clip(state[0] - np.array([770, 20]), 0, 200)
        return state[1], 0.18 - G * 0.025 * (head - tail) / 750

    def at_the_limit(_, state):
        return state[1] - 15

    at_the_limit.terminal = True
    start = solve_ivp(motion, (0, 500), (0, 0), events=at_the_limit, rtol=1e-9, max_step=0.5)
    expected = start.t[-1] + (3000 - start.y[0, -1]) / 15 + 15 / 0.4 / 2
    assert railmpc.min_times(route, train) == pytest.approx([expected], abs=0.03)
