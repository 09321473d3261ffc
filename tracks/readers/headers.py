"""From a header as someone typed it to the column that it stands for, and its unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.units import AREA, LENGTH, MINUTE, SLOPE, SPEED, TIME, Dimension, Unit

_LONGEST = 80  # characters; a longer cell is a remark
_UNITS = {unit.suffix: unit for unit in (*LENGTH, *AREA, *SPEED, *SLOPE)}
_UNIT_SPELLINGS = {
    "permille": r"‰|\b[0o]/(?:00|oo)\b|\bp(?:er|ro|our) ?mill?e?\b|\bmm ?/ ?m\b|\bm ?/ ?km\b",
    "percent": r"%|\bper ?cent\b|\bpct\b|\bprozent\b",
    "kmh": r"\bkm ?(?:/|per|p)? ?hr?\b|\bkph\b",
    "mps": r"\bm ?(?:/|per| ) ?s\b",
    "mph": r"\bmi ?/ ?h\b",
    "m2": r"\bm ?\^ ?2\b|\bsq\.? ?m\b|\bsquare met(?:er|re)s?\b",
    "m": r"\bmet(?:er|re)s?\b",
    "km": r"\bkilomet(?:er|re)s?\b",
}

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), TIME[0]),
    **dict.fromkeys(("min", "mins", "minutes"), MINUTE),
    **dict.fromkeys(("hh mm ss", "h mm ss", "hh mm", "h mm")),
}


class Heading(NamedTuple):
    """A column that a table may have."""

    names: tuple[str, ...]  # the first is the one that messages use
    units: Dimension = ()
    required: bool = False
    hints: tuple[str, ...] = ()  # words that suggest the column, but too loosely to be read as it
    timed: bool = False  # it holds clock times, unless its header ends with a unit of time

    @property
    def example(self) -> str:
        return repr(f"{self.names[0]} ({self.units[0].symbols[-1]})" if self.units else self.names[0])


class Column(NamedTuple):
    place: int  # counted from 0
    header: str
    unit: Unit | None


Headings = Mapping[str, Heading]


def plain(text: str) -> str:
    """Text without case or accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).casefold()


@lru_cache(maxsize=1024)
def split_header(header: str) -> tuple[tuple[str, ...], Unit | None]:
    """A header's words, and the unit that ends it."""
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:_LONGEST])).replace("_", " ")
    for suffix, pattern in _UNIT_SPELLINGS.items():
        text = re.sub(pattern, f" {suffix} ", text)
    words = re.findall(r"\w+", text)
    unit = _UNITS[words.pop()] if words and words[-1] in _UNITS else None
    if unit and words and words[-1] in ("in", "en", unit.suffix):
        words.pop()
    return tuple(words), unit


@lru_cache(maxsize=1024)
def split_time(header: str) -> tuple[tuple[str, ...], Unit | None]:
    """A header's words without "time" and the unit of time that ends it, and that unit. A clock has none."""
    words = split_header(header)[0]
    count = next((count for count in (3, 2, 1) if " ".join(words[-count:]) in _TIME_UNITS), 0)
    unit = _TIME_UNITS[" ".join(words[-count:])] if count else None
    return tuple(word for word in words[: -count or None] if word not in ("time", "in")), unit


def role(header: str, headings: Headings) -> str | None:
    """The key of the heading that a header spells. A bare unit, such as km, is a name like any other."""
    words, unit = split_header(header)
    name = "".join(words) or (unit.suffix if unit else "")
    untimed = "".join(split_time(header)[0])
    return next((key for key, it in headings.items() if (untimed if it.timed else name) in _joined(it.names)), None)


def find_columns(headers: Sequence[str], headings: Headings) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for place, header in enumerate(headers):
        if (key := role(header, headings)) is None:
            continue
        if key in columns:
            raise InputError(
                f"{columns[key].header!r} and {header!r} both give the {headings[key].names[0]}; keep one of them"
            )
        columns[key] = Column(place, header, _unit(header, headings[key]))
    for header in dict.fromkeys(headers):
        if role(header, headings) is None:
            for key, heading in headings.items():
                if _resembles(header, heading, loosely=key not in columns):
                    raise InputError(
                        f"the column {header[:_LONGEST]!r} is not known, but resembles {heading.example}; "
                        f"head it so if it is that{_unit_choices(heading)}, or else head it 'note'"
                    )
    for key, heading in headings.items():
        if heading.required and key not in columns:
            raise InputError(f"there is no column for the {heading.names[0]}; add one headed {heading.example}")
    return columns


@lru_cache
def _joined(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(name.replace(" ", "") for name in names)


def _unit(header: str, heading: Heading) -> Unit | None:
    unit = split_header(header)[1]
    if heading.timed and unit is None:
        return split_time(header)[1]
    if unit in (heading.units or (None,)):
        return unit
    fault = "has a unit that does not fit it" if unit else "has no unit"
    raise InputError(f"the column {header!r} {fault}; head it {heading.example}{_unit_choices(heading)}")


def _unit_choices(heading: Heading) -> str:
    return f" (in {' or '.join(unit.symbols[-1] for unit in heading.units)})" if heading.units else ""


def _resembles(header: str, heading: Heading, *, loosely: bool) -> bool:
    """Look harder for a column that the table lacks, since to ignore it would change the route."""
    words, unit = split_time(header) if heading.timed else split_header(header)
    name, names = "".join(words), _joined(heading.names)
    if not loosely:
        return _close(name, heading.names[0].replace(" ", ""), 0.85)
    if unit == SLOPE[0] and unit in heading.units:
        return True
    names -= _UNITS.keys()
    return (
        any(word in names or word in heading.hints for word in words)
        or any(len(known) > 5 and known in name for known in names)
        or any(_close(part, known, 0.75) for part in (name, *words[:1]) for known in names)
    )


def _close(typed: str, known: str, likeness: float) -> bool:
    return len(known) > 3 and SequenceMatcher(None, typed, known).ratio() >= likeness
