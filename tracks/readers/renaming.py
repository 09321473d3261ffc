"""What the user says a table's columns are."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from tracks.readers.cells import Cell, is_figure
from tracks.readers.headers import Named
from tracks.readers.limits import MAX_TITLE_ROWS
from tracks.readers.tables import Row, Sheet, place_of
from tracks.readers.vocabulary import plain


def renamed(sheets: Sequence[Sheet], columns: Mapping[str, str]) -> tuple[list[Sheet], list[str]]:
    """The sheets with the meanings in place of the headers, and the keys that fit no column.

    A key is a header or, failing that, a column's letter.
    """
    result, unmatched = list(sheets), []
    for header, meaning in columns.items():
        changed = [_by_header(sheet, _folded(header), Named(meaning.strip())) for sheet in result]
        if not any(changed) and re.fullmatch("[A-Z]{1,2}", header):
            changed = [_by_place(sheet, place_of(header), Named(meaning.strip())) for sheet in result]
        if not any(changed):
            unmatched.append(header)
        result = [new or old for new, old in zip(changed, result, strict=True)]
    return result, unmatched


def _folded(text: str) -> str:
    return " ".join(plain(text).split())


def _by_header(sheet: Sheet, header: str, meaning: Named) -> Sheet | None:
    def fits(cell: Cell) -> bool:
        return type(cell) is str and _folded(cell) == header

    rows, found = list(sheet.rows), False
    for index, row in enumerate(rows):
        if not any(map(is_figure, row.cells)) and any(map(fits, row.cells)):
            rows[index], found = Row(row.number, [meaning if fits(cell) else cell for cell in row.cells]), True
    return sheet._replace(rows=rows) if found else None


def _by_place(sheet: Sheet, place: int, meaning: Named) -> Sheet | None:
    """The header is the first of the widest rows above the figures. A table with none gets one."""
    rows = list(sheet.rows)
    top = rows[:MAX_TITLE_ROWS]
    first = next((index for index, row in enumerate(top) if sum(map(is_figure, row.cells)) > 1), None)
    if first is None or place >= (width := max(len(row.cells) for row in top)):
        return None
    filled = [
        sum(cell != "" for cell in row.cells) + any(isinstance(c, Named) for c in row.cells) for row in top[:first]
    ]
    if max(filled, default=0) > 1:
        first = filled.index(max(filled))
    else:
        rows.insert(first, Row(rows[first].number, []))
    cells = rows[first].cells + [""] * (width - len(rows[first].cells))
    rows[first] = Row(rows[first].number, [*cells[:place], meaning, *cells[place + 1 :]])
    return sheet._replace(rows=rows)
