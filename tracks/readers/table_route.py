"""Routes as tables: each row's values hold from its position to the next row's."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from itertools import groupby, pairwise

from tracks.errors import InputError
from tracks.readers import cells
from tracks.readers.headers import Heading, plain, role, split_header
from tracks.readers.journey_columns import POINT, WINDOWS
from tracks.readers.profiles import Profiles, check_stops, curvature
from tracks.readers.tables import Grid, Row, Sheet
from tracks.readers.units import AREA, LENGTH, SLOPE, SPEED
from tracks.route import Route, Stop


def _names(names: str) -> tuple[str, ...]:
    return tuple(names.split(", "))


LIMIT = Heading(
    _names("speed limit, limit, speed, max speed, maximum speed, line speed, vmax, velocity, geschwindigkeit, vitesse"),
    SPEED,
    required=True,
)
HEADINGS = {
    "position": Heading(_names("position, pos, chainage, mileage, distance, km, pk"), LENGTH, required=True),
    "limit": LIMIT,
    "gradient": Heading(
        _names("gradient, slope, grade, incline, neigung, steigung, pente, declivite"),
        SLOPE,
        hints=_names("grad, rise, climb, rampe"),
    ),
    "curvature": Heading(_names("radius, curve radius, curve, bogenradius, rayon"), LENGTH, hints=("curvature", "r")),
    "tunnel": Heading(_names("tunnel, tunnels, in tunnel, is tunnel")),
    "neutral": Heading(_names("neutral section, neutral, neutral zone, phase break, dead section")),
    "stop": Heading(
        _names("stop, stops, stop name, station, station name, halt, haltestelle, bahnhof, gare, arret"),
        hints=("name",),
    ),
}
_AREA = {
    "area": Heading(_names("cross section, tunnel cross section, tunnel area, querschnitt, tunnelquerschnitt"), AREA)
}
_STRAIGHT = ("inf", "infinity", "∞", "straight")
_PLAIN_TRACK = {"gradient": "0 for level track", "curvature": "0 for straight track", "tunnel": "no", "neutral": "no"}


def read(sheet: Sheet, name: str) -> Route:
    grid = _grid(sheet)
    rows = without_footer(grid)
    if len(rows) < 2:
        raise InputError("a route needs two rows or more below the header: its start and its end")
    for header in grid.ignored:
        if split_header(header)[0] in (("to",), ("end",), ("end", "position")) and split_header(header)[1]:
            raise InputError(f"a row holds until the next; delete the column {header!r}, and add a row for the end")
    unread = [header for header in grid.ignored if role(header, WINDOWS | {"point": POINT}) is None]
    if unread and "gradient" not in grid.columns:
        ignored = ", ".join(f"{header!r:.40}" for header in unread[:8])
        warnings.warn(
            f"the route is taken as level, since no column is headed {HEADINGS['gradient'].example}; "
            f"these are not read: {ignored}",
            stacklevel=1,
        )
    positions, descending = running_positions(grid, rows)
    stops = named_stops(grid, rows, positions)
    check_stops(stops, descending=descending)

    profiles = Profiles(positions[0])
    for key in ("limit", "gradient", "curvature", "neutral"):
        if key in grid.columns:
            for row, start, value in zip(rows, positions, _values(grid, rows[:-1], key), strict=False):
                with grid.at(row, key):
                    profiles.add_step(key, start, value)
    first = 0
    for inside, run in groupby(_values(grid, rows[:-1], "tunnel")):
        last = first + len(list(run))
        if inside:
            with grid.at(rows[first], "tunnel"):
                start, end = positions[first], positions[last]
                profiles.add_span("tunnel_length", start, end, end - start)
        if "area" in grid.columns:
            _add_areas(grid, rows[first:last], positions[first : last + 1], profiles if inside else None)
        first = last
    return Route(name=name, stops=stops, sections=profiles.sections(positions[-1]), descending=descending)


def _grid(sheet: Sheet) -> Grid:
    """The cross section is read only where its header says m², since the words may also head a kind of track bed."""
    grid = Grid(sheet, HEADINGS)
    for header in grid.ignored:
        if role(header, _AREA):
            if split_header(header)[1] in AREA:
                return Grid(sheet, HEADINGS | _AREA)
            warnings.warn(f"{header!r:.40} is not read; for tunnels, head it {_AREA['area'].example}", stacklevel=1)
    return grid


def _add_areas(grid: Grid, rows: Sequence[Row], positions: Sequence[float], profiles: Profiles | None) -> None:
    """The cross sections of one tunnel, in which a blank is the one above. Open track has no `profiles`."""
    area = 0.0
    for row, (start, end) in zip(rows, pairwise(positions), strict=True):
        if not cells.is_blank(grid.raw(row, "area")):
            area = grid.number(row, "area", signed=False)
        if profiles:
            with grid.at(row, "area"):
                profiles.add_span("tunnel_area", start, end, area)
        elif area:
            warnings.warn(f"{grid.place(row)}: a cross section is not read where 'tunnel' is not yes", stacklevel=1)
            return


def without_footer(grid: Grid) -> list[Row]:
    """Leave out remarks below the table: rows with one cell, of words, in the first column that is read."""
    rows = list(grid.rows)
    first, *others = grid.columns
    while rows and first not in ("stop", "point") and all(cells.is_blank(grid.raw(rows[-1], key)) for key in others):
        remark = grid.raw(rows[-1], first)
        if not (isinstance(remark, str) and re.match(r"[^\W\d]{3}", remark)):
            break
        warnings.warn(f"{grid.place(rows.pop())}: {remark!r:.40} is taken as a remark, and not read", stacklevel=1)
    return rows


def running_positions(grid: Grid, rows: Sequence[Row]) -> tuple[list[float], bool]:
    """Positions that rise in the direction of travel, and whether the mileage falls."""
    mileages = [grid.number(row, "position") for row in rows]
    descending = sum(after < before for before, after in pairwise(mileages)) > (len(rows) - 1) / 2
    positions = [0.0 - mileage for mileage in mileages] if descending else mileages
    for index, (before, after) in enumerate(pairwise(positions), 1):
        if after <= before:
            with grid.at(rows[index], "position"):
                raise InputError(
                    f"{mileages[index]:.10g} m is not past the {mileages[index - 1]:.10g} m of the row before; "
                    "list rows in running order, each position once"
                )
    return positions, descending


def named_stops(grid: Grid, rows: Sequence[Row], positions: Sequence[float]) -> tuple[Stop, ...]:
    """The named rows, or those marked yes, and always the first and the last."""
    column = [grid.raw(row, "stop") for row in rows]
    marked = all(cells.is_blank(cell) or cells.is_flag(cell) for cell in column)
    stops: list[Stop] = []
    for index, (row, cell) in enumerate(zip(rows, column, strict=True)):
        name, stopping = "", index in (0, len(rows) - 1)
        if not cells.is_blank(cell):
            with grid.at(row, "stop"):
                if marked:
                    stopping |= cells.flag(cell)
                else:
                    name, stopping = cells.text(cell), True
                    if name.lower() in ("no", "false") or (index and cell == column[index - 1]):
                        raise InputError(f"{name!r:.40} would be a stop of its own; leave the cell blank if it is none")
                    if "\n" in name and grid.delimiter and grid.delimiter in name:
                        raise InputError("the name runs on over the rows below; check its quotes")
        if stopping:
            stops.append(Stop(name or f"stop {len(stops)}", positions[index]))
    return tuple(stops)


def _values(grid: Grid, rows: Sequence[Row], key: str) -> list[float]:
    """A column's values. A blank could mean "as above" or "none", and is refused where that is in doubt."""
    given = [None if cells.is_blank(grid.raw(row, key)) else _value(grid, row, key) for row in rows]
    blank_is_none = key != "gradient" and 0 not in given
    values: list[float] = []
    for row, value in zip(rows, given, strict=True):
        above = values[-1] if values else 0
        if value is None and key == "limit":
            value = above or grid.number(row, key)
        elif value is None:
            if above and (not blank_is_none or cells.is_blank(grid.raw(row, "limit"))):
                with grid.at(row, key):
                    raise InputError(
                        f"the blank is ambiguous; repeat the value above if it holds, or write {_PLAIN_TRACK[key]}"
                    )
            value = False if key == "neutral" else 0.0
        values.append(value)
    return values


def _value(grid: Grid, row: Row, key: str) -> float:
    cell = grid.raw(row, key)
    if key in ("tunnel", "neutral"):
        with grid.at(row, key):
            return cells.flag(cell)
    if key != "curvature":
        return grid.number(row, key, signed=key == "gradient")
    radius = 0.0 if isinstance(cell, str) and plain(cell) in _STRAIGHT else grid.number(row, key)
    return abs(curvature(radius)) if radius else 0.0
