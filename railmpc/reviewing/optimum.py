"""The least-energy run that takes as long as a recorded one."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from lookup.law import Law
from railmpc.compiler import compile_route
from railmpc.reviewing.profiles import Profile, simulated
from railmpc.reviewing.smoothing import Motion
from railmpc.reviewing.stands import moves_of
from railmpc.simulation import Run, simulate
from railmpc.source import leg_of, options_of

PRICE_SPAN = 0.01  # of the trip time, either side, over which the price of time is taken
TIMING = 1.0  # s that a recording's trip time may be out by


class Optimum(NamedTuple):
    profile: Profile
    trip_time: float  # the recorded one, counted as the law counts it: from the order to start
    price: float  # J that a second more would save; 0 if the recorded time cannot be reached


def optimum_for(law: Law, moving: float) -> Optimum:
    """For a run that moved for so many seconds.

    Method `time` serves one trip time, and a brake reserve rules out the shortest. The leg is then compiled anew.
    """
    if law.method == "time":
        law = _compiled(law, options_of(law)["brake_reserve"])
    trip_time = moving + unseen_time(_driven(law, moving))
    if trip_time < law.min_time - TIMING and options_of(law)["brake_reserve"] and not leg_of(law).restrictions:
        law = _compiled(law, 0.0)
    run = _driven(law, trip_time)
    if trip_time < law.min_time - TIMING:
        warnings.warn(
            f"{law.origin} to {law.destination} took {trip_time:.1f} s, but this train needs {law.min_time:.1f} s "
            "within the limits; the run is set beside the fastest one, and time is not priced",
            stacklevel=1,
        )
        return Optimum(simulated(run), trip_time, 0.0)
    shorter, longer = np.maximum(trip_time * np.array([1 - PRICE_SPAN, 1 + PRICE_SPAN]), law.min_time + np.arange(2))
    saving = law.energy_to_go(0.0, 0.0, shorter) - law.energy_to_go(0.0, 0.0, longer)
    return Optimum(simulated(run), trip_time, float(saving / (longer - shorter)))


def _compiled(law: Law, brake_reserve: float) -> Law:
    leg = leg_of(law)
    return compile_route(leg.route, leg.train, legs=[leg.index], brake_reserve=brake_reserve).legs[0]


def _driven(law: Law, trip_time: float) -> Run:
    return simulate(law, trip_time=max(trip_time, law.min_time))


def unseen_time(run: Run) -> float:
    """Seconds of a trip that a recording does not show, chiefly those until the force has built up."""
    moves = moves_of(Motion(run.time, run.position, run.speed), run.time)
    ordered = run.time[np.argmax(run.command > 0)]
    return max(float(moves[0].start - ordered), 0.0) + run.arrival - moves[-1].end if moves else 0.0
