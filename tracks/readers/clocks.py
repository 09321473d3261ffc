"""From a table's cell to a time of day, and from times of day to a clock that runs on past midnight."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

from tracks.errors import InputError
from tracks.readers import cells

DAY = 86400.0  # s
_CLOCK = re.compile(r"'?([0-9]{1,4}) ?[:h] ?([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))? ?(?:([ap])\.? ?m\.?)?", re.I)
_DATES = (  # those that can be read in only one way
    re.compile(r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})[-/](?P<day>[0-9]{1,2})[T ](?P<hour>[0-9]{1,2})(:.+)"),
    re.compile(r"(?P<day>[0-9]{1,2})\.(?P<month>[0-9]{1,2})\.(?P<year>[0-9]{4}) (?P<hour>[0-9]{1,2})(:.+)"),
)


class Time(NamedTuple):
    seconds: float  # after midnight; with a date, the midnight that opens 1970
    form: Literal["a count from the start", "a time of day", "a date and time", "a date and time with a zone"]
    zone: float = 0.0  # s ahead of UTC, which `seconds` includes


def time_of_day(cell: cells.Cell) -> Time:
    """Hours and minutes, with or without seconds or a date."""
    text = _text(cell)
    if found := _CLOCK.fullmatch(text):
        hours, half = int(found[1]), (found[4] or "").lower()
        if not half or 1 <= hours <= 12:
            hours = hours % 12 + 12 * (half == "p") if half else hours
            return Time(3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", ".")), "a time of day")
    for found in filter(None, (form.fullmatch(text) for form in _DATES)):
        with suppress(ValueError):
            moment = datetime.fromisoformat("{year}-{month:0>2}-{day:0>2}T{hour:0>2}".format_map(found) + found[5])
            seconds = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
            if (zone := moment.utcoffset()) is None:
                return Time(seconds, "a date and time")
            return Time(seconds, "a date and time with a zone", zone.total_seconds())
    raise InputError(
        f"found {text!r:.40}; write a time such as 08:03, 08:03:30 or 2030-01-31 08:03, "
        "or for seconds from the start, end the header with (s)"
    )


def duration(cell: cells.Cell) -> float:
    """Hours, minutes and seconds. With only two parts, it could be either the first two or the last."""
    found = _CLOCK.fullmatch(text := _text(cell))
    if not found or not found[3] or found[4]:
        raise InputError(
            f"found {text!r:.40}, whose unit is in doubt; write 0:00:30 for 30 s, or end the header with (s) or (min)"
        )
    return time_of_day(cell).seconds


def past_midnight(times: Iterable[float]) -> list[float]:
    """Times of day in running order, counted on from the first day. A fall of over 12 h is the next day.

    Windows overlap, so a time may also step back over a midnight that the one before had passed.
    """
    counted: list[float] = []
    days = 0
    for time in times:
        step = time + days * DAY - counted[-1] if counted else 0.0
        days += (step < -DAY / 2) - (step > DAY / 2 and days > 0)
        counted.append(time + days * DAY)
    return counted


def clock_text(seconds: float) -> str:
    """As 08:03:30, to a microsecond. The hours run on past 24."""
    minutes, micro = divmod(round(seconds * 1e6), 60_000_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:" + f"{micro / 1e6:09.6f}".rstrip("0").removesuffix(".")


def _text(cell: cells.Cell) -> str:
    if isinstance(cell, cells.Unreadable) and cell.clock:
        return cell.clock
    return " ".join(unicodedata.normalize("NFKC", cells.text(cell)).split())
