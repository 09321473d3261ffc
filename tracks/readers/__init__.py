"""Read a route, a train or a journey from a file, whose kind and format are recognised from its content.

Each reader is imported when a file needs it, as all of them together take longer to import than a leg to compile.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from tracks.errors import InputError
from tracks.journey import Journey
from tracks.readers import plausibility
from tracks.readers.choice import split_choice
from tracks.readers.entries import located
from tracks.readers.files import NAME_THE_ENCODING, may_hold_xml
from tracks.readers.formats import TOML_TRAIN, check_meanings, format_of, headings_of
from tracks.readers.sources import load, load_book
from tracks.route import Route
from tracks.train import Train

__all__ = ["own_journey", "read_either", "read_journey", "read_restrictions", "read_route", "read_train"]

_Columns = Mapping[str, str] | None


def read_route(path: str | Path, *, encoding: str | None = None, columns: _Columns = None) -> Route:
    """Read a route: tables in text or a workbook, railmpc's TOML, TTOBench's JSON, a railtoolkit path or SFERA.

    `encoding` names the code page of a text file with no byte-order mark. `columns` says what a table's columns
    are, by header or letter: `{"V_zul": "speed limit (km/h)"}`. A fault raises `InputError`.
    """
    return _read(Path(path), Route, encoding, columns)


def read_train(path: str | Path, *, encoding: str | None = None) -> Train:
    """Read a train: railmpc's TOML, ms-eetc's JSON, or OSRD's or railtoolkit's rolling stock.

    `encoding` names the code page of a text file with no byte-order mark. A fault raises `InputError`.
    """
    return _read(Path(path), Train, encoding, None)


def read_journey(
    path: str | Path, *, route: Route | None = None, encoding: str | None = None, columns: _Columns = None
) -> Journey:
    """Read a journey: a table, a route's table with times, TTOBench's JSON or SFERA. A fault raises `InputError`.

    `route` places the stops that the file gives only by name.
    """
    return _read(Path(path), Journey, encoding, columns, route)


def own_journey(path: str | Path, *, encoding: str | None = None, columns: _Columns = None) -> Journey | None:
    """The journey that a route's file holds, if it holds one. A fault raises `InputError`."""
    if _is_sfera(Path(path)):
        return read_journey(path, encoding=encoding)
    file, choice = split_choice(Path(path))
    with located(str(file)):
        content = load_book(file, choice, encoding, partial(headings_of, Route), columns).content
        if isinstance(content, dict):
            return None
        from tracks.readers import table_journey

        return table_journey.read_in_route(content, file.stem)


def read_restrictions(
    path: str | Path, *, encoding: str | None = None, columns: _Columns = None
) -> list[tuple[float, float, float]]:
    """Read temporary speed restrictions from a table, TOML or SFERA. A fault raises `InputError`.

    Each is (from, to, limit): its ends in metres of the route's own mileage, as the file orders them, and m/s.
    """
    from tracks.readers import grid, restrictions

    if _is_sfera(Path(path)):
        from tracks.readers.sfera import sfera_restrictions

        return sfera_restrictions(Path(path), encoding)
    with located(str(path)):
        content = load(Path(path), encoding, restrictions.HEADINGS, columns).content
        if isinstance(content, dict):
            return restrictions.from_document(content)
        return restrictions.from_table(grid.Grid(content, restrictions.HEADINGS))


def read_either(path: str | Path, *, encoding: str | None = None, columns: _Columns = None) -> Route | Train:
    """Read a file as the route or the train that it holds."""
    return _read(Path(path), None, encoding, columns)


def _read(path: Path, kind: type | None, encoding: str | None, columns: _Columns, route: Route | None = None) -> Any:
    if _is_sfera(path):
        from tracks.readers.sfera import read_sfera

        return read_sfera(path, kind or Route, encoding)
    path, choice = split_choice(path)
    with located(str(path)):
        check_meanings(columns or {})
        syntax, content, guessed, unmatched = load_book(path, choice, encoding, partial(headings_of, kind), columns)
        if unmatched and kind is not Journey:
            from tracks.readers.tables import listed

            warnings.warn(f"{path}: it has no column {listed(unmatched)} to name", stacklevel=3)
        found = format_of(syntax, content, kind)
        read = partial(found.module.read, content, path.stem)
        if isinstance(content, list):
            result = read(route) if found.kind is Journey else read()
        elif choice is not None and not found.has_ids:
            raise InputError(f"this file has no sheets, ids or modes to choose from; leave out #{choice}")
        elif found is TOML_TRAIN:
            result = read(partial(_read_curve, path.parent, encoding))
        else:
            result = read() if choice is None else read(choice)
    if guessed:
        _warn_of_guess(path, result)
    for doubt in plausibility.doubts(result) if isinstance(result, Route) else ():
        warnings.warn(f"{path}: {doubt}", stacklevel=3)
    return result


def _is_sfera(path: Path) -> bool:
    if not may_hold_xml(path):
        return False
    from tracks.readers.sfera import holds_sfera

    return holds_sfera(path)


def _read_curve(folder: Path, encoding: str | None, file: str, part: str) -> Any:
    from tracks.readers import effort_table

    return effort_table.read_curve(folder / file, part, encoding)


def _warn_of_guess(path: Path, result: Route | Train | Journey) -> None:
    if isinstance(result, Train):
        names = [result.name, *result.assumptions]
    else:
        names = [result.name, *(place.name for place in (result.stops if isinstance(result, Route) else result.points))]
    if doubtful := next((name for name in names if not name.isascii() and name != path.stem), None):
        warnings.warn(
            f"{path}: not UTF-8, so read as Windows-1252; if a name such as {doubtful!r} is wrong, {NAME_THE_ENCODING}",
            stacklevel=4,
        )
