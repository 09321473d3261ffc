"""A journey's times, worded for people."""

from __future__ import annotations

import math


def time_text(seconds: float, clock: float | None) -> str:
    """The time of day, where the journey's time is 0 at `clock` seconds after midnight; or else seconds."""
    if not math.isfinite(seconds):
        return "-"
    if clock is None:
        return f"{seconds:z.1f} s"
    minutes, second = divmod(round(clock + seconds), 60)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{second:02}"
