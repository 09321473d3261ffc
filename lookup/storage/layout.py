"""The names in a law file."""

from __future__ import annotations

from functools import cache
from typing import get_type_hints

from lookup.tables import AllOut, DistanceTables, OrderTable, Response, TimeTables, Track, Vehicle, Weak

FORMAT = "railmpc law"
VERSION = 2
COMMON: dict[str, type] = {
    "vehicle": Vehicle,
    "track": Track,
    "all_out": AllOut,
    "response": Response,
    "weak": Weak,
    "orders": OrderTable,
}
METHODS: dict[str, type] = {"distance": DistanceTables, "time": TimeTables}
LEG_FIELDS = ("index", "origin", "destination", "trip_time")
DOCUMENTS = ("header", "source")
NUMBERS = ("float32", "float64", *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)))


def groups(method: str) -> dict[str, tuple[str, type]]:
    """For each group of a leg's header, the attribute of `LawData` that it holds and that attribute's class."""
    return {name: (name, kind) for name, kind in COMMON.items()} | {method: ("tables", METHODS[method])}


@cache
def array_units(kind: type) -> dict[str, str]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}
