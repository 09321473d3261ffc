"""From a route and a train to laws."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any

from lookup.file import CompiledRoute
from lookup.law import Law
from lookup.settings import PUNCTUAL
from railmpc import supplements
from railmpc.minimum import warn_of_tunnels
from railmpc.options import Crossing, Method, Options
from railmpc.source import chosen_legs, source_of
from railmpc.supplements import Basis
from tracks.errors import InputError
from tracks.fastest import fastest_run
from tracks.journey import Journey
from tracks.leg import Leg
from tracks.route import Route
from tracks.train import Train

MAX_TRIP_TIME = 1e6  # s


def compile_route(
    route: Route,
    train: Train,
    *,
    method: Method = "distance",
    legs: Sequence[int] | None = None,
    trip_times: Sequence[float] | None = None,
    supplement: float | None = None,
    supplement_on: Basis = "minimum",
    journey: Journey | None = None,
    step: float | None = None,
    brake_reserve: float = 0.1,
    crossing: Crossing = "conserving",
    height_tolerance: float = 0.2,
    max_regions: int = 2_000_000,
    jobs: int | None = None,
    progress: bool = False,
) -> CompiledRoute:
    """Compile a law for each leg. Raises InputError for input that allows none.

    Args:
        method: "distance" serves every trip time on any line. "time" is exact for its model, on a short line.
        legs: The legs to compile, counted from 0; all by default.
        trip_times: Seconds for each compiled leg. Method `distance` only keeps them as defaults.
        supplement: In place of `trip_times`, the share added to each leg's time: 0.1 is 10 %.
        supplement_on: Which time that is: the "minimum", with full braking, or the law's "all-out" time, which keeps
            the brake reserve.
        journey: In place of either, stops and windows to plan for. Its stops replace the route's, and `legs` counts
            its legs. Where its windows cannot all be met, the laws give the nearest run, with a warning.
        step: The longest stage, in metres for `distance` and seconds for `time`. The default suits the leg.
        brake_reserve: The share of braking that the plan leaves for feedback to correct with.
        crossing: How a step of method `time` crosses a change of gradient. "averaged" is Novak and Vašak's
            model, which does not conserve energy.
        height_tolerance: Metres by which method `time` may move the profile to simplify it.
        max_regions: Method `time` gives up on a leg that is heading for more regions than this.
        jobs: Threads; one a processor by default. The laws do not depend on it.
        progress: Show a progress bar on standard error.
    """
    return CompiledRoute(tuple(_laws(**locals())))


def each_law(route: Route, train: Train, **arguments: Any) -> Generator[Law]:
    """The laws of `compile_route`, each as soon as it is made. Closing this stops the compile."""
    return _laws(route, train, **(compile_route.__kwdefaults__ or {}) | arguments)


def _laws(
    route: Route,
    train: Train,
    legs: Sequence[int] | None,
    trip_times: Sequence[float] | None,
    supplement: float | None,
    supplement_on: Basis,
    journey: Journey | None,
    max_regions: int,
    jobs: int | None,
    progress: bool,
    **shaping: Any,
) -> Generator[Law]:
    from railmpc.assembly.laws import compile_legs  # which loads numba

    options = Options(**shaping)
    supplements.check(supplement, supplement_on)
    for name, count in (("jobs", jobs), ("the budget of regions", max_regions)):
        if count is not None and count < 1:
            raise InputError(f"{name} is {count}; it must be 1 or more")
    warn_of_tunnels(route, train, level=4)
    if options.method == "time" and (train.traction_losses or train.regeneration_losses):
        back = f" and {train.regeneration_efficiency:.3f} in regeneration" if train.regenerates else ""
        warnings.warn(
            f"method time plans with the loss table's mean efficiency, {train.traction_efficiency:.3f} in traction"
            f"{back}; method distance plans with the table, and a simulation counts it with either",
            stacklevel=3,
        )
    threads = min(jobs or available_processors(), 64)
    if journey is not None:
        from railmpc.journeys.compiling import compile_journey

        if trip_times is not None or supplement is not None:
            raise InputError("a journey sets its own times; give it, or trip times or a supplement, not both")
        yield from compile_journey(route, train, journey, legs, options, max_regions, threads, progress)
        return
    chosen = chosen_legs(route, train, legs)
    times = _trip_times(chosen, trip_times, supplement, supplement_on, options)
    if options.method == "time" and None in times:
        raise InputError("method time needs a trip time for each leg, or a supplement on the minimum time")
    source, late = source_of(route, train, options), []
    with closing(compile_legs(chosen, times, options, source, max_regions, threads, progress)) as laws:
        for leg, law in zip(chosen, laws, strict=True):
            if law.trip_time is not None and law.trip_time < law.min_time - PUNCTUAL:
                late.append(
                    f"{leg} takes at least {law.min_time:.1f} s with its brake reserve, so a trip time of "
                    f"{law.trip_time:g} s will be missed; allow more time or lower the reserve"
                )
            yield law
    for message in late:  # once the progress bar is gone
        warnings.warn(message, stacklevel=3)


def available_processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _trip_times(
    legs: list[Leg], given: Sequence[float] | None, supplement: float | None, basis: Basis, options: Options
) -> list[float | None]:
    from railmpc.assembly.all_out import all_out_time

    if given is not None and supplement is not None:
        raise InputError("give trip times or a supplement, not both")
    if supplement is not None:
        times = (fastest_run(leg).duration if basis == "minimum" else all_out_time(leg, options) for leg in legs)
        return [(1 + supplement) * time for time in times]
    if given is None:
        return [None] * len(legs)
    if len(given) != len(legs):
        raise InputError(f"{len(given)} trip time(s) for {len(legs)} leg(s); give one for each leg, or choose legs")
    for leg, time in zip(legs, given, strict=True):
        if not (math.isfinite(time) and time <= MAX_TRIP_TIME):
            raise InputError(f"the trip time of {leg} is {time:g} s; it must be finite, up to {MAX_TRIP_TIME:g} s")
    return [float(time) for time in given]
