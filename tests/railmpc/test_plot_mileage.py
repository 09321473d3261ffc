"""Every plot over position is labelled in the line's own mileage, and names its stops."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.text import Text

import railmpc
from railmpc import Section, Stop, plots
from railmpc.source import leg_of
from tests.helpers import EXAMPLES, example_route, example_train, line
from tests.railmpc.reports import NAMES, awkward_laws

DRAWINGS = {
    "run": lambda law: plots.run(law, railmpc.simulate(law)).axes[4],
    "modes": lambda law: plots.modes(law).axes[0],
    "cost": lambda law: plots.cost_to_go(law).axes[0],
    "comparison": lambda law: plots.comparison(law, railmpc.compare(law, controllers=["explicit"])).axes[0],
    "journey": lambda law: plots.journey(railmpc.drive_journey([law]), laws=[law]).axes[1],
}


pytestmark = pytest.mark.filterwarnings("ignore:Glyph")  # where no font has the names' letters


@pytest.fixture(scope="module")
def laws():
    return awkward_laws()


def ticks_of(axis):
    axis.axes.figure.figure.draw_without_rendering()
    return {label.get_text(): at for label, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)}


def texts_of(axes):
    return {text.get_text() for text in axes.figure.figure.findobj(Text)}


@pytest.mark.parametrize("kind", DRAWINGS)
def test_a_leg_is_drawn_over_falling_mileage_that_jumps(laws, kind):
    axes = DRAWINGS[kind](laws[0])
    ticks = ticks_of(axes.xaxis)
    assert [ticks[label] for label in ("9", "8", "7.5 = 47.5", "47", "46")] == pytest.approx([0, 1, 1.5, 2, 3])
    assert axes.get_xlabel() == "Mileage (km)"
    assert {NAMES[1], "</script><img src=x…"} <= texts_of(axes)


def test_a_later_leg_starts_at_its_own_mileage_on_both_axes(laws):
    *_, ground, position = plots.run(laws[1], railmpc.simulate(laws[1])).axes
    for axis in (ground.xaxis, position.yaxis):
        ticks = ticks_of(axis)
        assert [ticks["46"], ticks["44"]] == pytest.approx([0, 2])


def test_a_route_is_drawn_without_a_gap_where_its_mileage_jumps(laws):
    *_, axes = plots.route(leg_of(laws[0]).route).axes
    ticks = ticks_of(axes.xaxis)
    assert [ticks[label] for label in ("9", "7.5 = 47.5", "40")] == pytest.approx([9, 7.5, 0])


def test_a_stage_names_its_place_by_mileage(laws, hill_law):
    assert "at km 46:" in plots.stage(laws[1], stage=0).get_suptitle()
    axes = plots.stage(hill_law, stage=hill_law.stages - 1).axes[0]
    assert "Summit" in {text.get_text() for text in axes.texts}


def test_a_leg_names_its_timing_points():
    route = example_route("valley")
    journey = railmpc.read_journey(EXAMPLES / "valley-journey.csv", route=route)
    law = railmpc.compile_route(route, example_train("regional"), journey=journey).legs[1]
    names = {text.get_text(): text.get_position()[0] for text in plots.modes(law).axes[0].texts}
    assert names == pytest.approx({"Mill": 0, "Bridge junction": 3, "Castle": 6.6})


@pytest.mark.parametrize("seed", range(8))
def test_labels_tell_the_mileage_and_never_overprint(seed):
    random = np.random.default_rng(seed)
    start, length = round(random.uniform(-5e3, 9e5)), round(10 ** random.uniform(2.3, 5))
    places = np.unique(random.integers(start + 1, start + length, 2 * seed)).tolist()
    stops = [Stop("Halt" * int(random.integers(1, 5)), at) for at in (start, *places, start + length)]
    jumps = [(at + 0.5, float(random.integers(-9000, 9000))) for at in places[::3]]
    sections = [Section(start=start, limit=20)]
    route = replace(line(1, (0, 20, 0)), stops=stops, sections=sections, jumps=jumps, descending=bool(seed % 2))
    top, *_, axes = plots.route(route).axes
    ticks = ticks_of(axes.xaxis)
    assert len(ticks) >= 4
    for label, at in ticks.items():
        position = 1e3 * (-at if route.descending else at) + 1e-3
        assert float(label.split()[-1]) == pytest.approx(route.mileage(position) / 1e3, abs=1e-4)
    for labels in (axes.get_xticklabels(), top.texts):
        boxes = sorted((label.get_window_extent() for label in labels), key=lambda box: box.x0)
        assert all(left.x1 <= right.x0 for left, right in pairwise(boxes))
