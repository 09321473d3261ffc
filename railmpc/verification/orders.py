"""A law that was planned for orders, driving the nonlinear train from the state that it was planned from."""

from __future__ import annotations

import math
from dataclasses import replace

from lookup.law import Law, data_of
from lookup.settings import DOCKING
from lookup.tables import DistanceTables
from railmpc.simulation import DAY, Run, passing, simulate
from railmpc.verification.closed_loop import punctuality, safety_checks
from railmpc.verification.ground import MILLIMETRE
from railmpc.verification.report import Check
from tracks.train import KMH

WINDOW = 1.0  # s by which a window may be missed, and an arrival after one
LEAST_SPEED = 1.0  # km/h by which a least speed may


def has_windows(law: Law) -> bool:
    """Whether the law keeps a time or a least speed on the way. A highest speed is only a limit."""
    orders = data_of(law).orders
    return bool(len(orders.windows) or (orders.speeds[:, 1] > 0).any())


def order_checks(law: Law) -> list[Check]:
    orders = data_of(law).orders
    if not (orders.position or orders.speed or has_windows(law)):
        return []  # the trial runs start as the plan does
    # A restriction may have come too late to obey, which is no fault of the law.
    speed = min(orders.speed, float(law.envelope(orders.position)))
    detail = f"from {orders.position:.0f} m at {speed:.1f} m/s, with {orders.time_to_go:.1f} s to go"

    def driven(time_to_go: float) -> Run:
        trip_time = min(max(time_to_go, law.min_time), DAY)
        return simulate(law, trip_time=trip_time, position=orders.position, speed=speed, time_to_go=time_to_go)

    run, all_out = driven(orders.time_to_go), driven(min([0.0, *(orders.windows[:, 1].clip(-DAY).tolist())]))
    safety = safety_checks(law, (run, all_out), f"{detail}, and all-out")
    return [
        *(replace(check, name=f"{check.name} under the orders") for check in safety),
        _arrival_check(law, run),
        *_window_checks(law, run),
        *_speed_checks(law, run, all_out),
    ]


def _bound(law: Law) -> float:
    return max(punctuality(law), WINDOW)


def _zones(law: Law) -> list[list[float]]:
    tables = data_of(law).tables
    assert isinstance(tables, DistanceTables)
    return tables.zones.tolist()


def _state_at(run: Run, position: float) -> tuple[float, float]:
    """The speed and the time to go there, or at the end of a run that stopped short."""
    time, speed = passing(run, position)
    if math.isnan(time):
        time, speed = run.arrival, float(run.speed[-1])
    return speed, run.trip_time - time


def _arrival_check(law: Law, run: Run) -> Check:
    """What even an all-out run loses, from the last window that binds or else from the start, does not count."""
    position, state = float(run.position[0]), (float(run.speed[0]), run.trip_time - float(run.time[0]))
    if zones := _zones(law):
        position, state = zones[-1][0], _state_at(run, zones[-1][0])
    forced, late = law.controller().step(position, *state).arrival_delay, run.arrival - run.trip_time
    detail = f"{late:+.1f} s; all-out from {position:.0f} m is {forced:.1f} s late"
    return Check("arrival error under the orders", max(late - forced, -late, 0.0), _bound(law), "s", detail)


def _window_checks(law: Law, run: Run) -> list[Check]:
    """Each window ahead, by how much more the run misses it than the plan does."""
    data, checks = data_of(law), []
    for position, opens, closes in data.orders.windows.tolist():
        if not data.orders.position + DOCKING < position < law.length - DOCKING:
            continue
        dues = [due + data.response.stop_loss for at, due in _zones(law) if abs(at - position) <= MILLIMETRE]
        miss, *planned = (max(time - opens, closes - time, 0.0) for time in (_state_at(run, position)[1], *dues))
        forced = max(planned, default=0.0)
        detail = f"missed by {miss:.1f} s, and in the plan by {forced:.1f} s"
        checks.append(Check(f"window at {position:.0f} m", max(miss - forced, 0.0), _bound(law), "s", detail))
    return checks


def _speed_checks(law: Law, run: Run, all_out: Run) -> list[Check]:
    """Each least speed ahead, as far as an all-out run reaches it."""
    orders, checks = data_of(law).orders, []
    for position, least, _ in orders.speeds.tolist():
        if least > 0 and orders.position < position < law.length - DOCKING:
            speed, most = _state_at(run, position)[0], _state_at(all_out, position)[0]
            detail = f"{speed / KMH:.1f} km/h for {least / KMH:.1f} km/h; all-out {most / KMH:.1f} km/h"
            short = max(min(least, most) - speed, 0.0) / KMH
            checks.append(Check(f"least speed at {position:.0f} m", short, LEAST_SPEED, "km/h", detail))
    return checks
