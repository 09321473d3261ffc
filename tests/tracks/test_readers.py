"""Each format against hand-converted figures, and each kind of bad file against its message."""

import json
import math
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from tracks.errors import InputError
from tracks.readers import read_route, read_train
from tracks.route import Section, Stop
from tracks.train import Effort

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")
ROUTE, TRAIN, LOSSES, RESISTANCE = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
TRACK = json.dumps(
    {
        "metadata": {"id": "short"},
        "stops": {"unit": "km", "values": [0, 1.1, 3]},
        "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20], [1100, 30]]},
        "gradients": {"units": {"position": "km", "slope": "%"}, "values": [[0, 1], [1.1, -2], [4, 3]]},
        "curvatures": {
            "units": {"position": "m", "radius at start": "m", "radius at end": "km"},
            "values": [[0, "infinity", "infinity"], [2000, "infinity", -0.5], [2100, -500, 0.25]],
        },
    }
)
STOCK = json.dumps(
    {
        key: {"unit": unit, "value": value}
        for key, value, unit in (
            ("mass", 400, "t"),
            ("rho", 6, "%"),
            ("max speed", 144, "km/h"),
            ("max traction force", 200, "kN"),
            ("max traction power", 2, "MW"),
            ("max reg braking force", 140, "kN"),
            ("max deceleration", 0.7, "m/s^2"),
            ("rolling resistance r0", 5, "kN"),
            ("rolling resistance r1", 0.02, "kN/(km/h)"),
            ("rolling resistance r2", 0.001, "kN/(km/h)^2"),
            ("efficiency traction", 87.5, "%"),
            ("efficiency reg brake", 70, "%"),
        )
    }
)
FILES = {
    "route": (read_route, ROUTE),
    "train": (read_train, TRAIN),
    "track": (read_route, TRACK),
    "stock": (read_train, STOCK),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "input.txt"
        path.write_bytes(text.encode())
        return path

    return save


def test_route_layers_are_cut_into_sections(saved):
    route = read_route(str(saved(ROUTE)))
    assert route.stops == (Stop("Junction", 0), Stop("Harbour", 4500))
    assert [
        (s.start, round(s.limit * 3.6, 9), s.gradient, s.curvature, s.tunnel_length, s.neutral) for s in route.sections
    ] == [
        (0, 100, 0, 0, 0, False),
        (1200, 100, -0.008, 0, 0, False),
        (1500, 100, -0.008, 0, 800, False),
        (2300, 100, -0.008, 0, 0, False),
        (2600, 100, -0.008, 0, 0, True),
        (2750, 100, -0.008, 0, 0, False),
        (3800, 60, -0.008, 1 / 350, 0, False),
        (4200, 60, -0.008, 0, 0, False),
    ]


def test_descending_route_with_track_beyond_its_stops(saved):
    route = read_route(
        saved("""descending = true
        end_km = 6
        tunnel_formula = "constant"
        stops = [{ at_km = 10 }, { at_km = 7 }]
        limits = [{ from_km = 10.5, speed_mps = 10 }, { from_km = 9, speed_mps = 20 }]
        tunnels = [{ from_km = 11, to_km = 9 }, { from_km = 9, to_km = 6.5 }]""")
    )
    assert [(stop.name, route.mileage(stop.position)) for stop in route.stops] == [
        ("stop 0", 1e4),
        ("stop 1", 7e3),
    ]
    assert (route.name, route.end, route.tunnel_formula) == ("input", -6000, "constant")
    assert route.sections == (
        Section(start=-10500, limit=10, tunnel_length=2000),
        Section(start=-9000, limit=20, tunnel_length=2500),
        Section(start=-6500, limit=20),
    )


def test_toml_train(saved):
    extra = "length_m = 42\nadhesion_mass_kg = 40000\nauxiliary_power_kw = 60\nmax_acceleration_mps2 = 1.1\n"
    train = read_train(saved(extra + TRAIN))
    assert (train.mass, train.inertia, train.max_speed) == pytest.approx((80e3, 85.6e3, 100 / 3))
    assert train.resistance(100 / 3.6) == pytest.approx(900 + 600 + 3500)
    assert train.traction(60 / 3.6) == pytest.approx(69e3)
    assert (train.regeneration, train.friction_force) == (Effort(force=60e3, power=900e3), 90e3)
    assert (train.traction_efficiency, train.regeneration_efficiency) == (0.87, 0.8)
    assert (train.length, train.adhesion_mass, train.auxiliary_power) == (42, 40e3, 60e3)
    assert (train.max_acceleration, train.max_deceleration, train.assumptions) == (1.1, 0.9, ())


def test_absent_brakes(saved):
    train = read_train(saved(TRAIN.split("[regeneration]")[0]))
    assert (train.regeneration(10), train.friction_force) == (0, math.inf)
    assert train.assumptions == ("friction_force: no [friction], so the friction brake's force has no limit",)


def test_miles_an_hour(saved):
    train = read_train(saved(TRAIN.replace("max_speed_kmh = 120", "max_speed_mph = 100")))
    assert train.max_speed * 3600 == pytest.approx(160934.4)


def test_ttobench_honours_units_and_averages_transitions(saved):
    route = read_route(saved(TRACK))
    assert route.name == "short"
    assert route.stops == (Stop("stop 0", 0), Stop("stop 1", 1100), Stop("stop 2", 3000))
    assert route.sections == (
        Section(start=0, limit=20, gradient=0.01),
        Section(start=1100, limit=30, gradient=-0.02),
        Section(start=2000, limit=30, gradient=-0.02, curvature=0.001),
    )


def test_mseetc_train(saved):
    train = read_train(saved(STOCK))
    assert (train.inertia, train.max_speed) == pytest.approx((424e3, 40))
    assert train.resistance(100 / 3.6) == pytest.approx(5e3 + 2e3 + 10e3)
    assert (train.traction, train.regeneration) == (Effort(force=200e3, power=2e6), Effort(force=140e3))
    assert (train.friction_force, train.max_acceleration, train.max_deceleration) == (math.inf, math.inf, 0.7)
    assert (train.traction_efficiency, train.regeneration_efficiency) == pytest.approx((0.875, 0.7))
    assert len(train.assumptions) == 1


def test_examples():
    koncar, regional = (read_train(ROOT / "examples" / f"{name}.toml") for name in ("koncar", "regional"))
    hill, valley = (read_route(ROOT / "examples" / f"{name}.toml") for name in ("hill", "valley"))
    assert (koncar.mass, koncar.davis, koncar.friction_force) == (172e3, (856, 36, 5.4432), 0)
    assert hill.sections[1].gradient == pytest.approx(math.sin(math.radians(1.5)), abs=1e-7)
    assert (len(valley.stops), regional.assumptions) == (4, ())


@pytest.mark.parametrize("name", FILES)
def test_byte_order_mark_and_windows_line_ends(saved, name):
    read, text = FILES[name]
    assert read(saved("\ufeff" + text.replace("\n", "\r\n"))) == read(saved(text))


@pytest.mark.parametrize("name", FILES)
def test_route_and_train_swapped(saved, name):
    read, text = FILES[name]
    other, kind = (read_train, "route") if read is read_route else (read_route, "train")
    with pytest.raises(InputError, match=f"describes a {kind}.*swapped"):
        other(saved(text))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("route", "gradients", "gradeints", "unknown key 'gradeints'; did you mean 'gradients'"),
        ("route", "speed_kmh = 60", "sped_kmh = 60", "limits: row 2: .*did you mean 'speed_kmh'"),
        ("route", "speed_kmh = 60", "speed = 60", "limits: row 2: .*known unit: 'speed_kmh'"),
        ("route", ", speed_kmh = 60", "", "limits: row 2: missing key 'speed_kmh'"),
        ("route", "from_km = 3.8", "from_km = 0", "limits: row 2: .*running order"),
        ("route", "from_km = 3.8", "from_km = 3800", "limits: row 2: .*past the route's end"),
        ("route", "to_m = 4200", "to_km = 4200", "curves: row 1: .*past the route's end"),
        ("route", "from_km = 0, slope", "from_km = 1, slope", "gradients: row 1: .*after the first stop"),
        ("route", "= -8", "= nan", "gradients: row 2: slope_permille: found NaN"),
        ("route", "= -8", "= true", "gradients: row 2: slope_permille: found True; write a number"),
        ("route", "permille = -8", "percent = -80", "gradients: row 2: .*check its unit"),
        ("route", "at_km = 4.5", "at_km = -4.5", "stops: .*'Harbour'.*running order"),
        ("route", "radius_m = 350", "radius_m = 0", "curves: row 1: a radius of 0"),
        ("route", "to_km = 2.3", "to_km = 1.3", "tunnels: row 1: .*does not end after"),
        ("route", "2.3 }", "2.3 }, { from_km = 2, to_km = 3 }", "tunnels: row 2: .*overlap"),
        ("route", "stops =", "end_km = 4\nstops =", "end_km: .*before its last stop"),
        ("route", "stops =", "descending = 'no'\nstops =", "descending: .*true or false"),
        ("train", "mass_t = 80", "", "missing key 'mass_t' or 'mass_kg'"),
        ("train", "mass_t", "mass_lb", "'mass_lb'; end it with a known unit"),
        ("train", "mass_t = 80", "mass_t = 80\nmass_kg = 1", "'mass_t' and 'mass_kg' give the same"),
        ("train", "mass_t = 80", "mass_t = 80\nmass_t = 1", "given twice.*line 3.*mass_t"),
        ("train", "mass_t = 80", "mass_t = '80 t'", "mass_t: found '80 t'; write a number"),
        ("train", "= 1.07", "= 1,07", "not valid TOML.*line 3"),
        ("train", "= 0.9", "= -0.9", "max_deceleration_mps2: .*no minus sign"),
        ("train", "= 0.87", "= 87", "traction_efficiency is 87"),
        ("train", "mass_t = 80", "mass_t = 0.01", "mass_t: .*between 100 kg"),
        ("stock", '"value": 6}', '"value": 600}', "rho: .*between 1 and 2"),
        ("train", "speed_kmh = 80", "speed_kmh = 30", "traction: .*speeds must rise"),
        ("train", "force_kn = 60\npower_kw = 900", "", "regeneration: nothing limits the force"),
        ("train", "[friction]", "[friction]\nlength_m = 40", "friction: unknown key 'length_m'"),
        ("track", '"m/s"', '"knots"', "speed limits: units: velocity: unknown unit 'knots'; use one of km/h"),
        ("track", '"unit": "km"', '"unit": "km", "unit": "m"', "stops: the key 'unit' is given twice"),
        ("track", "[1100, 30]", "[1100]", "speed limits: values: row 2: found 1 values"),
        ("track", "[1100, 30]", "[1100, NaN]", "speed limits: values: row 2: found NaN"),
        ("track", "[[0, 20], [1100, 30]]", "[]", "no speed limit"),
        ("track", "[0, 1.1, 3]", "[]", "stops: .*two stops"),
        ("track", "[4, 3]", "[1, 3]", "gradients: values: row 3: .*running order"),
        ("track", "-500", '"nan"', "curvatures: values: row 3: found 'nan'"),
        ("stock", "max deceleration", "max decelaration", "did you mean 'max deceleration'"),
        ("stock", '"MW"', '"kN"', "max traction power: unit: unknown unit 'kN'"),
        ("stock", '"value": 400', '"value": null', "mass: value: found null"),
        ("stock", '"value": 400', '"value": 1' + "0" * 400, "mass: value: found a huge number"),
    ],
)
def test_fault_is_named_with_its_place(saved, name, old, new, message):
    read, text = FILES[name]
    assert text.count(old) == 1
    with pytest.raises(InputError, match=rf"input\.txt: .*{message}"):
        read(saved(text.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"[1, 2]", "holds a list"),
        (b"a = 1\n\x81", "line 2 is not UTF-8"),
        (b"{", "not valid JSON"),
    ],
)
def test_not_a_document(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_route(tmp_path / "file")


def test_not_a_file(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_train(tmp_path / "absent")
    with pytest.raises(InputError, match="is a directory"):
        read_route(tmp_path)


@pytest.mark.parametrize("name", FILES)
def test_no_misspelt_key_is_ignored(saved, name):
    read, text = FILES[name]
    keys = [key for key in re.finditer(r'\w+(?= = |": |\]\n)', text) if key[0] != "id"]
    assert len(keys) > 15
    for key in keys:
        with pytest.raises(InputError, match="unknown key"):
            read(saved(text[: key.end()] + "x" + text[key.end() :]))


@pytest.mark.parametrize("name", FILES)
def test_mutants_are_read_or_refused(saved, name):
    read, text = FILES[name]
    rng = random.Random(1)
    shapes = r'"[^"]*"', r"-?\d[\d.]*", r"\[[^\[\]]*\]", r"\{[^{}]*\}"
    tokens = [token for shape in shapes for token in re.finditer(shape, text)]
    values = [
        "",
        "0",
        "-1",
        "1e400",
        "1e-320",
        "1e20",
        "nan",
        "NaN",
        "true",
        "null",
        '"x"',
        "[]",
        "{}",
        "[[1]]",
    ]
    accepted = 0
    for token in rng.choices(tokens, k=300):
        with suppress(InputError):
            read(saved(text[: token.start()] + rng.choice(values) + text[token.end() :]))
            accepted += 1
    assert 0 < accepted < 150


def test_the_manuals_loss_table_and_tunnels_fit_its_train(tmp_path):
    text = re.sub(r"\[resistance\].*?\n\n", RESISTANCE, TRAIN, flags=re.DOTALL).replace("efficiency = 0.87\n", "")
    (tmp_path / "train.toml").write_text(text + LOSSES)
    train = read_train(tmp_path / "train.toml")
    assert (train.traction_losses(0.5, 60 / 3.6), train.tunnel_drag(50)) == pytest.approx((285e3, 0.7 * 3.6**2))
