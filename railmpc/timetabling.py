"""Sharing a line's running time among its legs for the least energy."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from lookup.law import Law, data_of
from lookup.tables import Array
from railmpc import supplements
from railmpc.compiler import MAX_TRIP_TIME
from railmpc.supplements import Basis
from tracks.errors import InputError
from tracks.fastest import falls_short

SAMPLES = 8192  # of a leg's energy curve, which puts them about 0.2 % of the supplement apart
ROUNDING = 1e-6  # s by which a sum of times may miss a bound


@dataclass(frozen=True, kw_only=True)
class LegTime:
    """One leg of a timetable, in SI.

    Attributes:
        supplement: The share by which `trip_time` exceeds the law's all-out time, or its minimum if that was chosen.
        marginal_saving: Joules that one second more would save; negative if the auxiliaries would draw more.
        even_trip_time, even_energy: With the same supplement on every leg, as far as the bounds allow.
    """

    trip_time: float
    supplement: float
    energy: float
    marginal_saving: float
    even_trip_time: float
    even_energy: float


@dataclass(frozen=True)
class Timetable:
    """The running times of least energy, with one of `legs` for each law."""

    legs: tuple[LegTime, ...]

    @property
    def total_time(self) -> float:
        return sum(leg.trip_time for leg in self.legs)

    @property
    def energy(self) -> float:
        return sum(leg.energy for leg in self.legs)

    @property
    def even_energy(self) -> float:
        return sum(leg.even_energy for leg in self.legs)

    @property
    def saving(self) -> float:
        """Joules saved over an even supplement."""
        return self.even_energy - self.energy


def timetable(
    laws: Sequence[Law],
    *,
    total_time: float | None = None,
    supplement: float | None = None,
    supplement_on: Basis = "all-out",
    at_least: Mapping[int, float] | None = None,
    at_most: Mapping[int, float] | None = None,
) -> Timetable:
    """Share a running time among legs so that a second saves as much on each. Raises InputError if none fits.

    Args:
        laws: Of method `distance`, such as a compiled route's `legs`.
        total_time: Seconds of running, without the dwells. By default, the sum of the compiled trip times.
        supplement: In place of `total_time`, the share added to the legs' times: 0.1 is 10 %.
        supplement_on: Which times those are, here and in the result: the laws' "all-out" times, which keep the brake
            reserve, or the "minimum" times, with full braking.
        at_least, at_most: Bounds in seconds, by a leg's place in `laws`.
    """
    if not laws:
        raise InputError("there is no leg to share the time among; give at least one")
    if any(law.method != "distance" for law in laws):
        raise InputError("a law of method time serves one trip time; compile with method distance for a timetable")
    if ordered := next((law for law in laws if len(data_of(law).orders.windows) or data_of(law).orders.speed), None):
        raise InputError(
            f"the law from {ordered.origin!r:.40} is planned for its own times on the way; "
            "compile without a journey, or with a supplement, for a timetable"
        )
    supplements.check(supplement, supplement_on)
    all_out = np.array([law.min_time for law in laws])
    base = np.array([supplements.base_time(law, supplement_on) for law in laws])
    low, high = _bounds(laws, at_least or {}, at_most or {})
    total = _total(laws, total_time, supplement, base)
    if falls_short(total, low.sum()):
        reason = "with these bounds" if (low > all_out).any() else "all-out, with the brake reserve kept"
        raise InputError(
            f"the total of {total:g} s is below the minimum of {_up(low.sum())} s ({reason}); allow more time"
        )
    total = max(total, float(low.sum()))
    if total > high.sum() + ROUNDING:
        raise InputError(f"the total of {total:g} s is more than the {high.sum():g} s that the bounds allow; raise one")
    high = np.clip(low + total - low.sum(), low, high)

    shares = np.unique([low / base, high / base])
    even = _blend(np.clip(np.outer(shares, base), low, high), total)
    curves = [_Curve(law, longest) for law, longest in zip(laws, high, strict=True)]
    best = _at_one_price(curves, low, high, total)
    if _energy(laws, even).sum() <= _energy(laws, best).sum():  # the even times are best, to within the sampling
        best = even
    rows = zip(curves, *(x.tolist() for x in (base, best, _energy(laws, best), even, _energy(laws, even))), strict=True)
    return Timetable(
        tuple(
            LegTime(
                trip_time=time,
                supplement=time / least - 1,
                energy=energy,
                marginal_saving=curve.saving_at(time),
                even_trip_time=even_time,
                even_energy=even_energy,
            )
            for curve, least, time, energy, even_time, even_energy in rows
        )
    )


class _Curve:
    """The convex hull of a leg's energy against trip time, as its slope in watts between samples."""

    def __init__(self, law: Law, longest: float) -> None:
        self.time = law.min_time + np.append(0.0, np.geomspace(1e-3, longest - law.min_time + 1, SAMPLES))
        width = np.diff(self.time)
        slope = isotonic_regression(np.diff(law.energy_to_go(0.0, 0.0, self.time)) / width, weights=width).x
        self.slope = slope.round(3)  # so that legs whose curves have gone flat tie, and share what is left

    def time_at(self, slope: float) -> float:
        return float(self.time[np.searchsorted(self.slope, slope, side="right")])

    def saving_at(self, time: float) -> float:
        return 0.0 - float(np.interp(time, (self.time[1:] + self.time[:-1]) / 2, self.slope))


def _at_one_price(curves: list[_Curve], low: Array, high: Array, total: float) -> Array:
    def times(slope: float) -> Array:
        return np.clip([curve.time_at(slope) for curve in curves], low, high)

    slopes = np.unique(np.concatenate([[-np.inf], *(curve.slope for curve in curves)]))
    enough = bisect_left(range(len(slopes)), total, 1, len(slopes) - 1, key=lambda i: times(slopes[i]).sum())
    return _blend(np.array([times(slopes[enough - 1]), times(slopes[enough])]), total)


def _blend(timetables: Array, total: float) -> Array:
    """The times that add up to `total`, between rows of ever longer ones."""
    totals = timetables.sum(axis=1)
    return np.array([np.interp(total, totals, times) for times in timetables.T])


def _energy(laws: Sequence[Law], times: Array) -> Array:
    return np.array([law.energy_to_go(0.0, 0.0, time) for law, time in zip(laws, times, strict=True)])


def _total(laws: Sequence[Law], total_time: float | None, supplement: float | None, base: Array) -> float:
    if total_time is not None and supplement is not None:
        raise InputError("give a total time or a supplement, not both")
    if supplement is not None:
        return (1 + supplement) * float(sum(base))
    if total_time is None:
        stored = [law.trip_time for law in laws if law.trip_time is not None]
        if len(stored) < len(laws):
            least = _up(sum(law.min_time for law in laws))
            raise InputError(f"no trip times were compiled; give a supplement, or a total time of {least} s or more")
        return sum(stored)
    if not total_time <= MAX_TRIP_TIME:
        raise InputError(f"the total time is {total_time:g} s; it must be finite, up to {MAX_TRIP_TIME:g} s")
    return float(total_time)


def _bounds(laws: Sequence[Law], at_least: Mapping[int, float], at_most: Mapping[int, float]) -> tuple[Array, Array]:
    for index, seconds in (*at_least.items(), *at_most.items()):
        if index not in range(len(laws)):
            raise InputError(f"there is no leg {index} to bound; the legs are numbered 0 to {len(laws) - 1}")
        if not seconds >= 0:
            raise InputError(f"a bound on leg {index} is {seconds:g} s; give 0 s or more")
    low = np.array([max(law.min_time, at_least.get(index, 0.0)) for index, law in enumerate(laws)])
    high = np.array([at_most.get(index, np.inf) for index in range(len(laws))], dtype=float)
    for index, (law, least, most) in enumerate(zip(laws, low, high, strict=True)):
        leg = f"leg {index} ({law.origin} to {law.destination})"
        if least > MAX_TRIP_TIME:
            raise InputError(f"{leg} is to take at least {least:g} s; give a bound of up to {MAX_TRIP_TIME:g} s")
        if falls_short(most, law.min_time):
            raise InputError(f"{leg} may take at most {most:g} s, but needs {_up(least)} s; raise the bound")
        if most < at_least.get(index, 0.0):
            raise InputError(f"{leg} is to take at least {least:g} s and at most {most:g} s; change one bound")
    return low, np.maximum(high, low)


def _up(seconds: float) -> str:
    """Rounded up, so that the figure in a message is one that works."""
    return f"{np.ceil(10 * seconds) / 10:.1f}"
