"""OSRD's rolling stock, a lone railtoolkit vehicle and ms-eetc's other spellings. Every figure is made up."""

import json
import math
import random

import pytest

import railmpc
from tests.tracks.test_input_mutations import check, mutate
from tests.tracks.test_readers import STOCK
from tracks.errors import InputError
from tracks.readers import read_route, read_train

OSRD = {
    "railjson_version": "3.2",
    "name": "Test unit",
    "mass": 200_000,
    "length": 100,
    "max_speed": 30,
    "inertia_coefficient": 1.1,
    "const_gamma": 0.6,
    "comfort_acceleration": 0.2,
    "raise_pantograph_time": None,
    "rolling_resistance": {"type": "davis", "A": 2000, "B": 30, "C": 6},
    "effort_curves": {
        "default_mode": "AC",
        "modes": {
            "DC": {"curves": [], "default_curve": {"speeds": [0], "max_efforts": [110_000]}},
            "AC": {"curves": [{}], "default_curve": {"speeds": [5, 25], "max_efforts": [200_000, 100_000]}},
        },
    },
}
VEHICLE = """schema_version: "2022.05"
vehicles:
  - {name: Railcar, id: car, vehicle_type: multiple unit, length: 40, mass: 60, load_limit: 10, speed_limit: 120,
     a_braking: -0.5, base_resistance: 3, air_resistance: 4, tractive_effort: [[0, 90000], [120, 20000]]}
"""
WAGON = "  - {id: wagon, vehicle_type: freight, length: 20, mass: 25}\n"
MSEETC = json.loads(STOCK)
SPELLINGS = {
    "rho": {"unit": "-", "value": 1.06},
    "efficiency traction": {"unit": "-", "value": 0.875},
    "efficiency reg brake": {"unit": "-", "value": 0.7},
    "rolling resistance r2": {"unit": "kg/m", "value": 12.96},
    "max reg braking force": {"unit": "kN", "value": -140},
    "max reg braking power": {"unit": "kW", "value": -3000},
    "max pn braking force": {"unit": "kN", "value": -250},
    "max deceleration": {"unit": "m/s^2", "value": -0.7},
    "tunnel resistance": {"units": {"cross section": "m^2", "resistance (or similar)": "t/m"}, "values": [[24, 0.015]]},
}
LEVEL = 'stops = [{ name = "A", at_m = 0 }, { name = "B", at_m = 3000 }]\nlimits = [{ from_m = 0, speed_mps = 20 }]'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="train"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return save


def noted(train, words):
    return any(words in note for note in train.assumptions)


def test_an_osrd_train_has_its_files_figures(saved):
    train = read_train(saved(OSRD))
    assert (train.name, train.mass, train.length, train.max_speed) == ("Test unit", 200e3, 100, 30)
    assert (train.inertia, train.resistance(10)) == pytest.approx((220e3, 2900))
    assert [train.traction(speed) for speed in (0, 15, 30)] == [200e3, 150e3, 100e3]
    assert (train.mass_model, train.max_acceleration, train.regenerates) == ("spread", math.inf, False)
    for words in ("for 'DC'", "none of the 1 for", "not used: 'comfort_acceleration'", "counted at the wheel"):
        assert noted(train, words)
    assert not noted(train, "not known")


def test_an_osrd_mode_runs_in_the_time_of_its_constant_forces(saved):
    file = saved(OSRD | {"rolling_resistance": {"A": 0, "B": 0, "C": 0}})
    (time,) = railmpc.min_times(read_route(saved(LEVEL, "line")), read_train(f"{file}#DC"))
    assert time == pytest.approx(3000 / 20 + 20 / (2 * 0.5) + 20 / (2 * 0.6), abs=0.01)


@pytest.mark.parametrize(("kind", "force"), [("CONST", 0.6 * 220e3 + 30e3), ("MAX", 0.6 * 220e3)])
def test_an_older_gamma_is_the_net_deceleration_or_the_brakes_own(saved, kind, force):
    train = read_train(saved(OSRD | {"const_gamma": None, "gamma": {"type": kind, "value": 0.6}}))
    assert train.force_range(10, resistance=-30e3)[0] == pytest.approx(-force)


def test_etcs_data_and_unknown_keys_are_named(saved):
    more = {"etcs_brake_params": {"t_be": 2}, "tilting": True, "rolling_resistance": {"A": 1, "B": 1, "C": 1, "D": 1}}
    train = read_train(saved(OSRD | more))
    assert noted(train, "'etcs_brake_params' is not used")
    assert noted(train, "not known, and so not used: 'tilting', 'D'")


def curve(speeds, forces):
    modes = {"AC": {"default_curve": {"speeds": speeds, "max_efforts": forces}}}
    return {"effort_curves": {"default_mode": "AC", "modes": modes}}


@pytest.mark.parametrize(
    ("change", "choice", "message"),
    [
        ({}, "#diesel", "no mode 'diesel'; use one of 'DC', 'AC'"),
        ({"effort_curves": None}, "", "missing key 'effort_curves'"),
        ({"const_gamma": None}, "", "missing key 'const_gamma'"),
        ({"const_gamma": 0}, "", "const_gamma: .*0.01 m/s²"),
        ({"gamma": {"value": 1}}, "", "twice"),
        ({"const_gamma": None, "gamma": {"type": "MEAN", "value": 1}}, "", "gamma: type: .*'CONST' or 'MAX'"),
        ({"inertia_coefficient": 0.05}, "", "inertia_coefficient: .*between 1 and 2"),
        ({"rolling_resistance": {"type": "other"}}, "", "rolling_resistance: type: .*'davis'"),
        (curve([0, 1], [1e5]), "", "AC: default_curve: found 2 speeds and 1 max_efforts"),
        (curve([], []), "", "found 0 speeds"),
        (curve([2, 1], [1e5, 1e5]), "", "default_curve: .*must rise"),
    ],
)
def test_a_fault_in_an_osrd_train_is_placed(saved, change, choice, message):
    with pytest.raises(InputError, match=message):
        read_train(f"{saved(OSRD | change)}{choice}")


def test_a_lone_vehicle_is_a_formation_of_one(saved):
    alone = read_train(saved(VEHICLE))
    formed = read_train(saved(VEHICLE + "trains: [{id: t, name: Railcar, formation: [car]}]"))
    assert vars(alone) == vars(formed) | {"assumptions": alone.assumptions}
    assert (alone.mass, alone.max_deceleration) == (70e3, 0.5)
    assert noted(alone, "'car' runs by itself")


def test_one_of_several_vehicles_is_chosen_by_id_and_needs_power(saved):
    file = saved(VEHICLE + WAGON)
    assert read_train(f"{file}#car").name == "Railcar"
    for choice, message in (("", "holds 2 vehicles.*'car', 'wagon'"), ("#wagon", "freight car cannot run by itself")):
        with pytest.raises(InputError, match=message):
            read_train(f"{file}{choice}")


def test_ms_eetcs_other_spellings(saved):
    train = read_train(saved(MSEETC | SPELLINGS))
    assert (train.rotating_mass_factor, train.traction_efficiency, train.regeneration_efficiency) == (1.06, 0.875, 0.7)
    assert train.davis == pytest.approx(read_train(saved(MSEETC)).davis)
    assert (train.regeneration.force, train.regeneration.power, train.friction_force) == (140e3, 3e6, 250e3)
    assert (train.max_deceleration, train.tunnel_resistance) == (0.7, ((24, 15),))


@pytest.mark.parametrize(
    ("value", "unit", "factor"), [(2, "%", 1.02), (106, "%", 1.06), (0.06, "-", 1.06), (1, "-", 1), (1.06, "%", 1.0106)]
)
def test_rho_is_a_factor_or_what_it_adds(saved, value, unit, factor):
    train = read_train(saved(MSEETC | {"rho": {"unit": unit, "value": value}}))
    assert train.rotating_mass_factor == pytest.approx(factor)
    assert noted(train, "use the unit '-'") == (factor == 1.0106)


@pytest.mark.parametrize(
    ("key", "unit", "value", "message"),
    [("max traction force", "kN", -200, "no minus sign"), ("efficiency traction", "-", 90, "between 0.01 and 1")],
)
def test_a_wrong_sign_or_unit_is_still_refused(saved, key, unit, value, message):
    with pytest.raises(InputError, match=f"{key}: .*{message}"):
        read_train(saved(MSEETC | {key: {"unit": unit, "value": value}}))


SAMPLES = {
    "osrd": json.dumps(OSRD),
    "older osrd": json.dumps(OSRD | {"const_gamma": None, "gamma": {"type": "MAX", "value": 0.6}}),
    "vehicle": VEHICLE,
    "ms-eetc": json.dumps(MSEETC | SPELLINGS),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_kind_compiles_and_drives(saved, name):
    (law,) = railmpc.compile_route(
        read_route(saved(LEVEL, "line")), read_train(saved(SAMPLES[name])), supplement=0.15
    ).legs
    run = railmpc.simulate(law)
    assert run.arrival == pytest.approx(law.trip_time, abs=1)
    assert run.position[-1] == pytest.approx(3000, abs=0.5)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutant_is_read_or_refused(tmp_path, name):
    text, rng = SAMPLES[name].encode(), random.Random(name)
    check(read_train, tmp_path / "input", text, (mutate(text, rng) for _ in range(300)))


def replaced(value, other):
    """Copies of a document, each with `other` in the place of one value at any depth."""
    yield other
    if isinstance(value, dict):
        yield from (value | {key: new} for key in value for new in replaced(value[key], other))
    elif isinstance(value, list):
        yield from ([*value[:i], new, *value[i + 1 :]] for i in range(len(value)) for new in replaced(value[i], other))


@pytest.mark.parametrize("name", ["osrd", "older osrd", "ms-eetc"])
def test_any_value_of_a_wrong_type_is_read_or_refused(tmp_path, name):
    document = json.loads(SAMPLES[name])
    mutants = (new for other in (None, True, "x", 0, -1, 1e29, [], [[]], {}) for new in replaced(document, other))
    check(read_train, tmp_path / "input", SAMPLES[name].encode(), (json.dumps(new).encode() for new in mutants))
