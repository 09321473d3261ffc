"""The tables of method `distance`."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lookup.tables import Array, DistanceTables
from mpqp.distance.family import CAP_RATIO, TIME_STEP, Duration, Family, Mapper, solve_plans
from mpqp.distance.nodes import Tolerance
from mpqp.distance.plan import MIN_SPEED, Plan
from mpqp.distance.recursion import ENTRY, TOLERANCE, Sweep, sweep
from mpqp.distance.switching import RESPONSE, rows_of
from mpqp.distance.zones import CAP_RATIO as ZONE_CAP_RATIO
from mpqp.distance.zones import GIVE, Column, Scale, Zone, zone_solver
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics, heavier
from railmpc.assembly.common import rounded, single
from railmpc.assembly.curves import CurveMaker
from railmpc.assembly.energy import (
    ENERGY_SPEEDS,
    TIME_PRECISION,
    bending_stages,
    energy_stages,
    energy_tables,
    probes,
    some_plans,
)
from tracks.leg import Leg
from tracks.response import closing_time

# On a short leg the start and the stop are most of the energy, and the same errors weigh more. So the recursion's
LONG_LEG = 15e3  # tolerance shrinks with the length below these metres,
TIGHTEST = 0.3  # down to this share of itself
TOO_WIDE = 2 * TIME_STEP  # a step in trip time between plans that the user is warned of

WIDE = 1.1  # a ratio of trip times at which a chord between two plans is out by a quarter of a per cent
LINGER = 4.0  # m that the slowest plan creeps over before the mark: room to stop, wait, and draw up,
LINGER_GROWTH = 20.0  # and more for each second of dead time and lag, which make a restart less exact
RUBBING = 0.01  # of the envelope's speed, on average: a friction curve that differs by less needs no plan of its own

HEAVY = 0.1  # the share of extra mass for which the delay is solved
HEAVY_SUPPLEMENTS = (0.02, 0.08, 0.2, 0.5)  # of the plans that it is solved for, since it changes slowly with the price


def distance_tables(
    leg: Leg, train: Dynamics, stages: Stages, mapper: Mapper, zones: Sequence[Zone], near: bool
) -> DistanceTables:
    """With `near`, plans are dense only round each zone's own."""
    response = RESPONSE if leg.train.obeys_at_once else closing_time(leg.train)
    sampled, rows, scale = (
        energy_stages(stages),
        rows_of(stages, response * leg.train.obeys_at_once),
        Scale(train, stages),
    )
    tolerance = Tolerance(*np.multiply(TOLERANCE, np.clip(stages.position[-1] / LONG_LEG, TIGHTEST, 1.0)).tolist())
    known: dict[Plan, Sweep] = {}
    if not near:
        every, some_first = np.ones_like(sampled), probes(stages, scale)
        probing = mapper(lambda plan: sweep(train, stages, plan, every, ENERGY_SPEEDS, tolerance), some_first)
        known = dict(zip(some_first, probing, strict=True))
        sampled[bending_stages(stages, known)] = True
    for zone in zones[1:]:
        sampled[zone.first - 1 : zone.first + 1] = True
    # Within a zone, times are kept from a little after its end, so that a curve that looks past that stays positive.
    lead, counts = GIVE + 2 * response, [zone.last - zone.first for zone in zones]
    offset = np.repeat([*(zone.due - lead for zone in zones[:-1]), 0.0], counts)
    linger = LINGER + LINGER_GROWTH * (leg.train.dead_time + leg.train.lag)
    how = stages, scale, zones, sampled, ENERGY_SPEEDS, tolerance, lead, linger
    solve = zone_solver(train, *how)
    duration = _duration(stages, sampled, zones)
    if near:
        columns = scale.near(zones)
        sweeps = list(mapper(solve, columns))
    else:
        ratio = CAP_RATIO if len(zones) == 1 else ZONE_CAP_RATIO

        def solve_all(plan: Plan) -> Sweep:
            if len(zones) == 1 and (found := known.get(plan)):
                return Sweep(found.speed, found.time, found.sampled_time[sampled], found.sampled_energy[sampled])
            return solve((plan,) * len(zones))

        family = solve_plans(train, stages, solve_all, mapper, duration, ratio)
        _report(family, str(leg), len(zones) == 1)
        columns, sweeps = [(plan,) * len(zones) for plan in family.plans], list(family.plans.values())
    plans = [column[-1] for column in columns]
    uncapped = sum(all(plan.cap == math.inf for plan in column) for column in columns)
    # The other plans differ only in their friction. A train that has a crawl ahead of it waits there, not at the mark.
    pulling = [sweeps[at] for at, plan in enumerate(plans) if not (MIN_SPEED < plan.cap < math.inf or plan.lingers)]
    if near or len(zones) > 1:
        pulling = sweeps
    make = CurveMaker(train, stages, rows, sweeps[0], response, offset[rows.stage], duration, 0.0 if near else WIDE)
    last, loads = len(train.ladder.loads) - 2, train.ladder.loads
    partial = [rung for rung in range(last) if rung not in (train.coast - 1, train.coast)]
    heavy = heavier(train, HEAVY)
    some = _heavy_plans(sweeps[:uncapped], duration, HEAVY_SUPPLEMENTS[1:3] if near else HEAVY_SUPPLEMENTS)
    solve_heavy = zone_solver(heavy, *how)
    heavy_sweeps = mapper(solve_heavy, [columns[index] for index in some])  # which other threads solve meanwhile
    traction, regeneration = make([train.coast - 1], pulling), make([train.coast][: last - train.coast], pulling)
    friction = make([last], [*_rubbing(stages, sweeps[:uncapped]), *sweeps[uncapped - 1 :]])
    rungs, kept = make(partial, pulling), range(len(plans)) if near else some_plans(plans)
    position, top, price, time, energy = energy_tables(stages, sampled, plans, sweeps, kept)
    rated = [sweeps[index] for index in some]
    heavy_time, heavy_delay = _heavy_delay(train, stages, sampled, rated, list(heavy_sweeps))
    later = np.append(offset[sampled], 0.0).astype(np.float32)[:, None]
    due = np.array([(stages.position[zone.last], zone.due) for zone in zones[:-1]]).reshape(-1, 2)
    rest = (position, top, price, time + later[:, None], energy, heavy_time + later, heavy_delay, due)
    curves = (*traction.only(), *regeneration.only(), *friction.only())
    inner_loads = single(np.array([loads[rung + (rung < train.coast)] for rung in partial]))
    next_plans = _next_plans(scale, zones, columns, make.places(pulling))
    arrays = (*curves, *rest, next_plans, inner_loads, rungs.position, rungs.time, rungs.speed)
    return DistanceTables(response, train.ladder.idle, *arrays)


def _rubbing(stages: Stages, uncapped: list[Sweep]) -> list[Sweep]:
    """The plans that show how friction comes to act below the envelope, as it does to regenerate more on a descent."""
    kept, weights = [uncapped[0]], np.diff(stages.position) / stages.entry / stages.position[-1]
    for plan, following in pairwise(uncapped[1:]):
        if weights @ np.abs(following.speed[:, ENTRY, -1] - kept[-1].speed[:, ENTRY, -1]) > RUBBING:
            kept.append(plan)
    return kept[1:]


def _next_plans(scale: Scale, zones: Sequence[Zone], columns: list[Column], kept: Array) -> Array:
    """For a zone that ends as a window opens, the fractional index of the next zone's own plan. Else −1."""
    indices = np.full(len(zones) - 1, -1, np.float32)
    for at, (zone, after) in enumerate(pairwise(zones)):
        if after.place < zone.place:
            places = [scale.place(column[at]) for column in columns[1:]]
            indices[at] = np.interp(after.place, places, kept[1:])
    return indices


def _duration(stages: Stages, sampled: Array, zones: Sequence[Zone]) -> Duration:
    """A plan's time through every zone, each from about the speed that the train enters it at."""
    rows = [int(sampled[: zone.first].sum()) for zone in zones]
    columns = [round(min(zone.speed / stages.entry[zone.first], 1) * (ENERGY_SPEEDS - 1)) for zone in zones]
    return lambda solved: sum(map(solved.sampled_time.item, rows, columns))


def _heavy_plans(sweeps: list[Sweep], duration: Duration, supplements: Sequence[float]) -> list[int]:
    times = np.array([duration(each) for each in sweeps])
    nearest = {int(np.abs(times / times[0] - 1 - share).argmin()) for share in supplements}
    return sorted(nearest | {0, 1} if len(nearest) < 2 else nearest)


def _heavy_delay(
    train: Dynamics, stages: Stages, sampled: Array, rated: list[Sweep], heavy: list[Sweep]
) -> tuple[Array, Array]:
    """From each plan's traction threshold, its time to go and what the same price of time adds for a heavy train."""
    time, delay = np.zeros((2, int(sampled.sum()) + 1, len(rated)))
    rows = np.arange(len(time) - 1)
    for column, (ours, theirs) in enumerate(zip(rated, heavy, strict=True)):
        at = ours.speed[sampled, ENTRY, train.coast - 1] / stages.entry[sampled] * (ENERGY_SPEEDS - 1)
        low, lost = np.minimum(at.astype(int), ENERGY_SPEEDS - 2), (theirs.sampled_time - ours.sampled_time) / HEAVY
        time[:-1, column] = ours.time[sampled, ENTRY, train.coast - 1]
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
