"""A route: stops, and sections over which nothing changes. Everything is SI."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal

from tracks.errors import InputError
from tracks.physics import curve_resistance, gradient_resistance, tunnel_resistance
from tracks.train import Train

MIN_RADIUS = 5.0  # m: tighter than any tramway, so that a radius in km given as metres is caught
MIN_LEG = 1.0  # m
FURTHEST = 1e8  # m from the mileage's zero


@dataclass(frozen=True)
class Stop:
    name: str
    position: float


@dataclass(frozen=True, kw_only=True)
class Section:
    """Track from `start` to the next section's start.

    Attributes:
        gradient: Rise over run, positive uphill: 0.01 is 10 ‰.
        curvature: One over the radius, without a sign; 0 is straight.
        tunnel_length: The whole length of the tunnel that the section lies in; 0 is open track.
        tunnel_area: The tunnel's cross section here, in m²; 0 is not known.
        neutral: No traction and no regeneration while the train's head is in the section.
        head_only: The limit ends when the head leaves the section, and does not wait for the tail.
    """

    start: float
    limit: float
    gradient: float = 0.0
    curvature: float = 0.0
    tunnel_length: float = 0.0
    tunnel_area: float = 0.0
    neutral: bool = False
    head_only: bool = False

    def __post_init__(self) -> None:
        for holds, fault in (
            (abs(self.start) <= FURTHEST, "the position must be finite and within 100,000 km"),
            (0.1 <= self.limit < math.inf, "the speed limit must be finite and at least 0.1 m/s"),
            (abs(self.gradient) <= 0.5, "the gradient must be within ±500 ‰; check its unit"),
            (0 <= self.curvature <= 1 / MIN_RADIUS, f"the curve radius must be {MIN_RADIUS:g} m or more"),
            (0 <= self.tunnel_length <= 1e6, "the tunnel's length must be between 0 and 1,000 km"),
            (self.tunnel_area == 0 or 1 <= self.tunnel_area <= 1e4, "a cross section must be from 1 to 10,000 m²"),
        ):
            if not holds:
                raise InputError(f"at {abs(self.start):g} m, {fault}")


@dataclass(frozen=True, kw_only=True)
class Route:
    """A line in one direction of travel.

    Positions rise in the direction of travel. Sections cover the line from the first stop, or before it, to
    `end`, which defaults to the last stop.

    Attributes:
        descending: The line's own mileage falls in the direction of travel, and positions are its negative.
        jumps: Where the mileage jumps, in running order: each a position, and the metres that are added to the
            mileage from there on. Positions never jump.
        tunnel_formula: Tunnel resistance by length that grows with the square of speed, or a constant one. It gives
            way to the train's own `tunnel_resistance` where the cross section is known.
    """

    name: str = ""
    stops: tuple[Stop, ...]
    sections: tuple[Section, ...]
    end: float = -math.inf
    descending: bool = False
    tunnel_formula: Literal["quadratic", "constant"] = "quadratic"
    jumps: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stops", tuple(self.stops))
        object.__setattr__(self, "sections", tuple(self.sections))
        object.__setattr__(self, "jumps", tuple((at, added) for at, added in self.jumps))
        if not all(abs(figure) <= FURTHEST for jump in self.jumps for figure in jump):
            raise InputError("every jump in the mileage must be finite and within 100,000 km")
        if any(second[0] <= first[0] for first, second in pairwise(self.jumps)):
            raise InputError("the jumps in the mileage are out of running order")
        if len(self.stops) < 2:
            raise InputError("a route needs at least two stops")
        if not all(abs(stop.position) <= FURTHEST for stop in self.stops):
            raise InputError("every stop's position must be finite and within 100,000 km")
        for before, after in pairwise(self.stops):
            if after.position < before.position + MIN_LEG:
                raise InputError(
                    f"stop {after.name!r} at {self.mileage(after.position):g} m is not at least "
                    f"{MIN_LEG:g} m past {before.name!r} at {self.mileage(before.position):g} m; "
                    "list stops in running order"
                )
        if not self.sections or self.sections[0].start > self.stops[0].position:
            raise InputError("the first section must start at or before the first stop")
        for first, second in pairwise(self.sections):
            if second.start <= first.start:
                raise InputError(f"the section at {self.mileage(second.start):g} m is out of running order")
        object.__setattr__(self, "end", max(self.end, self.stops[-1].position))
        if not self.sections[-1].start < self.end <= FURTHEST:
            raise InputError("the last section must start before the route's end")
        if self.tunnel_formula not in ("quadratic", "constant"):
            raise InputError(f"tunnel_formula is {self.tunnel_formula!r}; use 'quadratic' or 'constant'")

    def mileage(self, position: float) -> float:
        """A position as the line's own files give it, in metres."""
        if not self.jumps:
            return self.unbroken(position)
        return round(self.unbroken(position) + sum(added for at, added in self.jumps if at <= position), 6)

    def unbroken(self, position: float) -> float:
        """A position's mileage if that had no jumps, as a journey gives it. This is its own inverse."""
        return 0.0 - position if self.descending else position

    def position(self, mileage: float) -> float:
        """The inverse of `mileage`. One that a jump skips, or that comes twice, raises `InputError`."""
        return position_of(mileage, self.jumps, self.descending, (self.sections[0].start, self.end))

    def tunnel_resistance(self, section: Section, train: Train | None = None) -> tuple[float, float]:
        """The tunnel's share of `line_resistance`."""
        if train and train.tunnel_resistance and section.tunnel_length and section.tunnel_area:
            return 0.0, train.tunnel_drag(section.tunnel_area) / train.mass
        return tunnel_resistance(section.tunnel_length, self.tunnel_formula == "quadratic")

    def line_resistance(self, section: Section, train: Train | None = None) -> tuple[float, float]:
        """Gradient, curve and tunnel resistance per kg of mass: a constant, and a coefficient of speed²."""
        tunnel, drag = self.tunnel_resistance(section, train)
        curve = curve_resistance(section.curvature, train.curve_constant if train else None)
        return gradient_resistance(section.gradient) + curve + tunnel, drag


def position_of(
    mileage: float, jumps: Sequence[tuple[float, float]], descending: bool, ends: tuple[float, float]
) -> float:
    """Where a mileage lies on a line with these jumps. A place between the `ends` comes before one beyond them."""
    way = -1 if descending else 1
    if not jumps:
        return 0.0 + way * mileage
    bounds = pairwise([-math.inf, *(at for at, _ in jumps), math.inf])
    places = (round(way * (mileage - added), 6) for added in accumulate((added for _, added in jumps), initial=0.0))
    found = {place for place, (low, high) in zip(places, bounds, strict=True) if low <= place <= high}
    found = {place for place in found if ends[0] <= place <= ends[1]} or found
    if not found:
        raise InputError(
            f"there is no place at {mileage:.10g} m, since the mileage jumps over it; give one on the line"
        )
    if len(found) > 1:
        raise InputError(f"{mileage:.10g} m comes twice, since the mileage jumps back; give a place clear of the jump")
    return 0.0 + found.pop()
