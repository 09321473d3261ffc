"""Routes as tables: one list or several, whose rows hold from a position to the next or between two."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from tracks.errors import InputError
from tracks.readers import cells
from tracks.readers.grid import Grid
from tracks.readers.headers import role
from tracks.readers.journey_columns import POINT, WINDOWS
from tracks.readers.profiles import Profiles
from tracks.readers.table_route import gradients
from tracks.readers.table_route.choosing import choose_lists
from tracks.readers.table_route.columns import HEADINGS, LAYERS
from tracks.readers.table_route.layers import Layers
from tracks.readers.table_route.layout import Layout, lay_out
from tracks.readers.table_route.mileage import SLACK, Stretch
from tracks.readers.tables import Sheet
from tracks.route import Route

__all__ = ["HEADINGS", "read"]

_Values = list[tuple[Stretch, float]]
_JOURNEY = WINDOWS | {"point": POINT}
_HEIGHT_ERROR = (2.0, 0.2)  # m, and a share of all climbs and falls, by which heights may differ from gradients


def read(sheets: Sequence[Sheet], name: str) -> Route:
    layout = lay_out(choose_lists(sheets), HEADINGS)
    stops = tuple(stop for _, stop in layout.stops)
    ends = stops[0].position, stops[-1].position
    profiles = Profiles(ends[0])
    for layer, given in layout.lists.items():
        if layer != "stop":
            values = _without_gaps(given.grid, layer, given.values(layer, ends[1]), given.stretches[0], ends)
            if layer == "tunnel":
                _add_tunnels(profiles, given.grid, values, ends[1])
            else:
                _add_steps(profiles, given.grid, layer, values)
            if layer == "gradient":
                _check_heights(given, values)
    _warn_unread(layout)
    mileage = layout.mileage
    return Route(
        name=name, stops=stops, sections=profiles.sections(ends[1]), descending=mileage.descending, jumps=mileage.jumps
    )


def _without_gaps(grid: Grid, layer: str, values: _Values, first: Stretch, ends: tuple[float, float]) -> _Values:
    """Where no row holds, the track is plain. Between the stops a limit is needed, and a gradient expected."""
    filled: _Values = []
    row, reached = first.row, min(ends[0], values[0][0].start) if values else ends[0]
    for at, value in [*values, (None, 0.0)]:
        start = ends[1] if at is None else at.start
        if start > reached:
            row = row if at is None else at.row
            if (length := min(start, ends[1]) - max(reached, ends[0])) > (0 if layer == "limit" else SLACK):
                side = "before" if at else "after"
                gap = f"no row gives the {HEADINGS[layer].names[0]} for the {length:.10g} m {side} this one"
                if layer == "limit":
                    raise grid.fault(row, None, f"{gap}; add one, or write a jump in the mileage as 2.5=40.0")
                if layer == "gradient":
                    grid.warn(row, f"{gap}, so they are taken as level")
            if layer != "limit":
                filled.append((Stretch(row._replace(cells=[]), reached, start), False if layer == "neutral" else 0.0))
        if at is not None:
            filled.append((at, value))
            row, reached = at.row, at.end
    return filled


def _add_steps(profiles: Profiles, grid: Grid, layer: str, values: _Values) -> None:
    key, above = next((key for key in LAYERS[layer] if key in grid.columns), None), None
    for at, value in values:
        if value != above:
            try:
                profiles.add_step(layer, at.start, above := value)
            except InputError as error:
                raise grid.fault(at.row, key, str(error)) from None


def _add_tunnels(profiles: Profiles, grid: Grid, values: _Values, last: float) -> None:
    """Rows that touch are one tunnel, in which a blank cross section is the one above."""
    for inside, run in groupby(values, lambda pair: bool(pair[1])):
        stretches, area = [at._replace(end=at.end if at.end < float("inf") else last) for at, _ in run], 0.0
        if inside:
            with grid.at(stretches[0].row, "tunnel"):
                start, end = stretches[0].start, stretches[-1].end
                profiles.add_span("tunnel_length", start, end, end - start)
        for row, start, end in stretches if "area" in grid.columns else ():
            if not cells.is_blank(grid.raw(row, "area")):
                area = grid.number(row, "area", signed=False)
            if inside:
                with grid.at(row, "area"):
                    profiles.add_span("tunnel_area", start, end, area)
            elif area:
                grid.warn(row, "a cross section is not read where 'tunnel' is not yes")
                break


def _check_heights(given: Layers, values: _Values) -> None:
    """Heights beside gradients show a wrong sign or unit."""
    grid = given.grid
    if "height" not in grid.columns or not grid.columns.keys() & set(gradients.SLOPES):
        return
    if not all(cells.is_blank(cell := grid.raw(at.row, "height")) or cells.is_figure(cell) for at in given.stretches):
        del grid.columns["height"]
        return
    slopes, error, travel = iter(values), 0.0, 0.0
    at, slope = next(slopes)
    for between, mean in gradients.heights(grid, given.stretches):
        error -= mean * (between.end - between.start)
        while at.start < between.end:
            rise = slope * max(min(at.end, between.end) - max(at.start, between.start), 0)
            error, travel = error + rise, travel + abs(rise)
            if at.end > between.end or not (following := next(slopes, None)):
                break
            at, slope = following
        if abs(error) > _HEIGHT_ERROR[0] + _HEIGHT_ERROR[1] * travel:
            grid.warn(
                between.row,
                f"the gradients are read, but end {abs(error):.0f} m from the next height; check their signs and unit",
            )
            return


def _warn_unread(layout: Layout) -> None:
    for given in {id(given): given for given in layout.lists.values()}.values():
        grid, own = given.grid, {layer for layer, other in layout.lists.items() if other is given}
        for layer in LAYERS.keys() - own:
            for key in LAYERS[layer]:
                grid.columns.pop(key, None)
        for key, layer in (("sign", "gradient"), ("area", "tunnel")):
            if layer not in own:
                grid.columns.pop(key, None)
        timed = given is layout.lists.get("stop", layout.lists["limit"])
        unread = [header for header in grid.unread().values() if not (timed and role(header, _JOURNEY))]
        if unread and "gradient" not in layout.lists and "limit" in own:
            grid.sheet.warn(f"the route is taken as level, since no column is headed {HEADINGS['gradient'].example}")
        grid.warn_unread(unread)
