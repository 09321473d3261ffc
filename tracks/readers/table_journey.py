"""Journeys as tables: a row for each stop or passing point, on their own or among a route's rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tracks.errors import InputError
from tracks.journey import Journey, TimingPoint
from tracks.readers import cells, clocks
from tracks.readers.entries import located
from tracks.readers.grid import Grid
from tracks.readers.headers import role
from tracks.readers.heads import header_of
from tracks.readers.journey_columns import POINT, TIMES, WINDOWS, unguarded
from tracks.readers.limits import MAX_STOPS, check_count
from tracks.readers.sheets import candidates, one_sheet
from tracks.readers.table_route import columns
from tracks.readers.table_route.choosing import choose_lists
from tracks.readers.table_route.layout import lay_out
from tracks.readers.tables import Row, Sheet
from tracks.route import Route
from tracks.stops import find_stops, only_stop

_MOST, _STOP = WINDOWS["max_speed"], columns.HEADINGS["stop"]
HEADINGS = WINDOWS | {
    "position": columns.POSITION._replace(required=False, unsure=frozenset(("location", "station"))),
    "stop": _STOP._replace(hints=(), others=_STOP.others - {"location", "place"}),
    "point": POINT._replace(names=(*POINT.names, "point", "name", "location", "place")),
    "max_speed": _MOST._replace(names=(*_MOST.names, "max speed", "maximum speed"), hints=("speed",)),
}
_IN_ROUTE = columns.HEADINGS | WINDOWS | {"point": POINT}
_BOUNDS = {"arrival": ("latest",), "departure": ("earliest_departure",), "pass": ("earliest", "latest")}
_NO_JOURNEY = "the table holds no journey; give times in a column headed 'arrival', 'departure', 'pass' or 'dwell'"
_AT_STOPS = ("arrival", "departure", "earliest_departure", "latest_departure", "dwell")


class _Place(NamedTuple):
    row: Row
    name: str
    mileage: float
    stop: bool


def read(sheets: Sequence[Sheet], name: str, route: Route | None) -> Journey:
    sheet = one_sheet(sheets, HEADINGS)
    headers = header_of(sheet, _IN_ROUTE | HEADINGS)
    if not any(role(header, WINDOWS) or role(header, HEADINGS) == "max_speed" for header in headers):
        raise InputError(_NO_JOURNEY)
    if _is_route(sheet):
        if journey := read_in_route([sheet], name):
            for header in headers:
                if role(header, HEADINGS) == "max_speed" and role(header, _IN_ROUTE) == "limit":
                    sheet.warn(f"{header!r} is taken as the line's limit; head a window 'most speed'")
            return journey
        raise InputError(_NO_JOURNEY)
    grid = Grid(sheet, HEADINGS)
    if not grid.columns.keys() & {"position", "stop", "point"}:
        raise InputError(f"no column says where; add one headed 'stop' or {HEADINGS['position'].example}")
    grid.warn_unread(list(grid.unread().values()))
    return _journey(grid, _own_places(grid, route), name)


def read_in_route(sheets: Sequence[Sheet], name: str) -> Journey | None:
    """The journey among the columns of a route's list of stops, if any of their cells is filled."""
    tops = (
        cell
        for sheet in candidates(sheets)
        for row in sheet.rows
        if not any(map(cells.is_figure, row.cells))
        for cell in row.cells
    )
    if not any(isinstance(cell, str) and cell and role(cell, WINDOWS) for cell in tops):
        return None
    layout = lay_out(choose_lists(sheets, quietly=True), _IN_ROUTE)
    grid, stretches = layout.lists.get("stop", layout.lists["limit"])
    if not any(_given(grid, at.row, *WINDOWS) for at in stretches):
        return None
    way, stops = -1 if layout.mileage.descending else 1, {row.number: stop for row, stop in layout.stops}
    places = []
    for row, position, _ in stretches:
        if (stop := stops.get(row.number)) or _given(grid, row, "point", *WINDOWS):
            label = _name(grid, row, "point") or (stop.name if stop else "")
            mileage = 0.0 + way * (stop.position if stop else position)
            places.append(_Place(row, label, mileage, bool(stop) and not _passes(grid, row)))
    return _journey(grid, places, name)


def _is_route(sheet: Sheet) -> bool:
    """A route has positions and limits. 'Max speed' is no limit beside 'Min speed', or if the first row has none."""
    headers = header_of(sheet, _IN_ROUTE)
    found = {role(header, _IN_ROUTE): header for header in headers}
    if not found.keys() >= {"position", "limit"}:
        return False
    if role(found["limit"], HEADINGS) is None:
        return True
    grid = Grid(sheet, {"limit": columns.LIMIT, "position": HEADINGS["position"]})
    return "min_speed" not in found and any(_given(grid, row, "limit") for row in grid.rows[:1])


def _given(grid: Grid, row: Row, *keys: str) -> bool:
    return not all(cells.is_blank(grid.raw(row, key)) for key in keys)


def _passes(grid: Grid, row: Row) -> bool:
    """A timetable lists the stations that a train passes, too."""
    return _given(grid, row, "pass") and not _given(grid, row, *_AT_STOPS)


def _name(grid: Grid, row: Row, key: str) -> str:
    if not _given(grid, row, key):
        return ""
    with grid.at(row, key):
        name = cells.text(grid.raw(row, key))
        if "\n" in name and grid.delimiter and grid.delimiter in name:
            raise InputError("the name runs on over the rows below; check its quotes")
        return unguarded(name)


def _own_places(grid: Grid, route: Route | None) -> list[_Place]:
    rows = grid.without_remarks()
    check_count(len(rows), MAX_STOPS, "timing points")
    marked = all(cells.is_flag(grid.raw(row, "stop")) for row in rows if _given(grid, row, "stop"))
    places: list[_Place] = []
    for row in rows:
        name = _name(grid, row, "point") or ("" if marked else _name(grid, row, "stop"))
        if "stop" not in grid.columns:
            stop = _given(grid, row, *_AT_STOPS)
        elif stop := _given(grid, row, "stop"):
            with grid.at(row, "stop"):
                if marked:
                    stop = cells.flag(grid.raw(row, "stop"))
                elif cells.text(grid.raw(row, "stop")).lower() in ("no", "false"):
                    raise InputError("among names this would be a stop of its own; leave the cell blank if it is none")
        if _given(grid, row, "position"):
            mileage = grid.number(row, "position")
            with grid.at(row, "position"):
                mileage = route.unbroken(route.position(mileage)) if route else mileage
        else:
            with grid.at(row):
                name, mileage = _on_route(name, route, places)
        places.append(_Place(row, name, mileage, stop and not _passes(grid, row)))
    return places


def _on_route(name: str, route: Route | None, before: Sequence[_Place]) -> tuple[str, float]:
    """The name and mileage of a route's stop. Of several with one name, only those that can come next count."""
    if not name:
        raise InputError("the row has no position; give one, or the name of one of the route's stops")
    if route is None:
        raise InputError(f"{name!r:.40} has no position; give one, or give the route that has this stop")
    with located("no position is given"):
        found = find_stops(route, name)
    if before:
        passed = route.unbroken(before[-1].mileage)
        possible = [index for index in found if route.stops[index].position > passed]
    else:
        possible = [index for index in found if index < len(route.stops) - 1]
    stop = route.stops[only_stop(route, possible or found)]
    return stop.name, route.unbroken(stop.position)


def _journey(grid: Grid, places: Sequence[_Place], name: str) -> Journey:
    check_count(len(places), MAX_STOPS, "timing points")
    times, clock = _times(grid, [place.row for place in places])
    points: list[TimingPoint] = []
    stops, opened = 0, -math.inf
    for row, label, mileage, stop in places:
        figures = {key: _amount(grid, row, key) for key in WINDOWS if key not in TIMES and _given(grid, row, key)}
        sources: dict[str, str] = {}
        with grid.at(row):
            for key in (key for key in TIMES if (row.number, key) in times):
                for bound in _BOUNDS.get(key, (key,)):
                    if (other := sources.setdefault(bound, key)) != key:
                        both = " and ".join(repr(grid.columns[source].header) for source in (other, key))
                        raise InputError(f"{both} both bound the same time; keep one in this row")
                    figures[bound] = times[row.number, key]
            label = label or (f"stop {stops}" if stop else f"point {len(points) - stops + 1}")
            points.append(point := TimingPoint(name=label, position=mileage, stop=stop, **figures))
        if min(point.latest, point.latest_departure) < opened:
            grid.warn(row, f"{label!r:.40} is due before a time above it; check both")
        stops, opened = stops + stop, max(point.earliest, point.earliest_departure)
    return Journey(name=name, points=tuple(points), clock=clock)


def _amount(grid: Grid, row: Row, key: str) -> float:
    if grid.columns[key].unit:
        return grid.number(row, key, signed=False)
    with grid.at(row, key):
        return clocks.duration(grid.raw(row, key))


def _times(grid: Grid, rows: Sequence[Row]) -> tuple[dict[tuple[int, str], float], float | None]:
    """Each time by its row's number and its column, on the journey's own clock, and the time of day of its 0."""
    read: dict[tuple[int, str], clocks.Time] = {}
    for row, key in ((row, key) for row in rows for key in TIMES if _given(grid, row, key)):
        count = clocks.Time(grid.number(row, key), "a count from the start") if grid.columns[key].unit else None
        with grid.at(row, key):
            time = read[row.number, key] = count or clocks.time_of_day(grid.raw(row, key))
            if time.form != (form := next(iter(read.values())).form):
                raise InputError(f"this is {time.form}, but the first time is {form}; write all in one way")
    first = next(iter(read.values()), None)
    if first is None or first.form == "a count from the start":
        return {cell: time.seconds for cell, time in read.items()}, None
    seconds = [time.seconds - time.zone + first.zone for time in read.values()]
    times = dict(zip(read, clocks.past_midnight(seconds) if first.form == "a time of day" else seconds, strict=True))
    leaving = (cell for cell in times if cell[0] == rows[0].number and "departure" in cell[1])
    zero = times[next(leaving, next(iter(times)))]
    return {cell: round(time - zero, 6) for cell, time in times.items()}, round(zero % clocks.DAY, 6)
