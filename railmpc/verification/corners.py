"""The law driving trains that differ from the rated one in mass and delay."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from lookup.law import Law, data_of
from lookup.settings import ON_THE_MARK
from railmpc.simulation import Run, simulate
from railmpc.source import leg_of, options_of
from railmpc.variation import at_corner
from railmpc.verification.report import Check, Coverage
from tracks.errors import InputError
from tracks.fastest import fastest_run
from tracks.leg import Leg
from tracks.train import KMH

OVERSPEED = 1.0  # km/h
OVERRUN = 0.3  # m past the mark
DELAY_ERROR = 0.25  # of the dead time and the lag
MASS_ERROR = 0.1  # at most
ORDINARY = 1.1  # times the minimum time, where the law has no trip time of its own


class Corner(NamedTuple):
    run: Run
    name: str


def coverage_of(law: Law) -> Coverage:
    """The brake reserve covers its own share of mass. The heavy end is halved, and then dropped, if it would stall."""
    leg = leg_of(law)
    if leg.train.obeys_at_once:
        return Coverage()
    error = min(options_of(law)["brake_reserve"], MASS_ERROR)
    heaviest = next((1 + extra for extra in (error, error / 2) if _gets_through(leg, 1 + extra)), 1.0)
    delay = DELAY_ERROR if leg.train.dead_time or leg.train.lag else 0.0
    return Coverage(mass=(1 - error, heaviest), delay=(1 - delay, 1 + delay))


def corner_checks(law: Law, coverage: Coverage) -> list[Check]:
    train = leg_of(law).train
    if train.obeys_at_once:
        return []
    time, corners = max(law.trip_time or ORDINARY * law.min_time, law.min_time), []
    for mass, delay in sorted(set(product(coverage.mass, coverage.delay))):
        for pace, late in (("on time", 0.0), ("all-out", time)):
            run = simulate(law, trip_time=time, delay=late, train=at_corner(train, mass, delay))
            corners.append(Corner(run, f"{pace}, {100 * mass:.3g} % of the mass, {100 * delay:.3g} % of the delays"))

    def worst(name: str, values: list[float], bound: float, unit: str) -> Check:
        value, corner = max(zip(values, corners, strict=True), key=lambda pair: pair[0])
        return Check(name, max(value, 0.0), bound, unit, f"{len(corners)} runs; worst {corner.name}")

    errors = [corner.run.stop_error for corner in corners]
    return [
        worst("overspeed over the range", [corner.run.overspeed / KMH for corner in corners], OVERSPEED, "km/h"),
        worst("overrun over the range", errors, OVERRUN, "m"),
        worst("shortfall over the range", [-error for error in errors], most_short(law), "m"),
    ]


def most_short(law: Law) -> float:
    """Metres short of the mark at which a run may end."""
    return data_of(law).response.arrival + ON_THE_MARK


def _gets_through(leg: Leg, mass: float) -> bool:
    try:
        fastest_run(replace(leg, train=at_corner(leg.train, mass, 1.0)))
    except InputError:
        return False
    return True
