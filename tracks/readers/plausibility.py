"""What no railway has, and so is likely to be a wrong unit."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from tracks.route import Route
from tracks.train import KMH

LENGTHS = (50.0, 1e7)  # m: shorter than a train, and longer than the Trans-Siberian
STEEP, LONG = 0.09, 1000.0  # a gradient that only a rack railway keeps up for these metres
SLIGHT = 1e-4  # the steepest gradient of a line whose gradients are ratios, read as ‰
TOP_SPEEDS = (5 * KMH, 450 * KMH)
SIDEWAYS = 10.0  # m/s² in a curve at its limit: four times what a tilting train takes


def doubts(route: Route) -> Iterator[str]:
    first, last = route.stops[0].position, route.stops[-1].position
    if not LENGTHS[0] <= last - first <= LENGTHS[1]:
        yield f"the line is {last - first:,.10g} m long; check the unit of its positions"
    ends = [*(section.start for section in route.sections[1:]), route.end]
    for steep, group in groupby(zip(route.sections, ends, strict=True), lambda pair: abs(pair[0].gradient) >= STEEP):
        run = list(group)
        if steep and (length := run[-1][1] - run[0][0].start) >= LONG:
            most = max((section.gradient for section, _ in run), key=abs)
            yield (
                f"the gradient is up to {1e3 * most:g} ‰ for {length / 1e3:.3g} km from "
                f"{route.mileage(run[0][0].start):.10g} m, as only on a rack railway; check whether it is in ‰ or %"
            )
            break
    if 0 < (steepest := max(abs(section.gradient) for section in route.sections)) < SLIGHT:
        yield f"the steepest gradient is {1e3 * steepest:g} ‰; check its unit"
    if not TOP_SPEEDS[0] <= (top := max(section.limit for section in route.sections)) <= TOP_SPEEDS[1]:
        yield f"the highest speed limit is {top / KMH:.4g} km/h; check its unit"
    if tight := next((section for section in route.sections if section.limit**2 * section.curvature > SIDEWAYS), None):
        yield (
            f"at {route.mileage(tight.start):.10g} m a curve of {1 / tight.curvature:.4g} m radius has a limit of "
            f"{tight.limit / KMH:.4g} km/h; check both, as curves do not lower the limit"
        )
