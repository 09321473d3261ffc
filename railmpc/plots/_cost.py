"""The cost-to-go map (Novak and Vašak, figure 7)."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure

from lookup.law import Law
from railmpc.plots import _canvas as look
from railmpc.simulation import KWH, schedule, simulate
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.train import KMH


def cost_to_go(law: Law, *, time_to_go: float | None = None, trip_time: float | None = None) -> Figure:
    """The energy to go over position and speed. States that the law does not plan for are blank.

    Args:
        time_to_go: By default half the trip time.
        trip_time: Of the run drawn over the map; by default the law's own.
    """
    if time_to_go is None:
        time_to_go = schedule(law, trip_time) / 2
    if not math.isfinite(time_to_go):
        raise InputError(f"the time to go is {time_to_go}; give a finite number of seconds")
    figure = look.canvas(law, f"Energy to go with {time_to_go:.5g} s left", (10, 5.8))
    axes = figure.subplots()
    top = max(segment.limit for segment in leg_of(law).segments)
    position, speed = np.linspace(0, law.length, 601)[:-1], np.linspace(0, top, 240)
    energy = np.ma.masked_invalid(law.energy_to_go(position, speed[:, None], time_to_go) / KWH)
    energy[speed[:, None] > law.envelope(position)] = np.ma.masked
    if energy.count():
        grid = position / 1e3, speed / KMH, energy
        mesh = axes.pcolormesh(*grid, cmap="viridis", rasterized=True)
        axes.contour(*grid, levels=12, colors="white", linewidths=0.5, alpha=0.5, linestyles="solid")
        look.colour_bar(figure, axes, mesh, "Energy to go (kWh)")
    else:
        note = "The law plans for no state at this time to go"
        axes.text(0.5, 0.1, note, transform=axes.transAxes, ha="center", color=look.GREY)
    look.draw_limits(axes, law)
    if trip_time is not None or law.trip_time is not None:
        run = simulate(law, trip_time=trip_time)
        axes.plot(run.position / 1e3, run.speed / KMH, color=look.INK, linewidth=1.4, label="Planned run")
        if 0 <= time_to_go <= run.trip_time:
            now = [np.interp(run.trip_time - time_to_go, run.time, v) for v in (run.position / 1e3, run.speed / KMH)]
            axes.plot(
                *now,
                "o",
                color="white",
                markeredgecolor=look.INK,
                clip_on=False,
                label="The train at this time",
            )
    look.dress(axes, look.POSITION, look.SPEED)
    axes.set(xlim=(0, law.length / 1e3), ylim=(0, 1.04 * top / KMH))
    look.legend(figure)
    return figure
