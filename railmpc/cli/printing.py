"""Results on standard output, for people or for programs."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click


def print_json(document: dict[str, Any]) -> None:
    """JSON has no infinity or NaN, so they become null."""
    click.echo(json.dumps(_finite(document), indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has a `<` or `>` for each column. Control characters in names are not sent to the terminal."""
    cells = [["".join(c if c.isprintable() else " " for c in str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True))
        click.echo("  ".join(padded).rstrip())


def print_records(legs: Iterable[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]]) -> None:
    """A table of legs. `columns` gives each key's title and format; the stops' names are aligned left."""

    def cell(value: Any, form: str) -> str:
        return "-" if value is None else value if isinstance(value, str) else format(value, form)

    rows = [[cell(leg[key], form) for key, (_, form) in columns.items()] for leg in legs]
    align = "".join("<" if key in ("origin", "destination") else ">" for key in columns)
    print_table([[title for title, _ in columns.values()], *rows], align)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
