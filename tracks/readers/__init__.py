"""Read a route, a train or a journey from a file, whose kind and format are recognised from its content."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tracks.errors import InputError
from tracks.journey import Journey
from tracks.readers import (
    effort_table,
    mseetc,
    osrd,
    plausibility,
    restrictions,
    table_journey,
    table_route,
    toml_route,
    toml_train,
    ttobench,
    ttobench_journey,
)
from tracks.readers.choice import split_choice
from tracks.readers.entries import located
from tracks.readers.files import NAME_THE_ENCODING
from tracks.readers.headers import IGNORE, role
from tracks.readers.journey_writer import write_journey
from tracks.readers.railtoolkit import rolling_stock, running_path
from tracks.readers.sfera import holds_sfera, read_sfera, sfera_restrictions
from tracks.readers.sources import load, load_book
from tracks.readers.tables import Grid, Sheet, listed
from tracks.route import Route
from tracks.train import Train

__all__ = [
    "own_journey",
    "read_either",
    "read_journey",
    "read_restrictions",
    "read_route",
    "read_train",
    "write_journey",
]

_Columns = Mapping[str, str] | None
_MEANINGS = table_route.HEADINGS | table_journey.HEADINGS


class _Format(NamedTuple):
    kind: type
    syntax: str
    keys: Collection[str]
    read: Callable[..., Any]  # from the document, and a name to use if it has none
    has_ids: bool = False  # a file may hold several, and `read` also takes the id of one


_FORMATS = (
    _Format(Route, "table", (), table_route.read),
    _Format(Journey, "table", (), table_journey.read),
    _Format(Route, "JSON", ttobench.KEYS, ttobench.read),
    _Format(Train, "JSON", mseetc.KEYS, mseetc.read),
    _Format(Journey, "JSON", ttobench_journey.KEYS, ttobench_journey.read),
    _Format(Route, "TOML", toml_route.KEYS, toml_route.read),
    _Format(Train, "TOML", toml_train.KEYS, toml_train.read),
    _Format(Route, "YAML", running_path.KEYS, running_path.read, has_ids=True),
    _Format(Train, "YAML", rolling_stock.KEYS, rolling_stock.read, has_ids=True),
    _Format(Route, "JSON", running_path.KEYS, running_path.read, has_ids=True),
    _Format(Train, "JSON", rolling_stock.KEYS, rolling_stock.read, has_ids=True),
    _Format(Train, "JSON", osrd.KEYS, osrd.read, has_ids=True),
)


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
    if holds_sfera(Path(path)):
        return read_journey(path, encoding=encoding)
    file, choice = split_choice(Path(path))
    with located(str(file)):
        content = load_book(file, choice, encoding, table_route.HEADINGS, columns).content
        return None if isinstance(content, dict) else table_journey.read_in_route(content, file.stem)


def read_restrictions(
    path: str | Path, *, encoding: str | None = None, columns: _Columns = None
) -> list[tuple[float, float, float]]:
    """Read temporary speed restrictions from a table, TOML or SFERA. A fault raises `InputError`.

    Each is (from, to, limit): its ends in metres of the route's own mileage, as the file orders them, and m/s.
    """
    if holds_sfera(Path(path)):
        return sfera_restrictions(Path(path), encoding)
    with located(str(path)):
        content = load(Path(path), encoding, restrictions.HEADINGS, columns).content
        if isinstance(content, dict):
            return restrictions.from_document(content)
        return restrictions.from_table(Grid(content, restrictions.HEADINGS))


def read_either(path: str | Path, *, encoding: str | None = None, columns: _Columns = None) -> Route | Train:
    """Read a file as the route or the train that it holds."""
    return _read(Path(path), None, encoding, columns)


def _read(path: Path, kind: type | None, encoding: str | None, columns: _Columns, route: Route | None = None) -> Any:
    if holds_sfera(path):
        return read_sfera(path, kind or Route, encoding)
    path, choice = split_choice(path)
    with located(str(path)):
        _check_meanings(columns or {})
        headings = table_journey.HEADINGS if kind is Journey else table_route.HEADINGS
        syntax, content, guessed, unmatched = load_book(path, choice, encoding, headings, columns)
        if unmatched and kind is not Journey:
            warnings.warn(f"{path}: it has no column {listed(unmatched)} to name", stacklevel=3)
        found = _format_of(syntax, content, kind)
        if isinstance(content, list):
            result = found.read(content, path.stem, *([route] if found.kind is Journey else []))
        elif choice is not None and not found.has_ids:
            raise InputError(f"this file has no sheets, ids or modes to choose from; leave out #{choice}")
        elif found.read is toml_train.read:
            result = found.read(
                content, path.stem, lambda file, part: effort_table.read_curve(path.parent / file, part, encoding)
            )
        else:
            result = found.read(content, path.stem) if choice is None else found.read(content, path.stem, choice)
    if guessed:
        _warn_of_guess(path, result)
    for doubt in plausibility.doubts(result) if isinstance(result, Route) else ():
        warnings.warn(f"{path}: {doubt}", stacklevel=3)
    return result


def _check_meanings(columns: Mapping[str, str]) -> None:
    for header, meaning in columns.items():
        if meaning.strip().lower() != IGNORE and not role(meaning, _MEANINGS, loosely=True):
            known = ", ".join(heading.example for heading in table_route.HEADINGS.values())
            raise InputError(f"the column {header!r:.40} cannot be {meaning!r:.40}; it may be {known} or {IGNORE!r}")


def _format_of(syntax: str, content: dict[str, Any] | list[Sheet], kind: type | None) -> _Format:
    """That which knows most of the keys, so that a misspelt one is still reported as such."""
    keys = content if isinstance(content, dict) else ()
    found = max(
        (form for form in _FORMATS if form.syntax == syntax),
        key=lambda form: (sum(key in form.keys for key in keys), form.kind is kind),
    )
    if isinstance(content, list) and kind in (Train, None) and effort_table.is_effort(content):
        raise InputError('this is only an effort curve; name it in a train\'s TOML, as curve = "FILE" under [traction]')
    if found.kind not in ((kind,) if kind else (Route, Train)):
        given, wanted = found.kind.__name__.lower(), kind.__name__.lower() if kind else "route or a train"
        swapped = "the files" if Journey in (kind, found.kind) else "the route and the train"
        raise InputError(
            f"{'a table' if syntax == 'table' else 'this file'} describes a {given}, but a {wanted} is needed "
            f"here; check that {swapped} are not swapped"
        )
    return found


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
