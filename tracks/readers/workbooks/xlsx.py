"""Excel's xlsx. Rows are streamed, so a stray far cell costs little memory."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from tracks.readers.cells import Cell
from tracks.readers.tables import Sheet, place_of
from tracks.readers.workbooks.common import UNCALCULATED, Gatherer, cell_of


def read(archive: zipfile.ZipFile, file: io.BytesIO) -> list[Sheet]:
    import openpyxl

    @cache
    def sheets(*, results: bool) -> list[Any]:
        """Opening may scan every sheet, so the formulas are opened only if there are some."""
        return list(openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False).worksheets)

    # Programs that cannot calculate save 0 as each result, and ask for a calculation on opening.
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    book, searched = Gatherer(), Gatherer()
    for index, sheet in enumerate(sheets(results=True)):
        markup = archive.read(sheet._worksheet_path)  # a streamed sheet does not list its merged cells
        has_formulas = re.search(rb"<(\w+:)?f[ >/]", markup)
        computed = set(_formulas(sheets(results=False)[index], searched)) if has_formulas else set()
        for number, row in _rows(sheet):
            book.add_row(number, [_cell(cell, (number, place) in computed, stale) for place, cell in enumerate(row)])
        for letters, top, bottom in re.findall(rb"mergeCell\s+ref=.([A-Z]+)(\d+):[A-Z]+(\d+)", markup):
            book.merge(place_of(letters.decode()), int(top), int(bottom))
        book.end_sheet(sheet.title, hidden=sheet.sheet_state != "visible")
    return book.sheets


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare too few
    return enumerate(sheet.iter_rows(), 1)


def _formulas(sheet: Any, counter: Gatherer) -> Iterator[tuple[int, int]]:
    for number, row in _rows(sheet):
        counter.count(max(len(row), 1))
        yield from ((number, place) for place, cell in enumerate(row) if cell.data_type == "f")


def _cell(cell: Any, computed: bool, stale: bool) -> Cell:
    if computed and cell.data_type == "n" and (cell.value is None or (stale and cell.value == 0)):
        return UNCALCULATED
    return "" if cell.value is None else cell_of(cell.value, cell.number_format)
