"""Routes, journeys and restrictions in SFERA's XML (UIC IRS 90940), from one file or a folder of many."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from tracks.errors import InputError
from tracks.journey import Journey
from tracks.readers.entries import located
from tracks.readers.restrictions import Restriction
from tracks.readers.sfera import constraints, timing, track
from tracks.readers.sfera.itinerary import Itinerary, lay
from tracks.readers.sfera.messages import holds_sfera, read_messages
from tracks.route import Route

__all__ = ["holds_sfera", "read_sfera", "sfera_restrictions"]

_Result = TypeVar("_Result")


def read_sfera(path: Path, kind: type, encoding: str | None) -> Route | Journey:
    if kind is Route:
        return _read(path, encoding, track.route)
    if kind is Journey:
        return _read(path, encoding, _journey)
    raise InputError(f"{path}: SFERA gives a route or a journey, but no train; give the train in another file")


def sfera_restrictions(path: Path, encoding: str | None) -> list[Restriction]:
    return _read(path, encoding, constraints.restrictions)


def _journey(itinerary: Itinerary) -> Journey:
    points, clock = timing.points(itinerary)
    restrictions = tuple(constraints.restrictions(itinerary))
    return Journey(name=itinerary.name, points=points, clock=clock, restrictions=restrictions)


def _read(path: Path, encoding: str | None, read: Callable[[Itinerary], _Result]) -> _Result:
    """The notes are given only once all has been read, so that a fault stands alone."""
    with located(str(path)):
        itinerary = lay(read_messages(path, encoding), path.stem)
        result = read(itinerary)
    for note in itinerary.notes:
        warnings.warn(f"{path}: {note}", stacklevel=1)
    return result
