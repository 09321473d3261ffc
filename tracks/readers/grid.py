"""From a sheet to rows under known columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager

from tracks.errors import InputError
from tracks.readers.cells import Cell, Numbers, is_blank, is_figure, is_remark
from tracks.readers.entries import located
from tracks.readers.headers import (
    IGNORE,
    Headings,
    Named,
    find_columns,
    letters,
)
from tracks.readers.heads import Head, find_head, is_wording, no_header
from tracks.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_TITLE_ROWS
from tracks.readers.tables import Row, Sheet, listed
from tracks.readers.units import Unit
from tracks.readers.vocabulary import cell_words, plain

_TOTALS = cell_words("total")


class Grid:
    """The rows below a sheet's header, perhaps only in the columns `places`. A heading's key names each cell."""

    def __init__(
        self,
        sheet: Sheet,
        headings: Headings,
        *,
        head: Head | None = None,
        places: range | None = None,
        strict: bool = True,
    ) -> None:
        self.sheet, self.delimiter, self.place = sheet, sheet.delimiter, sheet.place
        if (head := head or find_head(sheet, headings)) is None:
            raise no_header(headings)
        self._head, width = head, len(head.headers)
        self._places = range(
            places.start if places else 0, places.stop if places and places.stop < width else MAX_CELLS
        )
        headers = [header if place in self._places else "" for place, header in enumerate(head.headers)]
        with self.at(head.row):
            self.columns = find_columns(headers, headings, strict=strict)
        self._below = [row for row in head.rows if row.cells != head.row.cells and not self._is_comment(row)]
        if sheet.delimiter:
            self._check_widths(self._below, width)
        self.rows = [row for row in self._below if not all(is_blank(self.raw(row, key)) for key in self.columns)]
        figures = (self.raw(row, key) for key, column in self.columns.items() if column.unit for row in self.rows)
        self._numbers = Numbers(figures, comma_separated=sheet.delimiter == ",")

    def share_numbers(self, other: Grid) -> None:
        """One file has one decimal mark."""
        self._numbers.share(other._numbers)

    def at(self, row: Row, key: str | None = None) -> AbstractContextManager[None]:
        """Errors raised inside name the row and the column."""
        return located(self._cell_place(row, key))

    def fault(self, row: Row, key: str | None, message: str) -> InputError:
        return InputError(f"{self._cell_place(row, key)}: {message}")

    def warn(self, row: Row, message: str) -> None:
        self.sheet.warn(f"{self.place(row)}: {message}")

    def _cell_place(self, row: Row, key: str | None) -> str:
        return self.place(row) + (f", column {self.columns[key].header!r}" if key and key in self.columns else "")

    def raw(self, row: Row, key: str) -> Cell:
        """A cell, which is blank if the row or the table lacks its column."""
        column = self.columns.get(key)
        return row.cells[column.place] if column and column.place < len(row.cells) else ""

    def number(self, row: Row, key: str, *, signed: bool = True, most: float = math.inf) -> float:
        """A required number in SI."""
        return self.figure(row, key, self.raw(row, key), signed=signed, most=most)

    def figure(
        self, row: Row, key: str, cell: Cell, *, signed: bool = True, unit: Unit | None = None, most: float = math.inf
    ) -> float:
        """Likewise from a part of the cell, which may have a unit of its own."""
        unit = unit or self.columns[key].unit
        assert unit is not None
        try:
            if is_blank(cell):
                raise InputError("the cell is blank; write a number, or delete the row")
            return self._numbers.read(cell, unit, signed=signed, most=most)
        except InputError as error:
            raise self.fault(row, key, str(error)) from None

    def without_remarks(self) -> list[Row]:
        """Leave out a last row of totals, and rows with only words, in the first column that is read."""
        rows, remarks = list[Row](), list[Row]()
        first, *others = self.columns
        for row in self.rows:
            worded = first not in ("stop", "point") and is_wording(self.raw(row, first))
            (remarks if worded and all(is_blank(self.raw(row, key)) for key in others) else rows).append(row)
        if remarks:
            texts = listed(str(self.raw(row, first)) for row in remarks[:MAX_TITLE_ROWS])
            self.warn(remarks[0], f"{texts} {'are each' if remarks[1:] else 'is'} taken as a remark, and not read")
        if rows and any(isinstance(cell, str) and plain(cell).strip(":： ") in _TOTALS for cell in rows[-1].cells):
            self.warn(rows.pop(), "this row is taken as totals, and not read")
        return rows

    def unread(self) -> dict[int, str]:
        """The header, or else the letter, of each column that has data and is not read or ignored by the user."""
        headers, (start, stop) = self._head.headers, (self._places.start, self._places.stop)
        settled = {column.place for column in self.columns.values()}
        settled |= {
            place for place, header in enumerate(headers) if isinstance(header, Named) and plain(header) == IGNORE
        }
        found = {}
        for row in self._below:
            for place, cell in enumerate(row.cells[start:stop], start):
                if cell != "" and place not in settled and not is_blank(cell):
                    settled.add(place)
                    found[place] = (headers[place] if place < len(headers) else "") or letters(place)
        return dict(sorted(found.items()))

    def warn_unread(self, headers: Sequence[str]) -> None:
        """Of these columns, and of figures above the header."""
        if headers:
            self.warn(
                self._head.row,
                f"these columns are not read: {listed(headers[:MAX_COLUMNS])}; --column can say what one is",
            )
        above = (row.cells[self._places.start : self._places.stop] for row in self.sheet.rows[: self._head.above])
        if sum(is_figure(next((cell for cell in row if cell != ""), "")) for row in above) > 1:
            self.warn(self._head.row, "the rows of figures above this header are not read")

    def _is_comment(self, row: Row) -> bool:
        """A name or a note in the first column may start with # too."""
        first_is_number = any(column.unit and column.place == 0 for column in self.columns.values())
        return is_remark(row.cells[0]) and (first_is_number or not any(row.cells[1:]))

    def _check_widths(self, rows: Sequence[Row], width: int) -> None:
        """A stray delimiter shifts cells into the wrong columns. One that ends every row does not."""
        even = len({len(row.cells) for row in rows}) == 1
        for row in rows:
            if len(row.cells) > width and (any(row.cells[width:]) or not even):
                raise InputError(
                    f"{self.place(row)}: found {len(row.cells)} cells under {width} headers; "
                    "put quotes round any cell that holds the delimiter, as a decimal comma may"
                )
