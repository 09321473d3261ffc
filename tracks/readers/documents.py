"""From text to nested tables and lists."""

from __future__ import annotations

import json
import re
from typing import Any

from tracks.errors import InputError
from tracks.readers.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, check_count

_JSON_START = re.compile(r"\s*+(\{|/[/*]|\[\s*+(\{|\[\s*+[-\d]|[-\d\]]))")  # a TOML file may also open with "["
_COMMENTS = r"(?:\s|#.*)*+"
_YAML_START = re.compile(_COMMENTS + r"""(%YAML|---|- |\{|(?:"[^"\n]*"|'[^'\n]*'|[^\n=:\["']+) *+:(\s|$))""")
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_DEPTH}}}", re.MULTILINE)  # quadratic work for tomllib


class Repeated:
    """Stands for the values of a JSON key given twice, until a reader can say where that is."""


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """The name of the text's syntax (JSON, YAML or TOML), and its top-level table."""
    syntax = "JSON" if _JSON_START.match(text) else "YAML" if _YAML_START.match(text) else "TOML"
    try:
        document = _load(syntax, text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(_syntax_fault(syntax, str(error), text)) from None
    _check_values(document, 0)
    if not isinstance(document, dict):
        held = "a list" if isinstance(document, list) else "a single value"
        raise InputError(f"the file holds {held}; a route or a train is one table of keys and values")
    if not document:
        raise InputError("the file is empty; check that it is the right one, and was saved whole")
    return syntax, document


def _load(syntax: str, text: str) -> Any:
    if syntax == "YAML":
        from tracks.readers import yaml12

        return yaml12.load(text)
    marks = ",[{" if syntax == "JSON" else ",[=."  # in TOML, each dot of a key makes a table
    check_count(sum(map(text.count, marks)), MAX_VALUES, "values")
    if syntax == "JSON":
        return json.loads(text, object_pairs_hook=_mark_repeats)
    if _DEEP_KEY.search(text):
        raise InputError(TOO_DEEP)
    import tomllib

    return tomllib.loads(text)


def _check_values(value: object, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(TOO_DEEP)
    if isinstance(value, str) and re.search("[\\ud800-\\udfff]", value):
        raise InputError(f"{value!r:.40} holds half of an escaped character; type that text again")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_values(item, depth + 1)


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        table[key] = Repeated() if key in table else value
    return table


def _syntax_fault(syntax: str, fault: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    numbered = re.search(r"line (\d+)", fault)
    line = lines[min(int(numbered[1]), len(lines)) - 1 if numbered else -1].strip()
    if "\xa0" in text:
        fault += " (the file has non-breaking spaces, which do not count as spaces)"
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", fault):
        return f"a key is given twice: {fault}, in {line[:60]!r}; keep one"
    return f"not valid {syntax}: {fault}, near {line[:60]!r}; correct that line"
