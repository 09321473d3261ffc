"""The options of a job, as a manifest writes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import time
from pathlib import Path
from typing import Any

from railmpc import notation, supplements
from railmpc.compiler import compile_route
from railmpc.options import Options
from tracks.errors import InputError
from tracks.operations import Operation, read_figures
from tracks.readers import restrictions
from tracks.readers.entries import Table, located, number, spellings, typed
from tracks.readers.units import LENGTH

DEFAULTS: Mapping[str, Any] = compile_route.__kwdefaults__ or {}
_SPAN = spellings(**{"from": LENGTH, "to": LENGTH})


def listed(value: object) -> list[Any]:
    """A single value stands for a list of one."""
    return typed(value, list) if isinstance(value, list) else [value]


def text(value: object) -> str:
    if not (found := typed(value, str)) or "\0" in found:
        raise InputError(f"found {found!r:.40}; write a name")
    return found


def _whole(value: object) -> int:
    if not number(value).is_integer():
        raise InputError(f"found {value}; write a whole number")
    return int(number(value))


def _written(value: object, read: Callable[[str], float]) -> float:
    """A number, or text such as "7%". TOML takes an unquoted 00:08:30 for a time of day."""
    return read(str(value if isinstance(value, str | time) else number(value)))


def _figures(value: object) -> dict[str, float | str]:
    figures = dict(typed(value, dict))
    for key, figure in figures.items():
        if key.endswith("_efficiency") and isinstance(figure, str):
            with located(key):
                figures[key] = notation.share(figure)
    read_figures(figures)
    return figures


def _span(value: object) -> tuple[float, float]:
    row = Table(value, _SPAN)
    return row.number("from", signed=True), row.number("to", signed=True)


_COMPILE: dict[str, Callable[[Any], Any]] = {
    "method": text,
    "legs": lambda value: [_whole(item) for item in listed(value)],
    "trip_times": lambda value: [_written(item, notation.duration) for item in listed(value)],
    "supplement": lambda value: _written(value, supplements.from_text),
    "supplement_on": text,
    "step": number,
    "brake_reserve": lambda value: _written(value, notation.share),
    "crossing": text,
    "height_tolerance": number,
    "max_regions": _whole,
}
_OPERATE: dict[str, tuple[str, Callable[[Any], Any]]] = {  # each key's field of `Operation`
    "reverse": ("reverse", lambda value: typed(value, bool)),
    "from": ("origin", text),
    "to": ("destination", text),
    "pass": ("passed", lambda value: tuple(map(text, listed(value)))),
    "neutral_sections": ("neutral_sections", lambda value: tuple(map(_span, listed(value)))),
    "set": ("figures", _figures),
    "encoding": ("encoding", text),
    "columns": ("columns", lambda value: {header: text(meaning) for header, meaning in typed(value, dict).items()}),
}
_TIMING = {"trip_times": "trip_times", "supplement": "a supplement", "journey": "a journey"}  # each replaces the rest
KEYS = spellings(*_COMPILE, *_OPERATE, "restrictions", "journey")


@dataclass(frozen=True)
class Settings:
    arguments: Mapping[str, Any] = field(default_factory=lambda: {key: DEFAULTS[key] for key in _COMPILE})
    operation: Operation = field(default_factory=Operation)
    journey: Path | None = None

    def overlaid(self, table: Table, folder: Path) -> Settings:
        """These settings, with each that the table gives in place of the old one."""
        arguments, changes, journey = dict(self.arguments), {}, self.journey
        timing = [words for key, words in _TIMING.items() if key in table]
        if len(timing) > 1:
            raise InputError(f"give {timing[0]} or {timing[1]}, not both")
        if timing:
            arguments, journey = arguments | {"trip_times": None, "supplement": None}, None
        if "journey" in table:
            with table.entry("journey") as value:
                journey = folder / text(value)
        for key, read in _COMPILE.items():
            if key in table:
                with table.entry(key) as value:
                    arguments[key] = read(value)
        for key, (name, read) in _OPERATE.items():
            if key in table:
                with table.entry(key) as value:
                    changes[name] = read(value)
        if "restrictions" in table:
            with table.entry("restrictions") as value:
                rows = [item for item in listed(value) if isinstance(item, dict)]
                files = [folder / text(item) for item in listed(value) if not isinstance(item, dict)]
            changes["restrictions"] = tuple(restrictions.from_document({"restrictions": rows}))
            changes["restriction_files"] = tuple(files)
        return Settings(arguments, replace(self.operation, **changes), journey)

    def check(self) -> None:
        Options(**{option.name: self.arguments[option.name] for option in fields(Options)})
        supplements.check(None, self.arguments["supplement_on"])  # a supplement out of range fails only its own jobs
