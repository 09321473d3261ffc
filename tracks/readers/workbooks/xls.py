"""Excel's xls, from before 2007."""

from __future__ import annotations

import io
from datetime import timedelta
from typing import Any

from tracks.readers.cells import Cell
from tracks.readers.tables import Sheet
from tracks.readers.workbooks.common import Gatherer, cell_of


def read(data: bytes) -> list[Sheet]:
    import xlrd

    file = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )

    def cell(found: Any) -> Cell:
        if found.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[found.value]
        if found.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell_of(bool(found.value) if found.ctype == xlrd.XL_CELL_BOOLEAN else found.value, "")
        value, number_format = found.value, file.format_map[file.xf_list[found.xf_index].format_key].format_str or ""
        if found.ctype == xlrd.XL_CELL_DATE:
            lasting = "[h" in number_format.lower() or value < 1
            value = (
                timedelta(seconds=round(value * 86400, 3)) if lasting else xlrd.xldate_as_datetime(value, file.datemode)
            )
        return cell_of(value, number_format)

    book = Gatherer()
    for index in range(file.nsheets):
        sheet = file.sheet_by_index(index)
        for row in range(sheet.nrows):
            book.add_row(row + 1, [cell(found) for found in sheet.row(row)])
        for top, below, place, _ in sheet.merged_cells:
            book.merge(place, top + 1, below)
        book.end_sheet(sheet.name, hidden=bool(sheet.visibility))
        file.unload_sheet(index)
    return book.sheets
