"""An XML element that knows where it stands, and checked access to its attributes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from tracks.errors import InputError
from tracks.readers.entries import located, number
from tracks.readers.units import Unit

DAY = 86_400.0  # s
_NUMBER = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,9})?", re.ASCII)
_DATE_AND_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d)(:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?", re.ASCII)
_DURATION = re.compile(
    r"P(?=.)(?:0+Y)?(?:0+M)?(?:(\d{1,9})D)?(?:T(?=.)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?", re.ASCII
)


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]  # trimmed, and without the empty ones
    file: str  # its name, if it is one of a folder's
    line: int
    text: str = ""
    children: list[Element] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.file}{', ' if self.file else ''}line {self.line}, {self.tag:.60}"

    @property
    def size(self) -> int:
        """The characters of its own text and attributes."""
        return len(self.text) + sum(len(name) + len(value) for name, value in self.attributes.items())

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def all(self, *path: str) -> list[Element]:
        """The descendants along a path of tags."""
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def first(self, *path: str) -> Element | None:
        return next(iter(self.all(*path)), None)

    def text_of(self, *path: str) -> str:
        found = self.first(*path)
        return found.text if found else ""

    def walk(self, skipped: Collection[str] = ()) -> Iterator[Element]:
        """This element and all below it, but for those with a skipped tag and their content."""
        yield self
        for child in self.children:
            if child.tag not in skipped:
                yield from child.walk(skipped)

    def __contains__(self, name: str) -> bool:
        return name in self.attributes

    def __getitem__(self, name: str) -> str:
        if name not in self:
            raise self.fault(f"{name} is missing; add it")
        return self.attributes[name]

    def word(self, name: str, *words: str, default: str | None = None) -> str:
        if name not in self and default is not None:
            return default
        if self[name] not in words:
            raise self._misspelt(name, f"one of {', '.join(words)}")
        return self[name]

    def flag(self, name: str) -> bool:
        return self.word(name, "true", "false", "1", "0", default="false") in ("true", "1")

    def number(self, name: str, unit: Unit | None = None, *, signed: bool = False) -> float:
        if not _NUMBER.fullmatch(self[name]):
            raise self._misspelt(name, "a number with a decimal point, and no unit")
        with located(f"{self.place}: {name}"):
            return number(float(self[name]), unit, signed=signed)

    def time(self, name: str) -> float:
        """Seconds since 1970. A time with no zone is UTC, as all of SFERA's are."""
        if found := _DATE_AND_TIME.fullmatch(self[name]):
            date, hour, rest, zone = found.groups("")
            day_ends = hour == "24" and not rest.strip(":0.")
            try:
                moment = datetime.fromisoformat(f"{date}T{'00' if day_ends else hour}{rest}{zone}")
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + DAY * day_ends
            except ValueError:
                pass
        raise self._misspelt(name, "a date and time such as 2025-05-17T12:42:00Z")

    def duration(self, name: str) -> float:
        found = _DURATION.fullmatch(self[name])
        if not found:
            raise self._misspelt(name, "a duration such as PT30S or PT1M30S")
        return sum(float(count) * unit for count, unit in zip(found.groups("0"), (DAY, 3600, 60, 1), strict=True))

    def _misspelt(self, name: str, wanted: str) -> InputError:
        return self.fault(f"{name} is {self[name]!r:.40}; write {wanted}")
