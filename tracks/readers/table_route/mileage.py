"""From a list's mileages to positions along the track, which rise in the direction of travel and never jump."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers import cells
from tracks.readers.grid import Grid
from tracks.readers.limits import check_count
from tracks.readers.tables import Row
from tracks.route import position_of

SLACK = 1.0  # m by which rows may miss each other, as their figures are rounded
_MOST_JUMPS = 1000


class Mark(NamedTuple):
    """A mileage, which has one value behind it and another ahead where it jumps."""

    row: Row
    key: str
    behind: float
    ahead: float


class Stretch(NamedTuple):
    """Where a row holds. The last of a list of points has no end, and one that only closes a list has no length."""

    row: Row
    start: float
    end: float


def marks_of(grid: Grid, rows: Sequence[Row]) -> list[Mark]:
    """In the order written. The last row may leave out its end."""
    keys = [key for key in ("position", "to") if key in grid.columns]
    return [
        _mark(grid, row, key)
        for row in rows
        for key in keys
        if not (key == "to" and row is rows[-1] and cells.is_blank(grid.raw(row, key)))
    ]


def _mark(grid: Grid, row: Row, key: str) -> Mark:
    cell = grid.raw(row, key)
    if isinstance(cell, str) and "=" in cell[1:]:
        return Mark(row, key, *(grid.figure(row, key, side.strip()) for side in cell.split("=", 1)))
    mileage = grid.number(row, key)
    return Mark(row, key, mileage, mileage)


def _equations(marks: Sequence[Mark]) -> list[tuple[float, float]]:
    """The jumps, of which a row's end and the next one's start may both give the same."""
    return list(dict.fromkeys((mark.behind, mark.ahead) for mark in marks if mark.behind != mark.ahead))


class Mileage:
    """The direction is the first list's that has one, and the jumps are those of the list with the most."""

    def __init__(self, lists: Sequence[Sequence[Mark]]) -> None:
        steps = ([b.behind - a.ahead for a, b in pairwise(marks) if b.behind != a.ahead] for marks in lists)
        self.descending = sum(math.copysign(1, step) for step in next(filter(None, steps), ())) < 0
        self._way = -1 if self.descending else 1
        self._equations = max(map(_equations, lists), key=len)
        check_count(len(self._equations), _MOST_JUMPS, "jumps in the mileage")
        self._edges = sorted(mileage for equation in self._equations for mileage in equation)
        self._shifts: dict[tuple[int, int], float] = {}
        self._added = list(accumulate((ahead - behind for behind, ahead in self._equations), initial=0.0))
        self.jumps = tuple(
            (self._position(behind, index), round(ahead - behind, 6))
            for index, (behind, ahead) in enumerate(self._equations)
        )

    def _position(self, mileage: float, jumps: int) -> float:
        return 0.0 + round(self._way * (mileage - self._added[jumps]), 6)

    def positions(self, grid: Grid, marks: Sequence[Mark]) -> list[float]:
        """A list that gives every jump says by its order on which side of each a row lies."""
        complete, passed, found = _equations(marks) == self._equations, 0, []
        index = {equation: count for count, equation in enumerate(self._equations, 1)}
        for row, key, behind, ahead in marks:
            if behind != ahead:
                if (behind, ahead) not in index:
                    raise grid.fault(row, key, "another list has other jumps; give all of them in one list")
                passed = index[behind, ahead]
            if complete or behind != ahead:
                found.append(self._position(ahead, passed))
            else:
                with grid.at(row, key):
                    found.append(self._placed(ahead))
        return found

    def _placed(self, mileage: float) -> float:
        """Mileages with no side of a jump between them are shifted alike, so the jumps are searched once for all."""
        zone = bisect_left(self._edges, mileage), bisect_right(self._edges, mileage)
        if zone not in self._shifts:
            position = position_of(mileage, self.jumps, self.descending, (-math.inf, math.inf))
            self._shifts[zone] = round(position - self._way * mileage, 6)
        return 0.0 + round(self._way * mileage + self._shifts[zone], 6)

    def stretches(self, grid: Grid, rows: Sequence[Row], marks: Sequence[Mark], origin: float) -> list[Stretch]:
        """A list of lengths alone starts at `origin`. `grid` loses a column of lengths that is not of its rows."""
        positions = self.positions(grid, marks)
        if "position" not in grid.columns:
            edges = accumulate((grid.number(row, "length", signed=False) for row in rows), initial=origin)
            return [Stretch(row, round(a, 6), round(b, 6)) for row, (a, b) in zip(rows, pairwise(edges), strict=True)]
        if "to" in grid.columns:
            ends = [*positions[1::2], positions[-1]]
            found = [Stretch(*stretch) for stretch in zip(rows, positions[::2], ends, strict=False)]
            if "length" in grid.columns and not _agree(_lengths(grid, rows), [end - start for _, start, end in found]):
                del grid.columns["length"]
            return found
        if "length" in grid.columns:
            lengths = _lengths(grid, rows)
            gapless = _agree(lengths, [after - before for before, after in pairwise(positions)])
            if gapless or (None not in lengths and "limit" not in grid.columns):
                ends = [round(start + (length or 0), 6) for start, length in zip(positions, lengths, strict=True)]
                return [Stretch(*stretch) for stretch in zip(rows, positions, ends, strict=True)]
            del grid.columns["length"]
        for (before, after), (low, high) in zip(pairwise(marks), pairwise(positions), strict=True):
            if high <= low:
                raise grid.fault(
                    after.row,
                    "position",
                    f"{after.behind:.10g} m is not past the {before.ahead:.10g} m of the row before; list rows in "
                    "running order, each position once, and write a jump in the mileage as 2.5=40.0",
                )
        return [Stretch(*stretch) for stretch in zip(rows, positions, [*positions[1:], math.inf], strict=True)]


def _lengths(grid: Grid, rows: Sequence[Row]) -> list[float | None]:
    def length(row: Row) -> float | None:
        try:
            return grid.number(row, "length", signed=False)
        except InputError:
            if "limit" in grid.columns or cells.is_blank(grid.raw(row, "length")):
                return None
            raise

    return [length(row) for row in rows]


def _agree(lengths: Sequence[float | None], between: Sequence[float]) -> bool:
    return all(abs((given or 0) - abs(found)) <= SLACK for given, found in zip(lengths, between, strict=False))


def in_order(grid: Grid, stretches: Sequence[Stretch], *, either_way: bool) -> list[Stretch]:
    """Rows that follow each other, with slight gaps and overlaps closed. A curve may be listed `either_way`."""
    if either_way:
        stretches = sorted((Stretch(row, *sorted(ends)) for row, *ends in stretches), key=lambda row: row.start)
    found = list(stretches)
    for index, (row, start, end) in enumerate(stretches):
        if end < start or (end == start and index < len(found) - 1):
            raise grid.fault(row, None, "it does not end after it starts; give both ends in running order")
        if index and start != (before := found[index - 1]).end:
            if start < before.end - SLACK or start <= before.start:
                raise grid.fault(
                    row, None, "it starts before the row before ends; list rows in running order, with no overlap"
                )
            if start <= before.end + SLACK:
                found[index - 1] = before._replace(end=start)
    return found
