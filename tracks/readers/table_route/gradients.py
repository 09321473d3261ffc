"""A list's gradients: signed, signed by a word or a second column, as one in so many, or from heights."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from tracks.errors import InputError
from tracks.readers import cells
from tracks.readers.grid import Grid
from tracks.readers.headers import Column, how_to_name
from tracks.readers.notations import RATIO
from tracks.readers.table_route.mileage import Stretch
from tracks.readers.table_units import ONE_IN
from tracks.readers.tables import Row
from tracks.readers.vocabulary import cell_words, plain

_CLEAR = dict.fromkeys(cell_words("rising"), 1) | dict.fromkeys(cell_words("falling"), -1)
_CLEAR |= dict.fromkeys(cell_words("level"), 0)
_WAYS = _CLEAR | dict.fromkeys(cell_words("short_rising"), 1) | dict.fromkeys(cell_words("short_falling"), -1)
_STRAIGHT = cell_words("straight")
_WORDED = re.compile(r"([^\W\d]+|[↑↓↗↘])? *(.*?) *\(?([^\W\d]+|[↑↓↗↘])?\)?")
_UNSIGNED = re.compile(r"(?:1 ?(?:in|:|/) ?)?[0-9.,]+", re.I)
_HIGHEST = 9000.0  # m, so that a height of 398.625 is not in doubt
SLOPES = ("gradient", "rise", "fall")


def gradients(grid: Grid, rows: Sequence[Row]) -> list[float | None]:
    """Rise over run, or None for a blank."""
    keys = [key for key in SLOPES if key in grid.columns]
    if len(keys) == len(SLOPES):
        raise InputError("three columns give the gradient; keep either the signed one, or the rise and the fall")
    columns = [[_slope(grid, row, key) for row in rows] for key in keys]
    if len(keys) == 2:
        if keys == ["gradient", "rise"]:
            columns.reverse()
        return [_difference(grid, *row) for row in zip(rows, *columns, strict=True)]
    if "sign" not in grid.columns and all(value is None or value >= 0 for value in columns[0]):
        _find_signs(grid, rows)
    if "sign" in grid.columns:
        return [_signed(grid, row, value) for row, value in zip(rows, columns[0], strict=True)]
    if keys == ["fall"]:
        grid.sheet.warn(
            f"{grid.columns['fall'].header!r} is taken as positive downhill; head it 'gradient' if it is not"
        )
        return [value and -value for value in columns[0]]
    if grid.columns[keys[0]].unit == ONE_IN:
        _doubt_signs(grid, [grid.raw(row, keys[0]) for row, value in zip(rows, columns[0], strict=True) if value])
    return columns[0]


def _doubt_signs(grid: Grid, slopes: Sequence[cells.Cell]) -> None:
    """A gradient profile often gives 1 in n with no sign, and draws the direction."""
    if len(slopes) > 1 and all(_UNSIGNED.fullmatch(cells.text(cell)) for cell in slopes):
        grid.sheet.warn("no gradient says that it falls, so all are taken to rise; write a fall as -1 in 100 or 100F")


def _slope(grid: Grid, row: Row, key: str) -> float | None:
    cell, ratio, way = grid.raw(row, key), grid.columns[key].unit == ONE_IN, None
    if cells.is_blank(cell):
        return None
    if isinstance(cell, str) and not cells.is_plain_number(cell):
        if _WAYS.get(word := plain(cell)) == 0 or (ratio and word in _STRAIGHT):
            return 0.0
        cell, way = _without_word(cells.tidy(cell))
        if found := RATIO.fullmatch(cell):
            cell, ratio = found[1] + found[2], True
    value = grid.figure(row, key, cell, unit=ONE_IN if ratio else None)
    return _with_way(grid, row, key, 1 / value if ratio and value else value, way)


def _without_word(cell: str) -> tuple[str, int | None]:
    """A cell such as '1 in 100 falling' or 'R 10', as its figure and its sign."""
    if len(cell) < 80 and (found := _WORDED.fullmatch(cell)):
        before, figure, after = found.groups("")
        if plain(before) in _WAYS:
            return f"{figure} {after}".strip(), _WAYS[plain(before)]
        if plain(after) in _WAYS:
            return f"{before}{figure}", _WAYS[plain(after)]
    return cell, None


def _with_way(grid: Grid, row: Row, key: str, value: float, way: int | None) -> float:
    if way is None or not value:
        return value
    if way == 0 or (value < 0 < way):
        raise grid.fault(row, key, f"the gradient is {1e3 * value:g} ‰, which its direction contradicts; correct one")
    return math.copysign(value, way)


def _word(cell: cells.Cell) -> str:
    return plain(cell) if isinstance(cell, str) else "0" if cell == 0 else "?"


def _signed(grid: Grid, row: Row, value: float | None) -> float | None:
    way = _WAYS.get(_word(grid.raw(row, "sign")))
    if value and way is None:
        raise grid.fault(row, "sign", "the gradient has no direction; write R for rising or F for falling")
    return (0.0 if way == 0 else None) if value is None else _with_way(grid, row, "sign", value, way)


def _find_signs(grid: Grid, rows: Sequence[Row]) -> None:
    """A column that is not known signs the gradient if its words can mean nothing else."""
    for place, header in grid.unread().items():
        words = {_word(row.cells[place]) for row in rows if place < len(row.cells)} - {""}
        if words <= _WAYS.keys() and any(_WAYS[word] < 0 for word in words) and words != {"-"}:
            if not words <= _CLEAR.keys():
                raise InputError(
                    f"the column {header!r:.40} may say which gradients fall; " + how_to_name(header, "rise/fall")
                )
            grid.columns["sign"] = Column(place, header, None)
            return


def _difference(grid: Grid, row: Row, rise: float | None, fall: float | None) -> float | None:
    if (rise and fall) or (rise or 0) < 0:
        raise grid.fault(row, None, "the gradient both rises and falls; give one of the two, with no minus sign")
    return None if rise is None and fall is None else (rise or 0.0) - abs(fall or 0.0)


def heights(grid: Grid, stretches: Sequence[Stretch]) -> list[tuple[Stretch, float]]:
    """The gradient between each two rows that give a height."""
    known = [
        (at, grid.number(at.row, "height", most=_HIGHEST))
        for at in stretches
        if not cells.is_blank(grid.raw(at.row, "height"))
    ]
    return [
        (low._replace(end=high.start), round((above - below) / (high.start - low.start), 12))
        for (low, below), (high, above) in pairwise(known)
    ]
