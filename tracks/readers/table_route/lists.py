"""Finding the lists of a route: one to a sheet, one below another, or side by side."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers import vocabulary
from tracks.readers.cells import is_blank, is_figure
from tracks.readers.headers import Named, how_to_name, letters, rank, role, split_header
from tracks.readers.heads import Head, find_head
from tracks.readers.limits import MAX_COLUMNS, MAX_TITLE_ROWS, check_count
from tracks.readers.table_route.chains import with_chains
from tracks.readers.table_route.columns import FROM, HEADINGS, LAYERS, SUBJECTS
from tracks.readers.table_units import MILEAGE
from tracks.readers.tables import Row, Sheet

_VALUES = {key for keys in LAYERS.values() for key in keys}
_MOST_LISTS = 100  # on a sheet
_PAGE_NUMBER = re.compile(r"[0-9]")


class Listing(NamedTuple):
    """The columns `places` of a table, which have positions of their own."""

    sheet: Sheet
    head: Head
    places: range
    label: str  # for messages
    subject: str | None  # the layer that its title names, or "lineside" for things such as signals

    def headers(self) -> dict[str, int]:
        """The place of each known column that has data."""
        found = ((role(self.head.headers[place], HEADINGS), place) for place in self.places)
        return {key: place for key, place in found if key and _filled(self.head.rows, place)}

    def gives(self) -> set[str]:
        keys = self.headers().keys()
        lineside = self.subject == "lineside" and not self.sheet.chosen and "limit" not in keys
        if lineside or not keys & {"position", "length"}:
            return set()
        layers = {layer for layer, columns in LAYERS.items() if keys & set(columns)}
        if self.subject in ("tunnel", "neutral") and keys & {"to", "length"} and layers <= {"stop"}:
            return {self.subject}
        return layers


def lists_of(sheet: Sheet) -> list[Listing]:
    parts = list(_stacked(sheet))
    found = []
    for part in parts:
        if (head := find_head(part, HEADINGS)) is None:
            continue
        head = _with_units(part, with_chains(head))
        groups = _side_by_side(part, head)
        for places in groups:
            label = [f"sheet {sheet.name!r}"] if sheet.name else []
            if len(parts) > 1:
                label.append(f"the list at {sheet.row_word} {head.row.number}")
            if len(groups) > 1:
                label.append(f"columns {letters(places[0])} to {letters(places[-1])}")
            subject = _subject(part, head, places)
            found.append(Listing(part, _with_names(head, places, subject), places, ", ".join(label), subject))
    return found


def _filled(rows: Sequence[Row], place: int) -> bool:
    return any(place < len(row.cells) and not is_blank(row.cells[place]) for row in rows)


def _with_units(sheet: Sheet, head: Head) -> Head:
    """A 'to' may share the unit of the 'from' before it. Other figures under such words need one.

    Before or after all the values of a table whose positions are plainly headed, they are just another column.
    """
    headers = list(head.headers)
    keys = [role(header, HEADINGS) if header else None for header in headers]
    values = [place for place, key in enumerate(keys) if key in _VALUES]
    placed = any(key == "position" and role(h, {"from": FROM}) is None for h, key in zip(headers, keys, strict=True))
    for place, header in enumerate(headers):
        if not header or keys[place] or split_header(header)[1]:
            continue
        key = role(header, HEADINGS, loosely=True)
        if key not in ("position", "to") or not _has_numbers(head.rows[:MAX_TITLE_ROWS], place):
            continue
        if key == "to" and place and (unit := split_header(headers[place - 1])[1]) and unit in MILEAGE:
            headers[place] = f"{header} ({unit.symbols[-1]})"
        elif values and (not placed or values[0] < place < values[-1]):
            fault = f"the column {header!r:.40} has no unit; head it as in '{header} (km)', or "
            raise InputError(f"{sheet.place(head.row)}: {fault}{how_to_name(header, f'{header} (km)')}")
    return head._replace(headers=headers)


def _has_numbers(rows: Sequence[Row], place: int) -> bool:
    column = (row.cells[place] for row in rows if place < len(row.cells))
    return any(isinstance(cell, float) or re.fullmatch(r"-?[0-9][0-9.,]*", str(cell)) for cell in column)


def _stacked(sheet: Sheet) -> Iterator[Sheet]:
    """A new header starts a new table, with the titles above it. One that is repeated on each page does not."""
    rows, starts, last = sheet.rows, list[int](), None
    figured = [any(map(is_figure, row.cells)) for row in rows]
    for index, row in enumerate(rows):
        if figured[index] or not any(figured[index + 1 : index + 3]):
            continue
        above = rows[max(index - 1, 0)]
        titled = _is_title(above) and not _PAGE_NUMBER.search("".join(map(str, above.cells)))
        if (titled or last not in (row.cells, above.cells)) and _is_header(row, titled=titled):
            starts.append(index)
            last = row.cells
            check_count(len(starts), _MOST_LISTS, "lists on a sheet")
    cuts = []
    for start in starts[1:]:
        while _is_title(rows[start - 1]):
            start -= 1
        cuts.append(start)
    for start, end in pairwise([0, *cuts, len(rows)]):
        yield sheet._replace(rows=rows[start:end])


def _is_header(row: Row, *, titled: bool) -> bool:
    """Of a row of words. One with only a position needs a title or a column of names too."""
    texts = [cell for cell in row.cells[:MAX_COLUMNS] if isinstance(cell, str) and cell]
    keys = {role(text, HEADINGS, loosely=True) for text in texts} - {None}
    return len(keys) > 1 or ("position" in keys and len(texts) > 1 and (titled or any(map(_is_name, texts))))


def _is_title(row: Row) -> bool:
    return sum(cell != "" for cell in row.cells) == 1 and not any(map(is_figure, row.cells))


def _is_name(cell: object) -> bool:
    return isinstance(cell, str) and "".join(split_header(cell)[0]) in vocabulary.names("name")


def _side_by_side(sheet: Sheet, head: Head) -> list[range]:
    """Lists part at an empty column, or else where positions begin again."""
    keys, width = [role(header, HEADINGS) for header in head.headers], len(head.headers)
    known = [place for place, key in enumerate(keys) if key]
    empty = (
        [
            not header and place < known[-1] and not _filled(head.rows, place)
            for place, header in enumerate(head.headers)
        ]
        if known
        else []
    )
    blocks = [list(run) for gap, run in groupby(range(len(empty)), empty.__getitem__) if not gap]
    starts: list[int] = []
    for block in blocks:
        own = [keys[place] for place in block]
        if "position" in own or ("length" in own and _VALUES & set(own)):
            starts += _starts(block, keys, head)
        elif starts and _VALUES & set(own):
            _refuse_unknown_positions(sheet, head, [place for place in block if not keys[place]])
    groups = [range(start, end) for start, end in pairwise([0, *starts[1:], width])]
    for index in reversed(range(len(groups))):  # positions with nothing beside them are no list
        if len(groups) > 1 and not any(keys[p] in (*_VALUES, "to") or _is_name(head.headers[p]) for p in groups[index]):
            low = max(index - 1, 0)
            groups[low : low + 2] = [range(groups[low].start, groups[low + 1].stop)]
    return groups


def _starts(block: list[int], keys: Sequence[str | None], head: Head) -> list[int]:
    """Where each list of a block begins. All have their positions first, or all last."""
    positions = [place for place in block if keys[place] == "position"]
    if len(positions) == 2 and "to" not in (keys[place] for place in block) and _is_second_scale(head, *positions):
        return block[:1]
    values = [place for place in block if keys[place] in _VALUES]
    if len(positions) < 2 or not values or positions[0] < values[0]:
        return [block[0], *positions[1:]]
    if positions[-1] < values[-1]:
        first, second = (head.headers[place] for place in positions[:2])
        raise InputError(
            f"{first!r:.40} and {second!r:.40} both give positions, but it is not clear of which columns; "
            "put an empty column between the lists"
        )
    return [block[0], *(place + 1 + (keys[place + 1] in ("to", "length")) for place in positions[:-1])]


def _is_second_scale(head: Head, first: int, place: int) -> bool:
    """A lesser name for positions, filled in the same rows as a usual one, is only another column of that list."""
    usual, other = (rank(head.headers[at], HEADINGS["position"]) for at in (first, place))
    if other <= usual or usual != 1 or _subject_of(head.headers[place]):
        return False
    return all(_filled([row], first) == _filled([row], place) for row in head.rows)


def _refuse_unknown_positions(sheet: Sheet, head: Head, unknown: Sequence[int]) -> None:
    """Columns that stand apart, with a column of lengths that is not known, may well be a list on those."""
    for place in unknown:
        if (unit := split_header(header := head.headers[place])[1]) in MILEAGE and _filled(head.rows, place):
            assert unit is not None
            raise InputError(
                f"{sheet.place(head.row)}: {header!r:.40} may be the positions of the columns beside it; "
                + how_to_name(header, f"position ({unit.symbols[-1]})")
            )


def _subject(sheet: Sheet, head: Head, places: range) -> str | None:
    """From a header such as 'Tunnel start', the titles above the list, or the sheet's name."""
    above = [cell for row in reversed(sheet.rows[: head.above]) for cell in row.cells[places.start : places.stop]]
    for header in head.headers[places.start : places.stop]:
        if role(header, HEADINGS) == "position" and (layer := _subject_of(header)):
            return layer
    titles = ("".join(split_header(title)[0]) for title in (*above, sheet.name) if isinstance(title, str) and title)
    subjects = (*LAYERS, "lineside")
    return next((subject for title in titles for subject in subjects if title in vocabulary.names(subject)), None)


def _subject_of(header: str) -> str | None:
    words = split_header(header)[0]
    rests = {"".join(words[:-1]), "".join(words[1:])}
    return next((layer for layer, names in SUBJECTS.items() if names & rests), None)


def _with_names(head: Head, places: range, subject: str | None) -> Head:
    """In a list of stops, a column of names gives them."""
    if subject != "stop" or any(role(head.headers[place], HEADINGS) == "stop" for place in places):
        return head
    headers = [Named("stop") if place in places and _is_name(h) else h for place, h in enumerate(head.headers)]
    return head._replace(headers=headers)
