"""A sheet of cells, from text or a workbook."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from tracks.readers.cells import Cell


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


def place_of(column: str) -> int:
    """The inverse of `letters`."""
    return ord(column[-1]) - ord("A") + (26 * (place_of(column[:-1]) + 1) if column[:-1] else 0)


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"{name!r:.40}" for name in names)
