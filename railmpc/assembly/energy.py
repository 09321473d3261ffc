"""The energy to go of method `distance`, as a law keeps it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lookup.tables import Array
from mpqp.distance.nodes import Tolerance
from mpqp.distance.recursion import Plan, Sweep, sweep
from mpqp.distance.thinning import thin
from mpqp.distance.zones import Scale
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from railmpc.assembly.common import rounded, single

# The energy to go only informs, and steers nothing, so its table is coarse.
ENERGY_SPEEDS = 25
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


def bending_stages(train: Dynamics, stages: Stages, scale: Scale, tolerance: Tolerance) -> Array:
    """The stages between which the energy to go is nearly linear at each speed, as a few plans show."""
    every, top = np.ones(len(stages.grade), np.bool_), stages.entry[:, None]
    least = np.sum(2 * np.diff(stages.position) / (stages.entry + stages.exit))
    at = np.minimum(np.linspace(0, top.max(), ENERGY_SPEEDS) / top, 1) * (ENERGY_SPEEDS - 1)
    low, rows = np.minimum(at.astype(int), ENERGY_SPEEDS - 2), np.arange(len(top))[:, None]
    values, allowed = [], []
    for place in PROBES:
        plan = scale.plan(scale.usual(stages.position[-1], least) + place)
        solved = sweep(train, stages, plan, every, ENERGY_SPEEDS, tolerance)
        cost = solved.sampled_energy + plan.price * solved.sampled_time
        values.append(cost[rows, low] + (at - low) * (cost[rows, low + 1] - cost[rows, low]))
        own = _scale_of(stages, solved.sampled_time[0, 0], solved.sampled_energy[0, 0], top * at / (ENERGY_SPEEDS - 1))
        allowed.append(np.where(top * at / (ENERGY_SPEEDS - 1) < stages.floor[:-1, None], np.inf, ROW_TOLERANCE * own))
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
    at_mark = np.zeros((1, len(plans), ENERGY_SPEEDS))
    time = np.maximum.accumulate(np.stack([each.sampled_time for each in sweeps], axis=1), axis=1)
    energy = np.stack([each.sampled_energy for each in sweeps], axis=1)
    energy[:, :-1] = np.minimum.accumulate(energy[:, :-1], axis=1)
    energy[:, -1] = np.where(waits, energy[:, -2], energy[:, -1])
    scale = _scale_of(stages, time[0, :, :1], energy[0, :, :1], np.linspace(0, stages.entry.max() / 2, ENERGY_SPEEDS))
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
