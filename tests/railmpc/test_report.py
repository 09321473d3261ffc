"""A report holds the law's own numbers, for every kind of law file."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from railmpc import InputError, Journey, Route, Section, Stop, TimingPoint
from railmpc.cli import main
from railmpc.report.sheet import phases
from tests.helpers import EXAMPLES, example_route, example_train, ideal_train, line, service_train
from tests.railmpc.reports import data_in, maps_of, rows_in


@pytest.fixture
def written(tmp_path):
    def write(laws, **times):
        railmpc.write_report(laws, tmp_path / "report.html", **times)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.fixture(scope="module")
def valley_leg(valley_laws, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "leg.html"
    railmpc.write_report(valley_laws[1:2], path)
    return data_in(path.read_text(encoding="utf-8"))["legs"][0]


def metro(legs):
    """Stops 1.3 to 2.3 km apart, with a new gradient every 400 m."""
    random = np.random.default_rng(0)
    places = np.append(0, np.cumsum(random.integers(1300, 2300, legs))).tolist()
    limits, gradients = [65 / 3.6, 80 / 3.6], [-0.015, 0, 0.015]
    sections = [
        Section(start=at, limit=random.choice(limits), gradient=random.choice(gradients))
        for at in range(0, places[-1], 400)
    ]
    route = Route(stops=[Stop(f"Stop {n}", at) for n, at in enumerate(places)], sections=sections)
    return railmpc.compile_route(route, example_train("amsterdam-metro")).legs


def test_the_sheet_has_the_textbook_run_of_a_train_without_resistance(written):
    # At 1 m/s² either way, 2000 m in 120 s is 20 s to 20 m/s, 80 s at that speed, and 20 s of braking.
    laws = railmpc.compile_route(line(2000, (0, 40, 0)), ideal_train(), trip_times=[120], brake_reserve=0).legs
    html = written(laws)
    pull, coast, brake, stop = rows_in(html, "<article>", "</article>")
    assert [pull[1], coast[1], brake[1]] == ["Accelerate to 72", "Coast to 72", "Brake to a stand"]
    assert [float(row[0]) for row in (pull, coast, brake)] == pytest.approx([0, 0.2, 1.8], abs=0.011)
    assert stop == ["2.00", "Stop at B", "0", "2:00"]
    (row,) = rows_in(html, 'id="timetable"', "</table>")
    assert row[:4] == ["A to B", "0.00 to 2.00", "1:30", "2:00"]
    assert [float(row[6]), float(row[7])] == pytest.approx([1e5 * 20**2 / 2 / 3.6e6, 1e5 * 40**2 / 2 / 3.6e6], rel=0.01)


def test_a_brief_phase_is_left_off_the_sheet_unless_it_brakes():
    modes = ["accelerate"] * 20 + ["cruise"] * 4 + ["coast"] * 10 + ["brake"] * 2 + ["coast"] * 9 + ["brake"] * 1
    speed = np.interp(np.arange(56), [0, 20, 34, 36], [0, 20, 20, 18])
    run = SimpleNamespace(mode=np.array(modes + ["coast"] * 10), time=np.arange(56.0), speed=speed)
    assert phases(run) == [("accelerate", 0, 20), ("coast", 20, 34), ("brake", 34, 36), ("coast", 36, 55)]


def test_a_steady_spell_within_a_cruise_is_part_of_it():
    modes = np.repeat(["cruise", "coast", "cruise", "brake", "cruise", "coast", "cruise"], 10)
    speed = np.interp(np.arange(70), [10, 20, 50, 60], [20, 20.3, 20.3, 18])
    run = SimpleNamespace(mode=modes, time=np.arange(70.0), speed=speed)
    assert phases(run) == [("cruise", 0, 50), ("coast", 50, 60), ("cruise", 60, 69)]


def test_a_timetable_that_cannot_be_kept_says_so_and_a_long_one_has_fewer_runs(written):
    route = line(2000, (0, 40, 0))
    with pytest.warns(UserWarning, match="will be missed"):
        html = written(railmpc.compile_route(route, ideal_train(), trip_times=[90], brake_reserve=0.5).legs)
    assert rows_in(html, 'id="timetable"', "</table>")[0][3] == "1:30 20 s late"  # √(2 · 2000 m · (1/1 + 1/0.5))
    (leg,) = data_in(written(railmpc.compile_route(route, ideal_train(), trip_times=[7300]).legs))["legs"]
    assert len(leg["frames"]) + len(leg["delays"]) < 14


def test_the_maps_are_the_laws_at_each_trip_time(valley_laws, valley_leg):
    law, position, speed = valley_laws[1], np.array(valley_leg["grid"]["x"]), np.array(valley_leg["grid"]["y"]) / 3.6
    assert valley_leg["frames"][valley_leg["planned"]]["time"] == law.trip_time
    for frame in valley_leg["frames"][::4]:
        run = railmpc.simulate(law, trip_time=frame["time"])
        states = position, speed[:, None], frame["time"] - np.interp(position, run.position, run.time)
        (energy, force, notch), allowed = maps_of(valley_leg, frame), speed[:, None] < law.envelope(position)
        assert frame["run"]["energy"] == pytest.approx(run.energy / 3.6e6, abs=0.001)
        assert np.mean(np.abs(energy - law.energy_to_go(*states) / 3.6e6)[allowed] < 0.02) > 0.99
        assert np.mean(np.abs(force - law.force(*states) / 1e3)[allowed] < 1) > 0.99
        assert np.mean((notch - 1 == np.sign(force))[allowed]) > 0.99
        assert np.isnan(energy[-1, -1])


def test_the_hatched_states_are_those_that_the_controller_calls_late(valley_laws, valley_leg):
    frame, law = valley_leg["frames"][valley_leg["planned"]], valley_laws[1]
    columns = [c for c in zip(valley_leg["grid"]["x"], frame["left"], frame["slowest"], strict=True) if c[2] > 5]
    assert len(columns) > 20
    for position, left, kmh in columns:
        assert law.controller().step(position, (kmh - 2) / 3.6, left).status == "late"
        assert law.controller().step(position, (kmh + 2) / 3.6, left).status != "late"


def test_the_late_runs_reach_beyond_what_can_be_made_up(valley_laws, valley_leg):
    law = valley_laws[1]
    for late in valley_leg["delays"][::3]:
        run = railmpc.simulate(law, delay=late["delay"])
        assert late["run"]["energy"] == pytest.approx(run.energy / 3.6e6, abs=0.001)
        assert late["run"]["time"][-1] == pytest.approx(max(law.trip_time, late["delay"] + law.min_time), abs=1)
    assert valley_leg["delays"][-1]["run"]["time"][-1] > law.trip_time + 5


def test_a_metro_of_13_legs_is_under_10_mb_and_a_longer_one_is_coarser(written):
    laws = metro(17)
    html = written(laws[:13])
    assert len(html.encode()) < 10e6
    assert sum(leg["time"] for leg in data_in(html)["legs"]) == pytest.approx(1.1 * sum(x.min_time for x in laws[:13]))
    assert "10 % over the all-out time is assumed" in html
    assert "maps are coarse" not in html
    coarse = written(laws)
    assert len(json.dumps(data_in(coarse))) < 17 * 30e3
    assert "maps are coarse" in coarse


def test_a_journey_has_its_clock_and_its_windows(written):
    route = example_route("valley")
    journey = railmpc.read_journey(EXAMPLES / "valley-journey.csv", route=route)
    laws = railmpc.compile_route(route, service_train("regional"), journey=journey).legs
    html = written(laws)
    first, mill, junction, _ = rows_in(html, 'id="points"', "</table>")
    assert first == ["Upper Town", "0.00", "", "08:00:00 from 08:00:00"]
    assert mill == ["Mill", "2.40", "08:02:20 by 08:02:20", "08:02:50 from 08:02:50"]
    assert junction[2].endswith(" 08:05:50 to 08:06:05")
    assert "08:05:49" <= junction[2][:8] <= "08:06:06"
    assert ["5.40", "Pass Bridge junction"] in [row[:2] for row in rows_in(html, 'id="sheet"', "</section>")]
    for late in data_in(html)["legs"][1]["delays"][::4]:
        missed = railmpc.drive_journey(laws[1:], delay=late["delay"]).points[1].missed
        assert late["missed"] == pytest.approx(missed, abs=1)
    assert late["missed"] > 10
    assert [leg["frames"][-1]["time"] > leg["time"] for leg in data_in(html)["legs"]] == [True, False]
    with pytest.raises(InputError, match="holds a journey"):
        written(laws, supplement=0.1)


def test_a_journey_on_the_move_ends_at_its_last_point_and_shows_a_miss(written):
    points = [("In", 500, 0), ("Too soon", 1000, 5), ("Out", 3000, 150)]
    journey = Journey(
        points=[TimingPoint(name=n, position=at, stop=False, earliest=t, latest=t) for n, at, t in points]
    )
    with pytest.warns(UserWarning, match="Too soon"):
        laws = railmpc.compile_route(line(4000, (0, 30, 0)), example_train("regional"), journey=journey).legs
    html = written(laws)
    last = rows_in(html, "<article>", "</article>")[-1]
    assert (last[0], last[1], last[3]) == ("3.00", "Pass Out", "2:30")
    assert "missed by 12 s" in rows_in(html, 'id="points"', "</table>")[1][2]  # 500 m at 30 m/s
    assert data_in(html)["legs"][0]["length"] == 2500


def test_a_loss_table_shows_its_part_loads(written):
    laws = railmpc.compile_route(line(3000, (0, 35, 0), (1500, 35, -12)), example_train("intercity")).legs
    html = written(laws, total_time=170)
    (leg,) = data_in(html)["legs"]
    notch = maps_of(leg, leg["frames"][leg["planned"]])[2]
    assert {leg["loads"][int(n)] for n in notch[np.isfinite(notch)]} == {n / 4 for n in range(-4, 5)}
    assert leg["time"] == pytest.approx(170)
    assert "a loss table" in html


@pytest.mark.parametrize("name", ["format1_distance", "format1_time", "format2_orders"])
def test_released_law_files_have_a_report(name, written):
    laws = railmpc.load(Path(__file__).parent.parent / "data" / f"{name}.h5").legs
    for law, leg in zip(laws, data_in(written(laws))["legs"], strict=True):
        frame = leg["frames"][leg["planned"]]
        assert frame["run"]["x"][-1] == pytest.approx(law.length, abs=1)
        assert np.isfinite(maps_of(leg, frame)[0]).mean() > 0.2


def test_legs_that_do_not_follow_each_other_keep_their_places(written):
    route = replace(line(4000, (0, 20, 0)), stops=[Stop(name, 1000 * n) for n, name in enumerate("ABCDE")])
    html = written(railmpc.compile_route(route, ideal_train()).legs[::3])
    assert [row[1] for row in rows_in(html, 'id="timetable"', "</table>")[:2]] == ["0.00 to 1.00", "3.00 to 4.00"]


def test_the_command_takes_a_leg_and_a_time_as_people_type_it(valley_file, tmp_path):
    page = tmp_path / "mill.html"
    arguments = ["report", str(valley_file), "--from", "Mill", "--total-time", "3:20", "-o", str(page), "--json"]
    assert json.loads(CliRunner().invoke(main, arguments).stdout)["bytes"] == page.stat().st_size
    (row,) = rows_in(page.read_text(encoding="utf-8"), 'id="timetable"', "</table>")
    assert (row[0], row[3]) == ("Mill to Riverside", "3:20")


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("old.pdf", [], "end its name with .html"),
        ("old.html", ["--total-time", "100"], "below the minimum"),
        ("old.html", ["--leg", "7"], "no leg 7"),
    ],
)
def test_a_refusal_leaves_the_old_report(valley_file, tmp_path, name, more, cause):
    (tmp_path / name).write_text("old")
    result = CliRunner().invoke(main, ["report", str(valley_file), "-o", str(tmp_path / name), *more])
    assert result.exit_code == 2
    assert cause in result.stderr
    assert (tmp_path / name).read_text() == "old"


def test_the_command_line_starts_without_the_reports_libraries():
    code = "import sys, railmpc.cli; assert not {'plotly', 'jinja2'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
