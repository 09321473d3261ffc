"""The law driving the nonlinear train."""

from __future__ import annotations

from lookup.commands import ON_THE_MARK
from lookup.law import Law, data_of
from railmpc.simulation import simulate
from railmpc.verification.report import Check
from tracks.train import KMH


def closed_loop_checks(law: Law) -> list[Check]:
    run = simulate(law)
    detail = f"nonlinear train, {run.trip_time:.1f} s"
    return [
        Check("overspeed", run.overspeed / KMH, 0.05, "km/h", detail),
        Check("stop error", abs(run.stop_error), 2 * ON_THE_MARK, "m", detail),
        Check("arrival error", abs(run.arrival - run.trip_time), data_of(law).tables.step, "s", detail),
    ]
