"""Journeys as data and as tables, against figures worked out from the clock."""

import json
import math
import random
import re
from dataclasses import asdict, replace
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.readers import own_journey, read_journey, read_route
from tracks.readers.journey_writer import write_journey
from tracks.records import journey_from_record, journey_record
from tracks.route import Route, Section, Stop

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAGE = (Path(__file__).parents[2] / "docs" / "journey-files.md").read_text(encoding="utf-8")
MANUAL, IN_ROUTE = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
LINE = Route(
    stops=(Stop("Junction", 0), Stop("Mill", 2500), Stop("Harbour", 5000)), sections=(Section(start=0, limit=30),)
)
NAMES = ["=1+1", "'=A", "'s-Hertogenbosch", "007", "1-2", "no", "NA", "-", "#REF!", "# 3", 'a, "b"', "Zürich", "@x"]


def stop(name, position, **windows):
    return TimingPoint(name=name, position=position, stop=True, **windows)


def passing(name, position, **windows):
    return TimingPoint(name=name, position=position, stop=False, **windows)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "input.csv").write_text(text, encoding="utf-8")
        return path

    return save


def test_stops_by_name_past_midnight(saved):
    journey = read_journey(saved(MANUAL), route=LINE)
    assert journey.clock == 86400 - 240
    assert journey.points == (
        stop("Junction", 0, earliest_departure=0),
        passing("Viaduct", 1500, earliest=90, latest=120, max_speed=60 * (1 / 3.6)),
        stop("Mill", 2500, latest=210, earliest_departure=255, dwell=30),
        stop("Harbour", 5000, latest=480),
    )


def test_a_route_holds_its_own_journey_without_a_warning(saved):
    path = saved(IN_ROUTE)
    assert read_route(path).stops == LINE.stops
    assert own_journey(path) == read_journey(path)
    assert own_journey(path).clock == 8 * 3600
    assert own_journey(path).points == (
        stop("Junction", 0, earliest_departure=0),
        passing("point 1", 1500, earliest=90, latest=90),
        stop("Mill", 2500, latest=180, earliest_departure=210, dwell=30),
        stop("Harbour", 5000, latest=420),
    )


@pytest.mark.parametrize("text", ["km,limit mph\n0,50\n1,\n", "km,limit mph,arrival\n0,50,\n1,,\n"])
def test_a_route_with_no_times_has_no_journey(saved, text):
    assert own_journey(saved(text)) is None


def test_every_column_may_stand_in_a_route_whose_mileage_falls(saved):
    path = saved(
        "km,Max speed km/h,Timing point,Earliest,Latest,Earliest departure,Latest departure,Least speed,Most speed\n"
        ",,,s,s,min,min,m/s,m/s\n9,80,,,,0,1,,\n8,60,,,,,,,\n7,,Bridge,100,120,,,5,10\n6,,,,300,,,,\n"
    )
    assert read_route(path).descending
    assert own_journey(path).points == (
        stop("stop 0", 9000, earliest_departure=0, latest_departure=60),
        passing("Bridge", 7000, earliest=100, latest=120, min_speed=5, max_speed=10),
        stop("stop 1", 6000, latest=300),
    )


@pytest.mark.parametrize(
    ("unit", "leaves", "arrives", "clock", "takes"),
    [
        ("", "8:00", "08:03:30.5", 28800, 210.5),
        (" time (hh:mm)", "8h00", "21h00", 28800, 13 * 3600),
        ("", "11:58 PM", "12:03 am", 86280, 300),
        ("", "11:58 a.m.", "12:03 p.m.", 43080, 300),
        ("", "23:58", "24:03", 86280, 300),
        ("", "24:58", "01:03", 3480, 300),
        ("", "2030-01-31 23:58", "2030-02-02T00:03", 86280, 86700),
        ("", "2030-03-31 01:58+01:00", "2030-03-31 03:03+02:00", 7080, 300),
        ("", "31.1.2030 23:58", "2030/02/01 0:03", 86280, 300),
        (" (s)", "0", '"1,200.0"', None, 1200),
        ("_min", "0", "2.5 min", None, 150),
    ],
)
def test_forms_of_time(saved, unit, leaves, arrives, clock, takes):
    journey = read_journey(saved(f"km,Arrival{unit},Departure{unit}\n0,,{leaves}\n5,{arrives},\n"))
    assert journey.clock == clock
    assert journey.points == (stop("stop 0", 0, earliest_departure=0), stop("stop 1", 5000, latest=takes))


def test_a_row_of_units_may_repeat_the_header(saved):
    assert read_journey(saved("km,Dwell (s)\nkm,s\n0,5\n1,7\n")).points[1].dwell == 7


def test_windows_may_overlap_across_midnight(saved):
    points = read_journey(saved("km,Earliest,Latest\n0,23:58,00:02\n1,23:59,00:03\n")).points
    assert [(point.stop, point.earliest, point.latest) for point in points] == [(False, 0, 240), (False, 60, 300)]


@pytest.mark.parametrize(
    ("leaves", "arrives", "shown"),
    [
        (time(23, 58), time(0, 3, 30), "h:mm:ss"),
        (timedelta(minutes=1438), timedelta(minutes=1443.5), "[h]:mm:ss"),
        (1438 / 1440, 1443.5 / 1440, "h:mm"),
        (datetime(2030, 1, 31, 23, 58), datetime(2030, 2, 1, 0, 3, 30), "yyyy-mm-dd hh:mm"),
    ],
)
def test_time_cells_on_a_sheet_beside_the_route(tmp_path, leaves, arrives, shown):
    book = openpyxl.Workbook()
    for row in (["km", "limit mph", "stop"], [0, 50, "A"], [2, None, "B"]):
        book.active.append(row)
    sheet = book.create_sheet()
    for row in (["Station", "Arr", "Dep", "Dwell"], ["a", None, leaves], ["b", arrives, None, time(0, 0, 45)]):
        sheet.append(row)
    sheet["C2"].number_format = sheet["B3"].number_format = shown
    book.save(path := tmp_path / "line.xlsx")
    with pytest.warns(UserWarning, match="not read: 'Sheet1'"):
        route = read_route(path)
    journey = read_journey(f"{path}#Sheet1", route=route)
    with pytest.warns(UserWarning, match="not read: 'Sheet'"):
        assert read_journey(path, route=route) == journey
    assert journey.clock == 86280
    assert journey.points == (stop("A", 0, earliest_departure=0), stop("B", 2000, latest=330, dwell=45))


def test_a_dwell_typed_as_hours_and_minutes_is_in_doubt(tmp_path):
    book = openpyxl.Workbook()
    for row in (["km", "Dwell"], [0, time(0, 30)], [2]):
        book.active.append(row)
    book.active["B2"].number_format = "h:mm"
    book.save(path := tmp_path / "line.xlsx")
    with pytest.raises(InputError, match="found '00:30', whose unit is in doubt"):
        read_journey(path)


def test_a_ring_and_a_station_that_is_passed(saved):
    stops = (Stop("A", -900), Stop("B", -500), Stop("A", -100))
    ring = Route(stops=stops, sections=(Section(start=-900, limit=9),), descending=True)
    points = read_journey(saved("Station,Dep,Pass\nA,8:00,\nB,,8:01\nA,,\n"), route=ring).points
    assert [(point.position, point.stop) for point in points] == [(900, True), (500, False), (100, True)]


@pytest.mark.parametrize("text", ["km,Min speed m/s,Max speed m/s\n0,,20\n1,5,9\n", "km,Max speed m/s\n0,\n1,9\n"])
def test_max_speed_is_a_window_outside_a_route(saved, text):
    assert read_journey(saved(text)).points[1].max_speed == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,arr,dep\n0,,8:00\n1,7:03,\n", "line 3: 'stop 1' is due before"),
        ("km,dep,Max speed mph\n0,8:00,50\n1,,20\n", "taken as the line's limit"),
        ("km,arr,dep,Time\n0,,8:00,\n1,8:03,,8:02\n", "not read: 'Time'"),
    ],
)
def test_doubtful_tables(saved, text, message):
    with pytest.warns(UserWarning, match=message):
        read_journey(saved(text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("23:56", "2356", "line 2, column 'Departure': found '2356'; write a time"),
        ("23:56", "23:61", "line 2, column 'Departure': found '23:61'"),
        ("23:56", "13:56 pm", "found '13:56 pm'"),
        ("00:04", "2030-01-01 00:04", "line 5, column 'Arrival': this is a date and time, but"),
        ("Departure", "Departure (s)", "line 2.*take the unit out"),
        ("Departure", "Departure (km)", "unit that does not fit"),
        ("Departure", "Deprature", "resembles 'departure'"),
        ("Dwell (s)", "Dwell", "line 4, column 'Dwell': found '30', whose unit is in doubt"),
        (",30,", ",-30,", "line 4.*no minus sign"),
        (",30,", ',"1,200",', "line 4.*ambiguous"),
        (",30,", ",30 min,", "line 4.*the column is in s"),
        ("1.5,,", "1.5,23:58,", "line 3: 'Arrival' and 'Latest' both"),
        ("1.5,,,", "1.5,,23:59,", "line 3: at 'Viaduct', a passing point has no departure"),
        ("23:57:30", "23:59", "line 3: at 'Viaduct', the earliest time is after"),
        ("1.5", "3", "'Mill' at 2500 m is not past 'Viaduct' at 3000 m"),
        ("Mill", "Mil", "line 4: no position is given: there is no stop 'Mil'; did you mean 'Mill'"),
        (",Viaduct,1.5", ",,", "line 3: the row has no position"),
        (",Viaduct", "no,Viaduct", "line 3, column 'Stop': .*leave the cell blank"),
    ],
)
def test_faults(saved, old, new, message):
    text = MANUAL.replace("1.5", "2") if "1,200" in new else MANUAL
    with pytest.raises(InputError, match=f"input.csv: .*{message}"):
        read_journey(saved(text.replace(old, new, 1)), route=LINE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MANUAL, "line 2: 'Junction' has no position; give one, or give the route"),
        ("km,limit mph\n0,50\n1,\n", "holds no journey"),
        ("km,limit mph,arrival\n0,50,\n1,,\n", "holds no journey"),
        ("arr,dep\n,8:00\n8:03,\n", "no column says where"),
        ("km,dwell\n0,0:30\n1,\n", "found '0:30', whose unit is in doubt"),
    ],
)
def test_tables_that_say_too_little(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_journey(saved(text))


@pytest.mark.parametrize(
    "change",
    [{"position": math.nan}, {"latest": math.nan}, {"earliest": math.inf}, {"latest": -math.inf}, {"min_speed": 1}],
)
def test_a_point_checks_itself(change):
    with pytest.raises(InputError, match="at 'A', "):
        replace(stop("A", 0), **change)


def random_journey(rng):
    def window(now):
        return rng.choice([-math.inf, now]), now + rng.choices([math.inf, 0, 90.25, 50_000], [9, 9, 9, 1])[0]

    points, now, way = [], 0.0, rng.choice([-1, 1])
    for index, name in enumerate(rng.sample(NAMES, 5)):
        now += rng.uniform(100, 900)
        point = passing(
            name, 20_000 + way * 1234.567 * index, **dict(zip(("earliest", "latest"), window(now), strict=True))
        )
        if rng.random() < 0.5:
            opens, closes = window(now + 30)
            point = replace(
                point, stop=True, earliest_departure=opens, latest_departure=closes, dwell=rng.choice([0, 1.125])
            )
        else:
            point = replace(point, min_speed=rng.choice([0, 7]), max_speed=rng.choice([11, math.inf]))
        points.append(point)
    return Journey(name="random", points=points, clock=rng.choice([None, 0, 30_000.5, 86_000]))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_written_journey_reads_back(tmp_path, suffix):
    rng, path, clocks = random.Random(suffix), tmp_path / f"random{suffix}", 0
    for _ in range(200 if suffix == ".csv" else 10):
        journey = random_journey(rng)
        assert journey_from_record(json.loads(json.dumps(journey_record(journey), allow_nan=False))) == journey
        write_journey(journey, path, Path.write_bytes)
        back = read_journey(path)
        shift = 0 if back.clock is None else (back.clock - journey.clock + 43200) % 86400 - 43200
        clocks += back.clock is not None
        for point, wanted in zip(back.points, journey.points, strict=True):
            moved = {
                key: value + shift if key[:6] in ("earlie", "latest") else value for key, value in asdict(point).items()
            }
            assert moved == pytest.approx(asdict(wanted), abs=1e-5)
    assert clocks


def test_written_tables_are_plain_and_inert(tmp_path):
    points = (stop("=1+1", 0, earliest_departure=0), stop("007", 900, latest=150))
    journey = Journey(name="out", points=points, clock=86340)
    write_journey(journey, path := tmp_path / "out.csv", Path.write_bytes)
    assert path.read_text().splitlines() == [
        "Position (m),Name,Stop,Arrival,Departure,Dwell (s)",
        "0,'=1+1,yes,,23:59:00,0",
        "900,'007,yes,24:01:30,,0",
    ]
    assert read_journey(path) == journey
    with pytest.warns(UserWarning, match="restrictions; they are left out"):
        write_journey(replace(journey, restrictions=[(1, 2, 3)]), path := tmp_path / "out.xlsx", Path.write_bytes)
    names = openpyxl.load_workbook(path).active["B"][1:]
    assert [(cell.value, cell.data_type) for cell in names] == [("=1+1", "s"), ("007", "s")]
