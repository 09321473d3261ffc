"""From a path to a document or to tables, whichever the file holds. Only a table loads the code for tables."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tracks.errors import InputError
from tracks.readers.choice import split_choice
from tracks.readers.documents import parse
from tracks.readers.files import NAME_THE_ENCODING, Text, decode, is_workbook, read_bytes

if TYPE_CHECKING:
    from tracks.readers.headers import Headings
    from tracks.readers.tables import Sheet

_CHINESE = ("gbk", "big5")  # code pages that a table's headings can tell


class Source(NamedTuple):
    syntax: str
    content: dict[str, Any] | Sheet
    guessed: bool  # its code page


class Book(NamedTuple):
    """A source with all of its sheets, of which a text file has one."""

    syntax: str
    content: dict[str, Any] | list[Sheet]
    guessed: bool
    unmatched: tuple[str, ...] = ()  # the keys of `columns` that fit no column


def load(path: Path, encoding: str | None, headings: Headings, columns: Mapping[str, str] | None = None) -> Source:
    """A document, or the one sheet that has `headings` or that `FILE#SHEET` names."""
    from tracks.readers import sheets

    syntax, content, guessed, _ = load_book(*split_choice(path), encoding, lambda: headings, columns)
    return Source(syntax, content if isinstance(content, dict) else sheets.one_sheet(content, headings), guessed)


def load_book(
    path: Path,
    choice: str | None,
    encoding: str | None,
    headings: Callable[[], Headings],
    columns: Mapping[str, str] | None,
) -> Book:
    """Text that is no document is a table if it has some of `headings`, or is named as one."""
    data, guessed, columns = read_bytes(path), False, columns or {}
    if is_workbook(data):
        from tracks.readers import sheets, workbooks

        found = workbooks.read_sheets(data)
        found = found if choice is None else sheets.with_choice(found, choice)
    else:
        text, guessed = _decode(path, data, encoding, headings)
        try:
            return Book(*parse(text), guessed, tuple(columns))
        except InputError as error:
            from tracks.readers import delimited

            named = path.suffix.lower() in (".csv", ".tsv")
            if not (text.strip() and (named or delimited.has_header(text, headings(), columns))):
                if guessed:  # the second byte of an East Asian character may pass for a backslash
                    raise InputError(f"{error}; it is not UTF-8, so if that looks right, {NAME_THE_ENCODING}") from None
                raise
        if choice is not None:
            raise InputError(f"a text file has no sheets to choose from; leave out #{choice}")
        found = [delimited.text_sheet(text, headings(), columns)]
    from tracks.readers.renaming import renamed

    found, unmatched = renamed([sheet._replace(file=str(path)) for sheet in found], columns)
    return Book("table", found, guessed, tuple(unmatched))


def _decode(path: Path, data: bytes, encoding: str | None, headings: Callable[[], Headings]) -> Text:
    fault = None
    try:
        if not (text := decode(data, encoding)).guessed:
            return text
    except InputError as error:
        fault = error
    from tracks.readers import delimited

    known = 1 if fault else max(1, delimited.count_headings(text.content, headings()))
    for name in () if encoding else _CHINESE:
        with suppress(InputError):
            if delimited.count_headings((other := decode(data, name)).content, headings()) > known:
                warnings.warn(
                    f"{path}: read as {name}, which its headings suggest; --encoding {name} says so", stacklevel=1
                )
                return other
    if fault:
        raise fault
    return text
