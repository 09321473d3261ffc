"""Journeys on the command line and in batches."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import railmpc
from railmpc.batch import running
from railmpc.cli import main
from tests.helpers import EXAMPLES
from tests.railmpc.test_batch import InProcess

VALLEY = "compile valley.toml --train regional.toml -o law.h5"
OWN = "compile own.csv --train regional.toml -o law.h5"
TABLE = """Position (km),Speed limit (km/h),Station,Dwell (s),Arrival,Departure
0,100,A,,,23:57
2,100,=M,30,23:59:30,00:00:10
3.5,100,N,20,00:02,00:02:30
5,,B,,00:04:30,
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    Path("own.csv").write_text(TABLE)


def run(line, status=0):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def answer(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_the_example_meets_its_passing_time_after_a_signal_and_a_restriction():
    assert "Warning" not in run(f"{VALLEY} --journey valley-journey.csv").stderr
    orders = "--signal 3400 255 --late-restriction 7000 7400 50 370"
    found = answer(f"journey law.h5 {orders} --speed-noise 0.03 --csv run.csv --plot run.svg")
    keys = ("name", "position_m", "stop", "earliest_s", "latest_s")
    assert [tuple(point[key] for key in keys) for point in found["points"]] == [
        ("Upper Town", 0, True, 0, None),
        ("Mill", 2400, True, None, 140),
        ("Bridge junction", 5400, False, 350, 365),
        ("Castle", 9000, True, None, 550),
    ]
    assert max(point["missed_s"] for point in found["points"]) < 1
    assert found["signals"][0]["time_s"] > 255 and found["overspeed_mps"] < 0.1
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    assert float(rows[-1]["energy_kwh"]) == pytest.approx(found["energy_kwh"])
    assert max(float(row["speed_mps"]) for row in rows if 7000 < float(row["position_m"]) < 7475) < 14
    assert "Bridge junction" in Path("run.svg").read_text()


def test_a_routes_own_journey_passes_midnight_and_info_shows_it():
    assert [leg["trip_time_s"] for leg in answer(OWN)["legs"]] == [150, 110, 120]
    journey = answer("info law.h5")["journey"]
    assert journey["clock_s"] == 86220
    assert [point["dwell_s"] for point in journey["points"]] == [0, 30, 20, 0]
    assert "00:00:10" in run("info law.h5").stdout
    late = run("journey law.h5 --delay 60").stdout.splitlines()
    assert "23:58:00" in late[1] and "s late" in late[2]


@pytest.mark.parametrize("option", ["--supplement 0.2", "--trip-time 140 140 140", "--reverse"])
def test_a_routes_own_times_give_way_with_a_warning(option):
    assert "own.csv: its own times are left out" in run(f"{OWN} {option}").stderr
    assert answer("info law.h5")["journey"] is None


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("--from =M", [("=M", 190), ("N", 300), ("B", 450)]),
        ("--to N", [("A", 0), ("=M", 150), ("N", 300)]),
        ("--leg 2", [("N", 330), ("B", 450)]),
        ("--pass =M --to N", [("A", 0), ("=M", None), ("N", 300)]),
    ],
)
def test_choosing_stops_cuts_the_journey(option, expected):
    run(f"{OWN} {option}")
    points = answer("journey law.h5")["points"]
    found = [(point["name"], point["time_s"] if point["stop"] else None) for point in points]
    assert found == [(name, time and pytest.approx(time, abs=1.5)) for name, time in expected]


def test_a_timetable_comes_back_as_a_journey(valley_file):
    table = answer(f"timetable {valley_file} --total-time 520 --journey out.csv --dwell 25")
    legs = answer(f"{VALLEY} --journey out.csv")["legs"]
    assert [leg["trip_time_s"] for leg in legs] == pytest.approx([leg["trip_time_s"] for leg in table["legs"]])
    assert answer("journey law.h5")["points"][-1]["time_s"] == pytest.approx(570, abs=1)


@pytest.mark.parametrize(
    ("before", "line", "message"),
    [
        ("", f"{VALLEY} --journey valley-journey.csv --supplement 0.1", "a journey sets its own times"),
        ("", f"{VALLEY} --journey valley-journey.csv --method time", "method time cannot"),
        ("", f"{VALLEY} --journey own.csv --reverse", "own.csv: the journey runs towards rising mileage"),
        ("", f"{VALLEY} --journey valley-journey.csv --from Riverside", "no stop 'Riverside'"),
        ("", f"{VALLEY} --journey own.csv -o own.csv", "one of the inputs"),
        (VALLEY, "journey law.h5", "no journey and no trip times"),
        (VALLEY, "timetable law.h5 --supplement 0.1 --dwell 20", "add --journey"),
        (OWN, "journey law.h5 --csv run.csv --plot run.txt", "not a picture's name"),
        (f"{VALLEY} --journey valley-journey.csv", "timetable law.h5", "planned for its own times"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(before, line, message):
    if before:
        run(before)
    files = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(line, status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == files


def test_a_batch_compiles_a_journey_again_when_it_changes(monkeypatch):
    monkeypatch.setattr(running, "LocalWorkers", InProcess)
    Path("jobs.toml").write_text(
        'routes = "valley.toml"\ntrains = "regional.toml"\njourney = "own.csv"\n'
        "options.timed = {}\noptions.plain = { supplement = 0.1 }\n"
    )
    timed, plain = railmpc.compile_batch("jobs.toml", "laws")
    assert (timed.trip_time, timed.length, plain.length) == (380, 5000, 9000)
    Path("own.csv").write_text(TABLE.replace("00:04:30", "00:04:40"))
    timed, plain = railmpc.compile_batch("jobs.toml", "laws")
    assert (timed.status, timed.trip_time, plain.status) == ("compiled", 390, "up to date")


def test_a_route_whose_times_cannot_be_read_still_compiles_with_a_warning(tmp_path):
    route = tmp_path / "line.csv"
    route.write_text("Position (m),Speed limit (km/h),Station,Arrival\n0,80,A,\n900,,B,on request\n")
    arguments = ["compile", route, "--train", EXAMPLES / "koncar.toml", "-o", tmp_path / "law.h5"]
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0 and "own times are left out" in result.output and "on request" in result.output
    assert railmpc.load(tmp_path / "law.h5").legs[0].trip_time is None


def test_the_table_of_legs_allows_for_a_start_on_the_move():
    Path("moving.csv").write_text("km,limit km/h,stop,pass,arrival\n0,100,A,8:00,\n4,,B,,8:03:30\n")
    (leg,) = answer("compile moving.csv --train regional.toml -o law.h5")["legs"]
    assert leg["planned_energy_kwh"] == pytest.approx(answer("journey law.h5")["energy_kwh"], abs=0.3)
    assert leg["all_out_time_s"] < railmpc.load("law.h5").legs[0].min_time - 5
