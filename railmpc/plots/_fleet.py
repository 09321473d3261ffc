"""Trains on one substation, over time."""

from __future__ import annotations

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from railmpc.fleet import FleetRun
from railmpc.plots import _canvas as look
from railmpc.units import KWH
from tracks.train import KMH

COLOURS = (look.BLUE, look.ORANGE, look.PURPLE, look.GREEN, look.RED, look.INK)


def fleet(run: FleetRun, *, uncoordinated: FleetRun | None = None) -> Figure:
    """Speeds, handles, any weights, and power, with an `uncoordinated` run's speeds behind if one is given."""
    trains, weighted = len(run.arrivals), not np.isnan(run.weight).all()
    subject = (
        f"{run.substation_energy / KWH:.1f} kWh drawn, {run.reused_energy / KWH:.1f} kWh reused, "
        f"{run.burnt_energy / KWH:.1f} kWh burnt"
    )
    if uncoordinated is not None:
        subject += f"; uncoordinated, {uncoordinated.substation_energy / KWH:.1f} kWh drawn"
    heading = f"{trains} train{'s' * (trains > 1)} on one substation"
    figure = look.headed(heading, subject, (float(np.clip(run.time[-1] / 100, 12, 24)), 7.2 + 1.2 * weighted))
    panels = [(run.speed / KMH, look.SPEED), (run.handle, "Handle"), *[(run.weight, "Weight γ")] * weighted]
    ratios = (3, 2, 1.5, 3) if weighted else (3, 2, 3)
    *upper, power = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    for axes, (values, label) in zip(upper, panels, strict=True):
        for train, colour in zip(range(trains), cycle(COLOURS)):
            name = f"Train {train}" if trains <= len(COLOURS) else None
            axes.plot(run.time, values[:, train], color=colour, linewidth=1.3, label=name)
        look.dress(axes, "", label)
    if uncoordinated is not None:
        lines = upper[0].plot(uncoordinated.time, uncoordinated.speed / KMH, "--", color=look.GREY, lw=0.9, zorder=1.5)
        lines[0].set_label("Uncoordinated")
    drawn, reused, burnt = run.substation_power / 1e6, run.reused_power / 1e6, run.burnt_power / 1e6
    for low, high, colour, label in (
        (0, drawn, look.GREY, "From the substation"),
        (drawn, drawn + reused, look.PALE_GREEN, "Reused"),
        (-burnt, 0, look.RED, "Burnt"),
    ):
        power.fill_between(run.time, low, high, step="post", color=colour, linewidth=0, label=label)
    look.dress(power, look.TIME, "Power (MW)")
    for axes in figure.axes:
        axes.margins(x=0.005)
    upper[0].set_ylim(bottom=0)
    figure.align_ylabels()
    look.legend(figure, columns=10)
    return figure
