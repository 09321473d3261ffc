"""Shares and durations as people type them: `7%` and `8:30`."""

from __future__ import annotations

import math
import re
import unicodedata

from tracks.errors import InputError

_PERCENTAGE = re.compile(r"([-+]?(?:[0-9]{1,30}(?:\.[0-9]*|,[0-9]{1,2})?|\.[0-9]+)) ?%")
_CLOCK = re.compile(r"([-+]?)([0-9]{1,9}(?::[0-5][0-9])?:[0-5][0-9](?:\.[0-9]+)?)")


def share(text: str) -> float:
    """A plain number, or a percentage."""
    if found := _PERCENTAGE.fullmatch(_tidy(text)):
        return float(f"{found[1].replace(',', '.')}e-2")  # the same float as the share typed out
    return _plain(text, "a share such as 0.07, or 7%")


def duration(text: str) -> float:
    """Seconds, from a plain number, m:ss or h:mm:ss."""
    if found := _CLOCK.fullmatch(_tidy(text)):
        seconds = sum(float(part) * 60**place for place, part in enumerate(reversed(found[2].split(":"))))
        return round(-seconds if found[1] == "-" else seconds, 9)
    return _plain(text, "seconds such as 510, or m:ss such as 8:30, or h:mm:ss")


def percent_hint(value: float) -> str:
    """The end of an error about a share that is too large, and was probably meant as a percentage."""
    return f", such as {value / 100:g} for {value:g} %" if 1 <= value <= 100 else ""


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()


def _plain(text: str, forms: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"found {text!r:.40}; write {forms}") from None
    if not math.isfinite(value):
        raise InputError(f"{text:.40} is not a finite number")
    return value
