"""From a header as someone typed it to the column that it stands for, and its unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers import vocabulary
from tracks.readers.table_units import BY_SUFFIX, SPELLINGS, TIME_UNITS
from tracks.readers.units import SLOPE, Dimension, Unit
from tracks.readers.vocabulary import plain

_LONGEST = 80  # characters; a longer cell is a remark
_WORD_ENDS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[\u3400-\u9fff])(?=[A-Za-z])")
_SPELLINGS = {suffix: re.compile(pattern) for suffix, pattern in SPELLINGS.items()}
IGNORE = "ignore"


class Named(str):
    """A header that the user has given to a column, which comes before the table's own."""


class Heading(NamedTuple):
    """A column that a table may have."""

    names: tuple[str, ...]  # the first is the one that messages use
    units: Dimension = ()
    required: bool = False
    hints: tuple[str, ...] = ()  # words that suggest the column, but too loosely to be read as it
    timed: bool = False  # it holds clock times, unless its header ends with a unit of time
    others: frozenset[str] = frozenset()  # further names, as letters alone, which give way to `names`
    unsure: frozenset[str] = frozenset()  # those that also head other things, and count only with a unit that fits

    def unsurely(self) -> Heading:
        return self._replace(unsure=self.others)

    @property
    def example(self) -> str:
        return repr(f"{self.names[0]} ({self.units[0].symbols[-1]})" if self.units else self.names[0])


class Column(NamedTuple):
    place: int  # counted from 0
    header: str
    unit: Unit | None


Headings = Mapping[str, Heading]


def letters(place: int) -> str:
    """A column as a spreadsheet names it."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def how_to_name(header: str, meaning: str) -> str:
    return f"say so with --column '{header[:_LONGEST]}={meaning}', or else with --column '{header[:_LONGEST]}={IGNORE}'"


def heading(key: str, units: Dimension = (), *, required: bool = False, timed: bool = False) -> Heading:
    """A column of the vocabulary."""
    return Heading(vocabulary.usual(key), units, required, vocabulary.hints(key), timed, vocabulary.names(key))


@lru_cache(maxsize=1024)
def split_header(header: str) -> tuple[tuple[str, ...], Unit | None]:
    """A header's words, and the unit that ends it or that one of them implies."""
    text = plain(_WORD_ENDS.sub(" ", header[:_LONGEST])).replace("_", " ")
    for suffix, pattern in _SPELLINGS.items():
        text = pattern.sub(f" {suffix} ", text)
    words = re.findall(r"\w+", text)
    unit = BY_SUFFIX[words.pop()] if words and words[-1] in BY_SUFFIX else None
    if unit is None:
        implied = (vocabulary.IMPLIED.get(word) for word in (*words, "".join(words)))
        return tuple(words), BY_SUFFIX.get(next(filter(None, implied), ""))
    if words and words[-1] in ("in", "en", unit.suffix):
        words.pop()
    return tuple(words), unit


@lru_cache(maxsize=1024)
def split_time(header: str) -> tuple[tuple[str, ...], Unit | None]:
    """A header's words without "time" and the unit of time that ends it, and that unit. A clock has none."""
    words = split_header(header)[0]
    count = next((count for count in (3, 2, 1) if " ".join(words[-count:]) in TIME_UNITS), 0)
    unit = TIME_UNITS[" ".join(words[-count:])] if count else None
    return tuple(word for word in words[: -count or None] if word not in ("time", "in")), unit


def role(header: str, headings: Headings, *, loosely: bool = False) -> str | None:
    """The key of the heading that a header spells. A bare unit, such as km, is a name like any other.

    Taken `loosely`, a header need not have its unit yet.
    """
    unit, spelt = split_header(header)[1], []
    for key, it in headings.items():
        if _knows(it, name := _name(header, it)):
            if it.timed or unit in (it.units or (None,)):
                return key
            if loosely or name not in it.unsure:
                spelt.append(key)
    return next(iter(spelt), None)


def is_complete(header: str, headings: Headings) -> bool:
    """Whether a header spells a heading, with a unit that fits."""
    key = role(header, headings)
    return key is not None and (headings[key].timed or split_header(header)[1] in (headings[key].units or (None,)))


def _knows(heading: Heading, name: str) -> bool:
    return name in heading.others or name in heading.unsure or name in _joined(heading.names)


def _name(header: str, heading: Heading) -> str:
    """A header's letters, or those of its first half if it gives the heading twice, as in two languages."""
    name, halves = _spellings(header, heading.timed)
    for first, second in halves:
        if _knows(heading, first) and _knows(heading, second) and not _knows(heading, name):
            return first
    return name


@lru_cache(maxsize=1024)
def _spellings(header: str, timed: bool) -> tuple[str, list[tuple[str, str]]]:
    """A header's letters, and each way to cut them in two. The first half may repeat the unit."""
    words, unit = split_time(header) if timed else split_header(header)
    suffix = unit.suffix if unit and not timed else ""
    places = range(1, len(words)) if BY_SUFFIX.keys() & words <= {suffix} else ()  # two units are no translation
    cuts = (("".join(words[:place]), "".join(words[place:])) for place in places)
    return "".join(words) or suffix, [(first.removesuffix(suffix) or first, second) for first, second in cuts]


def rank(header: str, heading: Heading) -> int:
    """Of two columns with one meaning, that with the lower rank is read."""
    name = _name(header, heading)
    return (
        0 if isinstance(header, Named) else 3 if name in heading.unsure else 1 if name in _joined(heading.names) else 2
    )


def find_columns(headers: Sequence[str], headings: Headings, *, strict: bool = True) -> dict[str, Column]:
    """If `strict`, a header that is nearly a known one is refused."""
    roles = [role(header, headings) if header else None for header in headers]
    columns: dict[str, Column] = {}
    for key in filter(None, dict.fromkeys(roles)):
        ranks = {place: rank(headers[place], headings[key]) for place, found in enumerate(roles) if found == key}
        first, *rivals = (place for place in ranks if ranks[place] == min(ranks.values()))
        if not rivals:
            columns[key] = Column(first, headers[first], _unit(headers[first], headings[key]))
        elif headings[key].required or ranks[first] < 3:
            rival = letters(rivals[0]) if headers[rivals[0]] == headers[first] else headers[rivals[0]]
            raise InputError(
                f"{headers[first]!r} and {headers[rivals[0]]!r} both give the {headings[key].names[0]}; "
                f"keep one of them, or leave one out with --column '{rival}={IGNORE}'"
            )
    unknown = (header for header, key in zip(headers, roles, strict=True) if not (key or isinstance(header, Named)))
    for header in dict.fromkeys(unknown) if strict else ():
        for key, heading in headings.items():
            if _joined(heading.names) - heading.unsure and _resembles(header, heading, loosely=not _has(columns, key)):
                raise InputError(
                    f"the column {header[:_LONGEST]!r} is not known, but resembles {heading.example}; if it is that"
                    f"{_unit_choices(heading)}, head it so or {how_to_name(header, heading.example[1:-1])}"
                )
    for key, heading in headings.items():
        if heading.required and key not in columns:
            raise InputError(
                f"there is no column for the {heading.names[0]}; add one headed {heading.example}, "
                f"or say which it is with --column 'HEADER={heading.example[1:-1]}'"
            )
    return columns


def _has(columns: Mapping[str, Column], key: str) -> bool:
    return key in columns or (key == "gradient" and ("rise" in columns or "fall" in columns))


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
    raise InputError(
        f"the column {header!r} {fault}; head it {heading.example}{_unit_choices(heading)}, "
        f"or say so with --column '{header}={heading.example[1:-1]}'"
    )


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
    names -= BY_SUFFIX.keys()
    return (
        any(word in names or word in heading.hints for word in words)
        or any(len(known) > 5 and known in name for known in names)
        or any(_close(part, known, 0.75) for part in (name, *words[:1]) for known in names)
    )


def _close(typed: str, known: str, likeness: float) -> bool:
    return len(known) > 3 and SequenceMatcher(None, typed, known).ratio() >= likeness
