"""Orders on the way: the end of the authority, restrictions, windows, and a new law."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from railmpc.plant import Plant
from railmpc.source import leg_of
from tests.helpers import ideal_train
from tests.lookup.random_orders import OVERSPEED, dispatchers, hardest_braking
from tests.lookup.service import DAVIS, FREIGHT, UNIT, law_of

INF, NAN = math.inf, math.nan
LONG = replace(UNIT, length=150)
TRAINS = {"ideal": ideal_train(davis=DAVIS, length=150), "unit": LONG, "freight": replace(FREIGHT, length=400)}
each_train = pytest.mark.parametrize("train", TRAINS.values(), ids=TRAINS)


class Trip:
    """A run of 4 km that a test can pause."""

    def __init__(self, train=LONG, gradient=0, true=None, **options):
        self.law = law_of(train, 4000, (0, 25, gradient), **options)
        self.controller, self.trip_time = self.law.controller(), 1.2 * self.law.min_time
        self.plant, self.rows, self.statuses = Plant(replace(leg_of(self.law), train=true or train)), [], []

    @property
    def state(self):
        plant = self.plant
        return {"position": plant.position, "speed": plant.speed, "time_to_go": self.trip_time - plant.time}

    def go(self, *, to=INF, seconds=900):
        """Drive on to a position, for some seconds, or to the end."""
        plant, end = self.plant, self.plant.time + seconds
        while plant.position < to and plant.time < end and not (self.arrived and plant.settled):
            command = self.controller.step(**self.state)
            self.rows.append((*self.state.values(), command.force))
            self.statuses.append(command.status)
            plant.advance(command.force, 0.1)
        self.position, self.speed, self.time_to_go, self.force = np.transpose(self.rows)
        return self

    @property
    def arrived(self):
        return self.statuses[-1:] == ["arrived"] and self.plant.position > self.law.length - 3

    def passed(self, position):
        return self.time_to_go[np.argmax(self.position >= position)]

    def fastest(self, start, end):
        return self.speed[(start <= self.position) & (self.position <= end)].max()

    def braking(self):
        train = self.plant.leg.train
        return hardest_braking(self.plant, self.force[-1], train.max_jerk * train.inertia, 0.1)


@pytest.mark.parametrize("seed", range(8))
def test_random_orders_at_random_moments_are_kept_where_they_can_be(seed):
    runs = [dispatcher.run() for dispatcher in dispatchers(seed, runs=3)]
    assert len(runs) == 3 and all(run.log for run in runs)
    assert [(run.faults, run.log) for run in runs if run.faults] == []


@each_train
@pytest.mark.parametrize("gradient", [-10, 0, 10])
def test_it_is_held_at_a_signal_and_goes_on_when_that_clears(train, gradient):
    trip = Trip(train, gradient).go(to=500)
    trip.controller.set_authority(2000)
    trip.go(seconds=400)
    assert 1990 < trip.plant.position < 2000 and trip.plant.last_moved < trip.plant.time - 60
    assert set(trip.statuses[-500:]) == {"waiting"} and "arrived" not in trip.statuses
    trip.controller.set_authority(None)
    assert trip.go().arrived and trip.speed.min() == 0 and trip.plant.overspeed < OVERSPEED


@each_train
def test_an_authority_that_moves_on_is_followed(train):
    trip = Trip(train)
    for end in (0, 30, 800, 3995):
        trip.controller.set_authority(end)
        assert end - 10 < trip.go(seconds=500).plant.position <= end and trip.statuses[-1] == "waiting"


@each_train
def test_an_authority_that_comes_too_late_gets_the_hardest_braking(train):
    trip = Trip(train).go(to=1500)
    least, given = trip.braking().position[-1], len(trip.rows)
    trip.controller.set_authority((trip.plant.position + least) / 2)
    assert trip.go(seconds=150).plant.position == pytest.approx(least, abs=3) and trip.plant.settled
    assert trip.statuses[given] == "overspeed" and set(trip.statuses[given:]) == {"overspeed", "overrun"}


@each_train
@pytest.mark.parametrize("gradient", [-10, 10])
def test_a_restriction_holds_until_the_tail_has_left_it(train, gradient):
    trip = Trip(train, gradient).go(to=300)
    trip.controller.set_restrictions([(1800, 2000, 6)])
    assert trip.go().arrived and 5.5 < trip.fastest(1800, 2000 + train.length) < 6 + OVERSPEED
    assert trip.fastest(2000, 2400 + train.length) > 7


@pytest.mark.parametrize("train", [TRAINS["ideal"], LONG, TRAINS["freight"]], ids=list(TRAINS))
@pytest.mark.parametrize("room", [0.5, 1.05])
def test_a_restriction_inside_the_planned_curve_gets_the_hardest_braking(train, room):
    trip = Trip(train).go(to=1500)
    braking, here, given = trip.braking(), trip.plant.position, len(trip.rows)
    needed = braking.position[np.argmax(braking.speed <= 8)] - here
    trip.controller.set_restrictions([(here + room * needed, 3000, 8)])
    assert trip.go().fastest(here + 1.05 * needed, 3000) < 8 + OVERSPEED
    assert trip.arrived and trip.statuses[given] == "overspeed"


def test_an_empty_list_lifts_the_orders():
    free, trip = Trip().go(), Trip()
    trip.controller.set_restrictions([(100, 900, 5)])
    trip.controller.set_windows([(2000, 50, 40)])
    trip.controller.set_authority(500)
    trip.controller.set_restrictions([])
    trip.controller.set_windows([])
    trip.controller.set_authority(None)
    assert trip.go().rows == free.rows


@each_train
@pytest.mark.parametrize("later", [-6, 25])
def test_a_window_is_met_on_board(train, later):
    due, trip = Trip(train).go().passed(2500) - later, Trip(train).go(to=200)
    trip.controller.set_windows([(2500, due + 1, due - 1)])
    assert trip.go().arrived and trip.passed(2500) == pytest.approx(due, abs=2)


@each_train
def test_safety_comes_before_a_window(train):
    trip = Trip(train)
    trip.controller.set_windows([(2500, INF, trip.trip_time - 30)])
    trip.controller.set_restrictions([(800, 1000, 7)])
    trip.controller.set_authority(2400)
    trip.go(seconds=600)
    assert 2390 < trip.plant.position < 2400 and trip.fastest(800, 1000 + train.length) < 7 + OVERSPEED
    assert "missed" in trip.statuses and trip.plant.overspeed < OVERSPEED


def ordered():
    trip = Trip()
    trip.controller.set_restrictions([(800, 900, 9)])
    trip.controller.set_windows([(1800, trip.trip_time - 170, -INF)])
    trip.controller.set_authority(2500)
    return trip.go(to=300)


@pytest.fixture(scope="module")
def obeyed():
    trip = ordered().go(seconds=250)
    assert trip.fastest(800, 1050) < 9 + OVERSPEED and trip.passed(1800) < trip.trip_time - 169
    assert trip.statuses[-1] == "waiting"
    return trip.rows


BAD = {
    "set_authority": [NAN, -INF, "here", [1]],
    "set_restrictions": [
        *([(100, 200, 5), row] for row in [(9, 9, 5), (9, 1, 5), (1, 9, 0), (1, 9, NAN), (1, INF, 5), (1, 9), "abc"]),
        [(100, 200, 5)] * 9,
        (100, 200, 5),
        None,
    ],
    "set_windows": [
        *([(9, 5, 1), row] for row in [(9, 1, 5), (-1, 5, 1), (4001, 5, 1), (NAN, 5, 1), (9, NAN, 1), (9, INF, INF)]),
        [(9, None, 1)],
        [(9, 5, 1)] * 17,
    ],
    "follow": [None],
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_order_is_refused_and_the_old_stays_in_force(obeyed, name):
    trip = ordered()
    for order in BAD[name]:
        with pytest.raises((TypeError, ValueError)):
            getattr(trip.controller, name)(order)
    assert trip.go(seconds=250).rows == obeyed


def test_full_lists_are_obeyed_to_their_last_row():
    trip = Trip()
    trip.controller.set_restrictions([(100 * n, 100 * n + 50, 24) for n in range(7)] + [(1200, 1300, 8)])
    trip.controller.set_windows([(100 * n, INF, -INF) for n in range(15)] + [(2500, trip.trip_time - 220, -INF)])
    assert trip.go().fastest(1200, 1450) < 8 + OVERSPEED and trip.passed(2500) < trip.trip_time - 219


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_keeps_the_orders_and_has_its_own(obeyed, duplicate):
    trip = ordered()
    first, trip.controller = trip.controller, duplicate(trip.controller)
    first.set_authority(None)
    assert trip.go(seconds=250).rows == obeyed


def replanned(trip):
    window = (2800, trip.state["time_to_go"] - 150, -INF)
    return railmpc.replan(trip.law, **trip.state, windows=[window], restrictions=[(1600, 1700, 10)]), window[1]


def test_follow_keeps_the_estimates_the_jerk_limit_and_the_authority():
    trip = Trip(true=replace(LONG, mass=1.1 * LONG.mass)).go(to=700)
    (law, opens), estimate = replanned(trip), trip.controller._estimate
    trip.controller.set_authority(3500)
    trip.controller.follow(law)
    assert trip.controller._estimate == estimate and estimate["gain"] == pytest.approx(1 / 1.1, abs=0.02)
    trip.controller = pickle.loads(pickle.dumps(trip.controller))
    trip.go(seconds=300)
    assert np.abs(np.diff(trip.force))[trip.speed[1:] > 0.1].max() <= 0.1 * LONG.max_jerk * LONG.inertia * (1 + 1e-9)
    assert trip.fastest(1600, 1850) < 10 + OVERSPEED and trip.passed(2800) == pytest.approx(opens, abs=1)
    assert 3490 < trip.plant.position < 3500


@pytest.mark.parametrize(
    "other",
    [(LONG, 4001, (0, 25, 0)), (FREIGHT, 4000, (0, 25, 0)), (replace(LONG, lag=1), 4000, (0, 25, 0))],
    ids=["length", "train", "response"],
)
def test_follow_refuses_the_law_of_another_leg_or_train(obeyed, other):
    trip = ordered()
    with pytest.raises(ValueError, match="not for the leg and train"):
        trip.controller.follow(law_of(*other))
    assert trip.go(seconds=250).rows == obeyed


def test_follow_refuses_another_leg_of_the_same_length():
    route = leg_of(Trip().law).route
    route = replace(route, stops=(*route.stops, railmpc.Stop("C", 8000)))
    first, second = railmpc.compile_route(route, LONG).legs
    with pytest.raises(ValueError, match="not for the leg and train"):
        first.controller().follow(second)


def test_a_replanned_law_drives_alike_after_save_and_load(tmp_path):
    trips = [Trip().go(to=700) for _ in range(2)]
    law, opens = replanned(trips[0])
    railmpc.CompiledRoute((law,)).save(tmp_path / "law.h5")
    for trip, each in zip(trips, (law, railmpc.load(tmp_path / "law.h5").legs[0]), strict=True):
        trip.controller.follow(each)
        assert trip.go().arrived and trip.fastest(1600, 1850) < 10 + OVERSPEED and trip.passed(2800) < opens + 1
    assert trips[0].rows == trips[1].rows


def withdrawn_in_a_hill_start(train, gradient, seconds, room, noise=0):
    """How far the train rolls back, and how far short of its new authority it stays."""
    law = law_of(train, 1000, (0, 20, gradient))
    controller, plant, positions = law.controller(speed_noise=noise), Plant(leg_of(law), position=300), []
    for authority, duration in ((lambda: 302, 10), (lambda: None, seconds), (lambda: plant.position + room, 40)):
        controller.set_authority(end := authority())
        for _ in range(round(10 * duration)):
            command = controller.step(plant.position, plant.speed, 60 - plant.time)
            plant.advance(command.force, 0.1)
            positions.append(plant.position)
    assert plant.settled and command.status == "waiting"
    return (np.maximum.accumulate(positions) - positions).max(), end - max(positions)


@pytest.mark.parametrize(("train", "gradient", "step", "room"), [(UNIT, 30, 0.3, 4), (FREIGHT, 10, 2, 5)])
def test_a_hill_start_whose_authority_is_withdrawn_does_not_roll_back(train, gradient, step, room):
    for seconds in step * np.arange(1, 8):
        back, short = withdrawn_in_a_hill_start(train, gradient, seconds, room)
        assert back < 0.003 and short > 0


@pytest.mark.parametrize(("room", "noise"), [(0.3, 0), (1, 0), (2.5, 0.03)])
def test_a_hill_start_is_not_seen_through_past_the_authority_or_into_the_room_for_odometry(room, noise):
    for seconds in (0.6, 1, 1.3):
        assert withdrawn_in_a_hill_start(UNIT, 30, seconds, room, noise)[1] > (2 if noise else 0)
