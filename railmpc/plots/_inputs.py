"""A route and a train as they were read, before any compile."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lookup.tables import Array
from railmpc.ground import heights
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, Scale, name_places, show_mileage
from tracks.errors import InputError
from tracks.fastest import fastest_run
from tracks.leg import Leg
from tracks.operations import route_edges
from tracks.physics import gradient_resistance
from tracks.route import Route
from tracks.train import KMH, Train

CLIMBS = (10, 20)  # ‰, on which a train's resistance is drawn
LOADS = (0.1, 0.25, 0.5, 0.75, 1.0)  # at which its efficiency is drawn
UNBOUNDED = 1e9  # N that stand for a brake with no limit


def route(route: Route, *, train: Train | None = None) -> Figure:
    """Limits, height, gradient, curves, tunnels, neutral sections and stops, with a `train`'s fastest run."""
    first, last, sections = route.stops[0], route.stops[-1], route.sections
    title = ", ".join(filter(None, map(look.short_name, (route.name, train.name if train else ""))))
    ends = f"{look.short_name(first.name)} to {look.short_name(last.name)}"
    figure = look.headed(title or "Route", f"{ends}, {(last.position - first.position) / 1e3:.4g} km", (12, 8.4))
    ratios = (3, 1.7, 1.3, 1) if any(section.curvature for section in sections) else (3, 1.7, 1.3)
    speed, height, slope, *curves = panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)

    # The track shown reaches back to the train's tail at the first stop.
    start = max(first.position - (train.length if train else 0.0), sections[0].start)
    edges = np.clip(route_edges(route), start, last.position)
    shown = [section for section, span in zip(sections, np.diff(edges), strict=True) if span > 0]
    edges = np.unique(edges)
    km = _kilometres(route, edges)

    limits = [section.limit / KMH for section in shown]
    speed.stairs(limits, km, baseline=None, color=look.RED, linewidth=1.4, label="Speed limit", zorder=3)
    if train:
        _draw_fastest(speed, route, train)
    speed.set_ylim(0, 1.08 * max(limits))
    levels = heights(route, edges)
    height.plot(km, levels, color=look.INK, linewidth=1.4)
    height.fill_between(km, levels, levels.min() - max(0.1 * np.ptp(levels), 1), color=look.GREY, alpha=0.2, lw=0)
    gradients = [1e3 * section.gradient for section in shown]
    slope.stairs(gradients, km, fill=True, color=look.GREY, alpha=0.3)
    slope.stairs(gradients, km, baseline=None, color=look.INK, linewidth=1)
    slope.use_sticky_edges = False
    slope.update_datalim([(km[0], -1), (km[0], 1)])
    for axes in curves:
        axes.stairs([1e3 * section.curvature for section in shown], km, fill=True, color=look.GREEN, alpha=0.6)
    _shade(height, km, [section.tunnel_length > 0 for section in shown], look.PURPLE, "Tunnel")
    _shade(speed, km, [section.neutral for section in shown], look.ORANGE, "Neutral section")

    stops = _kilometres(route, np.array([stop.position for stop in route.stops]))
    for axes, label in zip(panels, (look.SPEED, "Height (m)", "Gradient (‰)", "Curve (1/km)"), strict=False):
        look.dress(axes, MILEAGE if axes is panels[-1] else "", label)
        axes.vlines(stops, 0, 1, transform=axes.get_xaxis_transform(), color=look.GREY, linewidth=0.8, linestyle="--")
    margin = 0.01 * (km[-1] - km[0])
    speed.set_xlim(km[0] - margin, km[-1] + margin)
    show_mileage(speed.xaxis, Scale(route, sign=-1 if route.descending else 1))
    name_places(speed, [(at, stop.name) for at, stop in zip(stops, route.stops, strict=True)])
    figure.align_ylabels()
    look.legend(figure)
    return figure


def train(train: Train) -> Figure:
    """The traction and braking that a train has at each speed, and the resistance that it meets.

    A table of losses is shown below them, as the efficiency at several loads.
    """
    length = f"{train.length:.5g} m long, " if train.length else ""
    subject = f"{train.mass / 1e3:.5g} t, {length}up to {train.max_speed / KMH:.4g} km/h"
    tabled = bool(train.traction_losses or train.regeneration_losses)
    figure = look.headed(look.short_name(train.name) or "Train", subject, (12, 9 if tabled else 5.6))
    (pulling, braking, resisting), *below = figure.subplots(1 + tabled, 3, sharex=True, squeeze=False)
    speeds = np.linspace(0, train.max_speed, 400)
    kmh = speeds / KMH
    resistance, traction, regeneration, brakes = (
        np.array([curve(speed) for speed in speeds]) / 1e3
        for curve in (train.resistance, train.traction_limit, train.regeneration, train.brake_limit)
    )
    least, most = np.array([train.force_range(speed, train.resistance(speed)) for speed in speeds]).T / 1e3

    pulling.plot(kmh, traction, color=look.ORANGE, linewidth=2, label="Traction")
    if regeneration.any():
        braking.plot(kmh, regeneration, color=look.BLUE, linewidth=2, label="Regeneration")
    if train.friction_curve:
        friction = [train.friction_limit(speed) / 1e3 for speed in speeds]
        braking.plot(kmh, friction, "--", color=look.GREEN, linewidth=1.4, label="Friction", zorder=3)
    if train.limits_friction:
        braking.plot(kmh, brakes, color=look.GREEN, linewidth=2, label="All brakes")
    for axes, usable, whole in ((pulling, most, traction), (braking, -least, brakes)):
        label = "Usable on the level, within the comfort limits"
        axes.fill_between(kmh, usable, color=look.GREY, alpha=0.18, linewidth=0, label=label)
        # A limit on power alone is unbounded at rest.
        axes.set_ylim(0, 1.08 * max(min(whole.max(), 2 * usable.max()) if whole.max() < np.inf else 0, usable.max(), 1))
    for axes in (pulling, resisting):
        axes.plot(kmh, resistance, color=look.INK, linewidth=1.6, label="Resistance on the level")
    for climb, style in zip(CLIMBS, ("--", ":"), strict=True):
        uphill = resistance + train.mass * gradient_resistance(climb / 1e3) / 1e3
        pulling.plot(kmh, uphill, style, color=look.INK, linewidth=1, label=f"On a {climb} ‰ climb")
    resisting.set(xlim=(0, kmh[-1]), ylim=(0, None))
    for axes, title in ((pulling, "Traction"), (braking, "Braking"), (resisting, "Running resistance")):
        look.dress(axes, look.SPEED, look.FORCE, title)
        axes.tick_params(labelbottom=True)
    for panels in below:
        _draw_losses(panels, train, speeds[1:])
    look.legend(figure, columns=5 if tabled else 4)
    return figure


def _draw_losses(panels: Sequence[Axes], train: Train, speeds: Array) -> None:
    """From `Train.line_force`, so that it is what every energy account counts."""
    pulling, braking, idling = panels

    def efficiency(force: float, speed: float) -> float:
        if force == 0:
            return np.nan
        drawn = train.line_force(force, speed)
        return force / drawn if force > 0 else drawn / force

    for axes, name, effort, sign, mean in (
        (pulling, "Traction", train.traction, 1, train.traction_efficiency),
        (braking, "Regeneration", train.regeneration, -1, train.regeneration_efficiency),
    ):
        if sign < 0 and not train.regenerates:
            axes.set_visible(False)
            continue
        for load, colour in zip(LOADS, colormaps["RdPu"](np.linspace(0.3, 1, len(LOADS))), strict=True):
            shares = [100 * efficiency(sign * load * min(effort(speed), UNBOUNDED), speed) for speed in speeds]
            axes.plot(speeds / KMH, shares, color=colour, linewidth=1.6, label=f"{100 * load:g} % load")
        axes.axhline(100 * mean, color=look.GREY, linestyle="-.", linewidth=1, label="Mean efficiency")
        axes.set_ylim(max(100 * mean - 40, 0), 100)
        look.dress(axes, look.SPEED, "Efficiency (%)", f"{name} efficiency")
    idle = np.array([train.idle_loss(speed) for speed in speeds]) / 1e3
    idling.plot(speeds / KMH, idle, color=look.INK, linewidth=1.6)
    idling.set_ylim(0, 1.08 * max(idle.max(), 1))
    look.dress(idling, look.SPEED, "Power (kW)", "Loss under no load")


def _kilometres(route: Route, positions: Array) -> Array:
    return positions * route.unbroken(1.0) / 1e3


def _draw_fastest(axes: Axes, route: Route, train: Train) -> None:
    """A leg that the train cannot run is left blank, as the plot is where one looks for the cause."""
    lines, seconds, faults = [], 0.0, []
    for index, stop in enumerate(route.stops[:-1]):
        try:
            run = fastest_run(Leg(route, train, index))
        except InputError as error:
            faults.append(str(error))
            continue
        lines.append([_kilometres(route, stop.position + np.array(run.position)), np.array(run.speed) / KMH])
        lines.append([np.array([np.nan])] * 2)
        seconds += run.duration
    if faults:
        warnings.warn(f"{len(faults)} leg(s) have no fastest run: {faults[0]}", stacklevel=3)
    if lines:
        label = "Fastest run" if faults else f"Fastest run, {seconds:.1f} s without dwells"
        axes.plot(*np.concatenate(lines, axis=1), color=look.BLUE, linewidth=1.8, label=label)


def _shade(axes: Axes, km: Array, flags: list[bool], colour: str, label: str) -> None:
    spans, start = [], 0
    for flag, group in groupby(flags):
        end = start + len(list(group))
        if flag:
            spans.append((km[start], km[end] - km[start]))
        start = end
    if spans:
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.3, label=label)
