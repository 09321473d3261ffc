"""What was assumed or left out: one note for each kind, with its first few places."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from tracks.readers.sfera.elements import Element

_PLACES_SHOWN = 5


class Notes:
    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}

    def add(self, note: str, place: str) -> None:
        self._places.setdefault(note, {})[place[:80]] = None

    def add_unread(self, elements: Iterable[Element], read: Collection[str]) -> None:
        for element in elements:
            if element.tag not in read:
                self.add_left_out(element.tag)

    def add_left_out(self, what: str) -> None:
        self.add("these may affect the run, but are not applied", what)

    def __iter__(self) -> Iterator[str]:
        for note, places in self._places.items():
            more = len(places) - _PLACES_SHOWN
            yield f"{note}: {', '.join(list(places)[:_PLACES_SHOWN])}{f' and {more} more' if more > 0 else ''}"
