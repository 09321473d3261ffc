"""What the kinds of workbook share: a value as its user sees it, merged cells, and the limits on size."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta

from tracks.readers.cells import Cell, Unreadable, trimmed
from tracks.readers.clocks import clock_text
from tracks.readers.limits import MAX_CELLS, MAX_ROWS, check_count
from tracks.readers.tables import Row, Sheet

SAVE_AGAIN = "open it in a spreadsheet program and save it as xlsx or CSV"
UNCALCULATED = Unreadable(f"the formula has no saved result; {SAVE_AGAIN}")
_DATE = "the cell holds a date or a time; format it as a number or text, and type its value again"

Value = str | bool | int | float | date | time | timedelta | None


def cell_of(value: Value, number_format: str) -> Cell:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else trimmed(str(value))
    if not isinstance(value, int | float):
        return Unreadable(_DATE, _clock(value, number_format))
    if number_format == "General":
        return float(value)
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):  # a quoted % does not scale
        return f"{100 * value:.14e}%"
    shown = re.sub(r'["\\]', "", number_format)
    if re.search(r"[0#]\+000", shown) and value >= 0:  # metres, shown as a chainage
        return f"{value // 1000:.0f}+{value % 1000:010.6f}"
    return f"1 in {value:.15g}" if re.match(r"1 ?(in|:) ?[0#]", shown) else float(value)


def _clock(value: date | time | timedelta, number_format: str) -> str:
    """A date or time as its user would type it. A time past 24 h falls on one of a workbook's first days."""
    if isinstance(value, datetime) and value.year < 1905:
        value = value.time()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if not isinstance(value, timedelta):
        return value.isoformat() if "h" in number_format.lower() else f"{value:%Y-%m-%d}"
    text = clock_text(value.total_seconds())
    return text if "ss" in number_format.lower() else text.removesuffix(":00")


class Gatherer:
    """Collects a workbook's sheets row by row, and counts their cells."""

    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self._rows: dict[int, list[Cell]] = {}
        self._count = 0

    def count(self, cells: int) -> None:
        self._count += cells
        check_count(self._count, MAX_CELLS, "cells")

    def add_row(self, number: int, cells: list[Cell]) -> None:
        self.count(max(len(cells), 1))
        if any(cell != "" for cell in cells):
            self._rows[number] = cells
            check_count(len(self._rows), MAX_ROWS, "rows")

    def merge(self, place: int, top: int, bottom: int) -> None:
        """A cell merged down several rows holds in each of them."""
        if place < len(source := self._rows.get(top, [])):
            below = range(top + 1, bottom + 1)
            self.count(len(below) * (place + 1))
            for cells in (self._rows[number] for number in below if number in self._rows):
                cells.extend([""] * (place + 1 - len(cells)))
                cells[place] = source[place]

    def end_sheet(self, name: str, *, hidden: bool) -> None:
        self.sheets.append(Sheet([Row(*item) for item in self._rows.items()], name, hidden=hidden))
        self._rows = {}
