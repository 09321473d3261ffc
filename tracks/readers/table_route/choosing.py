"""Which list gives each layer of a route, and what is left unread."""

from __future__ import annotations

from collections.abc import Sequence

from tracks.errors import InputError
from tracks.readers.heads import find_header, no_header
from tracks.readers.sheets import candidates, how_to_choose, warn_unread
from tracks.readers.table_route.columns import HEADINGS, LAYERS
from tracks.readers.table_route.gradients import SLOPES
from tracks.readers.table_route.lists import Listing, lists_of
from tracks.readers.tables import Sheet


def choose_lists(sheets: Sequence[Sheet], *, quietly: bool = False) -> dict[str, Listing]:
    """By layer. The list of limits comes first, and gives all that it has."""
    by_sheet = [(sheet, lists_of(sheet)) for sheet in candidates(sheets)]
    offers = [(found, found.gives()) for _, lists in by_sheet for found in lists]
    if not offers:
        raise no_header(HEADINGS)
    chosen = {"limit": _of_limits(offers)}
    for layer in LAYERS:
        if giving := [found for found, layers in offers if layer in layers and layer not in chosen]:
            sloped = [found for found in giving if layer == "gradient" and found.headers().keys() & set(SLOPES)]
            giving = sloped or giving  # heights give way to gradients
            chosen[layer] = (
                chosen["limit"] if any(found is chosen["limit"] for found in giving) else _only(giving, layer)
            )
    if not quietly:
        _warn(sheets, by_sheet, chosen)
    return chosen


def _of_limits(offers: Sequence[tuple[Listing, set[str]]]) -> Listing:
    """Beside a list of points, one with two ends to a row is likely to be of temporary restrictions.

    The speeds in a list of curves, tunnels or bridges likewise give way.
    """
    giving = [found for found, layers in offers if "limit" in layers]
    if not giving:  # its header's fault is then reported
        return max(
            (found for found, _ in offers),
            key=lambda found: (found.subject == "limit", find_header(found.sheet.rows, HEADINGS)[0]),
        )
    giving = [found for found in giving if found.subject not in ("curvature", "tunnel", "lineside")] or giving
    return _only([found for found in giving if "to" not in found.headers()] or giving, "limit")


def _only(giving: Sequence[Listing], layer: str) -> Listing:
    if len(giving) > 1:
        first, second = giving[:2]
        remedy = (
            f"{how_to_choose(first.sheet)}; + joins several sheets"
            if first.sheet.name != second.sheet.name
            else "keep one of them"
        )
        raise InputError(f"{first.label} and {second.label} both give the {HEADINGS[layer].names[0]}; {remedy}")
    return giving[0]


def _warn(sheets: Sequence[Sheet], by_sheet: Sequence[tuple[Sheet, list[Listing]]], chosen: dict[str, Listing]) -> None:
    """Of the sheets that were not chosen by name, only those that give what the route lacks."""
    read = set()
    for sheet, lists in by_sheet:
        unused = [found for found in lists if not any(found is used for used in chosen.values())]
        if len(unused) < len(lists):
            read.add(sheet.name)
            for found in unused:
                headers = ", ".join(
                    f"{found.head.headers[place]!r:.40}" for place in found.places if found.head.headers[place]
                )
                sheet.warn(f"{found.label}: this list is not read: {headers}")
    named = any(sheet.chosen for sheet in sheets)
    warn_unread([s for s in sheets if s.name not in read and (s.chosen or not named or _gives(s) - chosen.keys())])


def _gives(sheet: Sheet) -> set[str]:
    try:
        return {layer for found in lists_of(sheet) for layer in found.gives()}
    except InputError:
        return set(LAYERS)
