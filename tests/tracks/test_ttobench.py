"""What TTOBench v1.5 adds: tunnels, optional train figures, and journeys."""

import json
import math

import pytest

from tests.tracks.test_readers import STOCK, TRACK
from tracks.errors import InputError
from tracks.journey import TimingPoint
from tracks.readers import own_journey, read_either, read_journey, read_route, read_train

UNITS = {
    "position": "km",
    "lower time constraint": "s",
    "upper time constraint": "s",
    "lower speed constraint": "km/h",
    "upper speed constraint": "km/h",
}
ROWS = [[1, 10, 20, 0, 0], [2, 90, None, 36, 72], [3, 150, 160, 0, 0], [3, 200, 230, 0, 0], [5, None, 400, 0, 0]]


def journey(rows):
    return {"metadata": {"id": "early"}, "timing points": {"units": UNITS, "values": rows}}


def tunnels(rows):
    units = {"position": "m", "length": "km", "cross section": "m^2"}
    return json.loads(TRACK) | {"tunnels": {"units": units, "values": rows}}


@pytest.fixture
def saved(tmp_path):
    def save(document):
        (path := tmp_path / "input.json").write_text(json.dumps(document))
        return path

    return save


def test_touching_rows_are_one_tunnel(saved):
    route = read_route(saved(tunnels([[100.1, 0.2002, 40], [300.3, 0.1, 24], [1100, 0.5, 40]])))
    lengths = {section.start: section.tunnel_length for section in route.sections if section.start < 2000}
    assert lengths == pytest.approx({0: 0, 100.1: 300.2, 300.3: 300.2, 400.3: 0, 1100: 500, 1600: 0})
    assert [section.tunnel_area for section in route.sections if section.start < 2000] == [0, 40, 24, 0, 40, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 1, 40], [500, 1, 40]], "row 2: .*overlap"),
        ([[0, 0, 40]], "row 1: .*above 0"),
        ([[0, 1]], "row 1: .*2 val"),
    ],
)
def test_bad_tunnels(saved, rows, message):
    with pytest.raises(InputError, match=f"tunnels: values: {message}"):
        read_route(saved(tunnels(rows)))


def test_unused_data_is_named(saved):
    with pytest.warns(UserWarning, match="'ETCS braking data' is not used"):
        route = read_route(saved(json.loads(TRACK) | {"ETCS braking data": {}}))
    assert route == read_route(saved(json.loads(TRACK)))
    notes = read_train(saved(json.loads(STOCK) | {"ETCS braking data": {}})).assumptions
    assert [note.split("'")[1] for note in notes if "not used" in note] == ["ETCS braking data"]


@pytest.mark.parametrize(("version", "force"), [(None, math.inf), ("v1.4", math.inf), ("v1.5", 0), ("v1.10", 0)])
def test_a_missing_friction_brake_depends_on_the_version(saved, version, force):
    stock = json.loads(STOCK) | {"metadata": {"library version": version and f"TTOBench {version}"}}
    del stock["rho"]
    train = read_train(saved(stock))
    assert (train.friction_force, train.rotating_mass_factor) == (force, 1)
    assert [note.split(":")[0] for note in train.assumptions] == ["rotating_mass_factor", "friction_force"]


def test_journey(saved):
    read = read_journey(saved(journey(ROWS)))
    assert (read.name, read.clock) == ("early", None)
    assert read.points == (
        TimingPoint(name="stop 0", position=1000, stop=True, earliest_departure=10, latest_departure=20),
        TimingPoint(name="point 1", position=2000, stop=False, earliest=90, min_speed=10, max_speed=20),
        TimingPoint(
            name="stop 1",
            position=3000,
            stop=True,
            earliest=150,
            latest=160,
            earliest_departure=200,
            latest_departure=230,
        ),
        TimingPoint(name="stop 2", position=5000, stop=True, latest=400),
    )


def test_a_journey_may_open_with_an_arrival_and_end_on_the_move(saved):
    first, last = read_journey(saved(journey([*ROWS[2:4], [4, None, 300, None, None]]))).points
    assert (first.earliest, first.latest, first.earliest_departure, first.latest_departure) == (150, 160, 200, 230)
    assert (last.stop, last.latest) == (False, 300)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:1], "at least two points"),
        ([*ROWS[:4], ROWS[3]], "row 5: .*third row"),
        ([ROWS[0], ROWS[2], ROWS[1], ROWS[4]], "'point 1' at 2000 m is not past"),
        ([ROWS[0], [2, 90, 80, 0, 0]], "row 2: .*earliest time is after"),
        ([ROWS[0], [2, 80, 90, 10, 0]], "row 2: .*lower speed is above"),
        ([ROWS[0], [None, 80, 90, 0, 0]], "row 2: found null"),
        ([*ROWS[:3], [3, 100, 110, 0, 0]], "row 4: .*departure is before the arrival"),
    ],
)
def test_bad_journeys(saved, rows, message):
    with pytest.raises(InputError, match=f"input.json: timing points: .*{message}"):
        read_journey(saved(journey(rows)))


def test_kinds_are_told_apart(saved):
    for read in (read_route, read_train, read_either):
        with pytest.raises(InputError, match="describes a journey"):
            read(saved(journey(ROWS)))
    with pytest.raises(InputError, match="describes a route, but a journey is needed"):
        read_journey(saved(json.loads(TRACK)))
    assert own_journey(saved(json.loads(TRACK))) is None
