"""A route's lists laid along one track, with its stops."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.cells import is_blank
from tracks.readers.grid import Grid
from tracks.readers.headers import Headings, Named, split_header
from tracks.readers.profiles import check_stops
from tracks.readers.table_route.layers import Layers
from tracks.readers.table_route.lists import Listing
from tracks.readers.table_route.mileage import SLACK, Mileage, in_order, marks_of
from tracks.readers.table_units import METRE
from tracks.readers.tables import Row
from tracks.route import Stop

_SHORTEST_IN_METRES = 200.0  # of a line whose header could also mean miles
_OUT_OF_SCALE = 300  # times the line's length, or as small a share of it: metres and km differ by 1,000


class Layout(NamedTuple):
    lists: dict[str, Layers]  # by the layer that each gives
    mileage: Mileage
    stops: list[tuple[Row, Stop]]


def lay_out(chosen: Mapping[str, Listing], headings: Headings) -> Layout:
    """The first of the lists is that of the limits."""
    listings = list({id(listing): listing for listing in chosen.values()}.values())
    grids = [_grid(listing, headings, listings[0], alone=len(listings) == 1) for listing in listings]
    for grid in grids[1:]:
        grid.share_numbers(grids[0])
    rows = [_without_sum(grid, grid.without_remarks()) for grid in grids]
    if len(rows[0]) < (1 if len(grids) > 1 or grids[0].columns.keys() & {"to", "length"} else 2):
        raise InputError("a route needs two rows or more below the header: its start and its end")
    marks = [marks_of(*pair) for pair in zip(grids, rows, strict=True)]
    mileage = Mileage(marks)
    origin = min(
        (at for grid, own in zip(grids, marks, strict=True) for at in mileage.positions(grid, own[:1])), default=0.0
    )
    read = {}
    for listing, grid, own_rows, own_marks in zip(listings, grids, rows, marks, strict=True):
        if not own_rows:
            raise InputError(f"{listing.label}: the list has no rows with figures; add some, or delete it")
        stretches = mileage.stretches(grid, own_rows, own_marks, origin)
        either_way = listing.gives() <= {"curvature", "tunnel", "neutral"}
        read[id(listing)] = Layers(grid, in_order(grid, stretches, either_way=either_way))
    lists = {layer: read[id(listing)] for layer, listing in chosen.items()}
    _ask_about_miles(lists["limit"])
    stops = [(row, Stop(name or f"stop {index}", at)) for index, (row, name, at) in enumerate(_stops(lists))]
    _doubt_units(lists, stops[-1][1].position - stops[0][1].position)
    check_stops([stop for _, stop in stops], descending=mileage.descending)
    return Layout(lists, mileage, stops)


def _grid(listing: Listing, headings: Headings, of_limits: Listing, *, alone: bool) -> Grid:
    """Among several lists, a header that is like one of another's is no fault."""
    needed = {"limit": listing is of_limits, "position": "length" not in listing.headers()}
    own = {key: heading._replace(required=needed.get(key, False)) for key, heading in headings.items()}
    try:
        grid = Grid(listing.sheet, own, head=listing.head, places=listing.places, strict=alone)
    except InputError as error:
        if (main := of_limits.sheet).name == listing.sheet.name:
            raise
        raise InputError(f"{error}; to leave this sheet out, read {f'{main.file}#{main.name}'!r}") from None
    if "position" in grid.columns and "length" in grid.columns and listing.gives() == {"stop"}:
        del grid.columns["length"]  # of the platforms
    return grid


def _without_sum(grid: Grid, rows: list[Row]) -> list[Row]:
    """Below lengths that are laid end to end, their sum with nothing beside it is no more track."""
    if "position" in grid.columns or len(rows) < 3:
        return rows
    if all(is_blank(grid.raw(rows[-1], key)) for key in grid.columns.keys() - {"length"}):
        *lengths, last = (grid.number(row, "length") for row in rows)
        if abs(sum(lengths) - last) <= SLACK:
            grid.warn(rows[-1], "this row is taken as totals, and not read")
            return rows[:-1]
    return rows


def _doubt_units(lists: Mapping[str, Layers], length: float) -> None:
    for given in (lists[layer] for layer in ("limit", "gradient") if layer in lists):
        first, extent = given.stretches[0], given.end - given.stretches[0].start
        if len(given.stretches) > 2 and not length / _OUT_OF_SCALE < extent < length * _OUT_OF_SCALE:
            given.grid.warn(
                first.row,
                f"this list spans {extent:,.10g} m, but the line {length:,.10g} m; check the units of their positions",
            )


def _stops(lists: Mapping[str, Layers]) -> list[tuple[Row, str, float]]:
    """A list of their own gives them all. Otherwise the ends of the limits are stops too."""
    track = lists["limit"]
    if lists.get("stop", track) is track:
        found = track.stops(ends=True)
        furthest = max(lists.values(), key=lambda layers: layers.end)
        if "stop" not in lists and track.open and furthest.end > track.end:
            return [found[0], (furthest.stretches[-1].row, "", furthest.end)]
        return found
    found = lists["stop"].stops(ends=False)
    if len(found) < 2:
        ends = [end for end in track.stops(ends=True) if not any(end[2] == stop[2] for stop in found)]
        return sorted(found + ends, key=lambda stop: stop[2])
    return found


def _ask_about_miles(track: Layers) -> None:
    """On some railways M stands for miles."""
    column, length = track.grid.columns.get("position"), track.end - track.stretches[0].start
    if column is None or column.unit != METRE or isinstance(column.header, Named) or length >= _SHORTEST_IN_METRES:
        return
    if "mileage" in split_header(column.header)[0] or column.header.rstrip(")]").endswith("M"):
        raise InputError(
            f"in metres the line is {length:g} m long, so is {column.header!r} in miles? Head it 'position (miles)', "
            f"'position (m.ch)' or 'position (m)', or say which as in --column '{column.header}=position (miles)'"
        )
