"""The times that a plot is drawn for."""

from __future__ import annotations

from lookup.law import Law
from railmpc.compiler import MAX_TRIP_TIME
from railmpc.simulation import schedule

SUPPLEMENT = 0.1  # on the all-out time, for a law that has no trip time


def plotted_trip_time(law: Law, trip_time: float | None) -> float:
    """The trip time asked for, or else the law's own, or else 10 % over its all-out time."""
    if trip_time is None and law.trip_time is None:
        return (1 + SUPPLEMENT) * law.min_time
    return schedule(law, trip_time, MAX_TRIP_TIME)


def describe_trip(law: Law, trip_time: float) -> str:
    return f"a trip of {trip_time:.1f} s ({100 * (trip_time / law.min_time - 1):+z.0f} % on all-out)"
