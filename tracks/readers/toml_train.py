"""Trains in railmpc's own TOML."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from tracks.errors import InputError
from tracks.readers import losses, service
from tracks.readers.entries import Table, located, spellings, typed
from tracks.readers.units import ACCELERATION, AREA, DAVIS, FORCE, LENGTH, MASS, POWER, SPEED
from tracks.train import Effort, Train

KEYS = (
    spellings(
        "name",
        "rotating_mass_factor",
        "assumptions",
        "resistance",
        "traction",
        "regeneration",
        "friction",
        mass=MASS,
        adhesion_mass=MASS,
        length=LENGTH,
        max_speed=SPEED,
        max_acceleration=ACCELERATION,
        max_deceleration=ACCELERATION,
        auxiliary_power=POWER,
    )
    | service.KEYS
)
_ENTRIES = {key.name: key.name for key in KEYS.values() if key.unit} | {  # by Train's words for them
    "running resistance": "resistance",
    "tunnel_resistance": "resistance",
    "traction_efficiency": "traction",
    "regeneration_efficiency": "regeneration",
}
_RESISTANCE_KEYS = spellings("tunnels", r0=DAVIS[0], r1=DAVIS[1], r2=DAVIS[2])
_TUNNEL_KEYS = spellings(cross_section=AREA, r2=DAVIS[2])
_DRIVE_KEYS = spellings("curve", "efficiency", "losses", force=FORCE, power=POWER)
_POINT_KEYS = spellings(speed=SPEED, force=FORCE)

_Curve = tuple[tuple[float, float], ...]
_Tables = Callable[[str, str], _Curve]  # from a file's name and the part of the train


def read(document: dict[str, Any], name: str, tables: _Tables) -> Train:
    table = Table(document, KEYS)
    notes = table.get("assumptions", list[str]())
    with located("assumptions"):
        assumptions = [typed(note, str) for note in notes]
    if "rotating_mass_factor" not in table:
        assumptions.append("rotating_mass_factor: not given, so rotating parts add no inertia")

    with table.entry("resistance") as entry:
        resistance = Table(entry, _RESISTANCE_KEYS)
        r0, r1, r2 = (resistance.number(f"r{power}") for power in range(3))
        tunnels = _tunnels(resistance)
    efforts = _drive(table, "traction", assumptions, tables)
    if "regeneration" in table:
        efforts |= _drive(table, "regeneration", assumptions, tables)
    if "friction" in table:
        efforts |= _friction(table, tables)
    else:
        assumptions.append("friction_force: no [friction], so the friction brake's force has no limit")

    with table.blamed(_ENTRIES):
        return Train(
            name=table.get("name", name),
            mass=table.number("mass"),
            rotating_mass_factor=table.number("rotating_mass_factor", 1.0),
            davis=(r0, r1, r2),
            tunnel_resistance=tunnels,
            max_speed=table.number("max_speed"),
            adhesion_mass=table.number("adhesion_mass") if "adhesion_mass" in table else None,
            max_acceleration=table.number("max_acceleration", math.inf),
            max_deceleration=table.number("max_deceleration", math.inf),
            length=table.number("length", 0.0),
            auxiliary_power=table.number("auxiliary_power", 0.0),
            assumptions=tuple(assumptions),
            **efforts,
            **service.read(table),
        )


def _drive(train: Table, key: str, assumptions: list[str], tables: _Tables) -> dict[str, Any]:
    """The arguments of `Train` for traction or regeneration: the effort, and the efficiency or the losses."""
    with train.entry(key) as entry:
        table = Table(entry, _DRIVE_KEYS)
        curve = _curve(table, key, tables)
        if not (curve or "force" in table or "power" in table):
            raise InputError("nothing limits the force; add force_kn, power_kw or a curve")
        effort = Effort(force=table.number("force", math.inf), power=table.number("power", math.inf), curve=curve)
        if "losses" in table:
            if "efficiency" in table:
                raise InputError("'efficiency' and 'losses' both say what is lost; keep one")
            with table.entry("losses") as rows:
                return {key: effort, f"{key}_losses": losses.from_toml(rows)}
        if "efficiency" not in table:
            assumptions.append(f"{key}_efficiency: not in [{key}], so {key} has no losses")
        return {key: effort, f"{key}_efficiency": table.number("efficiency", 1.0)}


def _friction(train: Table, tables: _Tables) -> dict[str, Any]:
    with train.entry("friction") as entry:
        table = Table(entry, spellings("curve", force=FORCE))
        curve = _curve(table, "friction", tables)
        brake = Effort(force=table.number("force", math.inf if curve else None), curve=curve)
        return {"friction_force": brake.force, "friction_curve": brake.curve}


def _tunnels(resistance: Table) -> tuple[tuple[float, float], ...]:
    if "tunnels" not in resistance:
        return ()
    rows = resistance.rows("tunnels", _TUNNEL_KEYS, lambda row: (row.number("cross_section"), row.number("r2")))
    return tuple(sorted(rows))


def _curve(table: Table, part: str, tables: _Tables) -> _Curve:
    if "curve" not in table:
        return ()
    with table.entry("curve") as entry:
        if isinstance(entry, str):
            return tables(entry, part)
    return tuple(table.rows("curve", _POINT_KEYS, lambda point: (point.number("speed"), point.number("force"))))
