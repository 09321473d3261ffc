"""The tables that both methods share: the train, the track with its envelope, and the all-out run."""

from __future__ import annotations

import math

import numpy as np

from lookup.tables import AllOut, Array, Response, Track, Vehicle, Weak
from mpqp.distance.nodes import Tolerance
from mpqp.distance.plan import ALL_OUT_PRICE, Plan
from mpqp.distance.recursion import sweep
from mpqp.distance.thinning import thin
from pwa.cells import Cells, weakened
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from tracks import response
from tracks.leg import Leg
from tracks.train import Train

ALL_OUT_SPEEDS = (13, 25, 49, 97)  # the fewest of these will do, but near a stall the time is far from linear in speed
CHORD_SECONDS, CHORD_SHARE = 0.5, 0.02  # of the time to go, by which a chord between two speeds may be out
ALL_OUT_TOLERANCE = 0.1  # s by which thinning may move the time
TOP_TOLERANCE = 0.05  # m/s by which it may move the envelope, which only scales the table's speeds
ALL_OUT_NODES = Tolerance(speed=1.0, time=5e-4, time_share=0.0, gap=0.025)  # all-out, only the time matters
_EXPONENT = np.int64(0x7FF << 52)  # the bits of a double that round it down to a power of two


def single(values: Array) -> Array:
    return np.ascontiguousarray(values, dtype=np.float32)


def rounded(values: Array, precision: Array | float) -> Array:
    """To single precision, on a binary grid no coarser than `precision`. The zero bits compress away."""
    quantum = (np.asarray(precision, float).view(np.int64) & _EXPONENT).view(float)
    return single(np.rint(values / quantum) * quantum)


def vehicle_table(train: Train, dynamics: Dynamics) -> Vehicle:
    return Vehicle(
        inertia=float(train.inertia),
        r0=dynamics.davis[0],
        r1=dynamics.davis[1],
        r2=dynamics.davis[2],
        friction=float(dynamics.friction[0]),
        max_acceleration=dynamics.max_acceleration,
        max_deceleration=dynamics.max_deceleration,
        traction_efficiency=float(train.traction_efficiency),
        regeneration_efficiency=float(train.regeneration_efficiency),
        auxiliary_power=float(train.auxiliary_power),
        speed_step=dynamics.speed_step,
        length=float(train.length),
        traction=single(dynamics.traction),
        regeneration=single(dynamics.regeneration),
        friction_curve=single(dynamics.friction if np.ptp(dynamics.friction) else np.zeros(0)),
    )


def response_table(leg: Leg) -> Response:
    train = leg.train
    if train.obeys_at_once:
        return Response()
    margins = response.widest_margins(train)
    return Response(
        dead_time=float(train.dead_time),
        lag=float(train.lag),
        max_jerk=float(train.max_jerk) if math.isfinite(train.max_jerk) else 0.0,
        horizon=response.horizon(train),
        arrival=response.arrival(train),
        ramp_loss=leg.ramp_loss,
        running_loss=leg.running_loss,
        stop_loss=response.stop_loss(train),
        before=margins.before,
        after=margins.after,
        margin=margins.metres,
    )


def track_tables(dynamics: Dynamics, cells: Cells) -> tuple[Track, Weak]:
    """Neighbouring cells merge where the track is the same and the envelope is the limit, for a weak train too."""
    cap, weak = cells.limit**2 / 2, weakened(dynamics, cells)
    level, weak_level = ((c.exit == cap) & (c.approach >= cap) for c in (cells, weak.cells))
    plain = level & weak_level & (weak.cells.floor[1:] == 0) & (weak.cells.floor[:-1] == 0)
    alike = np.all([x[1:] == x[:-1] for x in (cells.limit, cells.grade, cells.drag, cells.powered)], axis=0)
    first = np.flatnonzero(np.append(True, ~(alike & plain[1:] & plain[:-1])))
    ends = np.append(first, len(cap))
    approach, weak_approach = (single(np.where(plain, np.ceil(cap), c.approach)[first]) for c in (cells, weak.cells))
    track = Track(
        position=cells.position[ends],
        limit=single(cells.limit[first]),
        grade=single(cells.grade[first]),
        drag=single(cells.drag[first]),
        powered=cells.powered[first].astype(np.uint8),
        approach=approach,
        floor=single(cells.floor[ends]),
    )
    return track, Weak(weak.traction, weak.braking, dynamics.braking, weak_approach, single(weak.cells.floor[ends]))


def all_out_table(dynamics: Dynamics, stages: Stages) -> AllOut:
    every = np.ones(len(stages.grade), np.bool_)
    solved = sweep(dynamics, stages, Plan(ALL_OUT_PRICE), every, ALL_OUT_SPEEDS[-1], ALL_OUT_NODES)
    time = _with_fewest_speeds(solved.sampled_time)
    time = np.vstack([time, np.zeros(time.shape[1])])
    top = np.append(stages.entry, 0.0)
    values = np.column_stack([time, top])
    tolerance = np.append(np.full(time.shape[1], ALL_OUT_TOLERANCE), TOP_TOLERANCE) * np.ones_like(values)
    rows = thin(stages.position, values, tolerance)
    kept = rounded(time[rows], ALL_OUT_TOLERANCE / 10)
    kept[0] = time[0]
    return AllOut(position=stages.position[rows], top=single(top[rows]), time=kept)


def _with_fewest_speeds(time: Array) -> Array:
    while time.shape[1] > ALL_OUT_SPEEDS[0]:
        chord, dropped = (time[:, :-2:2] + time[:, 2::2]) / 2, time[:, 1::2]
        if (np.abs(chord - dropped) > CHORD_SECONDS + CHORD_SHARE * dropped).any():
            break
        time = time[:, ::2]
    return time
