"""From an xlsx file to the sheets that its user sees.

This needs each cell's format and formula, which openpyxl gives and python-calamine does not: without them 0.5 % is
0.005, and an error or a formula with no result is a blank. Rows are streamed, so a stray far cell costs little memory.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from tracks.errors import InputError
from tracks.readers.cells import Cell, Unreadable, trimmed
from tracks.readers.clocks import clock_text
from tracks.readers.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, check_count
from tracks.readers.tables import Row, Sheet

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "open it in a spreadsheet program and save it as xlsx or CSV"
_UNCALCULATED = Unreadable(f"the formula has no saved result; {_SAVE_AGAIN}")
_DATE = "the cell holds a date or a time; format it as a number or text, and type its value again"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(data: bytes) -> list[Sheet]:
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"this is an old xls workbook, or one with a password; {_SAVE_AGAIN}")
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            unpacked = _unpack(data)
            archive = zipfile.ZipFile(unpacked)
            values, formulas = (
                openpyxl.load_workbook(unpacked, read_only=True, data_only=results, keep_links=False)
                for results in (True, False)
            )
            # Programs that cannot calculate save 0 as each result, and ask for a calculation on opening.
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
            reader = _SheetReader(archive, stale)
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [reader.read(*pair) for pair in pairs if pair[0].sheet_state == "visible"]
    except InputError:
        raise
    except Exception:  # zipfile, the XML parsers and openpyxl raise all kinds for a damaged file
        raise InputError(f"the file is damaged, or is not an xlsx workbook; {_SAVE_AGAIN}") from None


def _unpack(data: bytes) -> io.BytesIO:
    """A copy without compression, so that no part can grow past the size that it declares."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(unpacked, "w") as copy:
        check_count(sum(part.file_size for part in source.infolist()), MAX_UNPACKED_BYTES, "bytes when unpacked")
        for part in source.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with source.open(part) as file:
                copy.writestr(part.filename, file.read(part.file_size + 1))
    check_count(unpacked.getvalue().count(b"<"), 2 * MAX_CELLS, "XML tags")
    return unpacked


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


class _SheetReader:
    def __init__(self, archive: zipfile.ZipFile, stale: bool) -> None:
        self._archive = archive
        self._stale = stale
        self._count = 0

    def read(self, values: Any, formulas: Any) -> Sheet:
        markup = self._archive.read(values._worksheet_path)  # a streamed sheet does not list its merged cells
        computed = set()
        if re.search(rb"<(\w+:)?f[ >/]", markup):
            count = self._count
            computed = {cell.coordinate for _, row in self._rows(formulas) for cell in row if cell.data_type == "f"}
            self._count = count
        rows: dict[int, list[Cell]] = {}
        for number, row in self._rows(values):
            cells = [self._cell(cell, getattr(cell, "coordinate", None) in computed) for cell in row]
            if any(cell != "" for cell in cells):
                rows[number] = cells
                check_count(len(rows), MAX_ROWS, "rows")
        self._fill_merged(rows, markup)
        return Sheet([Row(*item) for item in rows.items()], values.title)

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some programs declare too few
        for number, row in enumerate(sheet.iter_rows(), 1):
            self._add(max(len(row), 1))
            yield number, row

    def _cell(self, cell: Any, computed: bool) -> Cell:
        value = cell.value
        if computed and cell.data_type == "n" and (value is None or (self._stale and value == 0)):
            return _UNCALCULATED
        if value is None or isinstance(value, str | bool):
            return "" if value is None else trimmed(str(value))
        if not isinstance(value, int | float):
            return Unreadable(_DATE, _clock(value, cell.number_format))
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):  # a quoted % does not scale
            return f"{100 * value:.14e}%"
        return float(value)

    def _fill_merged(self, rows: dict[int, list[Cell]], markup: bytes) -> None:
        """A cell merged down several rows holds in each of them."""
        from openpyxl.utils import column_index_from_string

        for letters, top, bottom in re.findall(rb"mergeCell\s+ref=.([A-Z]+)(\d+):[A-Z]+(\d+)", markup):
            place, below = column_index_from_string(letters.decode()) - 1, range(int(top) + 1, int(bottom) + 1)
            if place < len(source := rows.get(int(top), [])):
                self._add(len(below) * (place + 1))
                for cells in (rows[number] for number in below if number in rows):
                    cells.extend([""] * (place + 1 - len(cells)))
                    cells[place] = source[place]

    def _add(self, count: int) -> None:
        self._count += count
        check_count(self._count, MAX_CELLS, "cells")
