"""The commands, as a user runs them."""

import csv
import json
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import pytest
from click.testing import CliRunner

import railmpc
from railmpc.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
HILL = "hill.toml --train koncar.toml"
TWO_LEGS = """
stops = [{ name = "A", at_km = 0 }, { name = "B", at_km = 1 }, { name = "C", at_km = 2.2 }]
limits = [{ from_km = 0, speed_kmh = 80 }]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, hill_file):
    monkeypatch.chdir(tmp_path)
    for path in (EXAMPLES / "hill.toml", EXAMPLES / "koncar.toml"):
        shutil.copy(path, tmp_path)
    shutil.copy(hill_file, "law.h5")
    Path("two.toml").write_text(TWO_LEGS)


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def answer(line):
    result = run(f"{line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize("times", ["100 120", "100 --trip-time 120"])
def test_trip_times_come_as_a_list_or_repeated(times):
    legs = answer(f"compile --trip-time {times} two.toml --train koncar.toml --method time --step 10 -o two.h5")
    assert [leg["trip_time_s"] for leg in legs["legs"]] == [100, 120]
    assert answer("simulate two.h5 --leg 1")["arrival_s"] == pytest.approx(120, abs=1)


def test_one_compiled_leg_is_the_files_leg_0():
    answer("compile two.toml --train koncar.toml --method time --leg 1 --supplement 0.3 --step 10 -o one.h5")
    (leg,) = answer("info one.h5")["legs"]
    assert (leg["leg"], leg["route_leg"], leg["origin"], leg["length_m"]) == (0, 1, "B", pytest.approx(1200))
    assert answer("simulate one.h5")["arrived"]


def test_eval_is_the_laws_force_and_takes_negative_numbers(hill_law):
    found = answer("eval law.h5 --position 1000 --speed 22 --time-to-go 240")
    assert found["force_n"] == hill_law.force(1000, 22, 240)
    late = answer("eval law.h5 --position -1 --speed 0 --time-to-go -5")
    assert (late["mode"], late["status"]) == ("accelerate", "late")


def test_simulate_reports_and_writes_the_run():
    found = answer("simulate law.h5 --csv run.csv")
    assert found["energy_kwh"] == pytest.approx(156.5 / 3.6, rel=0.02)
    assert (found["arrival_s"], found["stop_error_m"]) == pytest.approx((300, 0), abs=1)
    assert Path("run.csv").read_text().startswith("time_s,position_m,")


def test_min_time_is_the_apis():
    expected = railmpc.min_times(railmpc.read_route("two.toml"), railmpc.read_train("koncar.toml"))
    assert [leg["min_time_s"] for leg in answer("min-time two.toml --train koncar.toml")["legs"]] == expected


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (f"min-time {HILL}", "Summit"),
        ("info law.h5", "Končar EMU"),
        ("eval law.h5 --position 0 --speed 0 --time-to-go 300", "accelerate"),
        ("simulate law.h5 --train koncar.toml --position 2000 --speed 10 --delay 5", "Arrival"),
        *((f"{name} --help", "--json") for name in main.commands),
    ],
)
def test_commands_print_for_people(line, text):
    result = run(line)
    assert result.exit_code == 0
    assert text in result.stdout


def test_plot_writes_one_picture_or_a_folder():
    assert answer("plot law.h5 -o fits.svg --kind fits") == {"files": {"fits": "fits.svg"}}
    answer("plot law.h5 -o out/plots")
    assert {path.stem for path in Path("out/plots").glob("*.png")} == {
        "cost-to-go",
        "fits",
        "run",
        "stage",
        "modes",
        "energy-curve",
    }


def test_a_law_with_no_trip_time_serves_every_command():
    assert "kWh at +10%" in run("compile two.toml --train koncar.toml -o two.h5").stdout
    leg = answer("info two.h5")["legs"][1]
    point = leg["energy_curve"][1]
    assert (leg["trip_time_s"], point["trip_time_s"]) == (None, pytest.approx(1.1 * leg["all_out_time_s"]))
    driven = answer(f"simulate two.h5 --leg 1 --trip-time {point['trip_time_s']}")
    assert driven["energy_kwh"] == pytest.approx(point["energy_kwh"], rel=0.05)
    assert answer("eval two.h5 --position 0 --speed 0 --time-to-go 90")["mode"] == "accelerate"
    assert set(answer("plot two.h5 --delay 3 -o plots")["files"]) == {
        "run",
        "cost-to-go",
        "modes",
        "stage",
        "energy-curve",
    }
    for line, message in (
        ("simulate two.h5", "without a trip time"),
        ("timetable two.h5", "give a supplement"),
        ("plot two.h5 --kind fits -o fits.png", "no fits"),
    ):
        result = run(line)
        assert (result.exit_code, message in result.stderr) == (2, True)


def test_timetable_is_the_apis_and_keeps_the_tightest_bound(valley_file, valley_laws):
    line = f"timetable {valley_file} --total-time 500 --at-most 0 130 --at-most 0 135 --at-least 2 175"
    found, table = answer(line), railmpc.timetable(valley_laws, total_time=500, at_most={0: 130}, at_least={2: 175})
    assert [leg["trip_time_s"] for leg in found["legs"]] == pytest.approx([130, 195, 175])
    assert (found["energy_kwh"], found["saving_kwh"]) == pytest.approx((table.energy / 3.6e6, table.saving / 3.6e6))
    assert "over an even supplement within the bounds" in run(line).stdout


def test_verify_passes_a_law_and_exits_1_on_a_changed_one():
    found = answer("verify law.h5 --samples 2")
    assert found["holds"]
    assert found["legs"][0]["checks"]
    with h5py.File("law.h5", "r+") as file:
        file["float32"][7] += 1
    result = run("verify law.h5")
    assert result.exit_code == 1
    assert "checksum" in result.stderr
    assert run("info law.h5").exit_code == 2


def test_verify_exits_1_on_a_wrong_law_with_a_right_checksum():
    from lookup.law import data_of

    compiled = railmpc.load("law.h5")
    data_of(compiled.legs[0]).tables.input[:, 0] += 0.2
    compiled.save("law.h5")
    result = run("verify law.h5 --samples 4")
    assert result.exit_code == 1
    assert "FAILED" in result.stdout


def test_operation_options_reach_the_law_and_its_legs_go_by_name():
    back = "two.toml --train koncar.toml --reverse --restrict 1500 1200 36 --set length_m=50"
    assert [leg["origin"] for leg in answer(f"compile {back} --supplement 0.1 -o two.h5")["legs"]] == ["C", "B"]
    assert answer("simulate two.h5 --from b") == answer("simulate two.h5 --leg 1")
    assert [leg["leg"] for leg in answer("info two.h5 --from B")["legs"]] == [1]
    assert answer("timetable two.h5 --supplement 0.5 --at-most b 75")["legs"][1]["trip_time_s"] == pytest.approx(75)
    answer("simulate two.h5 --from C --csv run.csv")
    rows = csv.DictReader(Path("run.csv").read_text().splitlines())
    slow = [float(row["position_m"]) for row in rows if float(row["limit_mps"]) == 10]
    assert (slow[0], slow[-1]) == pytest.approx((2200 - 1500, 2200 - 1200 + 50), abs=1.1)


def test_info_knows_a_route_from_a_train_by_content():
    shutil.copy("koncar.toml", "stock")
    shutil.copy("law.h5", "compiled")
    assert "legs" in answer("info compiled")
    assert answer("info stock --set mass_t=200")["train"]["mass_t"] == 200
    Path("slow.csv").write_text("from_m,to_m,speed_kmh\n500,700,30\n")
    line = "info two.toml --train stock --reverse --pass b --restrictions slow.csv --neutral 900 800"
    route = answer(line)["route"]
    assert [(stop["name"], stop["at_m"]) for stop in route["stops"]] == [("C", 2200), ("A", 0)]
    assert [tuple(row.values()) for row in route["limits"]] == [(2200, 700, 80), (700, 500, 30), (500, 0, 80)]
    assert route["neutral_sections"] == [{"from_m": 900, "to_m": 800, "length_m": 100}]
    assert all(text in run(line).stdout for text in ("Limit (km/h)", "Končar EMU", "Traction (kN)"))


def test_setting_a_figure_ends_its_warning():
    Path("bare.toml").write_text((EXAMPLES / "regional.toml").read_text().replace("efficiency = 0.88", ""))
    assert "traction" in run("min-time two.toml --train bare.toml").stderr
    assert run("min-time two.toml --train bare.toml --set traction_efficiency=0.9").stderr == ""


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_plot_never_replaces_an_input_through_a_link(link):
    link("koncar.toml", "train.png")
    for output in ("train.png", "."):
        assert "one of the inputs" in run(f"plot {HILL} -o {output}").stderr
    assert not Path("route.png").exists()


def test_names_stay_text_in_every_output():
    names = ["=1+1/$x^$", "東京\u0378\U00013000", 'Čakovec,\r\n"\x1b[2J']
    text = TWO_LEGS
    for letter, name in zip("ABC", names, strict=True):
        text = text.replace(f'"{letter}"', json.dumps(name, ensure_ascii=False))
    Path("odd.toml").write_text(text, encoding="utf-8")
    assert [leg["origin"] for leg in answer("compile odd.toml --train koncar.toml -o odd.h5")["legs"]] == names[:2]
    table = run("timetable odd.h5 --supplement 0.1 --csv times.csv").stdout
    head, first, second = table.splitlines()[:3]
    assert head.index("To") == first.index("東京") == second.index("Čakovec") + 2  # two wide letters before it
    assert "[2J" in second
    assert Path("times.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with Path("times.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["origin"], row["destination"]) for row in csv.DictReader(file)]
    assert rows == [("'" + names[0], names[1]), (names[1], names[2])]
    assert run("plot odd.h5 --kind route --kind energy-curve -o odd").stderr.count("Warning") <= 1
    assert {path.name for path in Path("odd").iterdir()} == {"route.png", "energy-curve.png"}


def test_examples_never_replace_a_changed_file():
    Path("hill.toml").write_text("mine")
    found = answer("examples .")
    assert found["kept"] == ["hill.toml"]
    assert Path("hill.toml").read_text() == "mine"
    assert Path("valley.toml").read_bytes() == (EXAMPLES / "valley.toml").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"compile {HILL} --method time --trip-time 60 -o law.h5", "hill.toml with koncar.toml: "),
        (f"compile {HILL} --trip-time 300 -o hill.toml", "one of the inputs"),
        (f"compile {HILL} --trip-time 300 -o nowhere/law.h5", "no folder"),
        (f"compile {HILL} --trip-time 300 -o .", "is a folder"),
        (f"compile {HILL} --trip-time 300 -5 -o law.h5", "trip time"),
        ("compile koncar.toml --train hill.toml -o law.h5", "swapped"),
        ("min-time none.toml --train koncar.toml", "none.toml: there is no such file"),
        ("verify hill.toml", "not a law file"),
        ("info law.h5 --reverse", "--reverse is for a route"),
        ("info koncar.toml --pass A", "this is a train"),
        ("info hill.toml --set mass_t=100", "add --train"),
        ("info hill.toml --leg 0", "--leg is for a law"),
        ("info law.h5 --leg 0 --from A", "one of them"),
        ("simulate law.h5 --from summit", "no leg in the file leaves"),
        ("plot hill.toml --delay 3 -o a.png", "--delay is for a law"),
        ("plot hill.toml --kind train -o a.png", "needs a train"),
        (f"min-time {HILL} --set mass_t", "KEY=VALUE"),
        (f"min-time {HILL} --set mass=3", "mass_t"),
        (f"min-time {HILL} --set mass_t=nan", "finite"),
        (f"min-time {HILL} --restrict 7000 8000 40", "off the route"),
        ("min-time two.toml --train koncar.toml --from C --to A", "--reverse"),
        ("compile hill.toml#up --train koncar.toml -o hill.toml", "one of the inputs"),
        ("compile hill.toml#up --train koncar.toml -o hill.toml#up", "one of the inputs"),
        (f"compile {HILL} --restrictions two.toml -o two.toml", "one of the inputs"),
        ("simulate law.h5 --train koncar.toml#a --csv koncar.toml", "one of the inputs"),
        ("timetable law.h5 --csv law.h5", "one of the inputs"),
        ("info none.h5", "none.h5"),
        ("eval law.h5 --position nan --speed 0 --time-to-go 1", "not a finite number"),
        ("simulate law.h5 --leg -1", "only leg 0"),
        ("simulate law.h5 --csv law.h5", "one of the inputs"),
        ("simulate law.h5 --trip-time 10", "below the minimum"),
        ("timetable law.h5 --supplement 0.1", "law.h5: a law of method time"),
        ("plot law.h5 -o run.jpg", "cannot write .jpg"),
        ("plot law.h5 -o plots --kind stage --stage 999", "no stage 999"),
        ("plot law.h5 -o one.png --kind run --kind fits", "give a folder"),
        ("plot law.h5 -o law.h5 --kind fits", "a folder is needed"),
        ("examples hill.toml/inside", "hill.toml"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_changes_nothing(line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("Error:")) == (2, "", 1)
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_warning_is_one_line_and_an_interrupt_is_quiet(monkeypatch):
    def interrupted(*_, **__):
        warnings.warn("mind\nthe gap", stacklevel=1)
        raise KeyboardInterrupt

    monkeypatch.setattr("railmpc.compiler.each_law", interrupted)
    result = run(f"compile {HILL} -o law.h5")
    assert result.exit_code == 130
    assert result.stderr.endswith("Warning: mind the gap\n")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "railmpc", "info", "law.h5"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
