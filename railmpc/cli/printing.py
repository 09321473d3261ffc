"""Results on standard output, for people or for programs."""

from __future__ import annotations

import json
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from railmpc.names import one_line


def print_json(document: dict[str, Any]) -> None:
    """JSON has no infinity or NaN, so they become null."""
    click.echo(json.dumps(_finite(document), indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has a `<` or `>` for each column. Control characters in names are not sent to the terminal."""
    columns = [[one_line(str(cell)) for cell in column] for column in zip(*rows, strict=True)]
    if columns:
        padded = (_padded(column, side) for column, side in zip(columns, align, strict=True))
        click.echo("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)))


def _padded(column: Sequence[str], side: str) -> list[str]:
    widths, pad = list(map(_width, column)), str.ljust if side == "<" else str.rjust
    most = max(widths)
    return [pad(cell, most + len(cell) - width) for cell, width in zip(column, widths, strict=True)]


def print_records(records: Iterable[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]]) -> None:
    """A table of records. `columns` gives each key's title and format; the stops' names are aligned left."""

    def cell(value: Any, form: str) -> str:
        return "-" if value is None else value if isinstance(value, str) else format(value, form)

    rows = [[cell(record[key], form) for key, (_, form) in columns.items()] for record in records]
    align = "".join("<" if key in ("name", "origin", "destination") else ">" for key in columns)
    print_table([[title for title, _ in columns.values()], *rows], align)


def _width(text: str) -> int:
    """The terminal's columns that text takes: two for an East Asian letter, and none for an accent."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in ("W", "F") else 1 for c in spacing)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
