"""Routes from railtoolkit's running paths."""

from __future__ import annotations

import warnings
from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Key, Table, located, spellings, typed
from tracks.readers.profiles import Profiles
from tracks.readers.railtoolkit.catalogue import LABELS, check_version, chosen, title
from tracks.readers.units import LENGTH, SLOPE, SPEED, declared_unit
from tracks.route import Route, Stop

KEYS = spellings("schema", "schema_version", "paths")
_PATH_KEYS = spellings(*LABELS, "characteristic_sections", "points_of_interest")
_COLUMNS = {
    "position": Key("position", declared_unit("m", LENGTH)),
    "speed": Key("speed", declared_unit("km/h", SPEED)),
    "resistance": Key("resistance", declared_unit("‰", SLOPE)),
}


def read(document: dict[str, Any], name: str, choice: str | None = None) -> Route:
    table = Table(document, KEYS)
    check_version(table, ("2022.05", "2024.07"))
    found, path = chosen(table, "paths", _PATH_KEYS, choice)
    label = title(path, found or name)
    with located(f"path {found!r}"), path.entry("characteristic_sections") as rows:
        return _route(typed(rows, list), label)


def _route(entries: list[Any], name: str) -> Route:
    if len(entries) < 2:
        raise InputError("there are fewer than two rows; give the path's start, and a last row for its end")
    rows, mileages = [], []
    for index, entry in enumerate(entries, 1):
        with located(f"row {index}"):
            rows.append(_row(entry))
            mileages.append(rows[-1].number("position", signed=True))
    descending = mileages[1] < mileages[0]
    positions = [0.0 - mileage for mileage in mileages] if descending else mileages

    profiles = Profiles(positions[0])
    for index, (row, start) in enumerate(zip(rows, positions, strict=True)):
        with located(f"row {index + 1}"):
            if index and start <= positions[index - 1]:
                raise InputError("its position is not past the row before; list rows in running order, each once")
            if row is rows[-1]:  # which only marks the end
                break
            if "speed" in row or not index:
                profiles.add_step("limit", start, row.number("speed"))
            if "resistance" in row or not index:
                profiles.add_step("gradient", start, row.number("resistance", 0.0, signed=True))
    stops = Stop("start", positions[0]), Stop("end", positions[-1])
    route = Route(name=name, stops=stops, sections=profiles.sections(positions[-1]), descending=descending)
    if "resistance" not in rows[0]:
        warnings.warn(f"path {name!r} starts with no resistance, so it is level until a row gives one", stacklevel=2)
    return route


def _row(entry: object) -> Table:
    if isinstance(entry, list):
        if len(entry) != len(_COLUMNS):
            raise InputError(f"found {len(entry)} values; write [{', '.join(_COLUMNS)}], with decimal points")
        entry = dict(zip(_COLUMNS, entry, strict=True))
    return Table(entry, _COLUMNS)
