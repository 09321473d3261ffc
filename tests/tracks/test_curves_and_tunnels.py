"""Tight curves, a train's own k/r, and tunnels by cross section, from the files to the segments."""

import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest

import railmpc
from railmpc import InputError, Section, read_route, read_train
from tests.helpers import ideal_train, line
from tests.tracks.test_losses import TOML, from_json
from tracks.leg import Leg
from tracks.physics import curve_resistance
from tracks.records import route_from_record, route_record, train_from_record, train_record

ROUTE = """
stops = [{ at_m = 0 }, { at_m = 900 }]
limits = [{ from_m = 0, speed_kmh = 72 }]
tunnels = [{ from_m = 100, to_m = 300, cross_section_m2 = 24.5 }, { from_m = 500, to_m = 600 }]
"""
TABLE = """Position (m),Limit (km/h),Tunnel,Cross section (m²),Gradient (‰)
0,72,no,,
100,72,yes,24.5,
200,72,yes,,
300,72,no,,
500,72,yes,,
600,72,no,,
900,,,,
"""
ROWS = "tunnels = [{ cross_section_m2 = 40, r2_n_per_mps2 = 7 }, { cross_section_m2 = 24, r2_n_per_mps2 = 15 }] }"
TUNNELLED = ideal_train(tunnel_resistance=((24, 15), (40, 7)))


def saved(folder, text):
    (folder / "input").write_text(text, encoding="utf-8")
    return folder / "input"


def test_below_300_m_a_tighter_curve_resists_more_with_no_jump_or_pole():
    radii = np.geomspace(299, 5, 2000)
    steps = np.diff(np.log([curve_resistance(1 / radius) for radius in radii]))
    assert steps.min() > 0 and steps.max() < 0.003


@pytest.mark.parametrize(("radius", "climb"), [(25, 0), (35, 60), (9, 0)])
def test_a_tram_takes_a_tight_curve(radius, climb):
    route = line(100, Section(start=0, limit=40, gradient=climb / 1e3, curvature=1 / radius))
    against = 6.14 / radius + 9.81 * climb / 1e3
    expected = math.sqrt(2 * 100 * (1 / (1 - against) + 1 / (1 + against)))
    assert railmpc.min_times(route, ideal_train()) == pytest.approx([expected])


@pytest.mark.parametrize("changes", [{}, {"mass_model": "spread", "length": 50}])
@pytest.mark.parametrize(
    ("figure", "per_kg"),
    [
        ({"curve_constant_nm_per_kg": 7}, 0.035),
        ({"curve_constant_permille_m": 800}, 0.03924),
        ({"curve_constant_nm_per_kg": 0}, 0),
    ],
)
def test_a_trains_own_curve_constant_replaces_roeckl(changes, figure, per_kg):
    train = railmpc.override_train(ideal_train(rotating_mass_factor=1.1, **changes), figure)
    (segment,) = Leg(line(500, Section(start=0, limit=20, curvature=1 / 200)), train, 0).segments
    assert segment.resistance == pytest.approx(1e5 * per_kg)


def test_both_kinds_of_train_file_hold_the_figures_and_a_record_keeps_them(tmp_path):
    text = "curve_constant_permille_m = 800" + TOML.replace("kmh2 = 0 }", f"kmh2 = 0, {ROWS}")
    train = read_train(saved(tmp_path, text))
    assert (train.curve_constant, train.tunnel_resistance) == (pytest.approx(7.848), ((24, 15), (40, 7)))
    assert train_from_record(json.loads(json.dumps(train_record(train)))) == train
    assert from_json(tmp_path, "curve_constant_nm_per_kg", 7).curve_constant == 7
    listed = {"units": {"cross section": "m^2", "coefficient": "kN/(km/h)^2"}, "values": [[40, 0.0005], [24, 0.001]]}
    rows = from_json(tmp_path, "tunnel resistance", listed).tunnel_resistance
    assert np.array(rows) == pytest.approx(np.array([[24, 12.96], [40, 6.48]]))


@pytest.mark.parametrize(
    "text", [ROUTE, TABLE, *(TABLE.replace("Cross section (m²)", h) for h in ("tunnel_area_m2", "Cross-section [m^2]"))]
)
def test_each_route_file_gives_the_cross_section(tmp_path, text):
    route = read_route(saved(tmp_path, text))
    found = [(s.start, s.tunnel_length, s.tunnel_area) for s in route.sections]
    assert found == [(0, 0, 0), (100, 200, 24.5), (300, 0, 0), (500, 100, 0), (600, 0, 0)]
    assert route_from_record(json.loads(json.dumps(route_record(route)))) == route


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace(" (m²)", "").replace("24.5", "type B"), "not read: 'Cross section'"),
        (TABLE.replace("100,72,yes,24.5,\n200,72,yes,", "100,72,no,24.5"), "line 3: a cross section is not read"),
    ],
)
def test_a_cross_section_that_is_no_tunnels_is_left_with_a_warning(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        assert not any(section.tunnel_area for section in read_route(saved(tmp_path, text)).sections)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_route, ROUTE.replace("24.5", "0.2"), "tunnels: row 1: .*from 1 to 10,000 m²"),
        (read_route, TABLE.replace("24.5", "-3"), "line 3, column 'Cross section"),
        (read_route, ROUTE + "curves = [{ from_m = 0, to_m = 9, radius_m = 0.35 }]", "radius must be 5 m or more"),
        (read_train, TOML.replace("kmh2 = 0 }", "kmh2 = 0, " + ROWS.replace("40", "24")), "resistance: .*each once"),
        (read_train, "curve_constant_nm_per_kg = 800" + TOML, "curve_constant_nm_per_kg: .*between 0 and 50"),
    ],
)
def test_a_faulty_figure_is_placed(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


@pytest.mark.parametrize("formula", ["quadratic", "constant"])
@pytest.mark.parametrize("changes", [{}, {"mass_model": "spread", "length": 50}])
@pytest.mark.parametrize(("area", "drag"), [(10, 15), (31, 15), (33, 7), (90, 7)])
def test_the_nearest_cross_section_gives_the_drag(formula, changes, area, drag):
    route = replace(line(900, Section(start=0, limit=20, tunnel_length=900, tunnel_area=area)), tunnel_formula=formula)
    (segment,) = Leg(route, replace(TUNNELLED, **changes), 0).segments
    assert (segment.resistance, segment.drag) == pytest.approx((0, drag))


@pytest.mark.parametrize(
    ("area", "train", "cause"), [(0, TUNNELLED, "a tunnel has no"), (24, ideal_train(), "the train has no")]
)
def test_without_both_figures_the_length_sets_the_drag_and_a_warning_says_so(area, train, cause):
    route = line(900, Section(start=0, limit=20, tunnel_length=900, tunnel_area=area))
    assert Leg(route, train, 0).segments[0].drag == pytest.approx(1.296e-9 * 900 * 9.81 * 1e5)
    with pytest.warns(UserWarning, match=cause):
        railmpc.min_times(route, train)


def test_the_minimum_time_in_a_tunnel_is_the_closed_form():
    """Under 1 m/s² and a drag of c·v², both speeding up and braking have one."""
    c, top = 15 / 1e5, 30
    route = line(3000, Section(start=0, limit=top, tunnel_length=3000, tunnel_area=24))
    seconds = (math.atanh(top * c**0.5) + math.atan(top * c**0.5)) / c**0.5
    metres = (math.log1p(c * top**2) - math.log1p(-c * top**2)) / (2 * c)
    with warnings.catch_warnings(action="error"):
        assert railmpc.min_times(route, TUNNELLED) == pytest.approx([seconds + (3000 - metres) / top], abs=1e-3)
