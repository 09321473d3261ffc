"""Rows as an xlsx workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

from tracks.errors import InputError

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # the format's limits
NARROWEST = 12  # characters, in which a number shows in full


def workbook(rows: Sequence[Sequence[object]]) -> bytes:
    """One sheet, whose header stays in view. Text, which must be printable, is never taken for a formula.

    None is an empty cell, and so is a number that is not finite, which the format cannot hold.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if len(rows) > SHEET_ROWS or len(rows[0]) > SHEET_COLUMNS:
        raise InputError(f"{len(rows):,} rows of {len(rows[0]):,} columns do not fit in a sheet; name the output .csv")
    book, buffer = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Sheet")
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(rows[0], 1):
        sheet.column_dimensions[get_column_letter(column)].width = max(len(str(heading)) + 2, NARROWEST)

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, value)
        text.data_type, text.number_format = "s", "@"
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    book.save(buffer)
    return buffer.getvalue()
