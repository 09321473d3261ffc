"""Which of a workbook's sheets are read."""

from __future__ import annotations

from collections.abc import Sequence

from tracks.errors import InputError
from tracks.readers.headers import Headings
from tracks.readers.heads import find_header
from tracks.readers.tables import Sheet, listed
from tracks.readers.vocabulary import plain


def with_choice(sheets: Sequence[Sheet], choice: str) -> list[Sheet]:
    """Mark the sheets that `FILE#SHEET` or `FILE#SHEET+SHEET` names."""
    names = [sheet.name for sheet in sheets]
    wanted = set()
    for part in [choice] if choice in names else choice.split("+"):
        near = [name for name in names if plain(name).strip() == plain(part).strip()]
        if part not in names and len(near) != 1:
            raise InputError(f"there is no sheet {part!r:.40}; the sheets are {listed(names)}")
        wanted.add(part if part in names else near[0])
    return [sheet._replace(chosen=sheet.name in wanted) for sheet in sheets]


def candidates(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Those chosen, or else those that a user sees."""
    return [sheet for sheet in sheets if sheet.chosen] or [sheet for sheet in sheets if not sheet.hidden]


def one_sheet(sheets: Sequence[Sheet], headings: Headings) -> Sheet:
    """The one sheet that has the required columns, or a time if none is required; or else the nearest."""
    required = {key: heading for key, heading in headings.items() if heading.required}
    telling = required or {key: heading for key, heading in headings.items() if heading.timed}
    shown = candidates(sheets)
    fitting = [sheet for sheet in shown if find_header(sheet.rows, telling)[0] >= max(len(required), 1)]
    if len(fitting) > 1:
        names = listed(sheet.name for sheet in fitting)
        raise InputError(f"the sheets {names} each hold such a table; {how_to_choose(fitting[0])}")
    best = max(fitting or shown, key=lambda sheet: find_header(sheet.rows, headings)[0], default=Sheet([]))
    if not best.chosen:
        warn_unread([sheet for sheet in sheets if sheet is not best])
    return best


def how_to_choose(sheet: Sheet) -> str:
    return f"choose one, as in {f'{sheet.file}#{sheet.name}'!r}, or hide or delete all but one"


def warn_unread(sheets: Sequence[Sheet]) -> None:
    if unread := [sheet for sheet in sheets if sheet.rows]:
        names = ", ".join(f"{sheet.name!r}{' (hidden)' if sheet.hidden else ''}" for sheet in unread)
        unread[0].warn(f"these sheets are not read: {names}")
