"""Tables that a spreadsheet opens as they were meant."""

from __future__ import annotations

import csv
import io
import os
import warnings
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from lookup.atomic import write_atomically
from railmpc.names import one_line
from tracks.readers.entries import located
from tracks.readers.workbook_writer import workbook

Rows = Iterable[Iterable[object]]


def write_table(path: str | os.PathLike[str], header: Iterable[str], rows: Rows) -> None:
    """Write a workbook if the name ends in .xlsx, and else CSV. An old file is replaced only by a whole one.

    Give numbers as numbers, and None for an empty cell.
    """
    suffix, table = Path(path).suffix.lower(), chain([header], rows)
    if suffix in (".xls", ".xlsm", ".ods"):
        warnings.warn(f"{os.fspath(path)}: written as CSV; for a workbook, end the name with .xlsx", stacklevel=2)
    with located(os.fspath(path)):
        content = _workbook(table) if suffix == ".xlsx" else _csv(table)
    write_atomically(path, content)


def _workbook(rows: Rows) -> bytes:
    return workbook([[one_line(cell) if isinstance(cell, str) else cell for cell in row] for row in rows])


def _csv(rows: Rows) -> bytes:
    """UTF-8, with a byte-order mark if there is more than ASCII, or Excel would read it in a legacy code page."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _inert(cell: object) -> object:
    """Text that would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and one_line(cell).lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{cell}"
    return cell
