"""A train's response, mass model and curve constant, whose keys are the same in TOML, ms-eetc's JSON and `--set`."""

from __future__ import annotations

import math
from typing import Any

from tracks.readers.entries import Table, spellings
from tracks.readers.units import CURVE_CONSTANT, JERK, TIME

WORDS = ("mass_model",)  # the keys whose value is no number
KEYS = spellings(*WORDS, dead_time=TIME, lag=TIME, max_jerk=JERK, curve_constant=CURVE_CONSTANT)
ENTRIES = {key.name: key.name for key in KEYS.values() if key.unit}  # for `Table.blamed`


def figure(table: Table, name: str) -> float | str:
    if name == "max_jerk":
        with table.entry(name) as value:
            if value == math.inf:  # so that `--set` can lift a file's limit
                return math.inf
    return table.get(name, "") if name in WORDS else table.number(name)


def read(table: Table) -> dict[str, Any]:
    """The arguments of `Train` that the table gives."""
    return {name: figure(table, name) for name, _ in KEYS.values() if name in table}
