"""Routes in railmpc's own TOML."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Table, spellings
from tracks.readers.profiles import Profiles, check_stops, curvature
from tracks.readers.units import AREA, LENGTH, SLOPE, SPEED, Dimension
from tracks.route import Route, Stop

_LISTS = ("stops", "limits", "gradients", "curves", "tunnels", "neutral_sections")
KEYS = spellings("name", "descending", "tunnel_formula", *_LISTS, end=LENGTH)


def read(document: dict[str, Any], name: str) -> Route:
    table = Table(document, KEYS)
    descending = table.get("descending", False)

    def position(row: Table, key: str) -> float:
        mileage = row.number(key, signed=True)
        return 0.0 - mileage if descending else mileage

    places = table.rows("stops", spellings("name", at=LENGTH), lambda row: (row.get("name", ""), position(row, "at")))
    stops = tuple(Stop(label or f"stop {index}", at) for index, (label, at) in enumerate(places))
    with table.entry("stops"):
        check_stops(stops, descending=descending)
    end = position(table, "end") if "end" in table else stops[-1].position
    if end < stops[-1].position:
        with table.entry("end"):
            raise InputError("the route ends before its last stop; move the end, or leave it out")
    profiles = Profiles(stops[0].position)

    def within(row: Table, key: str) -> float:
        if (at := position(row, key)) > end:
            raise InputError("it reaches past the route's end; check its unit, or extend the route with end_m")
        return at

    def steps(key: str, field: str, value: Callable[[Table], float], **columns: Dimension) -> None:
        keys = spellings(**{"from": LENGTH}, **columns)
        table.rows(key, keys, lambda row: profiles.add_step(field, within(row, "from"), value(row)))

    def spans(key: str, field: str, value: Callable[[Table], float], **columns: Dimension) -> None:
        if key in table:
            keys = spellings(**{"from": LENGTH, "to": LENGTH}, **columns)
            table.rows(
                key,
                keys,
                lambda row: profiles.add_span(field, within(row, "from"), within(row, "to"), value(row)),
            )

    steps("limits", "limit", lambda row: row.number("speed"), speed=SPEED)
    if "gradients" in table:
        steps("gradients", "gradient", lambda row: row.number("slope", signed=True), slope=SLOPE)
    spans("curves", "curvature", lambda row: abs(curvature(row.number("radius", signed=True))), radius=LENGTH)
    spans("tunnels", "tunnel_length", lambda row: position(row, "to") - position(row, "from"), cross_section=AREA)
    spans("tunnels", "tunnel_area", lambda row: row.number("cross_section", 0.0), cross_section=AREA)
    spans("neutral_sections", "neutral", lambda row: True)
    formula: Any = table.get("tunnel_formula", "quadratic")  # Route checks it
    return Route(
        name=table.get("name", name),
        stops=stops,
        sections=profiles.sections(end),
        end=end,
        descending=descending,
        tunnel_formula=formula,
    )
