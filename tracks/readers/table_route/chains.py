"""Miles in one column and chains or yards in the next, made into one."""

from __future__ import annotations

from itertools import pairwise

from tracks.readers.cells import Cell, is_blank, is_figure, text
from tracks.readers.headers import IGNORE, Named, split_header
from tracks.readers.heads import Head
from tracks.readers.table_units import CHAIN, METRE, MILE, YARD
from tracks.readers.tables import Row


def with_chains(head: Head) -> Head:
    """The column of miles gets cells such as '3m 40ch', and the other is ignored."""
    headers, parts = list(head.headers), {}
    for place, (first, second) in enumerate(pairwise(head.headers)):
        (words, unit), (others, part) = split_header(first), split_header(second)
        in_miles = unit == MILE or (unit == METRE and first.rstrip(")]").endswith("M"))
        if in_miles and part and part in (CHAIN, YARD) and others in ((), words):
            if unit != MILE:
                headers[place] = f"{' '.join(words)} (miles)".strip()
            headers[place + 1], parts[place] = Named(IGNORE), part.suffix
    if not parts:
        return head
    return head._replace(headers=headers, rows=[Row(row.number, _joined(row.cells, parts)) for row in head.rows])


def _joined(cells: list[Cell], parts: dict[int, str]) -> list[Cell]:
    joined = list(cells)
    for place, suffix in parts.items():
        if place + 1 < len(cells) and is_figure(cells[place]) and not is_blank(cells[place + 1]):
            joined[place] = f"{text(cells[place])}m {text(cells[place + 1])}{suffix}"
    return joined
