"""Plots show the law's own numbers, in every format, whatever the names."""

import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from lookup.law import data_of
from railmpc import InputError, Law, Stop, compile_route, plots, reverse_route, simulate
from tests.helpers import example_route, example_train, ideal_train, line


def mesh_samples(axes):
    """Some of a colour mesh's cells, as (x, y, value) with NaN where blank."""
    mesh = next(c for c in axes.collections if hasattr(c, "get_coordinates"))
    corners = np.asarray(mesh.get_coordinates())
    x, y = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2).T
    return x[::97], y[::97], np.ma.filled(mesh.get_array(), np.nan).ravel()[::97]


def test_the_run_shows_speed_in_kmh_and_names_its_lines(hill_law):
    run = simulate(hill_law, delay=20)
    figure = plots.run(hill_law, run, planned=simulate(hill_law))
    driven = np.concatenate([line.get_ydata() for line in figure.axes[0].lines if line.get_linewidth() == 2])
    assert set(driven.round(6)) == set((run.speed * 3.6).round(6))
    labels = " ".join(text.get_text() for text in figure.legends[0].texts)
    assert all(word in labels for word in ("Accelerate", "Brake", "Speed limit", "Planned run"))
    assert all("(" in axes.get_ylabel() for axes in figure.axes)


def test_a_run_that_never_moves_can_be_plotted(hill_law, tmp_path):
    plots.save(plots.run(hill_law, simulate(hill_law, position=6000, time_to_go=0)), tmp_path / "still.png")
    assert (tmp_path / "still.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("time_to_go", [40, 157.5])
def test_the_cost_map_is_the_energy_to_go_and_blank_where_that_is_infinite(hill_law, time_to_go):
    x, y, shown = mesh_samples(plots.cost_to_go(hill_law, time_to_go=time_to_go).axes[0])
    energy, drawn = hill_law.energy_to_go(x * 1e3, y / 3.6, time_to_go) / 3.6e6, np.isfinite(shown)
    assert drawn.any()
    assert not drawn.all()
    assert shown[drawn] == pytest.approx(energy[drawn], abs=0.01)


@pytest.mark.parametrize("time_to_go", [-50, 0, 1e6])
def test_the_cost_map_takes_any_time_to_go(hill_law, time_to_go):
    assert plots.cost_to_go(hill_law, time_to_go=time_to_go).axes[0].get_xlim() == (0, 6)


def test_the_force_map_agrees_with_the_evaluator(hill_law):
    x, y, shown = mesh_samples(plots.stage(hill_law, stage=10).axes[1])
    drawn = np.isfinite(shown)
    force = hill_law.force(x[drawn] * 1e3, y[drawn] / 3.6, 300 * (1 - 10 / hill_law.stages)) / 1e3
    assert np.mean(np.abs(force - shown[drawn]) < 1) > 0.9


def test_the_first_and_last_stages_can_be_plotted_and_no_others(hill_law):
    for stage in (0, hill_law.stages - 1):
        assert f"Stage {stage} " in plots.stage(hill_law, stage=stage).get_suptitle()
    for stage in (-1, hill_law.stages):
        with pytest.raises(InputError, match="no stage"):
            plots.stage(hill_law, stage=stage)


def test_the_cost_map_follows_the_planned_runs_clock(valley_laws):
    law = valley_laws[1]
    run = simulate(law, trip_time=200)
    x, y, shown = mesh_samples(plots.cost_to_go(law, trip_time=200).axes[0])
    position, speed, drawn = x * 1e3, y / 3.6, np.isfinite(shown)
    energy = law.energy_to_go(position, speed, 200 - np.interp(position, run.position, run.time)) / 3.6e6
    assert shown[drawn] == pytest.approx(energy[drawn], abs=0.01)
    assert np.mean(drawn == (speed <= law.envelope(position))) > 0.999


def test_the_mode_map_is_the_controllers_and_marks_only_real_lateness(valley_laws):
    law = valley_laws[0]
    axes = plots.modes(law, time_to_go=80).axes[0]
    x, y, shown = mesh_samples(axes)
    drawn = np.isfinite(shown)
    states = np.column_stack([x, y])[drawn]
    commands = [law.controller().step(km * 1e3, kmh / 3.6, 80) for km, kmh in states]
    signs = [0 if command.mode == "coast" else np.sign(command.force) for command in commands]
    assert np.mean(shown[drawn] == signs) > 0.99
    hatched = axes.collections[-1].get_paths()[0].contains_points(states)
    assert np.mean(hatched == [command.status == "late" for command in commands]) > 0.98
    assert "Late even all-out" not in plots.modes(law, time_to_go=900).axes[0].get_legend_handles_labels()[1]


def test_the_energy_curve_is_the_laws_and_defaults_to_a_tenth_over_all_out(valley_laws):
    law = Law(replace(data_of(valley_laws[2]), trip_time=None))
    curve, _, mark = plots.energy_curve(law).axes[0].lines
    time, energy = curve.get_data()
    assert np.asarray(energy) == pytest.approx(law.energy_to_go(0, 0, time) / 3.6e6)
    assert mark.get_xdata() == pytest.approx([1.1 * law.min_time])


def test_a_distance_stage_is_zoomed_to_the_planned_run(valley_laws):
    law = valley_laws[1]
    for stage in (0, law.stages // 2, law.stages - 1):
        axes = plots.stage(law, stage=stage).axes[0]
        first, last = axes.get_xlim()
        assert first <= axes.lines[-1].get_xdata()[0] <= last < 2 * law.trip_time
        assert sum(len(polygons.get_paths()) for polygons in axes.collections) == len(law.regions(stage))


def test_the_fits_show_the_trains_curves_in_kilonewtons(hill_law):
    left, right = plots.fits(hill_law).axes
    speed, resistance = left.lines[0].get_data()
    assert resistance == pytest.approx((856 + 10 * speed + 0.42 * speed**2) / 1e3)
    speed, traction = right.lines[0].get_data()
    assert traction[1:] == pytest.approx(np.minimum(200, 7200 / speed[1:]))


def test_names_stay_text_in_every_format(hill_law, tmp_path):
    figure = plots.fits(Law(replace(data_of(hill_law), origin=r"$\nonsense{$ <b>&", destination="a\x00\nb")))
    for suffix, magic in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")):
        plots.save(figure, tmp_path / f"fits.{suffix}")
        assert (tmp_path / f"fits.{suffix}").read_bytes().startswith(magic)
    assert ElementTree.parse(tmp_path / "fits.svg").getroot().tag.endswith("svg")
    with pytest.raises(InputError, match="png"):
        plots.save(figure, tmp_path / "fits.bmp")


def test_a_reversed_route_is_drawn_over_its_own_mileage():
    speed, height, _ = plots.route(reverse_route(line(2000, (0, 20, 10))), train=ideal_train()).axes
    assert speed.xaxis_inverted()
    assert height.lines[0].get_xydata() == pytest.approx(np.array([[2, 0], [0, -20]]))
    assert np.nanmax(speed.lines[0].get_ydata()) == pytest.approx(72)


def test_a_route_that_stalls_the_train_is_still_drawn():
    with pytest.warns(UserWarning, match="stalls"):
        assert not plots.route(line(2000, (0, 20, 200)), train=ideal_train()).axes[0].lines


def test_the_train_plot_shows_its_curves_in_kilonewtons():
    _, braking, resisting = plots.train(example_train("regional")).axes
    kmh, force = braking.lines[0].get_data()
    assert force[1:] == pytest.approx(np.minimum(120, 1800 * 3.6 / kmh[1:]))
    assert resisting.lines[0].get_ydata() == pytest.approx(1.5 + 0.01 * kmh + 0.00042 * kmh**2)


def test_an_svg_holds_the_names_as_text_with_no_warning(tmp_path, recwarn):
    names = ["$a$ <&>", "東京", "=Žabok/1", "दिल्ली"]
    route = replace(example_route("valley"), stops=[Stop(name, 3000 * at) for at, name in enumerate(names)])
    plots.save(plots.route(route), tmp_path / "route.svg")
    assert set(names) <= set(ElementTree.parse(tmp_path / "route.svg").getroot().itertext())
    assert not recwarn.list


def test_plotting_leaves_pyplot_alone(hill_file):
    code = (
        "import sys, railmpc; from railmpc import plots; plots.fits(railmpc.load(sys.argv[1]).legs[0]);"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, hill_file], check=True)


@pytest.fixture(scope="module")
def tabled_law():
    return compile_route(line(3000, (0, 35, 0), (1500, 35, -12)), example_train("intercity")).legs[0]


def test_the_mode_map_counts_the_notches_of_a_loss_table(tabled_law):
    train, figure = example_train("intercity"), plots.modes(tabled_law)
    x, y, shown = mesh_samples(plots.modes(tabled_law, time_to_go=130).axes[0])
    drawn = np.isfinite(shown)
    force = tabled_law.force(x[drawn] * 1e3, y[drawn] / 3.6, 130)
    most = [(train.traction if f > 0 else train.regeneration)(v / 3.6) for f, v in zip(force, y[drawn], strict=True)]
    quarters = np.clip(4 * force / most, -4, 4)
    on_a_notch = np.abs(quarters - quarters.round()) < 0.002
    assert set(shown[drawn][on_a_notch]) == set(range(-4, 5))
    assert np.array_equal(shown[drawn][on_a_notch], quarters[on_a_notch].round())
    assert {"Traction, 25 % load", "Brake, 75 % load"} < {text.get_text() for text in figure.legends[0].texts}


def test_the_stage_names_its_part_loads_in_a_legend_that_fits(tabled_law):
    figure = plots.stage(tabled_law)
    (legend,) = figure.legends
    assert {"Traction, 50 % load", "Regeneration, 25 % load"} < {text.get_text() for text in legend.texts}
    figure.draw_without_rendering()
    assert 0 <= legend.get_window_extent().x0 < legend.get_window_extent().x1 <= figure.bbox.width
