"""Loss tables and friction curves, from the file to the train's physics."""

import json
import math

import pytest

from railmpc import InputError, Losses, read_train
from tracks.records import train_from_record, train_record

TOML = """
mass_t = 100
max_speed_kmh = 72
max_deceleration_mps2 = 1
resistance = { r0_kn = 0, r1_kn_per_kmh = 0, r2_kn_per_kmh2 = 0 }
[traction]
force_kn = 100
[traction.losses]
load_percent = [0, 50, 100]
rows = [{ speed_kmh = 0, loss_kw = [10, 20, 50] }, { speed_kmh = 72, loss_kw = [30, 100, 250] }]
[regeneration]
force_kn = 80
efficiency = 0.8
[friction]
curve = [{ speed_kmh = 0, force_kn = 90 }, { speed_kmh = 72, force_kn = 50 }]
"""
TABLE = Losses(loads=(0, 0.5, 1), speeds=(0, 20), watts=((10e3, 30e3), (20e3, 100e3), (50e3, 250e3)))
ROWS = [[100, 72, 250], [0, 0, 10], [50, 0, 20], [100, 0, 50], [0, 72, 30], [50, 72, 100]]


def from_toml(folder, old="", new=""):
    assert old in TOML
    (folder / "train.toml").write_text(TOML.replace(old, new))
    return read_train(folder / "train.toml")


def from_json(folder, key, entry):
    figures = {
        "mass": ("t", 100),
        "max speed": ("km/h", 72),
        "max traction force": ("kN", 100),
        "max reg braking force": ("kN", 80),
        "max deceleration": ("m/s^2", 1),
        "rolling resistance r0": ("kN", 0),
        "rolling resistance r1": ("kN/(km/h)", 0),
        "rolling resistance r2": ("kN/(km/h)^2", 0),
    }
    document = {name: {"unit": unit, "value": value} for name, (unit, value) in figures.items()}
    (folder / "train.json").write_text(json.dumps(document | {key: entry}))
    return read_train(folder / "train.json")


def listed(rows):
    return {"units": {"load": "%", "velocity": "km/h", "losses": "kW"}, "values": rows}


def test_both_forms_give_the_same_table(tmp_path):
    assert from_toml(tmp_path).traction_losses == TABLE
    train = from_json(tmp_path, "efficiency reg brake", listed(ROWS))
    assert (train.traction_losses, train.regeneration_losses) == (None, TABLE)
    assert not any(note.startswith("regeneration_efficiency") for note in train.assumptions)


def test_the_loss_is_linear_between_rows_and_held_past_them(tmp_path):
    train = from_toml(tmp_path)
    assert train.line_force(75e3, 10) == pytest.approx(75e3 + (20 + 50 + 100 + 250) / 4 * 1e3 / 10)
    assert train.line_force(100e3, 25) == pytest.approx(100e3 + 250e3 / 25)
    assert train.line_force(0, 10) == pytest.approx(20e3 / 10)
    assert train.line_force(-120e3, 10) == pytest.approx(-0.8 * 80e3 + 20e3 / 10)


def test_the_friction_brake_follows_its_curve_under_its_force(tmp_path):
    assert [from_toml(tmp_path).friction_limit(v) for v in (0, 10, 30)] == pytest.approx([90e3, 70e3, 50e3])
    capped = from_toml(tmp_path, "[friction]", "[friction]\nforce_kn = 60")
    assert [capped.brake_limit(v) for v in (0, 20)] == pytest.approx([140e3, 130e3])
    assert from_toml(tmp_path).friction_force == math.inf


def test_a_law_file_keeps_the_tables(tmp_path):
    train = from_toml(tmp_path)
    assert train_from_record(json.loads(json.dumps(train_record(train)))) == train


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[10, 20, 50]", "[10, 20]", "traction: losses: rows: row 1: loss_kw: found 2 losses; .* the 3 loads"),
        ("[10, 20, 50]", "[10, -20, 50]", "row 1: loss_kw: item 2: found -20"),
        ("[0, 50, 100]", "[0, 0.5, 1]", "traction: losses: .*loads must rise from 0 to 100 %"),
        ("speed_kmh = 72, loss", "speed_kmh = 0, loss", "traction: losses: .*speeds must be .* rising"),
        ("loss_kw", "loss_mw", "traction losses are more than the work at the wheel; check their unit"),
        ("force_kn = 100", "force_kn = 100\nefficiency = 0.9", "traction: 'efficiency' and 'losses' both"),
        ("72, force_kn = 50", "0, force_kn = 50", "friction: .*speeds must rise"),
    ],
)
def test_a_faulty_toml_table_is_placed(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"train.toml: .*{message}"):
        from_toml(tmp_path, old, new)


@pytest.mark.parametrize("key", ["efficiency traction", "efficiency reg brake"])
@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (listed(ROWS[1:]), "no row gives the loss at 100 % and 72 km/h"),
        (listed([*ROWS, [50, 0, 21]]), "values: row 7: the loss at 50 % and 0 km/h is given twice"),
        (listed([]), "a loss table's loads must rise"),
        ({"unit": "%", "value": 0.9}, "an efficiency of 0.9 % looks like a fraction; write 90"),
    ],
)
def test_a_faulty_json_table_is_placed(tmp_path, key, entry, message):
    with pytest.raises(InputError, match=f"train.json: {key}: {message}"):
        from_json(tmp_path, key, entry)
