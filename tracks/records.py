"""Routes, trains and journeys as plain JSON data in SI, the form in which a law file keeps them."""

from __future__ import annotations

import math
from dataclasses import asdict, fields
from typing import Any

from tracks.journey import Journey, TimingPoint
from tracks.losses import Losses
from tracks.route import Route, Section, Stop
from tracks.train import Effort, Train


def train_record(train: Train) -> dict[str, Any]:
    """An absent limit is left out, because JSON has no infinity."""
    return asdict(train, dict_factory=lambda items: {key: value for key, value in items if value != math.inf})


def train_from_record(record: dict[str, Any]) -> Train:
    efforts: dict[str, Any] = {key: Effort(**record[key]) for key in ("traction", "regeneration")}
    efforts |= {key: Losses(**record[key]) for key in ("traction_losses", "regeneration_losses") if record.get(key)}
    return Train(**(record | efforts))


def route_record(route: Route) -> dict[str, Any]:
    """Stops and sections are held as columns. The rare ones are left out where no section has them."""
    record = {field.name: getattr(route, field.name) for field in fields(Route)}
    for key, kind in (("stops", Stop), ("sections", Section)):
        record[key] = {field.name: [getattr(row, field.name) for row in record[key]] for field in fields(kind)}
    for rare in ("head_only", "tunnel_area"):
        if not any(record["sections"][rare]):
            del record["sections"][rare]
    if not route.jumps:
        del record["jumps"]
    return record


def route_from_record(record: dict[str, Any]) -> Route:
    def rows(key: str) -> list[dict[str, Any]]:
        return [dict(zip(record[key], row, strict=True)) for row in zip(*record[key].values(), strict=True)]

    stops, sections = [Stop(**row) for row in rows("stops")], [Section(**row) for row in rows("sections")]
    tables: dict[str, Any] = {"stops": stops, "sections": sections}
    return Route(**(record | tables))


def journey_record(journey: Journey) -> dict[str, Any]:
    """An absent bound is left out, because JSON has no infinity."""
    points = [
        {key: value for key, value in asdict(point).items() if value not in (-math.inf, math.inf)}
        for point in journey.points
    ]
    restrictions = [list(restriction) for restriction in journey.restrictions]
    return {"name": journey.name, "points": points, "clock": journey.clock, "restrictions": restrictions}


def journey_from_record(record: dict[str, Any]) -> Journey:
    points: dict[str, Any] = {"points": [TimingPoint(**point) for point in record["points"]]}
    return Journey(**(record | points))
