"""Compiling legs side by side."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from operator import call
from threading import Event
from typing import Any

from lookup.law import Law
from lookup.tables import NO_ORDERS, AllOut, DistanceTables, LawData, Response, TimeTables
from mpqp.distance.family import Mapper
from pwa.distance.stages import default_step
from pwa.dynamics import dynamics_of
from railmpc.assembly.common import all_out_table, response_table, track_tables, vehicle_table
from railmpc.assembly.distance import distance_tables
from railmpc.assembly.orders import ordered_stages, zones_of
from railmpc.options import Options
from railmpc.orders import Orders, restricted
from railmpc.progress import reporting
from railmpc.source import is_replanned
from tracks.errors import InputError
from tracks.fastest import falls_short, fastest_run
from tracks.leg import Leg


def compile_legs(
    legs: Sequence[Leg],
    trip_times: Sequence[float | None],
    options: Options,
    source: Mapping[str, Any],
    max_regions: int,
    threads: int,
    progress: bool,
    orders: Sequence[Orders | None] | None = None,
) -> Generator[Law]:
    """The laws in order, as they are made."""
    stopping = Event()
    # A leg's thread mostly waits for its plans, which therefore have a pool of their own.
    with (
        reporting(len(legs), progress) as report,
        ThreadPoolExecutor(threads) as plans,
        ThreadPoolExecutor(threads) as pool,
    ):

        def advance(share: float) -> None:
            if stopping.is_set():
                raise CancelledError
            report(share)

        def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
            advance(0.0)
            return plans.map(function, items) if threads > 1 else map(function, items)

        def one(leg: Leg, trip_time: float | None, given: Orders | None) -> Law:
            try:
                # A copy of the leg, so that the segments which it caches go when it is done.
                return _compile_leg(replace(leg), trip_time, given, options, source, max_regions, advance, mapper)
            except ArithmeticError as error:  # a solver's own check of a capacity or an invariant
                raise InputError(f"the solver gave up on {leg}: {error}; try another step") from error

        try:
            yield from pool.map(one, legs, trip_times, orders or [None] * len(legs))
        finally:
            stopping.set()  # an error or an interrupt need not wait for the other legs


def _compile_leg(
    leg: Leg,
    trip_time: float | None,
    given: Orders | None,
    options: Options,
    source: Mapping[str, Any],
    max_regions: int,
    advance: Callable[[float], None],
    mapper: Mapper,
) -> Law:
    orders = NO_ORDERS if given is None else given.table()
    leg = restricted(leg, orders)
    dynamics = dynamics_of(leg.train, options.brake_reserve)
    cells, stages = ordered_stages(leg, dynamics, stage_length(leg, options), orders)
    jobs = partial(all_out_table, dynamics, stages), partial(track_tables, dynamics, cells)
    shared, response = mapper(call, jobs), response_table(leg)  # which other threads make meanwhile
    tables: DistanceTables | TimeTables
    if options.method == "time":
        from railmpc.assembly.stepping import solve_in_time  # which loads scipy and cddlib

        assert trip_time is not None
        all_out = next(shared)
        min_time = _checked_minimum(leg, trip_time if given is None else None, all_out, response)
        tables = solve_in_time(leg, trip_time, min_time, options, max_regions, advance)
    else:
        near = is_replanned(source)
        zones = zones_of(dynamics, stages, orders, response, mapper, near)
        tables = distance_tables(leg, dynamics, stages, mapper, zones, near)
        all_out = next(shared)
        _checked_minimum(leg, trip_time if given is None else None, all_out, response)
        advance(1.0)
    vehicle, (track, weak) = vehicle_table(leg.train, dynamics), next(shared)
    names = leg.index, leg.origin, leg.destination
    return Law(LawData(*names, trip_time, source, vehicle, track, all_out, tables, response, weak, orders))


def _checked_minimum(leg: Leg, trip_time: float | None, all_out: AllOut, response: Response) -> float:
    """The all-out time, once it is known that the train could keep the trip time with all its braking."""
    min_time = float(all_out.time[0, 0]) + response.loss
    if trip_time is not None and trip_time < min_time + 1:
        least = fastest_run(leg).duration
        if falls_short(trip_time, least):
            raise InputError(
                f"the trip time of {trip_time:g} s for {leg} is below its minimum of {least:.2f} s; allow more time"
            )
    return min_time


def stage_length(leg: Leg, options: Options) -> float:
    """The longest stage of the model in distance, from which method `time` too takes its envelope."""
    return options.step if options.step and options.method == "distance" else default_step(leg.length)
