"""From delimited text to a sheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from tracks.errors import InputError
from tracks.readers.cells import Cell, is_remark, trimmed
from tracks.readers.headers import Headings
from tracks.readers.heads import find_header
from tracks.readers.limits import MAX_CELLS, MAX_ROWS, MAX_TITLE_ROWS, check_count
from tracks.readers.tables import Row, Sheet
from tracks.readers.vocabulary import plain

_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)  # Excel's


def has_header(text: str, headings: Headings, named: Collection[str] = ()) -> bool:
    """Whether text is a table. A comment does not count, as one in YAML may well list columns."""
    tops = ([row for row in top if not is_remark(row.cells[0])] for top in _tops(text).values())
    return any(_score(top, headings, named)[0] >= 2 for top in tops)


def count_headings(text: str, headings: Headings) -> int:
    return max(find_header(top, headings)[0] for top in _tops(text).values())


def text_sheet(text: str, headings: Headings, named: Collection[str] = ()) -> Sheet:
    """Split text at the delimiter that reveals most of the headings, and of the headers that the user has `named`."""
    tops = _tops(text)
    delimiter = max(tops, key=lambda mark: _score(tops[mark], headings, named))
    check_count(text.count(delimiter), MAX_CELLS, "cells")
    check_count(text.count("\n"), MAX_CELLS, "lines")
    rows = list(islice(_split(text, delimiter, strict=True), MAX_ROWS + 1))
    check_count(len(rows), MAX_ROWS, "rows")
    return Sheet(rows, delimiter=delimiter)


def _score(top: Sequence[Row], headings: Headings, named: Collection[str]) -> tuple[int, bool, bool]:
    """With no headings at all, a delimiter that parts every row alike is best, and a comma may be a decimal mark."""
    found = {plain(cell) for row in top for cell in row.cells if isinstance(cell, str)} & set(map(plain, named))
    widths = {len(row.cells) for row in top[len(top) // 2 :]}
    whole = not any(isinstance(cell, str) and re.search("[;\t]", cell) for row in top for cell in row.cells)
    return find_header(top, headings)[0] + len(found), len(widths) == 1 and widths != {1}, whole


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
