"""The route, train and options that a law was compiled from."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from lookup.law import Law, data_of
from railmpc.orders import restricted
from tracks.leg import Leg
from tracks.records import route_from_record, train_from_record


@lru_cache(maxsize=16)
def leg_of(law: Law) -> Leg:
    """The leg with its true, nonlinear physics, and any restrictions that the law was planned for."""
    source = data_of(law).source
    leg = Leg(route_from_record(source["route"]), train_from_record(source["train"]), law.index)
    return restricted(leg, data_of(law).orders)


def options_of(law: Law) -> Mapping[str, Any]:
    """The compile's options that shape the law, by the names of `compile_route`'s arguments."""
    return data_of(law).source["options"]
