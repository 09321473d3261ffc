"""Compiling a route for a journey."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

from lookup.law import Law, data_of
from railmpc.assembly.laws import compile_legs
from railmpc.journeys.driving import drive_journey
from railmpc.journeys.layout import has_speeds, has_window, points_by_leg, with_run_out, with_stops
from railmpc.journeys.outcome import MET, SPEED_MET, PointTime
from railmpc.journeys.planning import plan_legs, slowed
from railmpc.journeys.schedule import source_entries
from railmpc.options import Options, in_distance
from railmpc.source import chosen_legs, source_of
from tracks.errors import InputError
from tracks.journey import Journey
from tracks.leg import Leg
from tracks.route import Route
from tracks.train import KMH, Train

LISTED = 12  # misses in the warning


def compile_journey(
    route: Route,
    train: Train,
    journey: Journey,
    legs: Sequence[int] | None,
    options: Options,
    max_regions: int,
    threads: int,
    progress: bool,
) -> tuple[Law, ...]:
    """See `compile_route`. The whole journey is planned, whichever of its legs are chosen."""
    if options.method == "time" and needs_orders(journey):
        raise InputError(
            "method time cannot keep to a passing point's window, nor start or end on the move; use method distance"
        )
    route = with_stops(route, journey)
    if not journey.points[-1].stop:
        route = with_run_out(route, train, options.brake_reserve)
    chosen = chosen_legs(route, train, legs)

    # The legs' energy curves, from laws with no orders, decide how the time is shared.
    source, plain = source_of(route, train, options), in_distance(options)
    every = [slowed(Leg(route, train, index), points) for index, points in enumerate(points_by_leg(journey))]
    free = tuple(compile_legs(every, [None] * len(every), plain, source, max_regions, threads, progress))
    plans = plan_legs(journey, free)

    source = source | source_entries(journey, [plan.departure for plan in plans], plans[0].speed)
    laws = {
        law.index: Law(replace(data_of(law), trip_time=plan.trip_time, source=source))
        for law, plan in zip(free, plans, strict=True)
    }
    if again := [leg for leg in chosen if plans[leg.index].orders or options != plain]:
        times, orders = [plans[leg.index].trip_time for leg in again], [plans[leg.index].orders for leg in again]
        ordered = compile_legs(again, times, options, source, max_regions, threads, progress, orders=orders)
        laws |= {law.index: law for law in ordered}
    result = tuple(laws[leg.index] for leg in chosen)
    _warn_of_misses(result)
    return result


def needs_orders(journey: Journey) -> bool:
    """Whether the journey asks for more than runs from rest to rest."""
    on_the_move = not (journey.points[0].stop and journey.points[-1].stop)
    return on_the_move or any(has_window(point) or has_speeds(point) for point in journey.points if not point.stop)


def _warn_of_misses(laws: Sequence[Law]) -> None:
    """Drive the laws, so that the warning is of what the train will do."""
    in_a_row = [law.index for law in laws] == list(range(laws[0].index, laws[0].index + len(laws)))
    runs = [drive_journey(part) for part in ([laws] if in_a_row else [[law] for law in laws])]
    misses = [text for run in runs for point in run.points for text in _misses(point)]
    if misses:
        more = f", and {len(misses) - LISTED} more, which `railmpc journey` lists" if misses[LISTED:] else ""
        warnings.warn(
            f"the journey's windows cannot all be met, and the nearest run misses them by "
            f"{sum(run.missed for run in runs):.1f} s in all: {', '.join(misses[:LISTED])}{more}",
            stacklevel=5,
        )


def _misses(point: PointTime) -> list[str]:
    name, misses = f"{point.name!r:.40}", []
    if point.missed > MET:
        misses.append(f"{name} {point.missed:.1f} s {'late' if point.time > point.latest else 'early'}")
    if point.departure_missed > MET:
        misses.append(f"leaving {name} {point.departure_missed:.1f} s late")
    if point.speed_missed > SPEED_MET:
        way = "fast" if point.speed > point.max_speed else "slow"
        misses.append(f"{name} {point.speed_missed / KMH:.1f} km/h too {way}")
    return misses
