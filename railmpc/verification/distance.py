"""Method `distance`: the compiler's stages against the route, and the stored curves against a new solve on them."""

from __future__ import annotations

import math

import numpy as np

from lookup.distance.curves import Curve
from lookup.law import Law, data_of
from lookup.tables import Array, DistanceTables
from pwa.dynamics import dynamics_of
from railmpc.assembly.distance import HEAVY, distance_tables
from railmpc.assembly.laws import stage_length
from railmpc.assembly.orders import ordered_stages, zones_of
from railmpc.options import Options
from railmpc.source import is_replanned, leg_of, options_of
from railmpc.verification.inputs import ROUNDING, route_check
from railmpc.verification.report import Check
from tracks.train import Train


def distance_checks(law: Law) -> list[Check]:
    """Together the two tie every stored node to the route. Neither can find a fault in the recursion itself."""
    leg, options = leg_of(law).planned, Options(**options_of(law))
    dynamics, step = dynamics_of(leg.train, options.brake_reserve), stage_length(leg, options)
    data = data_of(law)
    stages, tables = ordered_stages(leg, dynamics, step, data.orders)[1], data.tables
    assert isinstance(tables, DistanceTables)
    near = is_replanned(data.source)
    zones = zones_of(dynamics, stages, data.orders, data.response, map, near)
    fresh = distance_tables(leg, dynamics, stages, map, zones, near)
    misfit = _curve_misfit(tables, fresh, 1.1 * stages.entry.max())
    return [
        route_check("stages keep the route", leg, stages.position, stages.grade, stages.drag, stages.powered),
        Check("switching curves against a new solve", misfit, 0.25, "m/s", "every node"),
        *_heavy_checks(tables, fresh),
        *_idle_checks(leg.train, tables),
    ]


def _idle_checks(train: Train, stored: DistanceTables) -> list[Check]:
    true = train.idle_loss(0.0) / train.inertia
    return (
        [Check("idle loss keeps the train", abs(stored.idle - true), ROUNDING, "W/kg")] if true or stored.idle else []
    )


def _heavy_checks(stored: DistanceTables, fresh: DistanceTables) -> list[Check]:
    """What extra mass costs in time, and the time in which the force closes on a curve. Format 1 has neither."""
    if not stored.heavy_time.size:
        return []
    worst = math.inf
    if stored.heavy_time.shape == fresh.heavy_time.shape:
        pairs = (stored.heavy_time, fresh.heavy_time), (HEAVY * stored.heavy_delay, HEAVY * fresh.heavy_delay)
        worst = float(np.max([np.abs(ours - theirs) - 0.01 * np.abs(theirs) for ours, theirs in pairs], initial=0.0))
    closing = abs(stored.response - fresh.response)
    return [
        Check("heavy train's times against a new solve", worst, 1.0, "s", "every node, beyond 1 %"),
        Check("closing time against a new solve", closing, 1e-3, "s"),
    ]


def _curves(tables: DistanceTables) -> list[tuple[Array, Array, Array]]:
    return [
        (tables.traction_position, tables.traction_time, tables.traction_speed),
        (tables.regeneration_position, tables.regeneration_time, tables.regeneration_speed),
        (tables.friction_position, tables.friction_time, tables.friction_speed),
        *((tables.rung_position, *rung) for rung in zip(tables.rung_time, tables.rung_speed, strict=True)),
    ]


def _curve_misfit(stored: DistanceTables, fresh: DistanceTables, top: float) -> float:
    """At each stored node, how far the curve is from what the fresh one gives within 3 % and 0.5 s of that time."""
    if stored.rung_loads.shape != fresh.rung_loads.shape or not np.allclose(stored.rung_loads, fresh.rung_loads):
        return math.inf
    worst = 0.0
    for ours, theirs in zip(_curves(stored), _curves(fresh), strict=True):
        position, time = ours[0], ours[1].ravel().astype(float)
        before_jump = np.append(np.diff(position) == 0, False)
        at = np.repeat(np.where(before_jump, np.nextafter(position, 0), position), ours[1].shape[1])
        speed, curve = np.minimum(Curve(*ours).over(at, time)[0], top), Curve(*theirs)
        around = np.minimum([curve.over(at, time * (1 + 0.03 * side) + 0.5 * side)[0] for side in (-1, 0, 1)], top)
        worst = float(np.max(np.maximum(around.min(axis=0) - speed, speed - around.max(axis=0)), initial=worst))
    return worst
