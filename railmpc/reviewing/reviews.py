"""A recorded run set beside the optimum for its trip time."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from lookup.file import CompiledRoute
from lookup.law import Law
from railmpc.reviewing.matching import Match, match
from railmpc.reviewing.measurements import NOTABLE, Measurements, measurements_of
from railmpc.reviewing.optimum import optimum_for
from railmpc.reviewing.profiles import Profile, estimated, fitted
from railmpc.reviewing.stretches import Stretch, stretches_of
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.readers.entries import located
from tracks.readers.recording import Recording, read_recording
from tracks.train import KMH

GAP = 20.0  # s without a sample, in which a train can pull and brake again unseen
TOO_FAST = 1.5  # times the train's top speed: a mistake of unit
TOO_STRONG = 0.25  # of the traction work, beyond what the train can give: more than a fit's sharp corners add


@dataclass(frozen=True, eq=False, kw_only=True)
class LegReview:
    """One leg of a recording, in SI.

    Attributes:
        departure: Seconds from the recording's first row until the train moved.
        trip_time: As `simulate` counts it, with the time that the force takes to build up.
        recorded_length: Before it was scaled to the leg's.
        price: Joules that the optimum would save with one second more.
    """

    law: Law
    departure: float
    trip_time: float
    recorded_length: float
    price: float
    recorded: Profile
    optimal: Profile
    stretches: tuple[Stretch, ...]


@dataclass(frozen=True, eq=False)
class Review:
    """The legs of a recording, and their sums in joules and seconds. Time at the stops is left out."""

    legs: tuple[LegReview, ...]

    @property
    def energy(self) -> float:
        return sum(leg.recorded.energy for leg in self.legs)

    @property
    def optimal_energy(self) -> float:
        return sum(leg.optimal.energy for leg in self.legs)

    @property
    def trip_time(self) -> float:
        return sum(leg.trip_time for leg in self.legs)


def review(
    laws: Law | CompiledRoute,
    recording: str | os.PathLike[str],
    *,
    leg: int | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Review:
    """Estimate a recorded run's energy, and set it beside the optimum for the same trip time.

    Args:
        laws: One leg's law, or a file's. Each of their legs that the recording holds is reviewed.
        recording: A table of time with speed, position or both, or a GPX track. A fault raises `InputError`.
        leg: Only this one of `laws.legs`.
        encoding: The code page of a text file with no byte-order mark.
        columns: What the table's columns are, by header or letter: `{"V_IST": "speed (km/h)"}`.
    """
    held = (laws,) if isinstance(laws, Law) else laws.legs
    if leg is not None and not 0 <= leg < len(held):
        raise InputError(f"there is no leg {leg}; the laws are numbered 0 to {len(held) - 1}")
    rows = read_recording(Path(recording), encoding=encoding, columns=columns)
    with located(str(recording)):
        return review_rows(held, rows, leg)


def review_rows(laws: Sequence[Law], recording: Recording, leg: int | None = None) -> Review:
    measured, matches = find_legs(laws, recording, leg)
    by_leg = {law.index: law for law in laws}
    return Review(tuple(_review_leg(by_leg[found.leg], measured, found) for found in matches))


def find_legs(laws: Sequence[Law], recording: Recording, leg: int | None = None) -> tuple[Measurements, list[Match]]:
    route = leg_of(laws[0]).route
    measured = measurements_of(recording, route)
    numbers = {law.index: place for place, law in enumerate(laws)}
    wanted = list(numbers) if leg is None else [laws[leg].index]
    return measured, match(measured, route, wanted, numbers)


def _review_leg(law: Law, measured: Measurements, found: Match) -> LegReview:
    leg, start, end = leg_of(law), found.moves[0].start, found.moves[-1].end
    motion = fitted(leg, measured, start, end)
    if motion.speed.max() > TOO_FAST * leg.train.max_speed:
        raise InputError(
            f"it reaches {motion.speed.max() / KMH:.0f} km/h, but the train's top speed is "
            f"{leg.train.max_speed / KMH:.0f} km/h; check the units of time and speed"
        )
    optimal, trip_time, price = optimum_for(law, end - start)
    recorded = estimated(leg, motion, trip_time)
    halts = [
        (float(np.interp(before.end, motion.time, motion.position)), max(after.start - before.end, 1.0))
        for before, after in pairwise(found.moves)
    ]
    for doubt in _doubts(law, measured, found, recorded):
        warnings.warn(f"{law.origin} to {law.destination}: {doubt}", stacklevel=1)
    return LegReview(
        law=law,
        departure=start,
        trip_time=trip_time,
        recorded_length=law.length * (1 + found.misfit),
        price=price,
        recorded=recorded,
        optimal=optimal,
        stretches=stretches_of(leg, recorded, optimal, price, halts),
    )


def _doubts(law: Law, measured: Measurements, found: Match, recorded: Profile) -> list[str]:
    doubts, times = [], measured.times
    if abs(found.misfit) > NOTABLE:
        doubts.append(
            f"the recorded {law.length * (1 + found.misfit):.0f} m were scaled to the leg's {law.length:.0f} m"
        )
    gap = max(np.diff(np.clip(times, move.start, move.end)).max() for move in found.moves)
    if gap > GAP:
        doubts.append(f"the train ran for {gap:.0f} s without a sample, so the energy may be too low")
    most = [leg_of(law).train.traction_limit(speed) for speed in recorded.speed[:-1].tolist()]
    beyond, work = (
        np.maximum(force, 0) @ np.diff(recorded.position) for force in (recorded.force - most, recorded.force)
    )
    if beyond > TOO_STRONG * work:
        doubts.append("the run takes more traction than this train has; check its mass, the leg and the direction")
    return doubts
