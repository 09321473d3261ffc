"""Routes in the JSON of the TTOBench track library."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Table, located, number, spellings, typed
from tracks.readers.profiles import Profiles, check_stops, curvature
from tracks.readers.units import AREA, LENGTH, SLOPE, SPEED, Dimension, Unit, declared_unit
from tracks.route import Route, Stop

ETCS = "ETCS braking data"
NO_ETCS = "{!r} is not used, as braking is not supervised by ETCS curves"
KEYS = spellings("metadata", "altitude", "stops", "speed limits", "gradients", "curvatures", "tunnels", ETCS)


def read(document: dict[str, Any], name: str) -> Route:
    table = Table(document, KEYS)
    with table.entry("stops") as entry:
        stops = _stops(Table(entry, spellings("unit", "values")))
    profiles = Profiles(stops[0].position)

    def add(key: str, field: str, columns: dict[str, Dimension], value: Callable[..., float]) -> None:
        with table.entry(key) as entry:
            for place, (start, *cells) in rows(entry, {"position": LENGTH} | columns):
                with located(place):
                    profiles.add_step(field, number(*start, signed=True), value(*cells))

    add("speed limits", "limit", {"velocity": SPEED}, lambda speed: number(*speed))
    if "gradients" in table:
        add("gradients", "gradient", {"slope": SLOPE}, lambda slope: number(*slope, signed=True))
    if "curvatures" in table:
        add("curvatures", "curvature", {"radius at start": LENGTH, "radius at end": LENGTH}, _mean_curvature)
    if "tunnels" in table:
        with table.entry("tunnels") as entry:
            _add_tunnels(entry, profiles)
    route = Route(name=library_id(table, name), stops=stops, sections=profiles.sections(stops[-1].position))
    if ETCS in table:
        warnings.warn(f"{route.name}: {NO_ETCS.format(ETCS)}", stacklevel=1)
    return route


def library_id(table: Table, default: str) -> str:
    """The name in a file's metadata."""
    name = table.get("metadata", dict[str, Any]()).get("id", default)
    return name if isinstance(name, str) else default


def library_version(table: Table) -> tuple[int, ...]:
    """The version that a file's metadata claims, such as (1, 5); empty if it claims none."""
    claim = table.get("metadata", dict[str, Any]()).get("library version")
    found = re.search(r"(?<![0-9])([0-9]{1,4})\.([0-9]{1,4})", claim) if isinstance(claim, str) else None
    return tuple(map(int, found.groups())) if found else ()


def rows(entry: object, columns: dict[str, Dimension]) -> list[tuple[str, list[tuple[object, Unit]]]]:
    """Each row of a list with declared units: its place, for messages, and its values, each with its unit."""
    profile = Table(entry, spellings("units", "values"))
    units = _units(profile, columns)
    found = []
    with profile.entry("values") as values:
        for index, row in enumerate(typed(values, list), 1):
            with located(f"row {index}"):
                if len(typed(row, list)) != len(units):
                    raise InputError(f"found {len(row)} values; write [{', '.join(columns)}]")
            found.append((f"values: row {index}", list(zip(row, units, strict=True))))
    return found


def _stops(table: Table) -> tuple[Stop, ...]:
    with table.entry("unit") as symbol:
        unit = declared_unit(symbol, LENGTH)
    stops = []
    with table.entry("values") as values:
        for index, value in enumerate(typed(values, list)):
            with located(f"row {index + 1}"):
                stops.append(Stop(f"stop {index}", number(value, unit, signed=True)))
    check_stops(stops)
    return tuple(stops)


def _add_tunnels(entry: object, profiles: Profiles) -> None:
    """Rows that touch are one tunnel, and each keeps its own cross section."""
    tunnels: list[tuple[str, float, float]] = []
    for place, (position, length, area) in rows(entry, {"position": LENGTH, "length": LENGTH, "cross section": AREA}):
        with located(place):
            start = number(*position, signed=True)
            end = round(start + number(*length), 6)
            if end == start or not number(*area):
                raise InputError("a tunnel's length and cross section must be above 0")
            profiles.add_span("tunnel_area", start, end, number(*area))
        if tunnels and tunnels[-1][2] == start:
            start = tunnels.pop()[1]
        tunnels.append((place, start, end))
    for place, start, end in tunnels:
        with located(place):
            profiles.add_span("tunnel_length", start, end, end - start)


def _units(profile: Table, columns: dict[str, Dimension]) -> list[Unit]:
    units = []
    with profile.entry("units") as entry:
        declared = Table(entry, spellings(*columns))
        for column, dimension in columns.items():
            with declared.entry(column) as symbol:
                units.append(declared_unit(symbol, dimension))
    return units


def _mean_curvature(*radii: tuple[object, Unit]) -> float:
    """Curvature changes linearly along a transition. A radius's sign is the side to which the track turns."""
    bends = (
        0.0 if str(radius).lower().lstrip("+-") in ("inf", "infinity") else curvature(number(radius, unit, signed=True))
        for radius, unit in radii
    )
    return abs(sum(bends)) / 2
