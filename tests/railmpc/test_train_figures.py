"""A train's response and mass model, by every way in and out."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

import railmpc
from railmpc import InputError
from railmpc.cli import main
from railmpc.source import leg_of
from tests.helpers import EXAMPLES, example_train, ideal_train
from tests.tracks.test_input_mutations import STOCK as RAILTOOLKIT
from tests.tracks.test_readers import STOCK
from tracks.records import train_from_record, train_record

FIGURES = {"dead_time_s": 0.3, "lag_s": 0.4, "max_jerk_mps3": 0.75, "mass_model": "spread"}
IDEAL = (0, 0, math.inf, "point")
TOML = """mass_t = 100
max_speed_kmh = 100
rotating_mass_factor = 1
resistance = { r0_n = 1000, r1_n_per_mps = 0, r2_n_per_mps2 = 5 }
traction = { force_kn = 100, efficiency = 0.9 }
friction = { force_kn = 100 }
"""
ROUTE = "stops = [{ at_m = 0 }, { at_m = 800 }]\nlimits = [{ from_m = 0, speed_kmh = 60 }]\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plain.toml").write_text(TOML)
    Path("route.toml").write_text(ROUTE)


def held(train):
    return train.dead_time, train.lag, train.max_jerk, train.mass_model


def assignments(figures):
    return [
        f"{key} = {json.dumps(value)}".replace("NaN", "nan").replace("Infinity", "inf")
        for key, value in figures.items()
    ]


def settings(figures):
    return [word for key, value in figures.items() for word in ("--set", f"{key}={value}")]


def run(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def in_toml(figures):
    Path("train.toml").write_text(TOML + "\n".join(assignments(figures)))
    return railmpc.read_train("train.toml")


def in_mseetc(figures):
    figures = dict(figures)
    length = {"length": {"unit": "m", "value": figures.pop("length_m", 0)}}
    Path("train.json").write_text(json.dumps(json.loads(STOCK) | length | figures))
    return railmpc.read_train("train.json")


def overridden(figures):
    return railmpc.override_train(ideal_train(), figures)


def by_set(figures):
    result = run("compile", "route.toml", "--train", "plain.toml", "-o", "law.h5", *settings(figures))
    if result.exit_code == 2:
        raise InputError(result.stderr)
    return leg_of(railmpc.load("law.h5").legs[0]).train


def in_manifest(figures):
    jobs = f'routes = "route.toml"\ntrains = "plain.toml"\nset = {{ {", ".join(assignments(figures))} }}'
    Path("jobs.toml").write_text(jobs)
    result = run("batch", "jobs.toml", "-o", "out", "--workers", "1")
    if result.exit_code:
        raise InputError(result.output)
    return leg_of(railmpc.load("out/route_plain.h5").legs[0]).train


WAYS = pytest.mark.parametrize("way", [in_toml, in_mseetc, overridden, by_set, in_manifest])


@WAYS
def test_the_figures_arrive_and_without_them_a_train_is_ideal(way):
    assert held(way({"length_m": 80})) == IDEAL
    assert held(way({"length_m": 80} | FIGURES)) == tuple(FIGURES.values())


@WAYS
def test_an_infinite_jerk_limit_is_none(way):
    assert held(way({"max_jerk_mps3": math.inf})) == IDEAL


def test_the_options_in_the_example_make_it_ideal():
    file = EXAMPLES / "regional.toml"
    words = next(row for row in file.read_text().splitlines() if "--set" in row).split()[1:]
    assert run("compile", "route.toml", "--train", str(file), "-o", "law.h5", *words).exit_code == 0
    assert leg_of(railmpc.load("law.h5").legs[0]).train == example_train("regional") != railmpc.read_train(file)


@WAYS
@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"dead_time_s": 300}, "dead_time_s(: dead_time)? is 300; .* not milliseconds"),
        ({"lag_s": 15.1}, "lag_s(: lag)? is 15.1; it must be between 0 and 15 s"),
        ({"lag_s": -0.4}, "lag_s: .* no minus sign"),
        ({"dead_time_s": math.nan}, "finite"),
        ({"max_jerk_mps3": 0}, "0.02 m/s³ or more, or inf for no limit"),
        ({"dead_time_ms": 300}, "end it with a known unit: 'dead_time_s'"),
        ({"massmodel": "spread"}, "did you mean 'mass_model'"),
        ({"mass_model": "long"}, "'point' or 'spread'"),
        ({"mass_model": "spread"}, "has no length"),
    ],
)
def test_an_impossible_figure_is_refused(way, figures, message):
    with pytest.raises(InputError, match=message):
        way(figures)


@pytest.mark.parametrize("field", ["dead_time", "lag", "max_jerk", "mass_model"])
@pytest.mark.parametrize("value", [-1.0, math.nan, -math.inf])
def test_a_train_built_in_python_is_checked_too(field, value):
    with pytest.raises(InputError, match=f"^{field} is"):
        ideal_train(**{field: value})


def test_the_ends_of_each_range_are_allowed():
    assert held(overridden({"dead_time_s": 10, "lag_s": 15, "max_jerk_mps3": 0.02})) == (10, 15, 0.02, "point")


def test_info_shows_them_for_a_format_that_has_no_place_for_them():
    Path("stock.yaml").write_text(RAILTOOLKIT)

    def shown(*words):
        train = json.loads(run("info", "stock.yaml", "--json", *words).stdout)["train"]
        return {key: train[key] for key in FIGURES}

    assert shown() == {"dead_time_s": 0, "lag_s": 0, "max_jerk_mps3": None, "mass_model": "point"}
    assert shown(*settings(FIGURES)) == FIGURES
    text = " ".join(run("info", "stock.yaml", *settings(FIGURES)).stdout.split())
    assert "Dead time 0.3 s Lag 0.4 s Jerk limit 0.75 m/s³ Mass model spread" in text


def test_setting_a_figure_settles_what_was_assumed_of_it():
    train = ideal_train(lag=1, assumptions=("lag_s: a guess", "dead_time: a guess"))
    assert railmpc.override_train(train, {"lag_s": 0.5}).assumptions == ("dead_time: a guess",)


def test_a_record_keeps_them():
    train = overridden({"length_m": 80} | FIGURES)
    for kept in (train, replace(train, max_jerk=math.inf)):
        assert train_from_record(json.loads(json.dumps(train_record(kept), allow_nan=False))) == kept


@pytest.mark.parametrize("method", ["distance", "time"])
def test_the_train_of_a_format_1_file_is_ideal(method):
    law = railmpc.load(Path(__file__).parents[1] / "data" / f"format1_{method}.h5").legs[0]
    assert held(leg_of(law).train) == IDEAL
