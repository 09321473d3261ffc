"""Timetables against a closed form, a direct solve and the conditions of an optimum."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from railmpc import InputError, Route, Section, Stop, compile_route, simulate, timetable
from tests.helpers import example_route, example_train, ideal_train


def times(table):
    return np.array([leg.trip_time for leg in table.legs])


def energy(laws, seconds):
    return sum(law.energy_to_go(0, 0, time) for law, time in zip(laws, seconds, strict=True))


def test_ideal_trains_share_time_as_the_closed_form_does():
    # At 1 m/s² either way and a top speed v, T = L/v + v and E = m·v²/2, so a second saves m·v³/(L − v²).
    lengths = np.array([600.0, 1500, 3000])
    stops = tuple(Stop(f"S{i}", at) for i, at in enumerate([0.0, 600.0, 2100.0, 5100.0]))
    laws = compile_route(
        Route(stops=stops, sections=(Section(start=0, limit=40),)), ideal_train(), brake_reserve=0
    ).legs
    price = 3e5
    speeds = np.array([brentq(lambda v, s=s: 1e5 * v**3 - price * (s - v * v), 0, 40) for s in lengths])
    exact = lengths / speeds + speeds
    table = timetable(laws, total_time=exact.sum())
    assert times(table) == pytest.approx(exact, rel=0.01)
    assert table.energy == pytest.approx((1e5 * speeds**2 / 2).sum(), rel=0.005)
    assert [leg.marginal_saving for leg in table.legs] == pytest.approx([price] * 3, rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_a_direct_solve_finds_nothing_cheaper_within_random_bounds(valley_laws, seed):
    random = np.random.default_rng(seed)
    all_out = np.array([law.min_time for law in valley_laws])
    low = all_out * random.uniform(1.01, 1.15, 3)
    high = low * random.uniform(1, 1.3, 3)
    start = low + random.uniform(0.1, 0.9) * (high - low)
    table = timetable(valley_laws, total_time=start.sum(), at_least=dict(enumerate(low)), at_most=dict(enumerate(high)))
    direct = minimize(
        lambda t: energy(valley_laws, t) / 1e5,
        start,
        bounds=np.column_stack([low, high]),
        constraints={"type": "eq", "fun": lambda t: t.sum() - start.sum()},
        tol=1e-10,
    )
    assert table.energy == pytest.approx(direct.fun * 1e5, rel=2e-5)
    for seconds in (times(table), np.array([leg.even_trip_time for leg in table.legs])):
        assert seconds.sum() == pytest.approx(start.sum())
        assert ((low - 1e-9 <= seconds) & (seconds <= high + 1e-9)).all()


@pytest.mark.parametrize("supplement", [0.03, 0.15, 0.5])
def test_a_second_saves_as_much_on_every_leg(valley_laws, supplement):
    table = timetable(valley_laws, supplement=supplement)
    even = [(1 + supplement) * law.min_time for law in valley_laws]
    assert table.total_time == pytest.approx(sum(even))
    assert table.saving == pytest.approx(energy(valley_laws, even) - energy(valley_laws, times(table)))
    assert table.saving > 0
    for law, leg in zip(valley_laws, table.legs, strict=True):
        sooner, later = law.energy_to_go(0, 0, leg.trip_time + np.array([-0.01, 0.01]))
        assert (sooner - later) / 0.02 == pytest.approx(table.legs[0].marginal_saving, rel=0.03)


def test_the_compiled_total_is_the_default_and_the_timetable_can_be_driven(valley_laws):
    table = timetable(valley_laws)
    runs = [simulate(law, trip_time=time) for law, time in zip(valley_laws, times(table), strict=True)]
    assert sum(run.arrival for run in runs) == pytest.approx(sum(law.trip_time for law in valley_laws), abs=1.5)
    assert sum(run.energy for run in runs) == pytest.approx(table.energy, rel=0.02)


def test_totals_that_leave_no_choice(valley_laws):
    assert times(timetable(valley_laws, supplement=0)) == pytest.approx([law.min_time for law in valley_laws])
    assert times(timetable(valley_laws[:1], total_time=150)) == pytest.approx([150])
    fixed = {0: 150, 1: 200, 2: 170}
    assert times(timetable(valley_laws, total_time=520, at_least=fixed, at_most=fixed)) == pytest.approx(
        [150, 200, 170]
    )


def test_auxiliaries_change_the_price_and_not_the_times(valley_laws):
    laws = compile_route(example_route("valley"), replace(example_train("regional"), auxiliary_power=2e5)).legs
    for total in (500, 900, 1e5):
        heated, plain = (timetable(legs, total_time=total) for legs in (laws, valley_laws))
        assert heated.total_time == pytest.approx(total)
        assert heated.energy == pytest.approx(plain.energy + 2e5 * total, rel=1e-4)
    assert heated.legs[0].marginal_saving == pytest.approx(-2e5, rel=0.01)


def test_the_minimum_in_the_message_is_one_that_works(valley_laws):
    with pytest.raises(InputError, match="below the minimum") as error:
        timetable(valley_laws, total_time=100)
    least = float(str(error.value).split("minimum of ")[1].split()[0])
    assert timetable(valley_laws, total_time=least).total_time == pytest.approx(
        sum(law.min_time for law in valley_laws), abs=0.1
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total_time": 500, "supplement": 0.1}, "not both"),
        ({"total_time": math.nan}, "finite"),
        ({"supplement": 10}, "0.1 for 10 %"),
        ({"at_least": {0: 400}}, "with these bounds"),
        ({"at_least": {0: math.inf}}, "give a bound of up to"),
        ({"at_least": {1: 200}, "at_most": {1: 190}}, "at least 200 s and at most 190 s"),
        ({"at_most": {1: 60}}, r"Mill to Riverside\) may take at most 60 s, but needs"),
        ({"at_most": {0: 130, 1: 170, 2: 150}}, "more than the 450 s"),
        ({"at_most": {3: 100}}, "no leg 3"),
        ({"at_most": {0: math.nan}}, "0 s or more"),
    ],
)
def test_bad_options_are_refused(valley_laws, options, message):
    with pytest.raises(InputError, match=message):
        timetable(valley_laws, **options)


def test_laws_without_curves_are_refused(hill_law):
    with pytest.raises(InputError, match="method distance"):
        timetable([hill_law], supplement=0.1)
    with pytest.raises(InputError, match="no leg"):
        timetable([], total_time=100)
