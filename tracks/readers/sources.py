"""From a path to a document or a table, whichever the file holds."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from tracks.errors import InputError
from tracks.readers import tables, workbooks
from tracks.readers.documents import parse
from tracks.readers.files import NAME_THE_ENCODING, decode, read_bytes
from tracks.readers.headers import Headings


class Source(NamedTuple):
    syntax: str
    content: dict[str, Any] | tables.Sheet
    guessed: bool  # its code page


def load(path: Path, encoding: str | None, headings: Headings) -> Source:
    """Text that is no document is a table if it has some of `headings`, or is named as one."""
    data = read_bytes(path)
    if workbooks.is_workbook(data):
        return Source("table", tables.choose_sheet(workbooks.read_sheets(data), headings), guessed=False)
    text, guessed = decode(data, encoding)
    try:
        return Source(*parse(text), guessed)
    except InputError as error:
        if not (text.strip() and (path.suffix.lower() in (".csv", ".tsv") or tables.has_header(text, headings))):
            if guessed:  # the second byte of an East Asian character may pass for a backslash
                raise InputError(f"{error}; it is not UTF-8, so if that looks right, {NAME_THE_ENCODING}") from None
            raise
    return Source("table", tables.text_sheet(text, headings), guessed)
