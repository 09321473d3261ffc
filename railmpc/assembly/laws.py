"""Compiling legs side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from itertools import islice
from operator import call
from threading import Event
from typing import Any

from lookup.law import Law
from lookup.tables import NO_ORDERS, AllOut, DistanceTables, LawData, Response, TimeTables
from mpqp.distance.plans import Mapper
from mpqp.time.polygons import Regions, contains
from mpqp.time.recursion import backward_stages
from pwa.distance.stages import default_step
from pwa.dynamics import dynamics_of
from pwa.time.model import POSITION_SCALE, TimeModel, time_model
from pwa.time.profile import simplify
from railmpc.assembly.common import all_out_table, response_table, track_tables, vehicle_table
from railmpc.assembly.distance import distance_tables
from railmpc.assembly.orders import ordered_stages, zones_of
from railmpc.assembly.time import time_tables
from railmpc.options import Options
from railmpc.orders import Orders, restricted
from railmpc.progress import reporting
from railmpc.source import is_replanned
from tracks.errors import InputError
from tracks.fastest import falls_short, fastest_run
from tracks.leg import Leg

MAX_STEPS = 2000
USUAL_STEPS = 30  # in a trip by default: regions multiply with steps,
STEP_RANGE = (2.0, 15.0)  # so a step is within these seconds, the longer being Novak and Vašak's
FEWEST_STEPS = 3  # to speed up, run and stop
ROUNDING = 1e-9  # of a step, so that one that divides the trip is kept
INSIDE = 1e-4  # the corner of rest at the departure, by ten times the width of a sliver that may be missing
FEWEST_REGIONS = 10  # a step, over the square of the segments; laws have had twice that or more


def compile_legs(
    legs: Sequence[Leg],
    trip_times: Sequence[float | None],
    options: Options,
    source: Mapping[str, Any],
    max_regions: int,
    threads: int,
    progress: bool,
    orders: Sequence[Orders | None] | None = None,
) -> tuple[Law, ...]:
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
                return _compile_leg(leg, trip_time, given, options, source, max_regions, advance, mapper)
            except ArithmeticError as error:  # a solver's own check of a capacity or an invariant
                raise InputError(f"the solver gave up on {leg}: {error}; try another step") from error

        try:
            return tuple(pool.map(one, legs, trip_times, orders or [None] * len(legs)))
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
        assert trip_time is not None
        all_out = next(shared)
        min_time = _checked_minimum(leg, trip_time if given is None else None, all_out, response)
        tables = _solve_in_time(leg, trip_time, min_time, options, max_regions, advance)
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


def _steps(leg: Leg, trip_time: float, options: Options) -> int:
    """The step is shortened so that a whole number fits the trip."""
    longest = options.step or min(max(trip_time / USUAL_STEPS, STEP_RANGE[0]), STEP_RANGE[1])
    steps = max(math.ceil(trip_time / longest - ROUNDING), FEWEST_STEPS)
    if steps > MAX_STEPS:
        raise InputError(f"{leg} would take {steps} steps, more than {MAX_STEPS}; use a longer step or method distance")
    return steps


def model_in_time(leg: Leg, trip_time: float, options: Options) -> TimeModel:
    """The controller looks the law up ahead by what the response is sure to lose, so the model has less time."""
    seconds = trip_time - leg.train.dead_time - leg.train.lag - response_table(leg).stop_loss
    return time_model(
        leg.planned,
        step=seconds / _steps(leg, trip_time, options),
        trip_time=seconds,
        brake_reserve=options.brake_reserve,
        crossing=options.crossing,
        height_tolerance=options.height_tolerance,
    )


def _solve_in_time(
    leg: Leg, trip_time: float, all_out: float, options: Options, max_regions: int, advance: Callable[[float], None]
) -> TimeTables:
    steps = _steps(leg, trip_time, options)
    segments = len(simplify(leg.planned, options.height_tolerance, leg.length / trip_time))
    if FEWEST_REGIONS * segments**2 * steps > max_regions:
        raise _hopeless(leg, max_regions, f"with {segments} segments and {steps} steps")
    model = model_in_time(leg, trip_time, options)
    stages: list[Regions] = []
    recursion = backward_stages(model)
    for regions in islice(recursion, steps):
        stages.append(regions)
        if _expected_regions(model, stages, steps) > max_regions:
            raise _hopeless(leg, max_regions, f"after {len(stages)} of {steps} steps")
        advance(1 / steps)
    if len(stages) == steps and _starts_at_rest(stages[-1]):
        return time_tables(model, stages[::-1])
    more = next((n for n, regions in enumerate(islice(recursion, steps), 1) if _starts_at_rest(regions)), None)
    needs = f"needs about {trip_time + more * model.step:.0f} s" if more else "cannot run it in twice that"
    remedy = "; allow more time, shorten the step, or use method distance"
    if options.brake_reserve and trip_time < all_out:
        remedy = f", and {all_out:.1f} s with its brake reserve; allow more time or lower the reserve"
    raise InputError(
        f"method time cannot run {leg} in {trip_time:g} s: holding each force for {model.step:.3g} s it {needs}, "
        f"where the train's minimum is {fastest_run(leg).duration:.2f} s{remedy}"
    )


def _hopeless(leg: Leg, max_regions: int, when: str) -> InputError:
    return InputError(
        f"{leg} is heading for more than {max_regions:,} regions {when}; use method distance, a longer step or a "
        "larger height tolerance, or raise the budget of regions"
    )


def _expected_regions(model: TimeModel, stages: list[Regions], steps: int) -> float:
    """Those so far, and those to come if stages grow at their recent rate until they reach back to the departure."""
    counts = [len(regions.cost) for regions in stages]
    growth = max(counts[-1] - counts[-4], 0) / 3 if len(counts) > 3 else 0.0
    to_departure = stages[-1].vertices[:, 1].min() * POSITION_SCALE / (model.top * model.step)
    return sum(counts) + sum(counts[-1] + growth * min(ahead + 1, to_departure) for ahead in range(steps - len(counts)))


def _starts_at_rest(regions: Regions) -> bool:
    spans = zip(regions.start[:-1], regions.start[1:], strict=True)
    return any(contains(regions.vertices, first, last, INSIDE, INSIDE) for first, last in spans)
