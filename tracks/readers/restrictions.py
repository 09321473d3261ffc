"""Temporary speed restrictions, as a table or a list in TOML."""

from __future__ import annotations

from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Table, spellings
from tracks.readers.grid import Grid
from tracks.readers.table_route.columns import FROM, LIMIT, TO
from tracks.readers.units import LENGTH, SPEED
from tracks.route import Section

Restriction = tuple[float, float, float]

HEADINGS = {"from": FROM._replace(required=True), "to": TO._replace(required=True), "limit": LIMIT}
KEYS = spellings("restrictions")
_ROW_KEYS = spellings(**{"from": LENGTH, "to": LENGTH, "speed": SPEED})


def from_table(grid: Grid) -> list[Restriction]:
    restrictions = []
    for row in grid.rows:
        figures = grid.number(row, "from"), grid.number(row, "to"), grid.number(row, "limit", signed=False)
        with grid.at(row):
            restrictions.append(_checked(*figures))
    grid.warn_unread(list(grid.unread().values()))
    return restrictions


def from_document(document: dict[str, Any]) -> list[Restriction]:
    def read(row: Table) -> Restriction:
        return _checked(row.number("from", signed=True), row.number("to", signed=True), row.number("speed"))

    return Table(document, KEYS).rows("restrictions", _ROW_KEYS, read)


def _checked(start: float, end: float, limit: float) -> Restriction:
    if start == end:
        raise InputError("the restriction ends where it starts; give both of its ends")
    for position in (start, end):
        Section(start=position, limit=limit)  # raises if either is out of range
    return start, end, limit
