"""Filling the page's template."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs
from tqdm import tqdm

from lookup.atomic import write_atomically
from lookup.law import Law
from railmpc.clock import time_text
from railmpc.journeys.outcome import MET, PointTime
from railmpc.names import one_line
from railmpc.report import charts
from railmpc.report.figures import figures_of
from railmpc.report.sheet import instructions
from railmpc.report.trips import Trip, trips_of
from railmpc.source import leg_of
from railmpc.supplements import Basis
from railmpc.units import KWH
from tracks.train import KMH


def write_report(
    laws: Sequence[Law],
    path: str | os.PathLike[str],
    *,
    total_time: float | None = None,
    supplement: float | None = None,
    supplement_on: Basis = "all-out",
    progress: bool = False,
) -> None:
    """Write one HTML page that works offline: the line, its timetable, the law's maps and runs, and a driver's sheet.

    An existing file is replaced only by a whole one.

    Args:
        laws: A compiled route's `legs`, or some of them in running order.
        total_time, supplement, supplement_on: As for `timetable`. By default the compiled times hold, or else 10 %.
        progress: Show a bar on a terminal.
    """
    trips, times_from = trips_of(laws, total_time, supplement, supplement_on)
    detail = charts.detail_for(trips)
    bar = tqdm(trips, "driving", leave=False, unit="leg", disable=None if progress else True)
    page = _environment().get_template("page.html")
    html = page.render(
        trips=trips,
        times_from=times_from,
        route=trips[0].route,
        train=leg_of(laws[0]).train,
        clock=trips[0].journey.clock if trips[0].journey else None,
        points=_timing_points(trips),
        figures=figures_of(laws[0]),
        coarse=detail is charts.COARSE,
        data={
            "line": charts.line_chart(trips),
            "legs": [charts.leg_chart(trip, detail) for trip in bar],
            "modes": charts.MODES,
            "blank": charts.BLANK,
        },
        plotly=get_plotlyjs(),
        version=version("railmpc"),
    )
    write_atomically(path, html.encode())


def _timing_points(trips: Sequence[Trip]) -> list[tuple[float, PointTime]]:
    """A journey's points with their mileage, as each leg is driven from its planned departure."""
    points: list[tuple[float, PointTime]] = []
    for trip, before in zip(trips, [None, *trips], strict=False):
        if trip.journey is None:
            break
        first, *others = trip.journey.points
        if before and before.law.index + 1 == trip.law.index:
            mileage, stop = points.pop()
        else:
            mileage, stop = trip.mileage(0.0), replace(first, earliest=-math.inf, latest=math.inf, time=math.nan)
        leaving = replace(stop, earliest_departure=first.earliest, latest_departure=first.latest, departure=first.time)
        points += [(mileage, leaving), *((trip.mileage(point.position), point) for point in others)]
    return points


def _duration(seconds: float) -> str:
    """Such as 2:05, or 1:02:05."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes}:{second:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _window(earliest: float, latest: float, clock: float | None) -> str:
    first, last = time_text(earliest, clock), time_text(latest, clock)
    if math.isfinite(earliest) and math.isfinite(latest):
        return first if first == last else f"{first} to {last}"
    return f"from {first}" if math.isfinite(earliest) else f"by {last}" if math.isfinite(latest) else ""


def _environment() -> Environment:
    def shown(value: Any) -> Any:
        return one_line(value) if type(value) is str else value

    environment = Environment(
        loader=PackageLoader("railmpc.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"instructions": instructions, "window": _window, "KWH": KWH, "KMH": KMH, "MET": MET}
    environment.filters |= {
        "duration": _duration,
        "time": time_text,
        "fixed": lambda value, digits=0: f"{value:z,.{digits}f}",
        "km": lambda metres: f"{metres / 1e3:z.2f}",
    }
    return environment
