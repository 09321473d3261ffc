"""Axes of the line's own mileage, with its stops' names.

Their data are kilometres of distance run, which never jump. Only the ticks are placed and worded by mileage.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from lookup.law import Law
from railmpc.journeys.schedule import journey_of
from railmpc.mileage import stretches
from railmpc.plots import _canvas as look
from railmpc.source import leg_of
from tracks.route import Route

MILEAGE = "Mileage (km)"
MOST_NAMES = 60  # of stops, side by side across a whole figure
LETTER = 0.45  # about a letter's width, in the room that an upright name takes


class Scale(NamedTuple):
    """An axis whose 0 is the route's position `origin`, and whose values fall along the route if `sign` is -1."""

    route: Route
    origin: float = 0.0
    sign: int = 1

    def value(self, position: float) -> float:
        return self.sign * (position - self.origin) / 1e3

    def position(self, value: float) -> float:
        return self.origin + self.sign * 1e3 * value

    def label(self, value: float) -> str:
        """At a jump, the mileage before it and after it."""
        position = self.position(value)
        for at, added in self.route.jumps:
            if abs(at - position) < 1e-3:
                return f"{_km(self.route.mileage(at) - added)} = {_km(self.route.mileage(at))}"
        return _km(self.route.mileage(position))


def scale_of(law: Law) -> Scale:
    route = leg_of(law).route
    return Scale(route, route.stops[law.index].position)


class _RoundMileages(Locator):
    """Each jump, and then round mileages, as far as their labels have room."""

    def __init__(self, scale: Scale, axis: Axis) -> None:
        self._scale, self._axis = scale, axis

    def __call__(self) -> list[float]:
        scale, route = self._scale, self._scale.route
        low, high = sorted(map(scale.position, self._axis.get_view_interval()))
        count = max(self._axis.get_tick_space(), 2)
        step = np.diff(MaxNLocator(min(count, 10), steps=[1, 2, 5, 10]).tick_values(0, high - low))[0]
        parts = stretches(route, low, high)
        wanted = [part.start for part in parts[1:]]
        for start, end, mileage in parts:
            offset = route.unbroken(mileage) - start
            multiples = np.arange(np.ceil((start + offset) / step - 1e-9), (end + offset) / step + 1e-9)
            wanted += (multiples * step - offset).tolist()

        def reach(position: float) -> float:
            letters = len(scale.label(scale.value(position))) + 1 if isinstance(self._axis, XAxis) else 3
            return letters / 9 * (high - low) / count  # half the label: a tick's space holds four or five letters

        ticks: list[float] = []
        for position in wanted:
            if all(abs(position - other) > reach(position) + reach(other) for other in ticks):
                ticks.append(position)
        return sorted(map(scale.value, ticks))


def show_mileage(axis: Axis, scale: Scale) -> None:
    axis.set_major_locator(_RoundMileages(scale, axis))
    axis.set_major_formatter(FuncFormatter(lambda value, _: scale.label(value)))


def name_leg(axes: Axes, law: Law, *, share: float = 1.0) -> None:
    """Show the mileage of an axis in km from the leg's start, and name its stops and any timing points.

    `share` is how much of the figure's width the axes take. Their limits must be set.
    """
    scale, journey = scale_of(law), journey_of(law)
    show_mileage(axes.xaxis, scale)
    points = [(scale.value(scale.route.unbroken(p.position)), p.name) for p in (journey.points if journey else ())]
    passed = [(at, name) for at, name in points if 0 < 1e3 * at < law.length - 1]
    low, high = axes.get_xlim()
    places = [(0.0, law.origin), *passed, (law.length / 1e3, law.destination)]
    name_places(axes, [(at, name) for at, name in places if low <= at <= high], share=share)


def name_places(axes: Axes, places: Sequence[tuple[float, str]], *, share: float = 1.0) -> None:
    """Name places above the axes, in running order, leaving out those that would overprint."""
    if not places:
        return
    first, last = axes.get_xlim()
    room, named = abs(last - first) / (share * MOST_NAMES), [places[0]]
    for place in places[1:-1]:
        if min(abs(place[0] - named[-1][0]), abs(places[-1][0] - place[0])) >= room:
            named.append(place)
    named += places[1:][-1:]
    names = [look.short_name(name) for _, name in named]
    widths = np.array([LETTER * room * (len(name) + 1) for name in names])
    along = np.abs([at - first for at, _ in named])
    anchors = np.where(along < widths / 2, 0.0, np.where(along > abs(last - first) - widths / 2, 1.0, 0.5))
    lefts = along - anchors * widths
    level = bool((lefts[:-1] + widths[:-1] <= lefts[1:]).all())
    for (at, _), name, anchor in zip(named, names, anchors, strict=True):
        side = {0.0: "left", 1.0: "right"}.get(anchor, "center") if level else "center"
        style = {"ha": side, "va": "bottom", "rotation": 0 if level else 90, "size": 9, **look.literal(name)}
        axes.text(at, 1.02, name, transform=axes.get_xaxis_transform(), **style)
    if title := axes.get_title("left"):
        look.dress(axes, axes.get_xlabel(), axes.get_ylabel(), title + "\n")  # which leaves a line for the names


def _km(metres: float) -> str:
    return f"{metres / 1e3:z.4f}".rstrip("0").rstrip(".")
