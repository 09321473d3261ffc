"""The columns that give a journey's windows, in a table of their own or in a route's."""

from __future__ import annotations

import re

from tracks.readers import cells
from tracks.readers.headers import heading
from tracks.readers.units import SPEED

_ORDER = (
    "earliest",
    "pass",
    "arrival",
    "latest",
    "earliest_departure",
    "departure",
    "latest_departure",
)  # at one point
TIMES = {key: heading(key, timed=True) for key in _ORDER}
WINDOWS = (
    TIMES | {"dwell": heading("dwell", timed=True)} | {key: heading(key, SPEED) for key in ("min_speed", "max_speed")}
)
POINT = heading("point")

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
