"""The energy to go of method `distance`, as a law keeps it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lookup.tables import Array
from mpqp.distance.plan import Plan
from mpqp.distance.recursion import Sweep
from mpqp.distance.thinning import thin
from mpqp.distance.zones import Scale
from pwa.distance.stages import Stages
from railmpc.assembly.common import rounded, single

# The energy to go only informs, and steers nothing, so its table is coarse.
ENERGY_SPEEDS = 24  # which fill three sets of lanes
ENERGY_ROWS = 24  # along a leg,
ENERGY_SPACING = (80, 400)  # at a spacing within these metres,
LAST_SPACING, SPACING_GROWTH = 3, 0.5  # and towards the mark these metres plus this share of the distance to it
MOST_SKIPPED, PRICE_RATIO = 3, 2.5  # plans between two that are kept, and the most between their prices
PROBES = (-1.5, 0.5, 3.0)  # places from the price of the all-out pace: plans that show where more rows are needed
CRAWLING = 3.0  # s, which is more than the last metre makes
ROW_TOLERANCE = 0.01  # of a plan's scale of energy
ENERGY_PRECISION = 4e-3  # likewise
TIME_PRECISION, TIME_SHARE_PRECISION = 0.03, 5e-4  # s, and of the time to go


def energy_stages(stages: Stages) -> Array:
    """The stages at whose start the energy to go is kept on any track: closer towards the mark."""
    length = stages.position[-1]
    widest, at, marks = float(np.clip(length / ENERGY_ROWS, *ENERGY_SPACING)), length, [0.0]
    while (at := at - min(widest, LAST_SPACING + SPACING_GROWTH * (length - at))) > 0:
        marks.append(at)
    sampled = np.zeros(len(stages.grade), np.bool_)
    sampled[np.searchsorted(stages.position, marks, side="right") - 1] = True
    return sampled


def probes(stages: Stages, scale: Scale) -> list[Plan]:
    """A few of the first plans, round the price of the all-out pace."""
    least = np.sum(2 * np.diff(stages.position) / (stages.entry + stages.exit))
    usual = scale.usual(stages.position[-1], least)
    return list(dict.fromkeys(scale.priced(round(usual + place)) for place in PROBES))


def bending_stages(stages: Stages, solved: Mapping[Plan, Sweep]) -> Array:
    """The stages between which the energy to go is nearly linear at each speed, as plans sampled at each one show."""
    top = stages.entry[:, None]
    at = np.minimum(np.linspace(0, top.max(), ENERGY_SPEEDS) / top, 1) * (ENERGY_SPEEDS - 1)
    low, speed = np.minimum(at.astype(int), ENERGY_SPEEDS - 2), top * at / (ENERGY_SPEEDS - 1)
    first, stalls = low + ENERGY_SPEEDS * np.arange(len(top))[:, None], speed < stages.floor[:-1, None]
    values, allowed = [], []
    for plan, each in solved.items():
        cost = each.sampled_energy + plan.price * each.sampled_time
        below = cost.take(first)
        values.append(below + (at - low) * (cost.take(first + 1) - below))
        own = _scale_of(stages, each.sampled_time[0, 0], each.sampled_energy[0, 0], speed)
        allowed.append(np.where(stalls, np.inf, ROW_TOLERANCE * own))
    return thin(stages.position[:-1], np.hstack(values), np.hstack(allowed))


def _scale_of(stages: Stages, time: Array, energy: Array, speed: Array) -> Array:
    """The J/kg that an error is a share of: a run's energy, or its kinetic energy at its mean speed or in a state."""
    return np.maximum(np.abs(energy), np.maximum(stages.position[-1] / time, speed) ** 2 / 2)


def some_plans(plans: list[Plan]) -> list[int]:
    """These are enough for the energy, because the prices give the slopes in between."""
    kept, last = [0], len(plans) - 2
    for index in range(1, last):
        if index - kept[-1] == MOST_SKIPPED + 1 or plans[kept[-1]].price > PRICE_RATIO * plans[index + 1].price:
            kept.append(index)
    return [*kept, last, last + 1]


def energy_tables(
    stages: Stages, sampled: Array, plans: list[Plan], sweeps: list[Sweep], kept: Sequence[int]
) -> tuple[Array, ...]:
    # A train with a crawl ahead of it waits there for nothing. The two slowest caps then take different times.
    waits = plans[-1].lingers & (sweeps[-2].sampled_time > sweeps[-3].sampled_time + CRAWLING)
    plans, sweeps = [plans[index] for index in kept], [sweeps[index] for index in kept]
    speeds = np.linspace(0, stages.entry.max() / 2, ENERGY_SPEEDS)
    kept_time, kept_energy = np.zeros((2, len(waits) + 1, len(plans), ENERGY_SPEEDS), np.float32)
    time, energy, coarse = sweeps[0].sampled_time, sweeps[0].sampled_energy, np.full(1, -np.inf)
    for column, each in enumerate(sweeps):  # one at a time, which keeps the work in the processor's cache
        time, own = np.maximum(time, each.sampled_time), each.sampled_energy
        energy = np.where(waits, energy, own) if column + 1 == len(sweeps) else np.minimum(energy, own)
        coarse = np.maximum(coarse, rounded(time, TIME_PRECISION + TIME_SHARE_PRECISION * time))
        kept_time[:-1, column] = coarse
        scale = _scale_of(stages, time[0, 0], energy[0, 0], speeds)
        kept_energy[:-1, column] = rounded(energy, ENERGY_PRECISION * scale)
        kept_time[0, column], kept_energy[0, column] = time[0], energy[0]  # the departure's curve serves timetables
    return (
        np.append(stages.position[:-1][sampled], stages.position[-1]),
        single(np.append(stages.entry[sampled], 0.0)),
        single(np.array([plan.price if plan.cap == math.inf else 0.0 for plan in plans])),
        kept_time,
        kept_energy,
    )
