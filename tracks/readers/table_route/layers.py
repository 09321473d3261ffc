"""One list of a route, read: where each row holds, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers import cells
from tracks.readers.grid import Grid
from tracks.readers.profiles import curvature
from tracks.readers.table_route import gradients
from tracks.readers.table_route.mileage import Stretch
from tracks.readers.tables import Row
from tracks.readers.vocabulary import cell_words, plain

_STRAIGHT = cell_words("straight")
_PLAIN_TRACK = {"gradient": "0 for level track", "curvature": "0 for straight track", "tunnel": "no", "neutral": "no"}
_TRACK = ("limit", *gradients.SLOPES, "curvature", "tunnel", "neutral")


class Layers(NamedTuple):
    grid: Grid
    stretches: list[Stretch]

    @property
    def spans(self) -> bool:
        """Whether rows give their ends, rather than holding until the next."""
        return self.stretches[-1].end < math.inf

    @property
    def end(self) -> float:
        last = self.stretches[-1]
        return last.end if self.spans else last.start

    @property
    def open(self) -> bool:
        """Whether the last row holds onwards."""
        row = self.stretches[-1].row
        return not self.spans and not all(cells.is_blank(self.grid.raw(row, key)) for key in _TRACK)

    def values(self, layer: str, end: float) -> list[tuple[Stretch, float]]:
        """The rows that hold somewhere before `end`, each with its value."""
        grid = self.grid
        if layer == "gradient" and not grid.columns.keys() & set(gradients.SLOPES):
            return gradients.heights(grid, self.stretches)
        held = [at for at in self.stretches if at.start < min(at.end, end) and (at.end < math.inf or self.open)]
        rows = [at.row for at in held]
        if layer == "gradient":
            given = gradients.gradients(grid, rows)
        elif layer in ("tunnel", "neutral") and self.spans and "limit" not in grid.columns:
            given = [_listed(grid, row, layer) for row in rows]
        else:
            given = [None if cells.is_blank(grid.raw(row, layer)) else _value(grid, row, layer) for row in rows]
        return list(zip(held, _without_blanks(grid, rows, layer, given), strict=True))

    def stops(self, *, ends: bool) -> list[tuple[Row, str, float]]:
        """The named rows, or those marked yes, and if asked the list's ends. An unnamed stop has an empty name."""
        grid = self.grid
        column = [grid.raw(at.row, "stop") for at in self.stretches]
        marked = all(cells.is_blank(cell) or cells.is_flag(cell) for cell in column)
        found: list[tuple[Row, str, float]] = []
        for index, (at, cell) in enumerate(zip(self.stretches, column, strict=True)):
            if not cells.is_blank(cell):
                with grid.at(at.row, "stop"):
                    if not marked or cells.flag(cell):
                        name = "" if marked else _name(grid, cell, column[index - 1] if index else "")
                        found.append((at.row, name, self._stop_of(index, name, ends)))
        if ends and not (found and found[0][2] == self.stretches[0].start):
            found.insert(0, (self.stretches[0].row, "", self.stretches[0].start))
        if ends and found[-1][2] != self.end:
            found.append((self.stretches[-1].row, "", self.end))
        return found

    def _stop_of(self, index: int, name: str, of_track: bool) -> float:
        """A stretch of track has its stop at its start, but the last at its end. A platform has it at its end."""
        at, last = self.stretches[index], self.stretches[-1]
        if not self.spans or at.start == at.end:
            return at.start
        at_end = not of_track or (at is last and index > 0)
        if not of_track or 0 < index < len(self.stretches) - 1:
            self.grid.sheet.warn(
                f"a stop in a row with two ends is taken to be at its {'end' if at_end else 'start'}; "
                "list the stops on their own, each with one position, if that is wrong"
            )
        return at.end if at_end else at.start


def _name(grid: Grid, cell: cells.Cell, above: cells.Cell) -> str:
    name = cells.text(cell)
    if name.lower() in ("no", "false") or cell == above:
        raise InputError(f"{name!r:.40} would be a stop of its own; leave the cell blank if it is none")
    if "\n" in name and grid.delimiter and grid.delimiter in name:
        raise InputError("the name runs on over the rows below; check its quotes")
    return name


def _listed(grid: Grid, row: Row, key: str) -> bool:
    """In a list of tunnels each row is one, whatever it is called."""
    cell = grid.raw(row, key)
    return cells.flag(cell) if cells.is_flag(cell) else key not in grid.columns or not cells.is_blank(cell)


def _value(grid: Grid, row: Row, key: str) -> float:
    cell = grid.raw(row, key)
    if key in ("tunnel", "neutral"):
        with grid.at(row, key):
            return cells.flag(cell)
    if key == "limit":
        return grid.number(row, key, signed=False)
    radius = 0.0 if isinstance(cell, str) and plain(cell) in _STRAIGHT else grid.number(row, key)
    return abs(curvature(radius)) if radius else 0.0


def _without_blanks(grid: Grid, rows: Sequence[Row], key: str, given: Sequence[float | None]) -> list[float]:
    """A blank could mean "as above" or "none", and is refused where that is in doubt."""
    blank_is_none = key != "gradient" and 0 not in given
    values: list[float] = []
    for row, value in zip(rows, given, strict=True):
        above = values[-1] if values else 0
        if value is None and key == "limit":
            value = above or grid.number(row, key)
        elif value is None:
            if above and (not blank_is_none or ("limit" in grid.columns and cells.is_blank(grid.raw(row, "limit")))):
                fault = f"the blank is ambiguous; repeat the value above if it holds, or write {_PLAIN_TRACK[key]}"
                raise grid.fault(row, key, fault)
            value = False if key == "neutral" else 0.0
        values.append(value)
    return values
