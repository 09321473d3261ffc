"""Shares and durations as people type them, and the time that a supplement is on."""

import json
import random
import shutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import railmpc
from railmpc import notation
from railmpc.cli import main
from tests.helpers import EXAMPLES

LINE = """
stops = [{ name = "A", at_km = 0 }, { name = "B", at_km = 1 }, { name = "C", at_km = 4 }]
limits = [{ from_km = 0, speed_kmh = 80 }]
"""
COMPILE = "compile line.toml --train koncar.toml -o out.h5 --brake-reserve 30%"


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def answer(line):
    result = run(f"{line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def column(found, key):
    return [leg[key] for leg in found["legs"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "koncar.toml", tmp_path)
    Path("line.toml").write_text(LINE)


@pytest.fixture
def times():
    """Each leg's time by the name of its basis, with the law in out.h5."""
    minimum = column(answer("min-time line.toml --train koncar.toml"), "min_time_s")
    all_out = column(answer(COMPILE), "all_out_time_s")
    assert all(slow > fast + 1 for fast, slow in zip(minimum, all_out, strict=True))
    return {"minimum": minimum, "all-out": all_out}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7%", 0.07),
        (" 7 %", 0.07),
        ("7\u202f%", 0.07),
        ("７％", 0.07),
        ("1,1%", 0.011),
        ("-.5%", -0.005),
        ("0.07", 0.07),
    ],
)
def test_a_percentage_is_the_same_float_as_its_share(text, value):
    assert notation.share(text) == value


def test_any_duration_reads_back_in_each_form():
    rng = random.Random(0)
    for _ in range(300):
        whole, tenths, sign = rng.randrange(20_000), rng.randrange(10), rng.choice(["", "-"])
        end = f"{whole % 60:02}.{tenths}"
        for text in (f"{whole}.{tenths}", f"{whole // 60}:{end}", f"{whole // 3600}:{whole // 60 % 60:02}:{end}"):
            assert notation.duration(sign + text) == float(f"{sign}{whole}.{tenths}")


@pytest.mark.parametrize("text", ["", "%", "7%%", "nan", "inf%", "1,000%", "8:3", "8:60", "1:60:00", "1:2:03", ":30"])
@pytest.mark.parametrize("read", [notation.share, notation.duration])
def test_other_text_is_refused(read, text):
    with pytest.raises(railmpc.InputError):
        read(text)


def test_every_option_shown_as_seconds_or_a_share_takes_its_form():
    typed, met = {"S": ("8:30", 510), "SHARE": ("7%", 0.07)}, 0
    for command in main.commands.values():
        for option in command.params:
            kinds = option.type.types if isinstance(option.type, click.Tuple) else [option.type]
            for word, kind in zip((option.metavar or "").split(), kinds, strict=False):
                if word in typed:
                    assert kind.convert(typed[word][0], option, None) == typed[word][1], option
                    met += 1
    assert met > 25


def test_trip_times_are_listed_in_any_form():
    assert column(answer(f"{COMPILE} --trip-time 1:50 0:04:05"), "trip_time_s") == [110, 245]
    assert "m:ss such as 8:30" in run(f"{COMPILE} --trip-time 110 4:75").stderr


@pytest.mark.parametrize(
    ("option", "status", "advice"),
    [
        ("--supplement 7", 2, "0.07 for 7 %"),
        ("--brake-reserve 15", 2, "0.15 for 15 %"),
        ("--supplement 2", 0, "is 200 %; for 2 %, write 2%"),
        ("--supplement-on all-out", 2, "add --supplement"),
    ],
)
def test_a_likely_slip_gets_one_line_of_advice(option, status, advice):
    result = run(f"{COMPILE} {option}")
    assert result.exit_code == status
    assert sum(advice in line for line in result.stderr.splitlines()) == 1


def test_a_large_supplement_typed_as_a_percentage_is_no_slip():
    assert "for 2 %" not in run(f"{COMPILE} --supplement 200%").stderr


@pytest.mark.parametrize(
    ("option", "basis"),
    [("", "minimum"), ("--supplement-on all-out", "all-out"), ("--supplement-on all-out --method time", "all-out")],
)
def test_compile_adds_its_supplement_to_either_time(times, option, basis):
    line = f"{COMPILE} --leg 0 --supplement 30% {option}"
    found = answer(line)
    assert column(found, "trip_time_s") == pytest.approx([1.3 * times[basis][0]], rel=1e-12)
    assert found["supplement_on"] == basis
    assert f"30 % is on the {basis} time" in run(line).stdout


@pytest.mark.parametrize(("option", "basis"), [("", "all-out"), ("--supplement-on minimum", "minimum")])
def test_timetable_and_fleet_add_theirs_to_either_time(times, option, basis):
    even = pytest.approx([1.2 * time for time in times[basis]])
    table = answer(f"timetable out.h5 --supplement 20% {option}")
    assert column(table, "even_trip_time_s") == even
    shares = column(table, "supplement")
    assert [(1 + s) * t for s, t in zip(shares, times[basis], strict=True)] == pytest.approx(
        column(table, "trip_time_s")
    )
    fleet = f"fleet out.h5 --trains 1 --coordination none --dwell 0:30 --supplement 20% {option}"
    first, second = answer(fleet)["scheduled_arrivals_s"][0]
    assert [first, second - first - 30] == even
    for line in (f"timetable out.h5 --total-time 6:00 {option}", fleet):
        assert f"on the {basis} time" in run(line).stdout


def test_the_api_refuses_an_unknown_basis(times):
    with pytest.raises(railmpc.InputError, match="'minimum' or 'all-out'"):
        railmpc.timetable(railmpc.load("out.h5").legs, supplement=0.1, supplement_on="allout")


def test_a_signal_clears_at_m_ss_unless_that_could_be_a_time_of_day():
    answer(f"{COMPILE} --supplement 20%")
    assert answer("journey out.h5 --signal 2500 4:10")["signals"][0]["clears_s"] == 250
    Path("day.csv").write_text("Name,Arrival,Departure\nA,,08:00\nC,08:06,\n")
    answer(f"{COMPILE} --journey day.csv")
    assert "give seconds after 08:00:00" in run("journey out.h5 --signal 2500 8:04").stderr


def test_a_manifest_takes_the_same_forms(times):
    Path("all.toml").write_text(
        """
        routes = "line.toml"
        trains = "koncar.toml"
        brake_reserve = "30%"
        supplement = "20%"
        options.minimum = { set = { traction_efficiency = "85%" } }
        options.all-out = { supplement_on = "all-out" }
        options.timed = { trip_times = ["1:50", 00:04:05] }
        """
    )
    jobs = answer("batch all.toml -o laws --workers 1")["jobs"]
    assert [job["supplement_on"] for job in jobs] == ["minimum", "all-out", None]
    assert [job["trip_time_s"] for job in jobs] == pytest.approx([*(1.2 * sum(t) for t in times.values()), 355])
    assert "In 1 of 3 jobs, the supplement is on the all-out time" in run("batch all.toml -o laws").stdout
