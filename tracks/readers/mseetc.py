"""Trains in the JSON of ms-eetc and the TTOBench train library."""

from __future__ import annotations

import math
from typing import Any

from tracks.errors import InputError
from tracks.readers import losses, service
from tracks.readers.entries import Table, located, number, spellings, typed
from tracks.readers.ttobench import ETCS, NO_ETCS, library_id, library_version, rows
from tracks.readers.units import (
    ACCELERATION,
    AREA,
    DAVIS,
    DRAG,
    FORCE,
    LENGTH,
    MASS,
    POWER,
    RATIO,
    SPEED,
    declared_unit,
)
from tracks.train import Effort, Train

_DIMENSIONS = {
    "mass": MASS,
    "rho": RATIO,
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
    "rolling resistance r2": DRAG,
    "efficiency traction": RATIO,
    "efficiency reg brake": RATIO,
}
_BRAKING = ("max reg braking force", "max reg braking power", "max pn braking force", "max deceleration")  # either sign
_LEAST_RHO = 0.015  # less is likely a factor or a share under the unit %, as rotating parts add 2 % or more
_TUNNELS = "tunnel resistance"
_DRAFT_COLUMN = "resistance (or similar)"  # as ms-eetc once headed the coefficient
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
                return abs(number(value, unit, signed=key in _BRAKING))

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
        notes.append(NO_ETCS.format(ETCS))
    rho = quantity("rho", 0.0)
    if 0 < rho < _LEAST_RHO:
        notes.append(
            f"rotating_mass_factor: 'rho' adds only {100 * rho:g} %; for a factor or a share, use the unit '-'"
        )
    tunnels = _tunnel_resistance(table)
    with table.blamed(_ENTRIES):
        return Train(
            name=library_id(table, name),
            mass=quantity("mass"),
            rotating_mass_factor=rho if rho >= 1 else 1 + rho,  # 106 % is the same as 6 %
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
            units = typed(entry, dict).get("units")
            column = _DRAFT_COLUMN if isinstance(units, dict) and _DRAFT_COLUMN in units else "coefficient"
            for place, (area, coefficient) in rows(entry, {"cross section": AREA, column: DRAG}):
                with located(place):
                    found.append((number(*area), number(*coefficient)))
    return tuple(sorted(found))
