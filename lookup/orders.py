"""Checking the lists of orders that a controller or a plan is given."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from lookup.settings import LEAST_LIMIT

Row = tuple[float, float, float]
Rows = Iterable[Sequence[float]]


def _rows(rows: Rows, kind: str, form: str) -> list[Row]:
    checked = []
    for number, row in enumerate(rows):
        try:
            first, second, third = (value + 0.0 for value in row)
            checked.append((float(first), float(second), float(third)))
        except (TypeError, ValueError):
            raise ValueError(f"{kind} {number} is {row!r}; give three numbers, ({form})") from None
    return checked


def checked_restrictions(rows: Rows) -> tuple[Row, ...]:
    """Rows of start, end and limit. They may reach beyond the leg."""
    checked = _rows(rows, "restriction", "start, end, limit")
    for number, (start, end, limit) in enumerate(checked):
        if not -math.inf < start < end < math.inf:
            raise ValueError(f"restriction {number} is from {start:g} to {end:g} m; give finite positions, start first")
        if not LEAST_LIMIT <= limit < math.inf:
            raise ValueError(
                f"restriction {number} has a limit of {limit:g} m/s; give a finite one from {LEAST_LIMIT:g} m/s, "
                "or stop the train by its authority"
            )
    return tuple(checked)


def checked_windows(rows: Rows, length: float) -> tuple[Row, ...]:
    """Rows of position, and the times to go at which the window opens and closes, in running order."""
    checked = _rows(rows, "window", "position, opens, closes")
    for number, (position, opens, closes) in enumerate(checked):
        if not 0 <= position <= length:
            raise ValueError(f"window {number} is at {position:g} m; the leg runs from 0 to {length:g} m")
        if not (opens >= closes and opens > -math.inf and closes < math.inf):
            raise ValueError(
                f"window {number} opens at {opens:g} s and closes at {closes:g} s; these are times to go, so it must "
                "open at the greater, with inf and -inf for no bound"
            )
    return tuple(sorted(checked))
