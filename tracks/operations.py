"""How a line is worked on the day: direction, stops, restrictions and the train's figures.

Every function returns a new route or train. Places are the line's own mileage in metres, as its file gives them.
"""

from __future__ import annotations

import math
import re
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tracks import readers
from tracks.errors import InputError
from tracks.losses import Losses
from tracks.readers import service
from tracks.readers.entries import Table, located, spellings, typed
from tracks.readers.units import ACCELERATION, FORCE, LENGTH, MASS, POWER, SPEED
from tracks.route import FURTHEST, Route, Section
from tracks.stops import find_stops, only_stop
from tracks.train import Effort, Train

FIGURES = service.KEYS | spellings(
    "traction_efficiency",
    "regeneration_efficiency",
    regeneration_force=FORCE,
    regeneration_power=POWER,
    auxiliary_power=POWER,
    length=LENGTH,
    mass=MASS,
    max_acceleration=ACCELERATION,
    max_deceleration=ACCELERATION,
    max_speed=SPEED,
    friction_force=FORCE,
)
_BOUNDS = ("force", "power")
_TURN = "run the other way by adding or removing --reverse"


def reverse_route(route: Route) -> Route:
    """The same track, run from the last stop to the first. Mileages stay, climbs become descents, and every
    limit waits for the tail."""
    sections = [
        replace(section, start=0.0 - end, gradient=0.0 - section.gradient, head_only=False)
        for section, end in zip(route.sections, route_edges(route)[1:], strict=True)
    ]
    return replace(
        route,
        stops=tuple(replace(stop, position=0.0 - stop.position) for stop in reversed(route.stops)),
        sections=tuple(reversed(sections)),
        end=0.0 - route.sections[0].start,
        descending=not route.descending,
        jumps=_reversed_jumps(route),
    )


def _reversed_jumps(route: Route) -> tuple[tuple[float, float], ...]:
    """Their sum is added far before the start, and each is taken off as it is passed."""
    total = round(sum(added for _, added in route.jumps), 6)
    undone = ((0.0 - at, -added) for at, added in reversed(route.jumps) if at > -FURTHEST)
    return (*([(-FURTHEST, total)] if total else []), *undone)


def select_legs(route: Route, *, origin: str | None = None, destination: str | None = None) -> Route:
    """The legs between two stops, by default the first and the last. The track beyond stays, for the train's tail."""
    last = len(route.stops) - 1
    starts = [0] if origin is None else find_stops(route, origin)
    ends = [last] if destination is None else find_stops(route, destination)
    if starts[0] >= ends[-1]:
        first, second = route.stops[starts[0]].name, route.stops[ends[-1]].name
        if starts[0] > ends[-1]:
            raise InputError(f"{second!r} comes before {first!r} in this direction; swap them, or {_TURN}")
        if origin is not None and destination is not None:
            raise InputError(f"the run starts and ends at {first!r}; name two different stops")
        place = "first" if origin is None else "last"
        raise InputError(f"{first!r} is the {place} stop in this direction; name another, or {_TURN}")
    start = only_stop(route, [index for index in starts if index < ends[-1]])
    end = only_stop(route, [index for index in ends if index > start])
    return replace(route, stops=route.stops[start : end + 1])


def pass_stops(route: Route, names: Iterable[str]) -> Route:
    """Run through the named stops, which joins the legs on either side of each."""
    passed = set()
    for name in [names] if isinstance(names, str) else names:
        inner = [index for index in find_stops(route, name) if 0 < index < len(route.stops) - 1]
        if not inner:
            raise InputError(f"the run starts or ends at {name!r}, so cannot pass it; choose other ends for the run")
        passed.add(only_stop(route, inner))
    return replace(route, stops=tuple(stop for index, stop in enumerate(route.stops) if index not in passed))


def restrict_speed(route: Route, restrictions: Iterable[tuple[float, float, float]]) -> Route:
    """Lay temporary limits over a route, each as two mileages and a speed in m/s. No limit is ever raised."""
    spans = []
    for start, end, limit in restrictions:
        with located(f"the restriction from {start:.10g} to {end:.10g} m"):
            if not 0.1 <= limit < math.inf:
                raise InputError("its limit must be finite and at least 0.1 m/s (0.36 km/h)")
            spans.append((*_span(route, start, end), limit))
    return _overlay(route, spans, lambda under, limit: replace(under, limit=min(under.limit, limit), head_only=False))


def add_neutral_sections(route: Route, spans: Iterable[tuple[float, float]]) -> Route:
    """Take away traction and regeneration between each pair of mileages."""
    placed = []
    for start, end in spans:
        with located(f"the neutral section from {start:.10g} to {end:.10g} m"):
            placed.append((*_span(route, start, end), 0.0))
    return _overlay(route, placed, lambda section, _: replace(section, neutral=True))


def read_figures(figures: object) -> dict[str, Any]:
    """A table of `FIGURES`, by name and in SI."""
    table = Table(figures, FIGURES)
    names = (FIGURES[key].name for key in typed(figures, dict))
    return {name: service.figure(table, name) for name in names}


def override_train(train: Train, figures: Mapping[str, float | str]) -> Train:
    """Set figures whose keys end in their unit, such as `{"mass_t": 180}`, and drop what was assumed of them."""
    changes = read_figures(dict(figures))
    try:
        return _with_figures(train, changes)
    except InputError as error:
        raise InputError(_as_typed(str(error), figures)) from None


def _as_typed(fault: str, figures: Mapping[str, float | str]) -> str:
    """A train's fault, with the key and the value as they were given in place of its own name and SI."""
    values = {key: value if isinstance(value, str) else f"{value:.10g}" for key, value in figures.items()}
    for key, value in values.items():
        if FIGURES[key].unit and (rule := re.fullmatch(rf"{FIGURES[key].name} is \S+(; .*)", fault)):
            return f"{key} is {value}{rule[1]}"
    if _subject(fault) in figures:
        return fault
    return f"with {', '.join(f'{key}={value}' for key, value in values.items())}, {fault}"


def _with_figures(train: Train, changes: dict[str, Any]) -> Train:
    settled = set(changes)
    bounds = {part: changes.pop(f"regeneration_{part}") for part in _BOUNDS if f"regeneration_{part}" in changes}
    if bounds:
        brake = train.regeneration if train.regenerates else Effort()  # a new brake has only the limits set
        changes["regeneration"] = replace(brake, **bounds)
        changes["regeneration_losses"] = _rerated(train, changes["regeneration"])
        settled.add("regeneration")
    changes |= {f"{drive}_losses": None for drive in ("traction", "regeneration") if f"{drive}_efficiency" in changes}
    settled |= {key for key in FIGURES if FIGURES[key].name in settled}
    notes = [note for note in train.assumptions if _subject(note) not in settled]
    changed = replace(train, **changes)
    if train.friction_curve and changes.get("friction_force", 0) > max(force for _, force in train.friction_curve):
        warnings.warn("the friction force set is above all of the train's friction curve, which holds", stacklevel=3)
    if "regeneration_efficiency" in changes:
        if not changed.regenerates:
            warnings.warn(
                "regeneration_efficiency has no effect on a train with no regenerative brake; "
                "set regeneration_force_kn too",
                stacklevel=3,
            )
    elif changed.regenerates and not train.regenerates and changed.regeneration_efficiency == 1:
        notes = [note for note in notes if _subject(note) != "regeneration_efficiency"]
        notes.append("regeneration_efficiency is not given: regeneration has no losses")
    return replace(changed, assumptions=tuple(notes))


def _rerated(train: Train, brake: Effort) -> Losses | None:
    """The train's table of regeneration losses, whose loads become shares of another `brake`."""
    if train.regeneration_losses is None or not train.regenerates or brake == train.regeneration:
        return train.regeneration_losses

    def ratio(speed: float) -> float:
        return brake(speed) / before if (before := train.regeneration(speed)) else 1.0

    return train.regeneration_losses.rerated(ratio, train.max_speed)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """All the changes to a route and a train for one run, in SI but for `figures`, whose keys name their units."""

    reverse: bool = False
    origin: str | None = None
    destination: str | None = None
    passed: tuple[str, ...] = ()
    restrictions: tuple[tuple[float, float, float], ...] = ()
    restriction_files: tuple[Path, ...] = ()
    neutral_sections: tuple[tuple[float, float], ...] = ()
    figures: Mapping[str, float | str] = field(default_factory=dict)
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def read_route(self, path: str | Path) -> Route:
        route = readers.read_route(path, encoding=self.encoding, columns=self.columns)
        with located(str(path)):
            return self.apply_to_route(route)

    def read_train(self, path: str | Path) -> Train:
        train = readers.read_train(path, encoding=self.encoding)
        with located(str(path)):
            return self.apply_to_train(train)

    def apply_to_route(self, route: Route) -> Route:
        for path in self.restriction_files:
            restrictions = readers.read_restrictions(path, encoding=self.encoding, columns=self.columns)
            with located(str(path)):
                route = restrict_speed(route, restrictions)
        route = add_neutral_sections(restrict_speed(route, self.restrictions), self.neutral_sections)
        if self.reverse:
            route = reverse_route(route)
        chosen = select_legs(route, origin=self.origin, destination=self.destination)
        for name in self.passed:
            if not any(route.stops[index] in chosen.stops for index in find_stops(route, name)):
                raise InputError(f"{name!r} is outside the chosen legs, so cannot be passed; leave it out")
        return pass_stops(chosen, self.passed)

    def apply_to_train(self, train: Train) -> Train:
        with located("the figures set"):
            return override_train(train, self.figures)


def route_edges(route: Route) -> list[float]:
    """Where each section starts, and where the last one ends."""
    return [*(section.start for section in route.sections), route.end]


def _subject(assumption: str) -> str:
    """The figure that an assumption is about, which is its first word."""
    return re.split(r"\W", assumption, maxsplit=1)[0]


def _span(route: Route, start: float, end: float) -> tuple[float, float]:
    """The positions of two mileages in either order, cut to the route's track."""
    if not (math.isfinite(start) and math.isfinite(end)) or start == end:
        raise InputError("it needs two different, finite mileages")
    low, high = sorted((route.position(start), route.position(end)))
    first = route.sections[0].start
    if high <= first or low >= route.end:
        raise InputError(
            f"it lies off the route, which runs from {route.mileage(first):.10g} to "
            f"{route.mileage(route.end):.10g} m; give the line's own mileage, in metres"
        )
    return max(low, first), min(high, route.end)


def _overlay(
    route: Route, spans: list[tuple[float, float, float]], change: Callable[[Section, float], Section]
) -> Route:
    """Change the track under the spans, with the least value of those that cover each place."""
    if not spans:
        return route
    own = {section.start: section for section in route.sections}
    cuts = sorted({*own, *(at for span in spans for at in span[:2])} - {route.end})
    values: list[float | None] = [None] * len(cuts)
    for start, end, least in sorted(spans, key=lambda span: -span[2]):
        low, high = bisect_left(cuts, start), bisect_left(cuts, end)
        values[low:high] = [least] * (high - low)
    sections: list[Section] = []
    under = route.sections[0]
    for start, value in zip(cuts, values, strict=True):
        under = own.get(start, under)
        section = under if value is None else change(under, value)
        if start in own or replace(section, start=sections[-1].start) != sections[-1]:
            sections.append(replace(section, start=start))
    return replace(route, sections=tuple(sections))
