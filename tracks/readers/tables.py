"""From a sheet to rows under known columns."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from itertools import zip_longest
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.cells import Cell, Numbers, is_blank, is_figure, is_remark, own_unit
from tracks.readers.entries import located
from tracks.readers.headers import (
    IGNORE,
    Headings,
    Named,
    find_columns,
    is_complete,
    letters,
    role,
    split_header,
    split_time,
)
from tracks.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_TITLE_ROWS, check_count
from tracks.readers.units import Unit
from tracks.readers.vocabulary import cell_words, plain

_SAMPLED = 20  # rows whose cells may tell a column's unit
_TOTALS = cell_words("total")
_WORD = re.compile(r"[^\W\d]{3}|[\u3400-\u9fff]{2}")


class Row(NamedTuple):
    number: int  # the line of a text file, or the row of a sheet
    cells: list[Cell]


class Sheet(NamedTuple):
    rows: list[Row]  # those that are not empty
    name: str = ""
    delimiter: str = ""
    file: str = ""
    hidden: bool = False
    chosen: bool = False  # by name

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"

    def place(self, row: Row) -> str:
        return f"line {row.number}" if self.delimiter else f"sheet {self.name!r}: row {row.number}"

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file}: {message}" if self.file else message, stacklevel=1)


class Head(NamedTuple):
    """A table's header, with the units that the row below or the cells give."""

    row: Row
    above: int  # rows of the sheet
    headers: list[str]
    rows: list[Row]  # those below


def place_of(column: str) -> int:
    """The inverse of `letters`."""
    return ord(column[-1]) - ord("A") + (26 * (place_of(column[:-1]) + 1) if column[:-1] else 0)


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"{name!r:.40}" for name in names)


def header_of(sheet: Sheet, headings: Headings) -> list[str]:
    """The text of the row that has most of the headings, unchecked."""
    head = find_head(sheet, headings)
    return list(filter(None, head.headers)) if head else []


def find_head(sheet: Sheet, headings: Headings) -> Head | None:
    known, index = find_header(sheet.rows, headings)
    if not known:
        return None
    header, *rows = sheet.rows[index:]
    headers = _texts(header)
    with located(sheet.place(header)):
        check_count(sum(map(bool, headers)), MAX_COLUMNS, "columns")
    units_below = bool(rows) and _holds_units(rows[0], headers, headings)
    if rows and _is_lower_header(header, rows[0], headings, units=units_below):
        headers = _two_rows(header, rows.pop(0), headings)
    elif units_below:
        for place, unit in enumerate(rows.pop(0).cells[: len(headers)]):
            given = isinstance(unit, str) and (split_header(unit)[1] or _adds_time_unit(headers[place], unit))
            if given and not isinstance(headers[place], Named):
                headers[place] += f" {unit}"
    elif index and _is_words(above := sheet.rows[index - 1]) and _is_wanting(headers, headings):
        headers = max(headers, _two_rows(above, header, headings), key=lambda texts: len(_complete(texts, headings)))
    for place, text in enumerate(headers):
        if text and not split_header(text)[1] and (stated := _stated_unit(rows, place)):
            key = role(longer := type(text)(f"{text} ({stated.symbols[-1]})"), headings)
            headers[place] = longer if key and stated in headings[key].units else text
    return Head(header, index, headers, rows)


def _texts(row: Row) -> list[str]:
    return [cell if isinstance(cell, str) else "" for cell in row.cells]


def _is_wording(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_WORD.match(cell)) and not is_figure(cell)


def _is_words(row: Row) -> bool:
    return 1 < sum(not is_blank(cell) for cell in row.cells) <= MAX_COLUMNS and not any(map(is_figure, row.cells))


def _is_lower_header(upper: Row, lower: Row, headings: Headings, *, units: bool) -> bool:
    """Whether a row of words parts a merged header into columns, or names them again.

    In a table that needs no figures, such as a journey's, it is data.
    """
    if not (_is_words(lower) and any(heading.required and heading.units for heading in headings.values())):
        return False
    pairs = [(top, below) for top, below in zip(_texts(upper), _texts(lower), strict=False) if below]
    if units:
        return not all(top for top, _ in pairs)
    return any(not top or isinstance(top, Named) or role(below, headings, loosely=True) for top, below in pairs)


def _two_rows(upper: Row, lower: Row, headings: Headings) -> list[str]:
    """One header from two rows. An upper cell spans the blanks after it, as a merged one does."""
    headers, group = [], ""
    for top, below in zip_longest(_texts(upper), _texts(lower), fillvalue=""):
        group = top or (group if below else "")
        if isinstance(top, Named) or not below:
            headers.append(top)
        elif isinstance(below, Named) or group in ("", below):
            headers.append(below)
        else:
            both, unit = f"{group} {below}", split_header(group)[1]
            readings = (both, below, f"{below} ({unit.symbols[-1]})" if unit else below, group)
            headers.append(next((text for text in readings if is_complete(text, headings)), both))
    return headers


def _complete(headers: Sequence[str], headings: Headings) -> set[str | None]:
    return {role(header, headings) for header in headers if header and is_complete(header, headings)}


def _is_wanting(headers: Sequence[str], headings: Headings) -> bool:
    """Above a header that has all it needs, a row of words is a title."""
    required = {key for key, heading in headings.items() if heading.required}
    return not all(headers) or not required <= _complete(headers, headings)


def _stated_unit(rows: Sequence[Row], place: int) -> Unit | None:
    """The one unit that a column's first figures give themselves. A zero needs none."""
    column = (row.cells[place] for row in rows[:_SAMPLED] if place < len(row.cells))
    units = {own_unit(cell) for cell in column if cell not in (0, "0") and (is_figure(cell) or own_unit(cell))}
    return units.pop() if len(units) == 1 else None


def no_header(headings: Headings) -> InputError:
    wanted = [heading.example for heading in headings.values() if heading.required] or ["'name (unit)'"]
    return InputError(
        f"no header was found in the first {MAX_TITLE_ROWS} rows; head the columns {', '.join(wanted)} or name them as "
        f"in --column 'A={wanted[0][1:-1]}', and in a text file part them with commas, semicolons or tabs, and "
        "give an --encoding such as gbk or cp1250 if it is not UTF-8"
    )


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
            worded = first not in ("stop", "point") and _is_wording(self.raw(row, first))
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


def find_header(rows: Sequence[Row], headings: Headings) -> tuple[int, int]:
    """How many headings the likeliest header has, and its index."""

    def count(row: Row, *, loosely: bool = False) -> int:
        texts = (cell for cell in row.cells[:MAX_COLUMNS] if isinstance(cell, str) and not is_figure(cell))
        return len({role(cell, headings, loosely=loosely) for cell in texts if cell} - {None})

    top = rows[:MAX_TITLE_ROWS]
    counts = [count(row) for row in top]
    if not any(counts):
        counts = [count(row, loosely=True) for row in top] or [0]
    known, index = max(counts), counts.index(max(counts))
    if known == 1 and counts[index + 1 : index + 2] == [1] and not _is_words(top[index]) and _is_words(top[index + 1]):
        index += 1  # below a title such as 'Stations'
    if index and count(top[index - 1], loosely=True) and _is_bare_units(top[index]):
        return known, index - 1
    return known, index


def _is_bare_units(row: Row) -> bool:
    return all(isinstance(cell, str) and not split_header(cell)[0] for cell in row.cells[:MAX_COLUMNS])


def _holds_units(row: Row, headers: Sequence[str], headings: Headings) -> bool:
    return all(
        is_blank(cell)
        or (isinstance(cell, str) and (not split_header(cell)[0] or (headings[key].timed and _is_time_unit(cell))))
        for cell, header in zip(row.cells, headers, strict=False)
        if (key := role(header, headings, loosely=True))
    )


def _adds_time_unit(header: str, cell: str) -> bool:
    return _is_time_unit(cell) and split_time(cell)[1] != split_time(header)[1]


def _is_time_unit(cell: str) -> bool:
    return bool(split_header(cell)[0]) and not split_time(cell)[0]
