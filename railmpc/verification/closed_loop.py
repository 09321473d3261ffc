"""The law driving the nonlinear train."""

from __future__ import annotations

from collections.abc import Sequence

from lookup.law import Law
from lookup.settings import CREEP, DOCKING, ON_THE_MARK, PUNCTUAL
from railmpc.simulation import Run, simulate
from railmpc.source import leg_of
from railmpc.verification.corners import OVERRUN, OVERSPEED, most_short
from railmpc.verification.report import Check
from tracks.train import KMH

SUPPLEMENTS = (0.05, 0.2)
IN_SERVICE = (2.0, 5.0)  # s: a train may be its dead time and lag off its schedule, taken within these


def trial_runs(law: Law) -> list[Run]:
    """The law's own trip time, and for method `distance` a tight and an easy one."""
    times = [law.min_time * (1 + share) for share in SUPPLEMENTS] if law.method == "distance" else []
    if law.trip_time is not None:
        times.append(max(law.trip_time, law.min_time))
    return [simulate(law, trip_time=time) for time in sorted(times)]


def closed_loop_checks(law: Law, runs: Sequence[Run]) -> list[Check]:
    detail = "nonlinear train, " + ", ".join(f"{run.trip_time:.1f} s" for run in runs)
    error = max(abs(run.arrival - run.trip_time) for run in runs)
    return [*safety_checks(law, runs, detail), Check("arrival error", error, punctuality(law), "s", detail)]


def safety_checks(law: Law, runs: Sequence[Run], detail: str) -> list[Check]:
    overspeed, past, short = 0.05, 2 * ON_THE_MARK, 2 * ON_THE_MARK
    if not leg_of(law).train.obeys_at_once:
        overspeed, past, short = OVERSPEED, OVERRUN, most_short(law)
    stops = [(abs(run.stop_error), past if run.stop_error > 0 else short) for run in runs]
    return [
        Check("overspeed", max(run.overspeed for run in runs) / KMH, overspeed, "km/h", detail),
        Check("stop error", *max(stops, key=lambda stop: stop[0] / stop[1]), "m", detail),
    ]


def punctuality(law: Law) -> float:
    """The seconds by which a run may be off its time."""
    train = leg_of(law).train
    punctual = max(PUNCTUAL if law.method == "distance" else law.stage_start(law.stages - 1), _untimed(law))
    if train.obeys_at_once:
        return punctual
    return max(punctual, IN_SERVICE[0], min(train.dead_time + train.lag, IN_SERVICE[1]))


def _untimed(law: Law) -> float:
    """Seconds that the last metre takes at a crawl. The controller only draws up to the mark there, and keeps no time.

    A train that arrives under the brake has no choice in that metre. One on a leg too short to get going creeps.
    """
    pace = min(segment.limit for segment in leg_of(law).segments if segment.end > law.length - DOCKING)
    return DOCKING / (min(pace, CREEP) if law.length < 2 * DOCKING else pace)
