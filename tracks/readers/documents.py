"""From text to nested tables and lists."""

from __future__ import annotations

import json
import re
import tomllib
from typing import Any

from tracks.errors import InputError

_JSON_START = re.compile(r"\s*(\{|\[\s*(\{|\[\s*[-\d]|[-\d\]]))")  # a TOML file may also open with "["


class Repeated:
    """Stands for the values of a JSON key given twice, until a reader can say where that is."""


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """The name of the text's syntax, and its top-level table."""
    syntax = "JSON" if _JSON_START.match(text) else "TOML"
    try:
        document = json.loads(text, object_pairs_hook=_mark_repeats) if syntax == "JSON" else tomllib.loads(text)
    except RecursionError:
        raise InputError("lists or tables are nested too deeply; check the brackets") from None
    except ValueError as error:
        raise InputError(_syntax_fault(syntax, str(error), text)) from None
    if not isinstance(document, dict):
        raise InputError("the file holds a list; a route or a train is one JSON object, in { }")
    if not document:
        raise InputError("the file is empty; give one that describes a route or a train")
    return syntax, document


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        table[key] = Repeated() if key in table else value
    return table


def _syntax_fault(syntax: str, fault: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    numbered = re.search(r"line (\d+)", fault)
    line = lines[min(int(numbered[1]), len(lines)) - 1 if numbered else -1].strip()
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", fault):
        return f"a key is given twice: {fault}, in {line[:60]!r}; keep one"
    return f"not valid {syntax}: {fault}, near {line[:60]!r}; correct that line (TOML and JSON are read)"
