"""The law driving the nonlinear train."""

from __future__ import annotations

from collections.abc import Sequence

from lookup.law import Law
from lookup.settings import ON_THE_MARK, PUNCTUAL
from railmpc.simulation import Run, simulate
from railmpc.verification.report import Check
from tracks.train import KMH

SUPPLEMENTS = (0.05, 0.2)


def trial_runs(law: Law) -> list[Run]:
    """The law's own trip time, and for method `distance` a tight and an easy one."""
    times = [law.min_time * (1 + share) for share in SUPPLEMENTS] if law.method == "distance" else []
    if law.trip_time is not None:
        times.append(max(law.trip_time, law.min_time))
    return [simulate(law, trip_time=time) for time in sorted(times)]


def closed_loop_checks(law: Law, runs: Sequence[Run]) -> list[Check]:
    detail = "nonlinear train, " + ", ".join(f"{run.trip_time:.1f} s" for run in runs)
    punctual = PUNCTUAL if law.method == "distance" else law.stage_start(law.stages - 1)
    return [
        Check("overspeed", max(run.overspeed for run in runs) / KMH, 0.05, "km/h", detail),
        Check("stop error", max(abs(run.stop_error) for run in runs), 2 * ON_THE_MARK, "m", detail),
        Check("arrival error", max(abs(run.arrival - run.trip_time) for run in runs), punctual, "s", detail),
    ]
