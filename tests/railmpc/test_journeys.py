"""Compiling a journey and driving it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from railmpc import InputError, Journey, LateRestriction, Signal, TimingPoint, drive_journey, plots, simulation
from tests.helpers import example_route, ideal_train, line, service_train

LEVEL = line(6000, (0, 30, 0))
VALLEY, REGIONAL = example_route("valley"), service_train("regional")


def stop(name, position, **times):
    return TimingPoint(name=name, position=position, stop=True, **times)


def passing(name, position, **windows):
    return TimingPoint(name=name, position=position, stop=False, **windows)


def compiled(route, train, *points, **options):
    """Without a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        return railmpc.compile_route(route, train, journey=Journey(points=points), **options).legs


@pytest.fixture(scope="module")
def laws():
    """Three legs between stops that are not the track's, with two passing windows that bind."""
    return compiled(
        VALLEY,
        replace(REGIONAL, auxiliary_power=2e4),
        stop("A", 300, earliest_departure=100),
        stop("B", 2000, latest=230, earliest_departure=260, dwell=20),
        passing("junction", 3500, earliest=380),
        stop("C", 6500, latest=550, earliest_departure=580, dwell=20),
        passing("bridge", 7500, max_speed=15),
        stop("D", 8800, latest=770),
    )


def test_a_journey_keeps_its_own_stops_and_windows_through_a_file(laws, tmp_path):
    railmpc.CompiledRoute(laws).save(tmp_path / "law.h5")
    run = drive_journey(railmpc.load(tmp_path / "law.h5").legs)
    assert [point.position for point in run.points] == [0, 1700, 3200, 6200, 7200, 8500]
    times = [point.time for point in run.points if point.name != "bridge"]
    assert times == pytest.approx([100, 230, 380, 550, 770], abs=1)
    assert [point.departure for point in run.points[1:4:2]] == [260, 580]
    assert run.points[4].speed == pytest.approx(15, abs=0.3)
    assert run.completed and run.overspeed < 0.1
    trace = run.trace
    assert trace.auxiliary_energy == pytest.approx(2e4 * 670, rel=2e-3)
    assert run.energy == pytest.approx(trace.traction_energy - trace.regenerated_energy + trace.auxiliary_energy)


def test_a_delay_and_a_long_dwell_are_carried_on_and_recovered(laws):
    late = drive_journey(laws, delay=60)
    assert late.points[0].time == 160
    assert late.points[1].time == pytest.approx(160 + laws[0].min_time, abs=1)
    assert late.points[1].missed == late.points[1].time - 230
    assert late.points[1].departure == late.points[1].time + 20
    assert late.points[-1].missed < 1
    assert late.energy > drive_journey(laws).energy
    dwelt = drive_journey(laws, dwell=130)
    assert [point.departure - point.time for point in dwelt.points[1:4:2]] == pytest.approx([130, 130])
    assert dwelt.points[-1].missed > 20


def test_with_no_times_on_the_way_the_legs_get_the_timetables(valley_laws):
    points = [stop(s.name, s.position, dwell=30) for s in VALLEY.stops]
    points[0], points[-1] = replace(points[0], earliest_departure=0), replace(points[-1], latest=580)
    found = compiled(VALLEY, REGIONAL, *points)
    table = railmpc.timetable(railmpc.compile_route(VALLEY, REGIONAL).legs, total_time=520)
    assert [law.trip_time for law in found] == pytest.approx([leg.trip_time for leg in table.legs], abs=1)
    assert sum(law.trip_time for law in found) == pytest.approx(520)


def test_a_law_with_no_journey_is_driven_by_its_trip_times(valley_laws):
    run = drive_journey(valley_laws, dwell=30)
    due = np.cumsum([law.trip_time + 30 for law in valley_laws]) - 30
    assert [point.latest for point in run.points[1:]] == pytest.approx(due)
    assert [point.time for point in run.points[1:]] == pytest.approx(due, abs=1)
    assert run.energy == pytest.approx(sum(railmpc.simulate(law).energy for law in valley_laws), rel=2e-3)
    with pytest.raises(InputError, match="legs in a row"):
        drive_journey(valley_laws[::2])


def test_a_journey_that_cannot_be_driven_is_missed_by_what_the_train_needs():
    """At 1 m/s² either way and 30 m/s, 3 km take 130 s."""
    points = stop("A", 0, earliest_departure=0), stop("B", 3000, latest=100, dwell=10), stop("C", 6000, latest=400)
    with pytest.warns(UserWarning, match=r"cannot all be met.* 'B' 30\.\d s late$"):
        laws = railmpc.compile_route(LEVEL, ideal_train(), journey=Journey(points=points), brake_reserve=0).legs
    run = drive_journey(laws)
    assert [point.missed for point in run.points] == pytest.approx([0, 30, 0], abs=0.6)


def test_a_start_and_an_end_on_the_move_count_only_what_lies_between():
    """Holding 20 m/s against 2 kN takes 12 MJ, and coasting to the end takes less."""
    train = ideal_train(davis=(2000, 0, 0))
    run = drive_journey(compiled(LEVEL, train, passing("A", 0, latest=50), passing("B", 6000, latest=350)))
    first, last = run.points
    assert (first.time, first.speed) == (50, 20)
    assert last.time == pytest.approx(350, abs=1) and last.speed > 10
    assert (run.trace.position[-1], run.trace.arrival) == (6000, last.time)
    assert simulation.passing(run.trace, 6000) == (last.time, last.speed)
    assert run.energy == pytest.approx(2000 * 6000 + 1e5 * (last.speed**2 - 20**2) / 2, rel=5e-3)
    assert run.completed and run.energy < 12e6


def test_an_end_on_the_move_can_be_passed_at_the_limit():
    points = passing("A", 0, latest=0, min_speed=50), passing("B", 6000, latest=200)
    with pytest.warns(UserWarning, match="'A' 72.0 km/h too slow$"):
        run = drive_journey(railmpc.compile_route(LEVEL, ideal_train(), journey=Journey(points=points)).legs)
    assert (run.points[1].time, run.points[1].speed) == pytest.approx((200, 30), abs=0.5)


def test_a_descending_journey_needs_the_reversed_route():
    points = stop("B", 5000, earliest_departure=0), passing("P", 4000, earliest=90), stop("A", 1000, latest=300)
    with pytest.raises(InputError, match="against the route; add or remove --reverse"):
        compiled(LEVEL, ideal_train(), *points)
    run = drive_journey(compiled(railmpc.reverse_route(LEVEL), ideal_train(davis=(2000, 0, 5)), *points))
    assert [point.position for point in run.points] == [0, 1000, 4000]
    assert [point.time for point in run.points] == pytest.approx([0, 90, 300], abs=1)


def test_one_leg_of_a_journey_keeps_its_place_in_it():
    points = stop("A", 0, earliest_departure=0), stop("B", 3000, dwell=20), stop("C", 6000, latest=420)
    run = drive_journey(compiled(LEVEL, ideal_train(), *points, legs=[1]))
    assert [(point.name, point.position) for point in run.points] == [("B", 0), ("C", 3000)]
    assert [point.time for point in run.points] == pytest.approx([220, 420], abs=3)


def test_method_time_takes_a_journey_of_stops():
    points = stop("A", 0, earliest_departure=10), stop("B", 1000, latest=110)
    (law,) = compiled(LEVEL, ideal_train(davis=(2000, 0, 5)), *points, method="time", step=10)
    assert (law.method, law.trip_time) == ("time", 100)
    assert drive_journey([law]).points[1].time == pytest.approx(110, abs=1)


@pytest.mark.parametrize(
    ("middle", "options", "message"),
    [
        (passing("P", 500, latest=60), {"method": "time"}, "method time cannot keep to a passing point"),
        (stop("P", 500), {"supplement": 0.1}, "a journey sets its own times"),
        (stop("P", 500), {"legs": [2]}, "no leg 2"),
        (stop("P", 500, earliest=2e5), {}, "over a day"),
    ],
)
def test_what_cannot_work_is_refused(middle, options, message):
    with pytest.raises(InputError, match=message):
        compiled(LEVEL, ideal_train(), stop("A", 0, earliest_departure=0), middle, stop("B", 1000), **options)


def test_a_point_off_the_route_is_named():
    with pytest.raises(InputError, match="'B' at 6500 m is off the route, which runs from 0 to 6000 m"):
        compiled(LEVEL, ideal_train(), stop("A", 0), stop("B", 6500))


@pytest.mark.parametrize("position", [1700, 2500, 6205])
def test_a_signal_holds_the_train_however_long_it_stays_red(laws, position):
    run = drive_journey(laws, signals=[Signal(position, 1000)], speed_noise=0.03)
    trace = run.trace
    assert position - 30 < trace.position[trace.time <= 1000].max() <= position + 0.05 * (position == 1700)
    assert run.completed and run.points[-1].time < 1000 + sum(law.min_time for law in laws[1:]) + 25


def test_a_signal_on_a_stops_mark_holds_the_departure_though_the_train_overran_it(laws):
    run = drive_journey(laws, signals=[Signal(1700, 300)], odometry_error=-0.02)
    assert run.trace.position[run.trace.time < 260].max() > 1700
    assert run.points[1].departure == pytest.approx(300, abs=0.2)
    assert 300 < simulation.passing(run.trace, 1700)[0] < 303


def test_a_late_restriction_is_kept_by_the_whole_train_and_across_a_stop(laws):
    run = drive_journey(laws, restrictions=[LateRestriction(5200, 6180, 6, sent=400)])
    trace = run.trace
    under = (trace.position >= 5200) & (trace.position < 6180 + REGIONAL.length)
    assert (trace.limit[under] == 6).all() and trace.limit[~under].min() > 6
    assert 5 < trace.speed[under].max() < 6.1
    assert run.overspeed < 0.1


def test_a_restriction_that_comes_too_late_counts_as_overspeed_from_then(laws):
    free = drive_journey(laws).trace
    speed = np.interp(470, free.time, free.speed)
    run = drive_journey(laws, restrictions=[LateRestriction(1800, 6000, 10, sent=470)])
    assert run.overspeed == pytest.approx(speed - 10, abs=0.5)
    assert (run.trace.limit[run.trace.time < 470] > 10).all()


@pytest.mark.parametrize(
    "orders",
    [
        {"signals": [Signal(9000, 10)]},
        {"signals": [Signal(100, np.inf)]},
        {"restrictions": [LateRestriction(500, 400, 10, 0)]},
        {"restrictions": [LateRestriction(400, 500, 0, 0)]},
        {"restrictions": [LateRestriction(400, 500, 10, np.nan)]},
        {"dwell": -1},
    ],
)
def test_bad_orders_are_refused(laws, orders):
    with pytest.raises(InputError, match="give"):
        drive_journey(laws, **orders)


def test_a_train_that_stalls_has_no_times_beyond(laws):
    weak = replace(REGIONAL, traction=railmpc.Effort(force=1.5e4))
    run = drive_journey(laws[2:], train=weak)
    assert not run.completed
    assert [np.isnan(point.time) for point in run.points] == [False, True, True]
    assert "not completed" in plots.journey(run).get_suptitle()


def test_the_plot_shows_windows_misses_and_orders(laws):
    run = drive_journey(laws, signals=[Signal(4000, 520)], restrictions=[LateRestriction(7600, 7900, 12, 600)])
    figure = plots.journey(run)
    drawn = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert drawn["Signal clears"] == [[4, 520]]
    assert drawn["Latest, or most speed"] == [[8.5, 770]]
    assert drawn["Restriction sent"][0][1] == 600
    assert f"{run.points[3].missed:.0f} s" in [text.get_text() for text in figure.axes[0].texts]
