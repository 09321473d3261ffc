"""From delimited text or a workbook's sheets to rows under known columns."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.cells import Cell, Numbers, is_blank, is_remark, trimmed
from tracks.readers.entries import located
from tracks.readers.headers import Headings, find_columns, role, split_header, split_time
from tracks.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, check_count

_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)  # Excel's


class Row(NamedTuple):
    number: int  # the line of a text file, or the row of a sheet
    cells: list[Cell]


class Sheet(NamedTuple):
    rows: list[Row]  # those that are not empty
    name: str = ""
    delimiter: str = ""


def has_header(text: str, headings: Headings) -> bool:
    """Whether text is a table. A comment does not count, as one in YAML may well list columns."""
    tops = ([row for row in top if not is_remark(row.cells[0])] for top in _tops(text).values())
    return any(_find_header(top, headings)[0] >= 2 for top in tops)


def text_sheet(text: str, headings: Headings) -> Sheet:
    """Split text at the delimiter that reveals most of the headings."""
    tops = _tops(text)
    delimiter = max(tops, key=lambda mark: _find_header(tops[mark], headings)[0])
    check_count(text.count(delimiter), MAX_CELLS, "cells")
    check_count(text.count("\n"), MAX_CELLS, "lines")
    rows = list(islice(_split(text, delimiter, strict=True), MAX_ROWS + 1))
    check_count(len(rows), MAX_ROWS, "rows")
    return Sheet(rows, delimiter=delimiter)


def choose_sheet(sheets: Sequence[Sheet], headings: Headings) -> Sheet:
    """The one sheet that has the required columns, or a time if none is required; or else the nearest."""
    required = {key: heading for key, heading in headings.items() if heading.required}
    telling = required or {key: heading for key, heading in headings.items() if heading.timed}
    fitting = [sheet for sheet in sheets if _find_header(sheet.rows, telling)[0] >= max(len(required), 1)]
    if len(fitting) > 1:
        names = ", ".join(repr(sheet.name) for sheet in fitting[:5])
        raise InputError(f"the sheets {names} each hold such a table; hide or delete all but one")
    return max(fitting or sheets, key=lambda sheet: _find_header(sheet.rows, headings)[0], default=Sheet([]))


def header_of(sheet: Sheet, headings: Headings) -> list[str]:
    """The text of the row that has most of the headings, unchecked."""
    known, index = _find_header(sheet.rows, headings)
    return [cell for cell in sheet.rows[index].cells[:MAX_COLUMNS] if isinstance(cell, str)] if known else []


class Grid:
    """The rows below a sheet's header. Cells are asked for by the key of their heading."""

    def __init__(self, sheet: Sheet, headings: Headings) -> None:
        self.delimiter = sheet.delimiter
        self._row_word = "line" if sheet.delimiter else f"sheet {sheet.name!r}: row"
        known, index = _find_header(sheet.rows, headings)
        if not known:
            wanted = ", ".join(heading.example for heading in headings.values() if heading.required)
            raise InputError(
                f"no header was found in the first {MAX_TITLE_ROWS} rows; head the columns {wanted}, "
                "and in a text file part them with commas, semicolons or tabs"
            )
        header, *rows = sheet.rows[index:]
        headers = [cell if isinstance(cell, str) else "" for cell in header.cells]
        if rows and _holds_units(rows[0], headers, headings):
            for place, unit in enumerate(rows.pop(0).cells[: len(headers)]):
                if isinstance(unit, str) and (split_header(unit)[1] or _adds_time_unit(headers[place], unit)):
                    headers[place] += f" {unit}"
        with self.at(header):
            check_count(sum(map(bool, headers)), MAX_COLUMNS, "columns")
            self.columns = find_columns(headers, headings)
        self.ignored = [header for header in headers if header and role(header, headings) is None]
        rows = [row for row in rows if row.cells != header.cells and not self._is_comment(row)]
        if sheet.delimiter:
            self._check_widths(rows, len(headers))
        self.rows = [row for row in rows if not all(is_blank(self.raw(row, key)) for key in self.columns)]
        figures = (self.raw(row, key) for key, column in self.columns.items() if column.unit for row in self.rows)
        self._numbers = Numbers(figures, comma_separated=sheet.delimiter == ",")

    def place(self, row: Row) -> str:
        return f"{self._row_word} {row.number}"

    @contextmanager
    def at(self, row: Row, key: str | None = None) -> Iterator[None]:
        """Errors raised inside name the row and the column."""
        with located(self.place(row) + (f", column {self.columns[key].header!r}" if key else "")):
            yield

    def raw(self, row: Row, key: str) -> Cell:
        """A cell, which is blank if the row or the table lacks its column."""
        column = self.columns.get(key)
        return row.cells[column.place] if column and column.place < len(row.cells) else ""

    def number(self, row: Row, key: str, *, signed: bool = True) -> float:
        """A required number in SI."""
        unit = self.columns[key].unit
        assert unit is not None
        with self.at(row, key):
            if is_blank(cell := self.raw(row, key)):
                raise InputError("the cell is blank; write a number, or delete the row")
            return self._numbers.read(cell, unit, signed=signed)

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


def _tops(text: str) -> dict[str, list[Row]]:
    """The first rows under each delimiter that the text may have."""
    declared = _DECLARATION.match(text)
    tops: dict[str, list[Row]] = {}
    for delimiter in declared[1] if declared else _DELIMITERS:
        tops[delimiter] = []
        with suppress(InputError):
            tops[delimiter].extend(islice(_split(text[:200_000], delimiter, strict=False), MAX_TITLE_ROWS))
    return tops


def _split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    if declared := _DECLARATION.match(text):
        text = text[declared.end() - 1 :]
    padding = "" if delimiter == " " else " *+"
    text = re.sub(rf'"{padding}(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)
    line = 1
    try:
        for record in reader:
            cells: list[Cell] = [trimmed(cell) for cell in record]
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: cannot be split into cells ({error}); check its quotes") from None


def _find_header(rows: Sequence[Row], headings: Headings) -> tuple[int, int]:
    """How many headings the likeliest header has, and its index."""
    counts = [
        len({role(cell, headings) for cell in row.cells[:MAX_COLUMNS] if isinstance(cell, str)} - {None})
        for row in rows[:MAX_TITLE_ROWS]
    ]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _holds_units(row: Row, headers: Sequence[str], headings: Headings) -> bool:
    return all(
        is_blank(cell)
        or (isinstance(cell, str) and (not split_header(cell)[0] or (headings[key].timed and _is_time_unit(cell))))
        for cell, header in zip(row.cells, headers, strict=False)
        if (key := role(header, headings))
    )


def _adds_time_unit(header: str, cell: str) -> bool:
    return _is_time_unit(cell) and split_time(cell)[1] != split_time(header)[1]


def _is_time_unit(cell: str) -> bool:
    return bool(split_header(cell)[0]) and not split_time(cell)[0]
