"""A run over position and over time (Novak and Vašak, figures 5 and 6)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lookup.commands import Mode
from lookup.law import Law
from lookup.tables import Array
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, name_leg, scale_of, show_mileage
from railmpc.simulation import Run
from railmpc.source import leg_of
from railmpc.units import KWH
from tracks.leg import Leg
from tracks.train import KMH, Train

COLOURS = {
    Mode.ACCELERATE: look.ORANGE,
    Mode.CRUISE: look.PURPLE,
    Mode.COAST: look.GREEN,
    Mode.BRAKE: look.BLUE,
    Mode.HOLD: look.GREY,
}
COMMAND = "#d02fa5"  # a colour that nothing else in the legend has
VISIBLE = 0.01  # of the greatest force: about a line's width


def run(law: Law, run: Run, *, planned: Run | None = None, train: Train | None = None) -> Figure:
    """Speed, force, gradient and position along a run, with a `planned` run behind it if one is given.

    `train` is the one that was driven, where that is not the compiled one.
    """
    leg = leg_of(law) if train is None else replace(leg_of(law), train=train)
    ending = "arriving after" if run.arrived else f"missing the stop by {abs(run.stop_error):.0f} m after"
    subject = f"{run.energy / KWH:z.1f} kWh, {ending} {run.arrival:.1f} s of a scheduled {run.trip_time:.1f} s"
    if planned is not None and run.position[0] == planned.position[0] and (delay := run.time[0] - planned.time[0]):
        subject = f"Leaving {abs(delay):g} s {'late' if delay > 0 else 'early'}: {subject}"
    figure = look.canvas(law, subject, (12, 7.6))
    (speed, timed_speed), (force, timed_force), (ground, position) = figure.subplots(
        3, 2, sharex="col", height_ratios=(3, 2.2, 1.5)
    )
    timed_speed.sharey(speed)
    timed_force.sharey(force)

    for axes, along in ((speed, run.position / 1e3), (timed_speed, run.time)):
        draw_modes(axes, along, run)
    look.draw_limits(speed, law)
    timed_speed.step(run.time, run.limit / KMH, where="post", color=look.RED, linewidth=1.2)
    available = _available(leg, run)
    for axes, along in ((force, run.position / 1e3), (timed_force, run.time)):
        axes.plot(along, available / 1e3, color=look.GREY, linewidth=0.8)
        _draw_forces(axes, along, run, lags=leg.train.lag > 0)
    force.lines[0].set_label("Available force")
    _draw_ground(ground, law)
    position.plot(run.time, run.position / 1e3, color=look.INK, linewidth=1.6)
    position.plot(run.trip_time, law.length / 1e3, "D", color=look.RED, markersize=5, label="Scheduled arrival")
    if planned is not None:
        for axes, x, y in (
            (speed, planned.position / 1e3, planned.speed / KMH),
            (timed_speed, planned.time, planned.speed / KMH),
            (position, planned.time, planned.position / 1e3),
        ):
            label = f"Planned run, {planned.energy / KWH:z.1f} kWh"
            axes.plot(x, y, "--", color=look.GREY, linewidth=1.2, zorder=1.5, label=label)

    look.dress(speed, "", look.SPEED)
    look.dress(timed_speed, "", look.SPEED)
    look.dress(force, "", look.FORCE)
    look.dress(timed_force, "", look.FORCE)
    look.dress(ground, MILEAGE, "Gradient (‰)")
    look.dress(position, look.TIME, MILEAGE)
    for axes in figure.axes:
        axes.margins(x=0.01)
    speed.set_ylim(bottom=0)
    name_leg(speed, law, share=0.5)
    show_mileage(position.yaxis, scale_of(law))
    figure.align_ylabels()
    look.legend(figure, columns=7)
    return figure


def draw_modes(axes: Axes, along: Array, run: Run) -> None:
    """The speed, in the colour of the mode that each cycle was driven in."""
    speed = run.speed / KMH
    for mode, colour in COLOURS.items():
        cycles = run.mode[:-1] == mode
        if cycles.any():
            starts, ends = np.flatnonzero(np.diff(cycles, prepend=False, append=False)).reshape(-1, 2).T
            for start, end in zip(starts, ends + 1, strict=True):
                axes.plot(along[start:end], speed[start:end], color=colour, linewidth=2, zorder=3)
            axes.lines[-1].set_label(mode.capitalize())


def _draw_forces(axes: Axes, along: Array, run: Run, *, lags: bool) -> None:
    """The force that acted, which a lag makes continuous, and the command where the two can be told apart."""
    for part, colour in ((np.maximum(run.force, 0), look.ORANGE), (np.minimum(run.force, 0), look.BLUE)):
        axes.fill_between(along, part / 1e3, step=None if lags else "post", color=colour, alpha=0.2, linewidth=0)
    (acted,) = axes.plot(
        along, run.force / 1e3, drawstyle="default" if lags else "steps-post", color=look.INK, linewidth=1.2
    )
    if np.abs(run.command - run.force).max() > VISIBLE * np.abs(run.force).max():
        acted.set_label("Force that acted")
        axes.step(along, run.command / 1e3, where="post", color=COMMAND, linewidth=0.8, zorder=1.9, label="Command")


def _available(leg: Leg, run: Run) -> Array:
    """The least and the most force that the train has at each row."""
    ranges = []
    for position, speed in zip(run.position.tolist(), run.speed.tolist(), strict=True):
        segment = leg.segments[leg.segment_index(position)]
        ranges.append(leg.train.force_range(speed, leg.resistance(segment, speed), segment.powered))
    return np.array(ranges)


def _draw_ground(axes: Axes, law: Law) -> None:
    segments, edges = leg_of(law).segments, look.segment_edges(law) / 1e3
    gradients = [1e3 * segment.gradient for segment in segments]
    axes.stairs(gradients, edges, fill=True, color=look.GREY, alpha=0.3)
    axes.stairs(gradients, edges, baseline=None, color=look.INK, linewidth=1)
    axes.use_sticky_edges = False
    axes.update_datalim([(0, -1), (0, 1)])
    for segment in segments:
        if not segment.powered:
            span = segment.start / 1e3, segment.end / 1e3
            axes.axvspan(*span, color=look.RED, alpha=0.15, linewidth=0, label="Neutral section")
