"""The track, the vehicle and the response that a law stores, against the route and the train."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lookup.law import Law, data_of
from lookup.tables import Array, Vehicle
from railmpc.assembly.common import response_table
from railmpc.source import leg_of
from railmpc.verification.ground import MILLIMETRE, NO_LIMIT, ground_of
from railmpc.verification.report import Check
from tracks.leg import Leg
from tracks.train import Train

ROUNDING = 1e-5  # N/kg, or a share: what single precision may lose
SPEEDS = 1001


def input_checks(law: Law) -> list[Check]:
    leg, track, vehicle = leg_of(law).planned, data_of(law).track, data_of(law).vehicle
    long = np.diff(track.position) > 2 * MILLIMETRE
    limit = np.abs(track.limit / ground_of(leg, track.position).limit - 1)[long].max()
    return [
        route_check("track keeps the route", leg, track.position, track.grade, track.drag, track.powered),
        Check("track keeps the limits", 100 * float(limit), 100 * ROUNDING, "%", f"all {len(long)} cells"),
        _figures_check(leg.train, vehicle),
        *_effort_checks(leg.train, vehicle),
        _response_check(law),
    ]


def route_check(name: str, leg: Leg, position: Array, grade: Array, drag: Array, powered: Array) -> Check:
    """The largest error in the force on any cell: of its grade, its drag at the limit, or the traction that it has."""
    ground, train = ground_of(leg, position), leg.train
    segments = ground_of(leg, np.array([*leg.starts, leg.length]))
    traction = min(train.traction_limit(0.0) / train.inertia, NO_LIMIT)
    errors = {}
    for part, stored, weight in (
        ("grade", grade, 1.0),
        ("drag", drag, ground.limit**2),
        ("powered", powered, traction),
    ):
        # Either end of a cell may be half a millimetre into its neighbour.
        spill = np.ptp(getattr(segments, part)) * MILLIMETRE / np.diff(position)
        errors[part] = weight * np.maximum(np.abs(stored - getattr(ground, part)) - spill, 0.0)
    table = np.array(list(errors.values()))
    worst, cell = np.unravel_index(table.argmax(), table.shape)
    detail = f"grade, drag and power of all {len(grade)} cells"
    if not table.max() <= ROUNDING:
        detail += f"; worst in `{list(errors)[worst]}` at {position[cell]:.0f} m"
    return Check(name, float(table.max()), ROUNDING, "N/kg", detail)


def _figures_check(train: Train, vehicle: Vehicle) -> Check:
    true = dict(
        zip(("r0", "r1", "r2"), train.davis_per_kg, strict=True),
        inertia=train.inertia,
        max_acceleration=min(train.max_acceleration, NO_LIMIT),
        max_deceleration=min(train.max_deceleration, NO_LIMIT),
        traction_efficiency=train.traction_efficiency,
        regeneration_efficiency=train.regeneration_efficiency,
        auxiliary_power=train.auxiliary_power,
    )
    # A curve's table is lowered to stay under it, and is judged with the other efforts.
    at_rest = min(train.friction_limit(0.0) / train.inertia, NO_LIMIT)
    true["friction"] = vehicle.friction_curve[0] if vehicle.friction_curve.size else at_rest
    return _alike("vehicle keeps the train", vehicle, true)


def _response_check(law: Law) -> Check:
    """What the compiler derives from the response is its own answer again. Other checks show that it is enough."""
    train = leg_of(law).train
    jerk = train.max_jerk if np.isfinite(train.max_jerk) else 0.0
    true = vars(response_table(leg_of(law))) | {"dead_time": train.dead_time, "lag": train.lag, "max_jerk": jerk}
    return _alike("response keeps the train", data_of(law).response, true)


def _alike(title: str, table: object, true: dict[str, float]) -> Check:
    stored, wanted = np.array([(getattr(table, name), value) for name, value in true.items()]).T
    errors = np.abs(stored - wanted) / np.maximum(np.maximum(np.abs(stored), wanted), 1e-30)
    detail = f"all {len(true)} figures" + (
        "" if errors.max() <= ROUNDING else f"; worst in `{list(true)[errors.argmax()]}`"
    )
    return Check(title, 100 * float(errors.max()), 100 * ROUNDING, "%", detail)


def _effort_checks(train: Train, vehicle: Vehicle) -> list[Check]:
    friction = (
        vehicle.friction_curve if vehicle.friction_curve.size else np.full(len(vehicle.traction), vehicle.friction)
    )
    pairs = (
        (vehicle.traction, train.traction_limit),
        (vehicle.regeneration, train.regeneration),
        (friction, train.friction_limit),
    )
    over, under = (
        float(np.max([misfit(train, table, vehicle.speed_step, curve) for table, curve in pairs]))
        for misfit in (_overdemand, _shortfall)
    )
    return [
        Check("effort tables keep the curves", over, ROUNDING * train.inertia, "N", f"{SPEEDS} speeds"),
        Check("effort tables reach the curves", under, ROUNDING * train.inertia, "N", "every sample"),
    ]


def _shortfall(train: Train, table: Array, step: float, curve: Callable[[float], float]) -> float:
    """The most newtons by which a sample is lower than it need be to keep the chords on either side under the curve.

    A chord is above the curve by less than the curve varies along it. Twice that leaves the compiler its margin.
    """
    samples = step * np.arange(len(table))
    knots = [speed for speed, _ in train.traction.curve + train.regeneration.curve + train.friction_curve]
    speeds = np.union1d(samples, knots)
    forces = np.minimum([curve(speed) for speed in speeds.tolist()], NO_LIMIT * train.inertia)
    varies = np.array([np.ptp(forces[np.abs(speeds - sample) < 1.5 * step]) for sample in samples])
    return float((np.interp(samples, speeds, forces) - 2 * varies - table * train.inertia).max(initial=0.0))


def _overdemand(train: Train, table: Array, step: float, curve: Callable[[float], float]) -> float:
    """The most newtons by which a table is above its curve.

    Where a curve fades out between two samples, no line from a force to zero stays under it. That interval is
    judged at its ends.
    """
    samples, speeds = step * np.arange(len(table)), np.linspace(0, train.max_speed, SPEEDS)
    dead = np.array([curve(speed) == 0 for speed in samples.tolist()])
    fading = (dead[:-1] != dead[1:])[np.searchsorted(samples[1:-1], speeds)]
    speeds = np.append(speeds[~fading], samples[samples <= train.max_speed])
    over = np.interp(speeds, samples, table) * train.inertia - [curve(speed) for speed in speeds.tolist()]
    return float(over.max(initial=0.0))
