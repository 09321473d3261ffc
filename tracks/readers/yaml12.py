"""YAML 1.2's core schema, built from PyYAML's events.

PyYAML's own loaders follow YAML 1.1, in which `010` is 8, `1:30` is 90, `no` is false and `1e3` is text.
They also keep the last of two equal keys, and bound neither nesting nor aliases.

ruamel.yaml's loader is no substitute: it reads `1_000` as a number and `.5e3` as text, and misses a repeated key
beside `<<`. Its Python parser is many times slower, and its C parser overflows the stack on deep nesting.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from tracks.errors import InputError
from tracks.readers.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, check_count

_WORDS = {
    spelling: value
    for word, value in (("", None), ("~", None), ("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
}
_NUMBER = re.compile(
    r"(?P<whole>[-+]?[0-9]{1,99})|(?P<based>0o[0-7]+|0x[0-9a-fA-F]+)"
    r"|(?P<real>[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<named>[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))"
)
_CORE = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_CORE + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


def load(text: str) -> Any:
    """The text's one document. Keys are always text. Bad syntax raises `ValueError`."""
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder = _Builder(events)
    try:
        values = (builder.value(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent))
        documents = (value for value in values if value is not None)
        first: Any = next(documents, {})
        if next(documents, None) is not None:
            raise InputError("the file holds several YAML documents, parted by ---; keep one")
    except yaml.MarkedYAMLError as error:
        raise ValueError(f"{error.problem} at line {_line(error.problem_mark)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(max(error.character, 0))), 0)) + 1
        raise ValueError(f"{error.reason} at line {line}") from None
    return first


def _line(mark: Any) -> int:
    return mark.line + 1


def _scalar(text: str) -> Any:
    if not (found := _NUMBER.fullmatch(text)):
        return _WORDS.get(text, text)
    if found["whole"] or found["based"]:
        return int(text, 0 if found["based"] else 10)
    return float(text if found["real"] else text.replace(".", ""))


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}  # each value, and how many values it stands for
        self._count = 0

    def value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise InputError(f"line {_line(event.start_mark)}: {TOO_DEEP}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ValueError(f"the alias at line {_line(event.start_mark)} names no finished anchor")
            value, size = self._anchors[event.anchor]
            self._add(size)
            return value
        if event.tag not in _TAGS:
            raise ValueError(f"the tag at line {_line(event.start_mark)} is not one of plain data")
        before = self._count
        self._add(1)
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag in ("!", _CORE + "str") if event.tag else event.style
            value = event.value if is_text else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise ValueError(f"the key at line {_line(key.start_mark)} is not plain text")
            if key.value in table:
                raise InputError(f"line {_line(key.start_mark)}: the key {key.value!r:.40} is given twice; keep one")
            table[key.value] = self.value(next(self._events), depth + 1)
        merged = table.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError("the key << merges something that is not a table; give it an alias of one")
            for name, value in defaults.items():
                table.setdefault(name, value)
        return table

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _add(self, size: int) -> None:
        self._count += size
        check_count(self._count, MAX_VALUES, "values, with aliases written out")
