"""Trains in the JSON of ms-eetc and the TTOBench train library."""

from __future__ import annotations

import math
from typing import Any

from tracks.errors import InputError
from tracks.readers import losses, service
from tracks.readers.entries import Table, located, number, spellings
from tracks.readers.ttobench import ETCS, NO_ETCS, library_id, library_version, rows
from tracks.readers.units import (
    ACCELERATION,
    AREA,
    DAVIS,
    FORCE,
    LENGTH,
    MASS,
    PERCENT,
    POWER,
    SPEED,
    declared_unit,
)
from tracks.train import Effort, Train

_DIMENSIONS = {
    "mass": MASS,
    "rho": PERCENT,
    "length": LENGTH,
    "max speed": SPEED,
    "max traction force": FORCE,
    "max traction power": POWER,
    "max reg braking force": FORCE,
    "max reg braking power": POWER,
    "max pn braking force": FORCE,
    "max acceleration": ACCELERATION,
    "max deceleration": ACCELERATION,
    "rolling resistance r0": DAVIS[0],
    "rolling resistance r1": DAVIS[1],
    "rolling resistance r2": DAVIS[2],
    "efficiency traction": PERCENT,
    "efficiency reg brake": PERCENT,
}
_TUNNELS = "tunnel resistance"
KEYS = spellings("metadata", "num coaches", "num seats", _TUNNELS, ETCS, *_DIMENSIONS) | service.KEYS
_ENTRIES = service.ENTRIES | {  # by Train's words for them
    "rotating_mass_factor": "rho",
    "max_speed": "max speed",
    "tunnel_resistance": _TUNNELS,
    "max_acceleration": "max acceleration",
    "max_deceleration": "max deceleration",
    "traction_efficiency": "efficiency traction",
    "regeneration_efficiency": "efficiency reg brake",
}
_ASSUMED = {
    "rho": "rotating_mass_factor: no {!r}, so rotating parts add no inertia",
    "max reg braking force": "regeneration_force: no {!r}, so the regenerative brake's force has no limit",
    "max pn braking force": "friction_force: no {!r}, so the friction brake's force has no limit",
    "efficiency traction": "traction_efficiency: no {!r}, so traction has no losses",
    "efficiency reg brake": "regeneration_efficiency: no {!r}, so regeneration has no losses",
}


def read(document: dict[str, Any], name: str) -> Train:
    table = Table(document, KEYS)

    def quantity(key: str, default: float | None = None) -> float:
        if default is not None and key not in table:
            return default
        with table.entry(key) as entry:
            pair = Table(entry, spellings("unit", "value"))
            with pair.entry("unit") as symbol:
                unit = declared_unit(symbol, _DIMENSIONS[key])
            with pair.entry("value") as value:
                return number(value, unit)

    def limit(key: str) -> float:
        return quantity(f"max {key}", math.inf)

    def drive(field: str, key: str) -> dict[str, Any]:
        """An efficiency, or in its place a table of losses."""
        if key not in table:
            return {}
        if table.get(key, dict[str, Any]()).keys() & {"units", "values"}:
            with table.entry(key) as entry:
                return {f"{field}_losses": losses.from_ttobench(entry)}
        efficiency = quantity(key)
        if 0 < efficiency <= 0.01:
            raise InputError(
                f"{key}: an efficiency of {100 * efficiency:g} % looks like a fraction; write {1e4 * efficiency:g}"
            )
        return {f"{field}_efficiency": efficiency}

    r0, r1, r2 = (quantity(f"rolling resistance r{power}") for power in range(3))
    friction, assumed = math.inf, _ASSUMED
    if library_version(table) >= (1, 5):
        friction = 0.0
        assumed = _ASSUMED | {"max pn braking force": "friction_force: no {!r}, which from TTOBench v1.5 means none"}
    notes = [note.format(key) for key, note in assumed.items() if key not in table]
    if ETCS in table:
        notes.append(NO_ETCS)
    tunnels = _tunnel_resistance(table)
    with table.blamed(_ENTRIES):
        return Train(
            name=library_id(table, name),
            mass=quantity("mass"),
            rotating_mass_factor=1 + quantity("rho", 0.0),
            davis=(r0, r1, r2),
            tunnel_resistance=tunnels,
            max_speed=quantity("max speed"),
            traction=Effort(force=limit("traction force"), power=limit("traction power")),
            regeneration=Effort(force=limit("reg braking force"), power=limit("reg braking power")),
            friction_force=quantity("max pn braking force", friction),
            max_acceleration=limit("acceleration"),
            max_deceleration=limit("deceleration"),
            length=quantity("length", 0.0),
            assumptions=tuple(notes),
            **drive("traction", "efficiency traction"),
            **drive("regeneration", "efficiency reg brake"),
            **service.read(table),
        )


def _tunnel_resistance(train: Table) -> tuple[tuple[float, float], ...]:
    found = []
    if _TUNNELS in train:
        with train.entry(_TUNNELS) as entry:
            for place, (area, coefficient) in rows(entry, {"cross section": AREA, "coefficient": DAVIS[2]}):
                with located(place):
                    found.append((number(*area), number(*coefficient)))
    return tuple(sorted(found))
