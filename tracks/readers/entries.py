"""Checked access to a document's entries, with errors that say where the fault is."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from tracks.errors import InputError
from tracks.readers.documents import Repeated
from tracks.readers.limits import MAX_ROWS, check_count
from tracks.readers.units import Dimension, Unit, to_si

_Value = TypeVar("_Value")
_TYPE_NAMES = {str: "text in quotes", bool: "true or false", list: "a list in [ ]", dict: "a table in { }"}


class Key(NamedTuple):
    """What one spelling of a key stands for: `mass_t` is the name `mass` and the unit tonne."""

    name: str
    unit: Unit | None = None


def spellings(*plain: str, **quantities: Dimension) -> dict[str, Key]:
    """All the keys of a table. A quantity has one for each of its units."""
    keys = {f"{name}_{unit.suffix}": Key(name, unit) for name, units in quantities.items() for unit in units}
    return {name: Key(name) for name in plain} | keys


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a place before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def typed(value: object, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind):
        raise InputError(f"found {_shown(value)}; write {_TYPE_NAMES[kind]}")
    if isinstance(value, list):
        check_count(len(value), MAX_ROWS, "rows")
    return value


def number(value: object, unit: Unit | None = None, *, signed: bool = False) -> float:
    """A finite number, in SI."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"found {_shown(value)}; write a number, with no quotes or unit")
    if not abs(value) < 1e30:
        raise InputError(f"found {_shown(value)}; write a finite number of ordinary size")
    if value < 0 and not signed:
        raise InputError(f"found {value:g}; write a number that is 0 or more, with no minus sign")
    return to_si(value, unit) if unit else float(value)


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    if isinstance(value, int) and abs(value) >= 1e30:
        return "a huge number"
    return "null" if value is None else f"{value!r:.40}"


class Table:
    """A table whose keys are all known and given once. Entries are asked for by name, without the unit."""

    def __init__(self, entries: object, keys: Mapping[str, Key]) -> None:
        self._entries: dict[str, Any] = typed(entries, dict)
        self._keys = keys
        self._written: dict[str, str] = {}
        for key, value in self._entries.items():
            if key not in keys:
                raise InputError(f"unknown key {key!r}; {self._advice(key)}")
            if isinstance(value, Repeated):
                raise InputError(f"the key {key!r} is given twice; keep one")
            if (first := self._written.setdefault(keys[key].name, key)) != key:
                raise InputError(f"{first!r} and {key!r} give the same quantity twice; keep one")

    def __contains__(self, name: str) -> bool:
        return name in self._written

    @contextmanager
    def entry(self, name: str) -> Iterator[Any]:
        """A required entry. Errors raised while it is in use name its key."""
        if name not in self:
            raise InputError(f"missing key {self._choices(name)}; add it")
        with located(self._written[name]):
            yield self._entries[self._written[name]]

    def get(self, name: str, default: _Value) -> _Value:
        """An optional entry of the same type as its default."""
        if name not in self:
            return default
        with self.entry(name) as value:
            return typed(value, type(default))

    def number(self, name: str, default: float | None = None, *, signed: bool = False) -> float:
        """A number in SI, which is required unless it has a default."""
        if default is not None and name not in self:
            return default
        with self.entry(name) as value:
            return number(value, self._keys[self._written[name]].unit, signed=signed)

    def numbers(self, name: str) -> list[float]:
        """A required list of numbers, in SI. Errors name the item, counted from 1."""
        found = []
        with self.entry(name) as values:
            for index, value in enumerate(typed(values, list), 1):
                with located(f"item {index}"):
                    found.append(number(value, self._keys[self._written[name]].unit))
        return found

    def rows(self, name: str, keys: Mapping[str, Key], read: Callable[[Table], _Value]) -> list[_Value]:
        """Read each table of a required list. Errors name the row, counted from 1."""
        results = []
        with self.entry(name) as rows:
            for index, row in enumerate(typed(rows, list), 1):
                with located(f"row {index}"):
                    results.append(read(Table(row, keys)))
        return results

    @contextmanager
    def blamed(self, names: Mapping[str, str]) -> Iterator[None]:
        """Put the key as typed before an error that opens with a field's name. `names` maps fields to entries."""
        try:
            yield
        except InputError as error:
            name = next((name for field, name in names.items() if str(error).startswith(f"{field} ")), "")
            if name not in self:
                raise
            raise InputError(f"{self._written[name]}: {error}") from None

    def _choices(self, name: str) -> str:
        return " or ".join(repr(spelling) for spelling, key in self._keys.items() if key.name == name)

    def _advice(self, unknown: str) -> str:
        from difflib import get_close_matches

        lower = unknown.lower()
        if lower in self._keys:
            return f"did you mean {lower!r}?"
        for name, unit in self._keys.values():
            if unit and f"{lower}_".startswith(f"{name}_"):
                return f"end it with a known unit: {self._choices(name)}"
        if near := get_close_matches(lower, self._keys, n=1, cutoff=0.7):
            return f"did you mean {self._choices(self._keys[near[0]].name)}?"
        names = dict.fromkeys(f"{name}_<unit>" if unit else name for name, unit in self._keys.values())
        return f"the keys here are {', '.join(names)}"
