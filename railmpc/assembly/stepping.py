"""Running the recursion of method `time` over a trip, and saying why if it cannot be done."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice

from lookup.tables import TimeTables
from mpqp.time.polygons import Regions, contains
from mpqp.time.recursion import backward_stages
from pwa.time.model import POSITION_SCALE, TimeModel, time_model
from pwa.time.profile import simplify
from railmpc.assembly.common import response_table
from railmpc.assembly.time import time_tables
from railmpc.options import Options
from tracks.errors import InputError
from tracks.fastest import fastest_run
from tracks.leg import Leg

MAX_STEPS = 2000
USUAL_STEPS = 30  # in a trip by default: regions multiply with steps,
STEP_RANGE = (2.0, 15.0)  # so a step is within these seconds, the longer being Novak and Vašak's
FEWEST_STEPS = 3  # to speed up, run and stop
ROUNDING = 1e-9  # of a step, so that one that divides the trip is kept
INSIDE = 1e-4  # the corner of rest at the departure, by ten times the width of a sliver that may be missing
FEWEST_REGIONS = 10  # a step, over the square of the segments; laws have had twice that or more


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


def solve_in_time(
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
