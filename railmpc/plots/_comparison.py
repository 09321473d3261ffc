"""Controllers side by side."""

from __future__ import annotations

from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lookup.law import Law
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, name_leg
from railmpc.simulation import Run
from railmpc.units import KWH
from tracks.train import KMH

if TYPE_CHECKING:
    from railmpc.comparison import Comparison

COLOURS = (look.GREY, look.BLUE, look.ORANGE, look.GREEN, look.PURPLE, look.INK, look.PALE_BLUE)
MEASURES: dict[str, Callable[[Run], float]] = {
    "Energy (kWh)": lambda run: run.energy / KWH,
    "Late by (s)": lambda run: run.arrival - run.trip_time,
    "Stop error (cm)": lambda run: round(100 * run.stop_error, 1),
    "Mode changes": lambda run: run.mode_changes,
}


def comparison(law: Law, compared: Comparison) -> Figure:
    """Each controller's speed, and its energy, arrival, stop error, mode changes and time per step."""
    contenders = compared.contenders
    trials = max((len(contender.trials) for contender in contenders), default=0)
    subject = f"Controllers on a trip of {compared.trip_time:.0f} s"
    subject += f"; dots are {trials} trials with wrong parameters" if trials else ""
    figure = look.canvas(law, subject, (11, 5.2 + 0.35 * len(contenders)))
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.6, 0.9 + 0.35 * len(contenders)])  # type: ignore[misc]
    speeds, (*panels, steps) = top.subplots(), bottom.subplots(1, len(MEASURES) + 1, sharey=True)
    look.draw_limits(speeds, law)
    for row, (contender, colour) in enumerate(zip(contenders, cycle(COLOURS))):
        speeds.plot(contender.run.position / 1e3, contender.run.speed / KMH, color=colour, linewidth=1.5)
        for axes, measure in zip(panels, MEASURES.values(), strict=True):
            axes.barh(row, measure(contender.run), 0.6, color=colour)
            axes.plot(
                [measure(run) for run in contender.trials], [row] * len(contender.trials), ".", color=look.INK, ms=3
            )
        steps.barh(row, 1e3 * contender.mean_step, 0.6, color=colour, log=True)
    look.dress(speeds, MILEAGE, look.SPEED)
    speeds.set(xlim=(0, law.length / 1e3), ylim=(0, None))
    name_leg(speeds, law)
    speeds.legend(loc="lower center", ncols=2, frameon=False, fontsize=9)
    for axes, title in zip([*panels, steps], [*MEASURES, "Mean step (ms)"], strict=True):
        look.dress(axes, title, "")
        axes.grid(axis="y", visible=False)
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    names = [look.short_name(contender.name) for contender in contenders]
    panels[0].set_yticks(range(len(names)), names, **look.literal("".join(names)))
    panels[0].invert_yaxis()
    return figure
