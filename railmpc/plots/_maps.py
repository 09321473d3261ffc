"""Maps over position and speed: the cost to go (Novak and Vašak, figure 7), and the driving modes."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure

from lookup.law import Law
from lookup.settings import PUNCTUAL
from lookup.tables import Array
from railmpc.maps import least_time, notch_loads, notches
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, name_leg
from railmpc.plots._plan import describe_trip, plotted_trip_time
from railmpc.simulation import simulate
from railmpc.source import leg_of
from railmpc.units import KWH
from tracks.errors import InputError
from tracks.train import KMH

SHADES = {-1: ("Brake", look.PALE_BLUE), 0: ("Coast", look.PALE_GREEN), 1: ("Traction", look.PALE_ORANGE)}


def cost_to_go(law: Law, *, time_to_go: float | None = None, trip_time: float | None = None) -> Figure:
    """The energy to go over position and speed. States that the law does not plan for are blank.

    Args:
        time_to_go: By default, what the planned run has left at each position; for method `time`, half the trip.
        trip_time: Of the planned run; by default the law's own, or else 10 % over its all-out time.
    """
    view = _Map(law, "Energy to go", time_to_go, trip_time)
    energy = view.blanked(law.energy_to_go(*view.states) / KWH)
    if energy.count():
        mesh = view.axes.pcolormesh(*view.grid, energy, cmap="YlGnBu", alpha=0.85, rasterized=True)
        view.axes.contour(*view.grid, energy, levels=14, colors="white", linewidths=0.5, linestyles="solid")
        look.colour_bar(view.figure, view.axes, mesh, "Energy to go (kWh)")
    else:
        note = "The law plans for no state at this time to go"
        view.axes.text(0.5, 0.1, note, transform=view.axes.transAxes, ha="center", color=look.GREY)
    return view.finish()


def modes(law: Law, *, time_to_go: float | None = None, trip_time: float | None = None) -> Figure:
    """Where the law pulls, coasts and brakes, and at which part loads. The options are `cost_to_go`'s.

    A train cruises along a border.
    """
    view = _Map(law, "Driving modes", time_to_go, trip_time)
    loads, mode = notch_loads(law), notches(law, law.force(*view.states), view.speed[:, None])
    shades = dict(look.at_load(*SHADES[int(np.sign(load))], abs(load) or 1.0) for load in loads.tolist())
    colours = ListedColormap(list(shades.values()))
    lowest, highest = -(loads < 0).sum() - 0.5, (loads > 0).sum() + 0.5
    view.axes.pcolormesh(*view.grid, view.blanked(mode), cmap=colours, vmin=lowest, vmax=highest, rasterized=True)
    for name, colour in reversed(shades.items()):
        view.axes.fill([], [], color=colour, label=name)
    return view.finish()


class _Map:
    """The states that a map shows, and all that is drawn over their colours."""

    def __init__(self, law: Law, subject: str, time_to_go: float | None, trip_time: float | None) -> None:
        if time_to_go is not None and not math.isfinite(time_to_go):
            raise InputError(f"the time to go is {time_to_go}; give a finite number of seconds")
        self.law, self.run = law, simulate(law, trip_time=plotted_trip_time(law, trip_time))
        self.fixed = self.run.trip_time / 2 if time_to_go is None and law.method == "time" else time_to_go
        if self.fixed is None:
            subject += f" with the time left at each position on {describe_trip(law, self.run.trip_time)}"
        else:
            subject += f" with {self.fixed:.5g} s left"
        self.figure = look.canvas(law, subject, (10, 5.8))
        self.axes = self.figure.subplots()
        self.top = max(segment.limit for segment in leg_of(law).segments)
        self.position, self.speed = np.linspace(0, law.length, 801)[:-1], np.linspace(0, self.top, 320)
        self.states = self.position, self.speed[:, None], self._left(self.position)
        self.grid = self.position / 1e3, self.speed / KMH

    def _left(self, position: Array) -> Array:
        if self.fixed is not None:
            return np.full(len(position), self.fixed)
        return self.run.trip_time - np.interp(position, self.run.position, self.run.time)

    def blanked(self, values: Array) -> np.ma.MaskedArray:
        return np.ma.masked_array(
            values, ~np.isfinite(values) | (self.speed[:, None] > self.law.envelope(self.position))
        )

    def finish(self) -> Figure:
        axes, run = self.axes, self.run
        self._hatch_late()
        look.draw_limits(axes, self.law)
        path = run.position / 1e3, run.speed / KMH
        axes.plot(*path, color=look.INK, linewidth=1.6, path_effects=look.HALO, zorder=3, label="Planned run")
        if self.fixed is not None and 0 <= self.fixed <= run.trip_time:
            position, speed = (np.interp(run.trip_time - self.fixed, run.time, values) for values in path)
            look.mark(axes, position, speed, "The train at this time")
        look.dress(axes, MILEAGE, look.SPEED)
        axes.set(xlim=(0, self.law.length / 1e3), ylim=(0, 1.04 * self.top / KMH))
        name_leg(axes, self.law)
        look.legend(self.figure, columns=7 if self.fixed is None else 4)
        return self.figure

    def _hatch_late(self) -> None:
        position = np.linspace(0, self.law.length, 300)
        speed = np.outer(np.linspace(0, 1, 24), self.law.envelope(position))
        late = np.vectorize(least_time)(self.law, position, speed) - self._left(position) - PUNCTUAL
        if late.max() > 0:
            grid = np.broadcast_to(position / 1e3, speed.shape), speed / KMH
            area = self.axes.contourf(*grid, late, levels=[0, late.max() + 1], colors="none", hatches=["//"])
            area.set(edgecolor=to_rgba(look.INK, 0.35), linewidth=0.7)
            self.axes.fill([], [], facecolor="none", edgecolor=look.GREY, hatch="////", label="Late even all-out")
