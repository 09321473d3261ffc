"""CSV files that a spreadsheet opens as they were meant."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable
from itertools import chain

from lookup.atomic import write_atomically
from railmpc.names import one_line


def write_csv(path: str | os.PathLike[str], header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8. Give numbers as numbers, and None for an empty cell. An old file is replaced only by a whole one.

    Text that would run as a formula gets a leading apostrophe. A file with more than ASCII gets a byte-order mark,
    without which Excel reads it in a legacy code page.
    """
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in chain([header], rows))
    text = buffer.getvalue()
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _inert(cell: object) -> object:
    if isinstance(cell, str) and one_line(cell).lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{cell}"
    return cell
