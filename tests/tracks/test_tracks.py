"""Physics, legs and the minimum-time run, against closed forms."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from tracks import physics
from tracks.errors import InputError
from tracks.fastest import fastest_run
from tracks.leg import Leg
from tracks.physics import curve_resistance
from tracks.records import route_from_record, route_record, train_from_record, train_record
from tracks.route import Route, Section, Stop
from tracks.train import Effort, Train

# 1 m/s² under traction and 0.5 m/s² under the brake
TRAIN = Train(mass=1e5, davis=(0, 0, 0), max_speed=100, traction=Effort(force=1e5), friction_force=5e4)


def line(length, *sections, **options):
    sections = sections or (Section(start=0, limit=100),)
    return Route(stops=(Stop("A", 0), Stop("B", length)), sections=sections, **options)


def duration(route, reserve=0.0, **changes):
    return fastest_run(Leg(route, replace(TRAIN, **changes), 0), reserve).duration


def sprint(length, up, down):
    """Rest to rest at two constant rates."""
    return math.sqrt(2 * length * (1 / up + 1 / down))


@pytest.mark.parametrize(
    ("radius", "expected"),
    [(math.inf, 0), (685, 0.01), (300, 6.3 / 245), (160, 4.91 / 130), (130, 6.14 / 130), (25, 0.2456)],
)
def test_roeckl(radius, expected):
    assert curve_resistance(1 / radius) == pytest.approx(expected)


@pytest.mark.parametrize(("formula", "tunnel"), [("quadratic", 1017.1008), ("constant", 255.06)])
def test_line_resistance_acts_on_mass_without_rotating_parts(formula, tunnel):
    section = Section(start=0, limit=30, gradient=0.01, curvature=1 / 685, tunnel_length=2000)
    train = replace(TRAIN, davis=(100, 10, 1), rotating_mass_factor=1.2)
    leg = Leg(line(1000, section, tunnel_formula=formula), train, 0)
    assert leg.resistance(leg.segments[0], 20) == pytest.approx(700 + 9810 + 1000 + tunnel)


def test_adhesion_takes_speed_in_kmh():
    assert replace(TRAIN, adhesion_mass=1e4).traction_limit(56 / 3.6) == pytest.approx(0.236 * 98100)
    assert replace(TRAIN, adhesion_mass=1e5).traction_limit(56 / 3.6) == 1e5


def test_effort_is_the_least_of_force_power_and_curve():
    curve = ((5, 100), (15, 60))
    assert [Effort(curve=curve)(speed) for speed in (0, 5, 10, 15, 40)] == [100, 100, 80, 60, 60]
    assert [Effort(force=90, power=1200, curve=curve)(speed) for speed in (0, 10, 40)] == [90, 80, 30]


def test_comfort_limits_are_on_the_net_acceleration():
    train = replace(TRAIN, max_acceleration=0.5, max_deceleration=0.3)
    assert train.force_range(10, 1e4) == pytest.approx((-2e4, 6e4))
    assert train.force_range(10, 4e4) == pytest.approx((0, 9e4))
    assert train.force_range(10, -6e4) == pytest.approx((-5e4, 0))


def test_only_regenerative_braking_returns_energy():
    train = replace(TRAIN, regeneration=Effort(force=2e4), traction_efficiency=0.8, regeneration_efficiency=0.5)
    assert [train.line_force(force, 10) for force in (8e3, -1e4, -6e4)] == [1e4, -5e3, -1e4]
    assert train.line_force(-1e4, 10, powered=False) == 0
    assert train.force_range(10, 0, powered=False) == (-5e4, 0)


def test_restriction_holds_until_the_tail_is_clear():
    route = line(2000, Section(start=0, limit=150), Section(start=500, limit=10), Section(start=520, limit=30))
    segments = Leg(route, replace(TRAIN, length=400), 0).segments
    assert [segment[:3] for segment in segments] == [(0, 500, 100), (500, 920, 10), (920, 2000, 30)]


@pytest.mark.parametrize("seed", range(20))
def test_segments_match_a_direct_search(seed):
    rng = random.Random(seed)
    starts = [0, *sorted(rng.sample(range(1, 3000), 25))]
    sections = [Section(start=s, limit=rng.randint(5, 12), gradient=rng.choice((0, 0.01))) for s in starts]
    route = Route(stops=(Stop("A", 0), Stop("B", 1000), Stop("C", 3000)), sections=sections)
    length = rng.choice((0, 50, 400, 1500))
    leg = Leg(route, replace(TRAIN, length=length), 1)
    assert [0, *(segment.end for segment in leg.segments)] == [*leg.starts, 2000]
    for head in (rng.uniform(1000, 3000) for _ in range(50)):
        spans = zip(sections, [*starts[1:], 3000], strict=True)
        under = [section for section, end in spans if section.start <= head and end > head - length]
        segment = leg.segments[leg.segment_index(head - 1000)]
        assert (segment.limit, segment.gradient) == (min(s.limit for s in under), under[-1].gradient)


def test_no_such_leg():
    with pytest.raises(InputError, match="no leg 1"):
        Leg(line(1000), TRAIN, 1)


@pytest.mark.parametrize("length", [1, 30, 1000, 5000])
@pytest.mark.parametrize(
    ("changes", "up", "down"),
    [
        ({}, 1, 0.5),
        ({"reserve": 0.2}, 1, 0.4),
        ({"rotating_mass_factor": 1.25}, 0.8, 0.4),
        ({"davis": (1e4, 0, 0)}, 0.9, 0.6),
        ({"regeneration": Effort(force=3e4)}, 1, 0.8),
        ({"max_acceleration": 0.6, "max_deceleration": 0.3, "davis": (1e4, 0, 0)}, 0.6, 0.3),
    ],
)
def test_constant_rates(length, changes, up, down):
    assert duration(line(length), **changes) == pytest.approx(sprint(length, up, down), rel=1e-6)


@pytest.mark.parametrize("gradient", [-0.03, 1e-12, 0.05])
def test_constant_gradient(gradient):
    route = line(2000, Section(start=0, limit=100, gradient=gradient))
    assert duration(route) == pytest.approx(sprint(2000, 1 - 9.81 * gradient, 0.5 + 9.81 * gradient), rel=1e-6)


def test_restriction_costs_its_closed_form():
    route = line(4000, Section(start=0, limit=20), Section(start=2000, limit=10), Section(start=2300, limit=20))
    # A change of speed by d at rate a, next to a cruise at v, loses d²/(2·a·v).
    lost = sum(change**2 / (2 * rate * 20) for change in (20, 10) for rate in (1, 0.5))
    assert duration(route) == pytest.approx(3700 / 20 + 300 / 10 + lost, rel=1e-6)


def test_constant_power():
    # 10 s and 50 m at full force; then m·(v² − v0²)/2P = 40 s over m·(v³ − v0³)/3P;
    # then 60 s and 900 m braking.
    cruise = (5000 - 50 - 2600 / 3 - 900) / 30
    time = duration(line(5000), traction=Effort(force=1e5, power=1e6), max_speed=30)
    assert time == pytest.approx(10 + 40 + cruise + 60, rel=1e-5)


def test_quadratic_drag():
    # dv/dt = 1 − (v/50)² up to 40 m/s, and −0.5 − (v/50)² down from it
    up, rise = 50 * math.atanh(0.8), -1250 * math.log(1 - 0.64)
    down, fall = 50 * math.sqrt(2) * math.atan(0.8 * math.sqrt(2)), 1250 * math.log(1 + 1.28)
    time = duration(line(5000), davis=(0, 0, 40), max_speed=40)
    assert time == pytest.approx(up + down + (5000 - rise - fall) / 40, rel=1e-5)


def test_coasts_through_a_neutral_section():
    sections = (
        Section(start=0, limit=99),
        Section(start=50, limit=99, neutral=True),
        Section(start=250, limit=99),
    )
    assert duration(line(1200, *sections)) == pytest.approx(sprint(1000, 1, 0.5) + 200 / 10, rel=1e-6)


def test_stall_says_where():
    # v²/2 = 200 at the foot, and the climb takes 0.962 a metre.
    route = line(3000, Section(start=0, limit=20), Section(start=1000, limit=20, gradient=0.2))
    with pytest.raises(InputError, match="stalls on the 200 ‰ climb at 1208 m"):
        duration(route)


def test_momentum_carries_a_short_climb():
    sections = [Section(start=at, limit=20, gradient=slope) for at, slope in ((0, 0), (1000, 0.2), (1100, 0))]
    run = fastest_run(Leg(line(3000, *sections), TRAIN, 0))
    assert run.speed[run.position.index(1100)] == pytest.approx(math.sqrt(400 - 2 * 96.2))


@pytest.mark.parametrize("length", [5, 1000])
def test_no_start_in_a_neutral_section(length):
    with pytest.raises(InputError, match="neutral section at 0 m"):
        duration(line(length, Section(start=0, limit=20, neutral=True)))


def test_brakes_too_weak_for_a_descent():
    with pytest.raises(InputError, match="cannot hold the train on the 60 ‰ descent"):
        duration(line(1000, Section(start=0, limit=20, gradient=-0.06)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "friction_force": math.inf,
            "regeneration": Effort(),
            "max_deceleration": 1,
            "assumptions": ("loaded",),
        },
        {"traction": Effort(power=1e6, curve=((0, 1e5), (30, 2e4))), "adhesion_mass": 5e4, "name": "Končar"},
    ],
)
def test_train_survives_strict_json(changes):
    train = replace(TRAIN, **changes)
    assert train_from_record(json.loads(json.dumps(train_record(train), allow_nan=False))) == train


def test_route_survives_strict_json():
    bend = Section(start=9, limit=8, gradient=-0.01, curvature=0.002, tunnel_length=70, neutral=True)
    route = line(900, Section(start=-5, limit=30), bend, end=950, descending=True, tunnel_formula="constant")
    assert route_from_record(json.loads(json.dumps(route_record(route), allow_nan=False))) == route


def test_the_formulas_take_arrays_as_they_take_floats():
    against = np.array([-3.0, -0.5, 0.0, 2.0])
    assert physics.most_traction(2.0, against, 1.0, np.minimum).tolist() == [0, 0.5, 1, 2]
    assert physics.most_braking(4.0, against, 2.0, 0.5, np.minimum).tolist() == [2, 1.5, 1, 0]
    assert physics.resistance((1, 2, 3), np.array([0, 10]), 5, 1).tolist() == [6, 426]
    assert physics.resistance_slope((1, 2, 3), np.array([0, 10]), 1).tolist() == [2, 82]


@pytest.mark.parametrize(
    ("brake", "regenerates"),
    [
        (Effort(force=0), False),
        (Effort(force=1e4, power=0), False),
        (Effort(curve=((0, 0), (30, 0))), False),
        (Effort(curve=((0, 0), (2, 1e4))), True),
        (Effort(power=1e5, force=1e4), True),
    ],
)
def test_a_train_regenerates_if_it_does_at_any_speed(brake, regenerates):
    assert replace(TRAIN, regeneration=brake).regenerates == regenerates
