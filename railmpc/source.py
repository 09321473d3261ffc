"""The route, train and options that a law was compiled from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from lookup.law import Law, data_of
from railmpc.options import Options
from railmpc.orders import restricted
from tracks.errors import InputError
from tracks.leg import Leg
from tracks.records import route_from_record, route_record, train_from_record, train_record
from tracks.route import Route
from tracks.train import Train


def source_of(route: Route, train: Train, options: Options) -> dict[str, Any]:
    return {"route": route_record(route), "train": train_record(train), "options": asdict(options)}


def is_replanned(source: Mapping[str, Any]) -> bool:
    """Whether the law was made for one timing, so that its plans are dense only round that."""
    return bool(source.get("replanned"))


def chosen_legs(route: Route, train: Train, legs: Sequence[int] | None) -> list[Leg]:
    """The legs with these numbers, or all."""
    chosen = [Leg(route, train, int(index)) for index in (range(len(route.stops) - 1) if legs is None else legs)]
    if not chosen:
        raise InputError("no leg was chosen; give at least one")
    return chosen


@lru_cache(maxsize=16)
def leg_of(law: Law) -> Leg:
    """The leg with its true, nonlinear physics, and any restrictions that the law was planned for."""
    leg = Leg(*_inputs(_Same(data_of(law).source)), law.index)
    return restricted(leg, data_of(law).orders)


class _Same:
    """A source as a key by identity. It holds the source, so no other can take its id."""

    def __init__(self, source: Mapping[str, Any]) -> None:
        self.source = source

    def __hash__(self) -> int:
        return id(self.source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.source is self.source


@lru_cache(maxsize=4)
def _inputs(key: _Same) -> tuple[Route, Train]:
    """Once for all the legs of a file."""
    return route_from_record(key.source["route"]), train_from_record(key.source["train"])


def options_of(law: Law) -> Mapping[str, Any]:
    """The compile's options that shape the law, by the names of `compile_route`'s arguments."""
    return data_of(law).source["options"]
