"""The columns that give a journey's windows, in a table of their own or in a route's."""

from __future__ import annotations

import re

from tracks.readers import cells
from tracks.readers.headers import Heading
from tracks.readers.units import SPEED


def _timed(*names: str) -> Heading:
    return Heading(names, timed=True)


TIMES = {  # in the order in which they come at one point
    "earliest": _timed("earliest", "earliest arrival", "earliest pass", "earliest passing", "not before"),
    "pass": _timed("pass", "passing", "passes", "durchfahrt", "passage"),
    "arrival": _timed("arrival", "arrivals", "arr", "arrive", "arrives", "ankunft", "an", "arrivee"),
    "latest": _timed("latest", "latest arrival", "latest pass", "latest passing", "not after"),
    "earliest_departure": _timed("earliest departure"),
    "departure": _timed("departure", "departures", "dep", "depart", "departs", "abfahrt", "ab"),
    "latest_departure": _timed("latest departure"),
}
WINDOWS = TIMES | {
    "dwell": _timed("dwell", "least dwell", "min dwell", "minimum dwell", "haltezeit"),
    "min_speed": Heading(("least speed", "min speed", "minimum speed", "min passing speed"), SPEED),
    "max_speed": Heading(("most speed", "max passing speed"), SPEED),
}
POINT = Heading(("timing point", "passing point"))

_CHANGED = re.compile(r"[=+\-@＝＋－＠#].*|[\W\d]+(?:e[-+]?\d+)?|true|false", re.I | re.S)


def guarded(name: str, *, typed: bool) -> str:
    """A name with an apostrophe before it if it would be misread, here or by a spreadsheet.

    A spreadsheet neither runs nor converts a cell that is `typed` as text.
    """
    safe = typed and not name.startswith(("'", "#")) and not cells.is_blank(name)
    return f"'{name}" if _needs_guard(name) and not safe else name


def unguarded(name: str) -> str:
    """The inverse of `guarded`, which leaves 's-Hertogenbosch as it is."""
    return name[1:] if name.startswith("'") and _needs_guard(name[1:]) else name


def _needs_guard(name: str) -> bool:
    bare = name.lstrip("'")
    return bool(bare and (cells.is_blank(bare) or _CHANGED.fullmatch(bare)))
