"""Loss tables and friction curves outside the law: figures set, energy accounts, method time and what is shown."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from pwa.time.model import time_model
from railmpc import Effort, InputError, Losses, Section, override_train, plots
from railmpc.cli import main
from railmpc.plant import Plant
from railmpc.source import leg_of
from railmpc.variation import vary
from tests.helpers import EXAMPLES, example_route, ideal_train, line, service_train
from tests.railmpc.batches import network
from tracks.leg import Leg

INTERCITY = service_train("intercity")
# 10 kW when idle, and 10 % or 20 % of the power at the wheel
PULLING = Losses(loads=(0, 1), speeds=(0, 40), watts=((1e4, 1e4), (1e4, 1e4 + 0.1 * 1e5 * 40)))
BRAKING = Losses(loads=(0, 1), speeds=(0, 40), watts=((1e4, 1e4), (1e4, 1e4 + 0.2 * 5e4 * 40)))
CONSTANT = ideal_train(regeneration=Effort(force=5e4), traction_efficiency=1 / 1.1, regeneration_efficiency=0.8)
TABLED = replace(CONSTANT, traction_losses=PULLING, regeneration_losses=BRAKING)
FADING = ideal_train(friction_curve=((0, 1e5), (20, 4e4)))


def test_the_plant_counts_the_loss_at_each_load_and_speed():
    table = Losses(loads=(0, 0.5, 1), speeds=(0, 20), watts=((10e3, 30e3), (20e3, 100e3), (50e3, 250e3)))
    plant = Plant(Leg(line(5000, (0, 40, 0)), replace(TABLED, traction_losses=table), 0))
    plant.advance(5e4, 40)  # to 20 m/s at half load
    assert plant.traction_energy == pytest.approx(1e5 * 20**2 / 2 + 60e3 * 40)
    plant.advance(0, 10)
    assert plant.traction_energy == pytest.approx(1e5 * 20**2 / 2 + 60e3 * 40 + 30e3 * 10)
    plant.advance(-1e5, 10)  # 150 m, half of it by friction
    assert plant.regenerated_energy == pytest.approx(0.8 * 5e4 * 150 - 1e4 * 10)


def test_a_simulation_a_comparison_and_a_journey_count_the_true_trains_table():
    route = line(1200, (0, 20, 5))
    points = [
        railmpc.TimingPoint(name="A", position=0, stop=True, earliest=0, latest=0),
        railmpc.TimingPoint(name="B", position=1200, stop=True, earliest=110, latest=110),
    ]
    compiled = railmpc.compile_route(route, CONSTANT, journey=railmpc.Journey(points=points))
    law = compiled.legs[0]

    def runs(train):
        yield railmpc.simulate(law, train=train)
        yield from (c.run for c in railmpc.compare(law, controllers=["advice", "all-out"], train=train).contenders)
        yield railmpc.drive_journey(compiled.legs, train=train).trace

    for plain, tabled in zip(runs(CONSTANT), runs(TABLED), strict=True):
        moving = np.diff(plain.time)[np.diff(plain.position) > 0].sum()
        assert tabled.energy - plain.energy == pytest.approx(1e4 * moving, rel=2e-3)


def test_setting_an_efficiency_replaces_that_table():
    one = override_train(TABLED, {"traction_efficiency": 0.5})
    assert (one.traction_losses, one.traction_efficiency, one.regeneration_losses) == (None, 0.5, BRAKING)
    both = override_train(TABLED, {"traction_efficiency": 0.5, "regeneration_efficiency": 0.6})
    assert [both.line_force(force, 10) for force in (1e4, 0, -1e4)] == pytest.approx([2e4, 0, -6e3])


@pytest.mark.parametrize(
    "figures", [{"mass_t": 300}, {"max_speed_kmh": 90}, {"regeneration_force_kn": 60}, {"regeneration_power_kw": 1500}]
)
def test_a_force_loses_what_it_did_whatever_else_is_set(figures):
    train, random = override_train(INTERCITY, figures), np.random.default_rng(0)
    for speed, load in random.uniform((2, 0.1), (25, 1), (200, 2)):
        for force in (load * train.traction(speed), -load * train.regeneration(speed)):
            lost = INTERCITY.line_force(force, speed) - force
            assert train.line_force(force, speed) - force == pytest.approx(lost, rel=0.02)


def test_past_its_old_full_load_a_brake_is_as_efficient_as_there():
    train = override_train(TABLED, {"regeneration_force_kn": 100})
    assert train.line_force(-1e5, 10) == pytest.approx(-0.8e5 + 1e4 / 10)


def test_a_train_with_tables_may_lose_its_regenerative_brake():
    train = override_train(TABLED, {"regeneration_force_kn": 0})
    assert train.line_force(-5e4, 10) == pytest.approx(1e4 / 10)


def test_a_friction_force_caps_the_curve_or_is_said_not_to():
    assert override_train(FADING, {"friction_force_kn": 60}).friction_limit(5) == 6e4
    with pytest.warns(UserWarning, match="friction curve, which holds"):
        assert override_train(FADING, {"friction_force_kn": 600}).friction_limit(5) == pytest.approx(8.5e4)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"mass_t": 0.05}, "^mass_t is 0.05; it must be between 100 kg"),
        ({"length_m": 80, "max_speed_kmh": 2}, "^max_speed_kmh is 2; .*3.6 and 720 km/h"),
        ({"mass_t": 50}, "^with mass_t=50, adhesion_mass is"),
        ({"length_km": 0}, "^with length_km=0, mass_model is 'spread'"),
    ],
)
def test_a_refused_figure_is_named_as_it_was_typed(figures, message):
    with pytest.raises(InputError, match=message):
        override_train(service_train("regional"), figures)


def test_a_monte_carlo_varies_the_friction_curve_and_keeps_the_efficiencies():
    random = np.random.default_rng(0)
    trains = [vary(INTERCITY, 0.3, random) for _ in range(20)]
    shares = np.array([[t.friction_limit(v) / INTERCITY.friction_limit(v) for v in (0, 40)] for t in trains])
    assert shares[:, 0] == pytest.approx(shares[:, 1]) and 0.7 <= shares.min() < 0.85 and 1.15 < shares.max() <= 1.3
    for name in ("traction_efficiency", "regeneration_efficiency"):
        assert [getattr(train, name) for train in trains] == pytest.approx([getattr(INTERCITY, name)] * 20)


def test_method_time_says_once_that_it_plans_with_the_mean():
    route = replace(line(600, (0, 15, 0)), stops=tuple(railmpc.Stop(str(at), at) for at in (0, 300, 600)))
    settings = {"method": "time", "supplement": 0.4, "step": 6}
    with pytest.warns(UserWarning, match="method time plans with the loss table's mean") as caught:
        law = railmpc.compile_route(route, TABLED, **settings).legs[0]
    mean = railmpc.compile_route(route, replace(TABLED, traction_losses=None, regeneration_losses=None), **settings)
    assert len(caught) == 1
    assert law.energy_to_go(0, 0, law.trip_time) == mean.legs[0].energy_to_go(0, 0, law.trip_time)


@pytest.mark.parametrize("neutral", [False, True])
def test_no_mode_of_method_time_brakes_harder_than_the_friction_curve(neutral):
    leg = Leg(line(600, Section(start=0, limit=20, neutral=neutral)), FADING, 0)
    model = time_model(leg, step=4, trip_time=80, brake_reserve=0, crossing="conserving", height_tolerance=0.2)
    speed, force = np.concatenate([mode.vertices[:, [-3, -1]] for mode in model.modes]).T
    used = -force / (1 - 0.03 * speed)
    assert 0.99 < used.max() <= 1 + 1e-6


def test_the_minimum_time_under_a_fading_brake_is_the_closed_form():
    seconds = -np.log(0.4) / 0.03
    metres = (seconds - 20) / 0.03
    expected = 20 + seconds + (2000 - 200 - metres) / 20
    assert railmpc.min_times(line(2000, (0, 20, 0)), FADING) == pytest.approx([expected], abs=2e-3)


def test_a_batch_keeps_the_tables_in_its_laws_and_sees_them_change(tmp_path):
    manifest = network(tmp_path, 'routes = "hill.toml"\ntrains = "intercity.toml"\nset = { mass_t = 400 }\n')

    def compiled():
        assert CliRunner().invoke(main, ["batch", str(manifest), "-o", str(tmp_path / "laws")]).exit_code == 0
        return leg_of(railmpc.load(next((tmp_path / "laws").glob("*.h5"))).legs[0])

    leg = compiled()
    assert (leg.route, leg.train) == (example_route("hill"), replace(INTERCITY, mass=4e5))
    file = tmp_path / "intercity.toml"
    file.write_text(file.read_text(encoding="utf-8").replace("490, 750", "490, 760"), encoding="utf-8")
    assert compiled().train.traction_losses(1, 60 / 3.6) == pytest.approx(760e3)


def test_info_shows_the_tables_as_the_file_has_them():
    command = ["info", str(EXAMPLES / "intercity.toml")]
    train = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["train"]
    assert train["traction_losses"]["rows"][1] == {"speed_kmh": 30, "loss_kw": [28, 85, 170, 290, 440]}
    assert (train["friction_force_kn"], train["forces"][-1]["friction_kn"]) == (340, 200)
    assert train["tunnel_resistance"][0] == pytest.approx({"cross_section_m2": 25, "r2_n_per_mps2": 1.5 * 3.6**2})
    text = CliRunner().invoke(main, command).stdout
    assert "(the mean of its table)" in text and "28.0   85.0  170.0" in text and "Friction (kN)" in text


def test_the_plot_of_a_train_shows_its_efficiencies():
    panels = {axes.get_title("left"): axes for axes in plots.train(TABLED).axes}
    for title, expected in (("Traction", 4e6 / (4.4e6 + 1e4)), ("Regeneration", (1.6e6 - 1e4) / 2e6)):
        (full,) = (curve for curve in panels[f"{title} efficiency"].lines if curve.get_label() == "100 % load")
        assert full.get_xydata()[-1] == pytest.approx([144, 100 * expected])
    assert len(plots.train(CONSTANT).axes) == 3
