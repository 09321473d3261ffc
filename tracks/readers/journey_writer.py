"""A journey as the table that `table_journey` reads."""

from __future__ import annotations

import csv
import io
import math
import warnings
from collections.abc import Callable
from pathlib import Path

from tracks.journey import Journey
from tracks.readers.clocks import DAY, clock_text, past_midnight
from tracks.readers.journey_columns import guarded
from tracks.readers.workbook_writer import workbook
from tracks.train import KMH

_TIMES = {  # each field's header, and the plainer one for when the table has no use for the field beside it
    "earliest": ("Earliest", "Earliest", "latest"),
    "latest": ("Latest", "Arrival", "earliest"),
    "earliest_departure": ("Earliest departure", "Departure", "latest_departure"),
    "latest_departure": ("Latest departure", "Latest departure", "earliest_departure"),
}
_Cells = list[str | float | None]


def write_journey(journey: Journey, path: str | Path, write: Callable[[Path, bytes], object]) -> None:
    """Make a table, xlsx if `path` ends so and else CSV, and hand its bytes to `write`, which stores them whole.

    It reads back with the same points and times of day. The name becomes the file's, and restrictions have no place.
    """
    if journey.restrictions:
        warnings.warn(f"{path}: a table has no place for the journey's restrictions; they are left out", stacklevel=2)
    points, typed = journey.points, Path(path).suffix.lower() == ".xlsx"
    printable = ("".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in p.name).strip() for p in points)
    columns: dict[str, _Cells] = {
        "Position (m)": [point.position for point in points],
        "Name": [guarded(name, typed=typed) for name in printable],
        "Stop": ["yes" if point.stop else "no" for point in points],
        **_time_columns(journey),
        "Dwell (s)": [point.dwell if point.stop else None for point in points],
        "Least speed (km/h)": [point.min_speed / KMH or None for point in points],
        "Most speed (km/h)": [point.max_speed / KMH if point.max_speed < math.inf else None for point in points],
    }
    kept = {header: column for header, column in columns.items() if header == "Dwell (s)" or set(column) != {None}}
    rows: list[_Cells] = [list(kept), *map(list, zip(*kept.values(), strict=True))]
    write(Path(path), workbook(rows) if typed else _csv(rows))


def _time_columns(journey: Journey) -> dict[str, _Cells]:
    """Times of day, unless the journey has none, or one of its windows is so wide that they would change day."""
    times = [time for point in journey.points for field in _TIMES if math.isfinite(time := getattr(point, field))]
    zero = journey.clock
    if zero is not None:
        zero -= DAY * ((zero + min(times, default=0.0)) // DAY)
        of_day = [zero + time for time in times]
        zero = zero if past_midnight(of_day) == of_day else None
    columns: dict[str, _Cells] = {}
    for field, (header, plainer, partner) in _TIMES.items():
        paired = any(math.isfinite(getattr(point, partner)) for point in journey.points)
        values = [getattr(point, field) for point in journey.points]
        columns[(header if paired else plainer) + (" (s)" if zero is None else "")] = [
            None if math.isinf(time) else time if zero is None else clock_text(zero + time) for time in values
        ]
    return columns


def _csv(rows: list[_Cells]) -> bytes:
    """With a byte-order mark if it holds more than ASCII, or Excel would read it in a legacy code page."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
