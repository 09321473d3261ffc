"""Real operation, against closed forms and point-by-point look-ups."""

import math
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from railmpc import InputError, Route, Section, Stop
from tests.helpers import example_route, example_train, ideal_train, line, random_case
from tracks.leg import Leg
from tracks.operations import Operation, restrict_speed, reverse_route
from tracks.records import route_from_record, route_record

METHODS = [{"method": "distance"}, {"method": "time", "step": 5}]


def named(*names):
    return replace(line(9000, (0, 20, 0)), stops=[Stop(name, 1000.0 * at) for at, name in enumerate(names)])


def at_mileage(route, mileage):
    position = -mileage if route.descending else mileage
    return replace([section for section in route.sections if section.start <= position][-1], start=0)


def drive(route, train, trip_time, method):
    run = railmpc.simulate(railmpc.compile_route(route, train, trip_times=[trip_time], **method).legs[0])
    assert run.arrived
    assert run.arrival == pytest.approx(trip_time, abs=1)
    return run


@pytest.mark.parametrize("seed", range(20))
def test_reversing_mirrors_every_place_and_twice_is_the_route_itself(seed):
    route, _ = random_case(seed)
    route = replace(route, stops=(Stop("A", 0.1 * route.end), Stop("B", 0.7 * route.end)))
    back = railmpc.reverse_route(route)
    assert repr(railmpc.reverse_route(back)) == repr(route)
    for mileage in np.random.default_rng(seed).uniform(0, route.end, 30):
        section = at_mileage(route, mileage)
        assert at_mileage(back, mileage) == replace(section, gradient=-section.gradient)


@pytest.mark.parametrize("method", METHODS)
def test_a_reversed_climb_is_a_descent(method):
    # With no losses, the net energy is the change in height: 100 t over 15 m.
    climb, train = line(1500, (0, 25, 10)), ideal_train(regeneration=railmpc.Effort(force=1e5), friction_force=0)
    descent = railmpc.reverse_route(climb)
    up, down = (drive(route, train, 120, method) for route in (climb, descent))
    assert (up.energy, down.energy) == pytest.approx((1e5 * 9.81 * 15, -1e5 * 9.81 * 15), rel=2e-3)
    assert np.array_equal(down.speed, drive(line(1500, (0, 25, -10)), train, 120, method).speed)
    assert np.array_equal(up.speed, drive(railmpc.reverse_route(descent), train, 120, method).speed)


def test_the_tail_stands_on_track_beyond_the_end_stops():
    sections = (Section(start=0, limit=20), Section(start=2100, limit=5))
    route = Route(stops=(Stop("A", 0), Stop("M", 1000), Stop("B", 2000)), sections=sections, end=2500)
    train = ideal_train(length=400)
    assert Leg(railmpc.reverse_route(route), train, 0).segments[0][:3] == (0, 300, 5)
    later = Operation(origin="M", restrictions=((800, 900, 8),)).apply_to_route(route)
    assert Leg(later, train, 0).segments[0][:3] == (0, 300, 8)


def test_minimum_times_through_a_passed_stop_and_a_restriction():
    # At 1 m/s², each stop from 20 m/s costs 20 s, and slowing to 10 m/s and back costs 5 s.
    route, train = named("A", "B", "C"), ideal_train(length=400)
    assert railmpc.min_times(route, train) == pytest.approx([70, 70])
    through = railmpc.pass_stops(route, ["b"])
    assert railmpc.min_times(through, train) == pytest.approx([120])
    slowed = railmpc.restrict_speed(through, [(900, 920, 10)])
    for way in (slowed, railmpc.reverse_route(slowed)):
        assert railmpc.min_times(way, train) == pytest.approx([120 + 5 + 420 / 10 - 420 / 20])


@pytest.mark.parametrize("method", METHODS)
def test_a_long_train_keeps_a_short_restriction_until_its_tail_is_clear(method):
    route = Operation(reverse=True, restrictions=((1280, 1300, 10),)).apply_to_route(line(2000, (0, 20, 0)))
    run = drive(route, ideal_train(length=400), 170, method)
    assert run.speed[(run.position >= 700) & (run.position <= 1120)].max() <= 10.05
    assert run.speed[run.position > 1120].max() > 13


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_50_m_after_a_neutral_section(method):
    route = railmpc.add_neutral_sections(line(1500, (0, 25, 0)), [(1250, 1450)])
    run = drive(route, example_train("regional"), 110, method)
    inside = (run.position > 1250) & (run.position < 1450)
    assert run.force[inside].max() <= 0
    assert np.ptp(run.cumulative_energy[inside]) == 0


@pytest.mark.parametrize("seed", range(20))
def test_restrictions_give_the_lowest_limit_and_change_nothing_else(seed):
    random, (route, _) = np.random.default_rng(seed), random_case(seed)
    rows = [(random.uniform(0, route.end), random.uniform(-1, 2) * route.end, random.uniform(5, 60)) for _ in range(4)]
    slowed = railmpc.restrict_speed(route, rows)
    back = railmpc.restrict_speed(railmpc.reverse_route(route), rows)
    for mileage in random.uniform(0, route.end, 50):
        section = at_mileage(route, mileage)
        limit = min([section.limit, *(v for a, b, v in rows if min(a, b) <= mileage < max(a, b))])
        assert at_mileage(slowed, mileage) == replace(section, limit=limit)
        assert at_mileage(back, mileage).limit == limit
    assert railmpc.restrict_speed(route, [(1, 100, 99)]) == route


def test_names_match_in_any_case_and_unicode_form():
    route = named("Čakovec", "Große  Straße", "Halt", "HALT", "Halt", "Čakovec")

    def ends(**names):
        stops = railmpc.select_legs(route, **names).stops
        return stops[0].position, stops[-1].position

    assert ends(origin="c\u030cAKOVEC", destination="grosse strasse") == (0, 1000)
    assert ends(origin="HALT", destination="Halt") == (3000, 4000)
    assert ends(origin="halt@2000", destination="Čakovec") == (2000, 5000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": "Zabok"}, "did you mean 'Žabok'"),
        ({"origin": "Nowhere"}, "the stops are 'A', "),
        ({"origin": "Žabok", "destination": "A"}, "comes before .* --reverse"),
        ({"origin": "End"}, "last stop .* --reverse"),
        ({"origin": "Žabok", "destination": "Žabok"}, "two different"),
        ({"origin": "Halt"}, "'Halt@2000' or 'Halt@3000'"),
        ({"passed": ("A",)}, "cannot pass"),
        ({"origin": "Žabok", "passed": ("A",)}, "outside the chosen legs"),
        ({"restrictions": ((-50, 0, 10),)}, "off the route"),
        ({"restrictions": ((5, 5, 10),)}, "two different"),
        ({"restrictions": ((5, 50, math.nan),)}, "finite"),
        ({"neutral_sections": ((4000, 4100),)}, "off the route"),
    ],
)
def test_a_wrong_operation_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Operation(**changes).apply_to_route(replace(named("A", "Žabok", "Halt", "Halt", "End"), end=4000))


def test_figures_are_converted_and_settle_only_their_own_assumptions():
    notes = ("length is 0", "regeneration_efficiency is 1", "regeneration: none", "massive guess")
    figures = {"mass_t": 120, "length_m": 80, "max_speed_kmh": 72, "regeneration_force_kn": 50, "auxiliary_power_kw": 9}
    train = railmpc.override_train(ideal_train(assumptions=notes), figures)
    assert (train.mass, train.length, train.max_speed, train.auxiliary_power) == pytest.approx((120e3, 80, 20, 9e3))
    assert train.regeneration(10) == 50e3
    assert [note.split()[0] for note in train.assumptions] == ["massive", "regeneration_efficiency"]


def test_a_power_alone_gives_a_train_regeneration():
    train = railmpc.override_train(ideal_train(max_deceleration=1), {"regeneration_power_kw": 500})
    assert train.regeneration(20) == 25e3


def test_a_figure_that_would_do_nothing_is_reported():
    with pytest.warns(UserWarning, match="no effect"):
        railmpc.override_train(ideal_train(), {"regeneration_efficiency": 0.8})


def test_no_operation_changes_nothing():
    route, train = example_route("valley"), example_train("regional")
    assert (Operation().apply_to_route(route), Operation().apply_to_train(train)) == (route, train)


def test_a_mileage_that_jumps_is_the_same_either_way():
    stops, jumps = (Stop("A", 0), Stop("B", 4500)), ((2500, 37500), (4000, -200))
    route = Route(stops=stops, sections=(Section(start=0, limit=20),), jumps=jumps)
    back = reverse_route(route)
    for position, mileage in [(0, 0), (2499, 2499), (2600, 40100), (4500, 41800)]:
        assert route.mileage(position) == back.mileage(-position) == mileage
        assert route.position(mileage) == -back.position(mileage) == position
    assert reverse_route(back) == route == route_from_record(route_record(route))
    assert [section.start for section in restrict_speed(route, [(2000, 40500, 5)]).sections] == [0, 2000, 3000]
    for mileage, message in [(20000, "jumps over it"), (41400, "comes twice")]:
        with pytest.raises(InputError, match=message):
            restrict_speed(route, [(0, mileage, 5)])
