"""The tables of method `distance`."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lookup.tables import Array, DistanceTables
from mpqp.distance.nodes import ROUNDING, Tolerance
from mpqp.distance.plans import CAP_RATIO, TIME_STEP, Duration, Family, Mapper, solve_plans
from mpqp.distance.recursion import ENTRY, MIN_SPEED, TOLERANCE, Plan, Sweep
from mpqp.distance.switching import FRICTION_KIND, REGENERATION_KIND, RESPONSE, TRACTION_KIND, Rows, look_ahead, rows_of
from mpqp.distance.thinning import thin
from mpqp.distance.zones import CAP_RATIO as ZONE_CAP_RATIO
from mpqp.distance.zones import GIVE, Column, Scale, Zone, zone_solver
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from railmpc.assembly.common import rounded, single
from tracks.leg import Leg
from tracks.response import closing_time

# On a short leg the start and the stop are most of the energy, and the same errors weigh more. So the recursion's
LONG_LEG = 15e3  # tolerance shrinks with the length below these metres,
TIGHTEST = 0.3  # down to this share of itself
TOO_WIDE = 2 * TIME_STEP  # a step in trip time between plans that the user is warned of

EARLY = 0.1  # s of earliness that buy no friction braking
EARLY_SHARE = 0.015  # and a share of the time to go, which keeps the friction curve clear of the others
FRICTION_STEEPNESS = 1.5  # time to go rises no faster than this power of 1/speed between caps; cruising alone gives 1
LEAST_SPEED = 0.01  # m/s, for a ratio of two speeds at the mark

# How far thinning may move a curve: seconds near the mark, where timing is settled, and a share far from it.
NEAR_TOLERANCE = 0.02
FAR_TOLERANCE = 1e-3
FAR = 300.0  # s to go at which half of that share applies
SPEED_TOLERANCE = 0.002  # m/s, plus the same share as of the time
SPEED_SHARE = 0.005  # but no more than this
SLOW_FACTOR, SLOW_SECONDS = 1.4, 10.0  # on the all-out time to go: timetables are seldom slower, so tolerances grow,
LOOSEST = 4  # by up to this factor
ROUNDED_TO = 1 / 4  # of a tolerance, so that rounding adds an eighth at most

HEAVY = 0.1  # the share of extra mass for which the delay is solved
HEAVY_SUPPLEMENTS = (0.02, 0.08, 0.2, 0.5)  # of the plans that it is solved for, since it changes slowly with the price

# The energy to go only informs, and steers nothing, so its table is coarse.
ENERGY_SPEEDS = 13
ENERGY_ROWS = 24  # along a leg,
ENERGY_SPACING = (80, 400)  # at a spacing within these metres,
LAST_SPACING, SPACING_GROWTH = 3, 0.5  # and towards the mark these metres plus this share of the distance to it
ENERGY_HEIGHT = 0.02  # of the top kinetic energy, by which the potential energy may bend between two rows
LIMIT_RISE = 1.1  # a factor on the envelope that needs a row of its own
ENERGY_PRECISION = 2e-3  # of the top kinetic energy
TIME_PRECISION, TIME_SHARE_PRECISION = 0.03, 5e-4  # s, and of the time to go


def distance_tables(
    leg: Leg, train: Dynamics, stages: Stages, mapper: Mapper, zones: Sequence[Zone], near: bool
) -> DistanceTables:
    """With `near`, plans are dense only round each zone's own."""
    response = RESPONSE if leg.train.obeys_at_once else closing_time(leg.train)
    sampled, rows, scale = _energy_stages(stages), rows_of(stages), Scale(train, stages)
    tolerance = Tolerance(*np.multiply(TOLERANCE, np.clip(stages.position[-1] / LONG_LEG, TIGHTEST, 1.0)).tolist())
    for zone in zones[1:]:
        sampled[zone.first - 1 : zone.first + 1] = True
    # Within a zone, times are kept from a little after its end, so that a curve that looks past that stays positive.
    lead, counts = GIVE + 2 * response, [zone.last - zone.first for zone in zones]
    offset = np.repeat([*(zone.due - lead for zone in zones[:-1]), 0.0], counts)
    solve = zone_solver(train, stages, scale, zones, sampled, ENERGY_SPEEDS, tolerance, lead)
    duration = _duration(stages, sampled, zones)
    if near:
        columns = scale.near(zones)
        sweeps = list(mapper(solve, columns))
    else:
        ratio = CAP_RATIO if len(zones) == 1 else ZONE_CAP_RATIO
        family = solve_plans(train, stages, lambda plan: solve((plan,) * len(zones)), mapper, duration, ratio)
        _report(family, str(leg), len(zones) == 1)
        columns, sweeps = [(plan,) * len(zones) for plan in family.plans], list(family.plans.values())
    plans = [column[-1] for column in columns]
    uncapped = sum(all(plan.cap == math.inf for plan in column) for column in columns)
    regenerates = train.regeneration_price > 0 and train.regeneration.any()
    pulling = [each for plan, each in zip(plans, sweeps, strict=True) if not MIN_SPEED < plan.cap < math.inf]
    if near or len(zones) > 1:
        pulling = sweeps
    members = {
        TRACTION_KIND: pulling,
        REGENERATION_KIND: pulling if regenerates else [],
        FRICTION_KIND: sweeps[uncapped - 1 :],
    }
    traction, regeneration, friction = mapper(
        lambda kind: _curve(train, stages, rows, sweeps[0], members[kind], kind, response, offset[rows.stage], near),
        list(members),
    )
    heavy = train._replace(traction=train.traction / (1 + HEAVY), regeneration=train.regeneration / (1 + HEAVY))
    some = _heavy_plans(sweeps[:uncapped], duration, HEAVY_SUPPLEMENTS[1:3] if near else HEAVY_SUPPLEMENTS)
    solve_heavy = zone_solver(heavy, stages, scale, zones, sampled, ENERGY_SPEEDS, tolerance, lead)
    slower = list(mapper(solve_heavy, [columns[index] for index in some]))
    heavy_time, heavy_delay = _heavy_delay(stages, sampled, [sweeps[index] for index in some], slower)
    kept = range(len(plans)) if near else _every_other(len(plans), uncapped)
    position, top, price, time, energy = _energy(stages, sampled, [plans[i] for i in kept], [sweeps[i] for i in kept])
    later = np.append(offset[sampled], 0.0).astype(np.float32)[:, None]
    due = np.array([(stages.position[zone.last], zone.due) for zone in zones[:-1]]).reshape(-1, 2)
    rest = (position, top, price, time + later[:, None], energy, heavy_time + later, heavy_delay, due)
    arrays = (*traction, *regeneration, *friction, *rest, _next_plans(scale, zones, columns, 1 + near))
    return DistanceTables(response, *arrays)


def _next_plans(scale: Scale, zones: Sequence[Zone], columns: list[Column], stride: int) -> Array:
    """For a zone that ends as a window opens, the fractional index of the next zone's own plan. Else −1."""
    indices = np.full(len(zones) - 1, -1, np.float32)
    for at, (zone, after) in enumerate(pairwise(zones)):
        if after.place < zone.place:
            places = [scale.place(column[at]) for column in columns[1:]]
            indices[at] = stride * np.interp(after.place, places, np.arange(1, len(columns)))
    return indices


def _duration(stages: Stages, sampled: Array, zones: Sequence[Zone]) -> Duration:
    """A plan's time through every zone, each from about the speed that the train enters it at."""
    rows = [int(sampled[: zone.first].sum()) for zone in zones]
    columns = [round(min(zone.speed / stages.entry[zone.first], 1) * (ENERGY_SPEEDS - 1)) for zone in zones]
    return lambda solved: float(solved.sampled_time[rows, columns].sum())


def _heavy_plans(sweeps: list[Sweep], duration: Duration, supplements: Sequence[float]) -> list[int]:
    times = np.array([duration(each) for each in sweeps])
    nearest = {int(np.abs(times / times[0] - 1 - share).argmin()) for share in supplements}
    return sorted(nearest | {0, 1} if len(nearest) < 2 else nearest)


def _heavy_delay(stages: Stages, sampled: Array, rated: list[Sweep], heavy: list[Sweep]) -> tuple[Array, Array]:
    """From each plan's traction threshold, its time to go and what the same price of time adds for a heavy train."""
    time, delay = np.zeros((2, int(sampled.sum()) + 1, len(rated)))
    rows = np.arange(len(time) - 1)
    for column, (ours, theirs) in enumerate(zip(rated, heavy, strict=True)):
        at = ours.speed[sampled, ENTRY, TRACTION_KIND] / stages.entry[sampled] * (ENERGY_SPEEDS - 1)
        low, lost = np.minimum(at.astype(int), ENERGY_SPEEDS - 2), (theirs.sampled_time - ours.sampled_time) / HEAVY
        time[:-1, column] = ours.time[sampled, ENTRY, TRACTION_KIND]
        delay[:-1, column] = lost[rows, low] + (at - low) * (lost[rows, low + 1] - lost[rows, low])
    # A run that is all at the limit of power takes as much longer as the train is heavier. More is a stall.
    delay = np.clip(delay, -time, time)
    return np.maximum.accumulate(rounded(time, 1.0), axis=1), rounded(delay, TIME_PRECISION / HEAVY)


def _report(family: Family, leg: str, whole: bool) -> None:
    """Say if the search for prices gave up. Many legs leave a few unmet at a jump, which costs little.

    Only a `whole` leg warns: a zone is planned for one passing time, where a gap elsewhere does no harm.
    """
    if not family.unmet:
        return
    message = (
        f"{leg}: the search for plans stopped at {len(family.plans)}, with {family.unmet} more wanted; "
        f"their trip times are up to {family.widest:.1%} apart"
    )
    if whole and family.widest > TOO_WIDE:
        warnings.warn(f"{message}, so the law may waste energy; check it with verify, or change the step", stacklevel=1)
    else:
        logging.getLogger("railmpc").info(message)


def _curve(
    train: Dynamics,
    stages: Stages,
    rows: Rows,
    all_out: Sweep,
    plans: list[Sweep],
    kind: int,
    response: float,
    offset: Array,
    sparse: bool,
) -> tuple[Array, Array, Array]:
    """A switching curve's knots, and at each knot every plan's time to go and speed."""
    if not plans:
        return stages.position[[0, -1]], np.zeros((2, 0), np.float32), np.zeros((2, 0), np.float32)
    time, speed = np.empty((2, len(plans), len(rows.position)))
    for column, plan in enumerate(plans):
        look_ahead(train, stages, rows, plan, kind, response, time[column], speed[column])
    time = np.maximum.accumulate(time, axis=0)
    if sparse:
        time, speed = _with_means(time), _with_means(speed)
    if kind == FRICTION_KIND:
        # Where the time leaps between two caps, a chord would brake a train that can still use the time by coasting.
        slower = np.maximum(speed[1:], LEAST_SPEED) / np.maximum(speed[:-1], LEAST_SPEED)
        time[:-1] = np.maximum(time[:-1], time[1:] * np.minimum(slower, 1) ** FRICTION_STEEPNESS)
        time = np.maximum.accumulate(time, axis=0) * (1 + EARLY_SHARE) + EARLY

    fastest = all_out.time[rows.stage, rows.end, TRACTION_KIND]
    looseness = np.clip((time / (SLOW_FACTOR * fastest + SLOW_SECONDS)) ** 2, 1, LOOSEST)
    time_tolerance = looseness * (NEAR_TOLERANCE + FAR_TOLERANCE * time * time / (time + FAR))
    speed_tolerance = SPEED_TOLERANCE + speed * np.minimum(time_tolerance / (time + ROUNDING), SPEED_SHARE * looseness)
    knots = thin(rows.position, np.vstack([time, speed]).T, np.vstack([time_tolerance, speed_tolerance]).T)
    return (
        rows.position[knots],
        np.maximum.accumulate(rounded(time[:, knots] + offset[knots], time_tolerance[:, knots] * ROUNDED_TO).T, axis=1),
        single(rounded(speed[:, knots], speed_tolerance[:, knots] * ROUNDED_TO).T),
    )


def _with_means(values: Array) -> Array:
    """With the geometric mean between each two plans. Time goes about as a power of speed, which a chord overstates."""
    both = np.repeat(values, 2, axis=0)[:-1]
    both[1::2] = np.sqrt(values[:-1] * values[1:])
    return both


def _energy_stages(stages: Stages) -> Array:
    """The stages at whose start the energy to go is kept, closer towards the mark and on hilly track."""
    length = stages.position[-1]
    widest, at, marks = float(np.clip(length / ENERGY_ROWS, *ENERGY_SPACING)), length, [0.0]
    while (at := at - min(widest, LAST_SPACING + SPACING_GROWTH * (length - at))) > 0:
        marks.append(at)
    sampled = np.zeros(len(stages.grade), np.bool_)
    sampled[np.searchsorted(stages.position, marks, side="right") - 1] = True
    height = np.cumsum(np.append(0.0, stages.grade * np.diff(stages.position)))[:, None]
    sampled[thin(stages.position, height, np.full_like(height, ENERGY_HEIGHT * stages.entry.max() ** 2 / 2))[:-1]] = (
        True
    )
    # Where a limit rises, the higher speeds have no row behind them to be interpolated from.
    sampled[1:] |= stages.entry[1:] > LIMIT_RISE * stages.exit[:-1]
    return sampled


def _every_other(count: int, uncapped: int) -> list[int]:
    """That many plans are enough for the energy, because the prices give the slopes in between."""
    return [*range(0, uncapped - 1, 2), *range(uncapped - 1, count - 1, 2), count - 1]


def _energy(stages: Stages, sampled: Array, plans: list[Plan], sweeps: list[Sweep]) -> tuple[Array, ...]:
    at_mark = np.zeros((1, len(plans), ENERGY_SPEEDS))
    time = np.maximum.accumulate(np.stack([each.sampled_time for each in sweeps], axis=1), axis=1)
    energy = np.minimum.accumulate(np.stack([each.sampled_energy for each in sweeps], axis=1), axis=1)
    scale = float(stages.entry.max()) ** 2 / 2
    kept_time = np.maximum.accumulate(rounded(time, TIME_PRECISION + TIME_SHARE_PRECISION * time), axis=1)
    kept_energy = rounded(energy, ENERGY_PRECISION * scale)
    kept_time[0], kept_energy[0] = time[0], energy[0]  # the departure's curve serves timetables
    return (
        np.append(stages.position[:-1][sampled], stages.position[-1]),
        single(np.append(stages.entry[sampled], 0.0)),
        single(np.array([plan.price if plan.cap == math.inf else 0.0 for plan in plans])),
        single(np.vstack([kept_time, at_mark])),
        single(np.vstack([kept_energy, at_mark])),
    )
