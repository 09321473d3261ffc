"""Finding a table's header, which may take two rows, and the units of its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.cells import Cell, is_blank, is_figure, own_unit
from tracks.readers.entries import located
from tracks.readers.headers import (
    Headings,
    Named,
    is_complete,
    role,
    split_header,
    split_time,
)
from tracks.readers.limits import MAX_COLUMNS, MAX_TITLE_ROWS, check_count
from tracks.readers.tables import Row, Sheet
from tracks.readers.units import Unit

_SAMPLED = 20  # rows whose cells may tell a column's unit
_WORD = re.compile(r"[^\W\d]{3}|[\u3400-\u9fff]{2}")


class Head(NamedTuple):
    """A table's header, with the units that the row below or the cells give."""

    row: Row
    above: int  # rows of the sheet
    headers: list[str]
    rows: list[Row]  # those below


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


def is_wording(cell: Cell) -> bool:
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
