"""A whole journey: the time-distance diagram with its windows, above the speed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from lookup.law import Law
from railmpc.clock import time_text
from railmpc.journeys.outcome import MET, SPEED_MET, JourneyRun, PointTime
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, scale_of, show_mileage
from railmpc.plots._run import draw_modes
from railmpc.units import KWH
from tracks.train import KMH

NAME_SPACING = 0.018  # of the journey's length: about a line of text
LETTER = 0.007  # about a capital's width,
MISS_SPACING = 0.05  # and about the width of a miss's label
TICKS = (10, 30, 60, 120, 300, 600, 900, 1800, 3600)  # s apart, on a clock


def journey(run: JourneyRun, *, laws: Sequence[Law] = ()) -> Figure:
    """Time and speed over distance, with each point's windows, and the signals and restrictions on the way.

    Given the `laws` that were driven, it shows their line's mileage, and otherwise the distance from the first point.
    """
    trace = run.trace
    ends = " to ".join(look.short_name(point.name) for point in (run.points[0], run.points[-1]))
    figure = look.headed(ends, f"{run.energy / KWH:z.1f} kWh, {_verdict(run)}", (12, 8.4))
    time, speed = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))

    time.plot(trace.position / 1e3, trace.time, color=look.INK, linewidth=1.4, label="Train", zorder=3)
    _draw_windows(time, run)
    _draw_misses(time, run)
    draw_modes(speed, trace.position / 1e3, trace)
    speed.plot(trace.position / 1e3, trace.limit / KMH, color=look.RED, linewidth=1.2, label="Speed limit")
    for point in run.points:
        if not point.stop:
            _window(speed, point.position, point.min_speed / KMH or -math.inf, point.max_speed / KMH)
    _draw_orders(time, speed, run)

    look.dress(time, "", look.TIME if run.clock is None else "Time of day")
    look.dress(speed, MILEAGE if laws else look.POSITION, look.SPEED)
    if laws:
        show_mileage(speed.xaxis, scale_of(laws[0]))
    _name_points(time, run.points)
    if run.clock is not None:
        _show_clock(time, run.clock)
    for axes in (time, speed):
        axes.margins(x=0.015)
    speed.set_ylim(bottom=0)
    figure.align_ylabels()
    look.legend(figure, columns=7)
    return figure


def _verdict(run: JourneyRun) -> str:
    if not run.completed:
        return "not completed"
    if any(map(_miss, run.points)):
        return f"{run.missed:.0f} s outside its windows in all"
    speeds_met = all(point.speed_missed <= SPEED_MET for point in run.points)
    return "every window met" if speeds_met else "on time, but outside a window of speed"


def _window(axes: Axes, position: float, least: float, most: float) -> None:
    """A bar between the bounds, and at each a triangle that points to the side that is allowed."""
    at = position / 1e3
    if math.isfinite(least) and math.isfinite(most):
        axes.plot([at, at], [least, most], color=look.PALE_BLUE, linewidth=6, solid_capstyle="butt", zorder=2)
    for bound, marker, label in ((least, 6, "Earliest, or least speed"), (most, 7, "Latest, or most speed")):
        if math.isfinite(bound):
            axes.plot(at, bound, marker=marker, linestyle="", color=look.BLUE, markersize=7, zorder=4, label=label)


def _draw_windows(axes: Axes, run: JourneyRun) -> None:
    for point in run.points:
        _window(axes, point.position, point.earliest, point.latest)
        _window(axes, point.position, point.earliest_departure, point.latest_departure)


def _miss(point: PointTime) -> float:
    """The worse of a point's misses, if it counts."""
    worst = max(point.missed, point.departure_missed)
    return worst if worst > MET else 0.0


def _draw_misses(axes: Axes, run: JourneyRun) -> None:
    """Where there is no room to label them all, the worst come first."""
    labelled: list[float] = []
    for point in sorted(filter(_miss, run.points), key=_miss, reverse=True):
        place = point.position / 1e3, point.time if point.missed > MET else point.departure
        axes.plot(*place, "o", color=look.RED, markersize=5, zorder=5, label="Missed")
        if all(abs(point.position - other) > MISS_SPACING * run.points[-1].position for other in labelled):
            labelled.append(point.position)
            label = axes.annotate(f"{_miss(point):.0f} s", place, (-5, 5), textcoords="offset points")
            label.set(color=look.RED, size=9, ha="right", path_effects=look.HALO, zorder=6)


def _draw_orders(time: Axes, speed: Axes, run: JourneyRun) -> None:
    trace = run.trace
    start, end, length = float(trace.time[0]), float(trace.time[-1]), run.points[-1].position
    for signal in run.signals:
        at = signal.position / 1e3
        time.plot([at, at], [min(start, signal.clears), signal.clears], color=look.RED, lw=2.5, label="Signal at red")
        time.plot(at, signal.clears, "o", color=look.GREEN, markersize=6, zorder=4, label="Signal clears")
        speed.axvline(at, color=look.RED, linewidth=0.8, linestyle=":")
    for restriction in run.restrictions:
        span, sent = np.array([restriction.start, min(restriction.end, length)]) / 1e3, max(restriction.sent, start)
        time.fill_between(span, min(sent, end), end, color=look.PALE_ORANGE, alpha=0.6, lw=0, label="Late restriction")
        speed.axvspan(*span, color=look.PALE_ORANGE, alpha=0.6, linewidth=0)
        if sent < end:
            told = np.interp(sent, trace.time, trace.position) / 1e3
            time.plot([told, span[0]], [sent, sent], ":", color=look.ORANGE, linewidth=1.2)
            time.plot(told, sent, "D", color=look.ORANGE, markersize=5, zorder=4, label="Restriction sent")


def _name_points(axes: Axes, points: tuple[PointTime, ...]) -> None:
    """Along the top, as far as there is room, and the stops first."""
    named: list[PointTime] = []
    for point in sorted(points, key=lambda point: not point.stop):
        if all(abs(point.position - other.position) > NAME_SPACING * points[-1].position for other in named):
            named.append(point)
    names = [look.short_name(point.name) for point in named]
    spans = sorted((p.position / points[-1].position, LETTER * len(n) / 2) for p, n in zip(named, names, strict=True))
    crowded = any(at + half > next_at - next_half for (at, half), (next_at, next_half) in pairwise(spans))
    top = axes.secondary_xaxis("top")
    top.set_xticks([point.position / 1e3 for point in named], names, **look.literal("".join(names)))
    top.tick_params(color=look.GREY, labelsize=8, labelrotation=90 if crowded else 0)
    top.spines[:].set_visible(False)
    for point, label in zip(named, top.get_xticklabels(), strict=True):
        label.set_color(look.INK if point.stop else look.GREY)
        if point.stop:
            axes.axvline(point.position / 1e3, color=look.GREY, linewidth=0.6, zorder=1)


def _show_clock(axes: Axes, clock: float) -> None:
    low, high = axes.get_ylim()
    apart = next((seconds for seconds in TICKS if (high - low) / seconds <= 10), None)
    axes.yaxis.set_major_locator(MultipleLocator(apart, -clock % apart) if apart else MaxNLocator())
    shown = 8 if apart and apart < 60 else 5
    axes.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: time_text(seconds, clock)[:shown]))
